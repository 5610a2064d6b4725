"""Reads reports, charts and workbooks back, with nothing of the code that wrote them."""

import csv
import io
import zipfile
from html.parser import HTMLParser
from typing import NamedTuple
from xml.etree import ElementTree


class Page(HTMLParser):
    """Its elements, its text, and its tables' rows."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts, self.rows = set(), [], [], []
        self._in_cell = False
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes += attrs
        if tag == "tr":
            self.rows.append([])
        if tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell = self._in_cell and tag not in ("td", "th")

    def handle_data(self, data):
        self.texts.append(data.strip())
        if self._in_cell:
            self.rows[-1][-1] += data


def first_screen(html):
    """All that stands before a report's charts and detail."""
    return Page(html.partition("<body>")[2].partition('<h2 class="part">')[0])


def chart_texts(svg):
    root = ElementTree.fromstring(svg)
    assert root.tag == "{http://www.w3.org/2000/svg}svg"
    assert root.find(".//{*}script") is None
    return ["".join(text.itertext()) for text in root.findall(".//{*}text")]


def csv_records(response):
    return list(csv.DictReader(io.StringIO(response.raise_for_status().content.decode("utf-8-sig"))))


class SheetCell(NamedTuple):
    value: object
    number_format: str


def sheets(content):
    """By name, each a list of rows, each a dictionary by column letter. No cell may hold a formula."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:

        def part(name):
            return ElementTree.fromstring(archive.read(f"xl/{name}.xml"))

        strings = ["".join(text.text or "" for text in item.findall(".//{*}t")) for item in part("sharedStrings")]
        styles = part("styles")
        patterns = {each.get("numFmtId"): each.get("formatCode") for each in styles.findall(".//{*}numFmt")}
        formats = [patterns.get(each.get("numFmtId"), "") for each in styles.find("{*}cellXfs")]

        def cell_of(element):
            text, kind = element[0].text, element.get("t")
            assert element[0].tag.endswith("}v"), "a formula"
            value = strings[int(text)] if kind == "s" else text == "1" if kind == "b" else float(text)
            return SheetCell(value, formats[int(element.get("s", 0))])

        return {
            sheet.get("name"): [
                {cell.get("r").rstrip("0123456789"): cell_of(cell) for cell in row if len(cell)}
                for row in part(f"worksheets/sheet{number}").find("{*}sheetData")
            ]
            for number, sheet in enumerate(part("workbook").find("{*}sheets"), start=1)
        }


def records(sheet):
    """A sheet's rows by heading."""
    return [{sheet[0][column].value: cell for column, cell in row.items()} for row in sheet[1:]]


def cell_values(book):
    return {cell.value for sheet in book.values() for row in sheet for cell in row.values()}
