"""A table of a stored result, for programs."""

from schemas.base import Schema


class TableValues(Schema):
    """The same cells as its CSV file, in which a program cannot tell the name `007` from a number."""

    columns: list[str]
    """The API's own field names."""
    date_columns: list[str]
    """Those that hold dates."""
    rows: list[list[str | bool | int | float | None]]
    """A value for each column."""
