"""An answer, and its tables as pandas frames."""

import json
from typing import TYPE_CHECKING, Any, Self, TypeVar
from urllib.parse import quote

from tranchery.connection import Connection
from tranchery.errors import TrancheryError

if TYPE_CHECKING:
    from pandas import DataFrame
    from pydantic import BaseModel

Schema = TypeVar("Schema", bound="BaseModel")


class Answer(dict[str, Any]):
    """The service's JSON. A copy, or a pickle, is a plain dict."""

    def __init__(self, document: dict[str, Any], connection: Connection) -> None:
        super().__init__(document)
        self._connection = connection

    @classmethod
    def fetch(cls, connection: Connection, path: str, /, **query: Any) -> Self:
        given = {name: value for name, value in query.items() if value is not None}
        return cls(connection.send("GET", path, params=given or None).json(), connection)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)  # the connection holds a key

    def parse(self, schema: type[Schema]) -> Schema:
        """As a class of `schemas`, whose fields a type checker knows. Any that a newer service adds are left out."""
        return schema.model_validate_json(json.dumps(self), extra="ignore")

    def report_url(self) -> str:
        return str(self._connection.url(f"{self._result()}/report").copy_with(userinfo=b""))

    def table_names(self) -> list[str]:
        return list(self.fetch(self._connection, f"{self._result()}/tables"))

    def table(self, name: str) -> "DataFrame":
        """One of `table_names`, with the API's own field names and numbers."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("Tables need pandas: install tranchery[pandas].") from error
        table = self.fetch(self._connection, f"{self._result()}/tables/{quote(name, safe='')}.json")
        frame = pandas.DataFrame(table["rows"], columns=table["columns"])
        return frame.assign(**{column: pandas.to_datetime(frame[column]) for column in table["date_columns"]})

    def _result(self) -> str:
        if not self.get("links"):
            raise TrancheryError("Only a calculation's stored answer has a report and tables.")
        return f"results/{self['id']}"
