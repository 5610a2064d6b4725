"""A table of a stored result, for programs."""

from schemas.base import Schema


class TableValues(Schema):
    """One table of a stored result, with the same cells as its CSV file. Here they keep their types, whereas in CSV a
    program cannot tell the name `007` from a number."""

    columns: list[str]
    """The columns' headings, which are the API's own field names."""
    date_columns: list[str]
    """The headings of the columns that hold dates."""
    rows: list[list[str | bool | int | float | None]]
    """The rows, each with a value for each column."""
