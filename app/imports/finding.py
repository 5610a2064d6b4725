"""Finding the one table in a file: its format, its sheet or delimiter, and its row of headings."""

from collections.abc import Callable, Iterable
from itertools import islice

from app.imports.cells import Row, Sheet, text_of, unreadable
from app.imports.delimited import DELIMITERS, check_size, decode, split_rows
from app.imports.headings import read_heading
from app.imports.table import Table
from app.imports.workbook import read_workbook
from app.settings import Limits
from pricing.errors import PricingError
from schemas.imports import ImportOptions

_MAX_TITLE_ROWS = 200
_HEAD_CHARACTERS = 2**18  # in which the headings of a text file must lie
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Layout = Callable[[set[str]], bool]  # whether a row with these roles heads the table sought


def find_table(content: bytes, options: ImportOptions, limits: Limits, layout: Layout, expected: str) -> Table:
    """`expected` describes the headings, for the message when there are none."""
    if content.startswith(_OLD_EXCEL):
        raise unreadable("the file is an xls or password-protected workbook; save it as plain xlsx or CSV")

    def header_of(rows: Iterable[Row]) -> tuple[int, int] | None:
        """How many roles the first row of headings has, and its position."""
        for position, row in enumerate(islice(rows, _MAX_TITLE_ROWS)):
            roles = {role for cell in row.cells if (role := read_heading(text_of(cell)).role)}
            named = options.name_column and options.name_column.lower() in (text_of(c).lower() for c in row.cells)
            if layout(roles | {"name"} if named else roles):
                return len(roles), position
        return None

    if content.startswith(b"PK\x03\x04"):
        sheets = read_workbook(content, options.sheet, limits.max_body_bytes)
        found = [(sheet, header[1]) for sheet in sheets if (header := header_of(sheet.rows))]
        if len(found) > 1:
            names = ", ".join(sheet.name for sheet, _ in found)
            raise PricingError(
                "ambiguous_file", f"the sheets {names} each hold a table; give the option `sheet`", "sheet"
            )
        if found:
            return Table(*found[0], options, [])
    else:
        text, notices = decode(content, options.encoding)
        check_size(text)
        headers, failures = {}, []
        for delimiter in DELIMITERS:
            try:
                if header := header_of(split_rows(text[:_HEAD_CHARACTERS], delimiter)):
                    headers[delimiter] = header
            except PricingError as error:
                failures.append(error)
        if headers:
            delimiter = max(headers, key=lambda each: headers[each][0])
            sheet = Sheet(list(split_rows(text, delimiter)), delimiter=delimiter)
            return Table(sheet, headers[delimiter][1], options, notices)
        if len(failures) == len(DELIMITERS):
            raise failures[0]
    raise unreadable(f"no row of headings was found; {expected}" if content.strip() else "the file is empty")
