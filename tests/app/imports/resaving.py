"""One table, saved again in the ways that people save files."""

import csv
import io
import re

import xlsxwriter

NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?%?")


def as_text(rows, delimiter=",", encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(**sheets):
    """Numbers are stored as numbers, and percentages as Excel stores them."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        percent = book.add_format({"num_format": "0.000%"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    if not NUMBER.fullmatch(cell) or re.match("0[0-9]", cell):
                        sheet.write_string(row, column, cell)
                    elif cell.endswith("%"):
                        sheet.write_number(row, column, float(f"{cell[:-1]}e-2"), percent)
                    else:
                        sheet.write_number(row, column, float(cell))
    return content.getvalue()


def _numbers(rows, change):
    # The first column holds names, and those of digits alone are not numbers.
    return [[change(cell) if i and NUMBER.fullmatch(cell) else cell for i, cell in enumerate(row)] for row in rows]


def _grouped(cell):
    return re.sub(r"^-?[0-9]{4,}", lambda whole: f"{int(whole[0]):,}", cell)


def _continental(cell):
    return _grouped(cell).translate(str.maketrans(",.", ".,"))


def _titled(rows):
    return [["End of day; mid levels"], [], [""] * 3, rows[0], [], *rows[1:], [], ["Source: the desk"]]


WAYS = {
    "semicolons": lambda rows: b"sep=;\r\n" + as_text(rows, ";"),
    "tabs_in_utf16": lambda rows: as_text(rows, "\t", "utf-16"),
    "utf16_without_a_mark": lambda rows: as_text(rows, ",", "utf-16-be"),
    "windows": lambda rows: as_text(rows, encoding="cp1252"),
    "marked_and_quoted": lambda rows: as_text(rows, encoding="utf-8-sig", quoting=csv.QUOTE_ALL, lineterminator="\r"),
    "decimal_commas": lambda rows: as_text(_numbers(rows, _continental), ";"),
    "quoted_decimal_commas": lambda rows: as_text(_numbers(rows, _continental)),
    "thousands": lambda rows: as_text(_numbers(rows, _grouped)),
    "case_and_spaces": lambda rows: as_text(
        [[f" {cell.swapcase()}\xa0" for cell in rows[0]], *([f" {cell} " for cell in row] for row in rows[1:])]
    ),
    "titles_and_gaps": lambda rows: as_text(_titled(rows)),
    "workbook": lambda rows: as_workbook(Notes=[["Read me"]], Quotes=_titled(rows)),
}
