"""The printable report: one HTML file that needs no other. The answer comes first, then its charts and detail."""

from dataclasses import replace

from app.reports.caveats import grouped
from app.reports.contents import Contents
from app.reports.drawing import svg_of
from app.reports.grids import MAX_RESULT_ROWS, MAX_ROWS, Section, card_of, section_of, tile_of
from app.reports.pages import POLICY, Reader, render
from app.reports.thinning import is_empty


def html_of(contents: Contents, reader: Reader) -> str:
    writing = contents.setting.writing
    pictures = [picture for describe in contents.charts.values() if not is_empty(picture := describe())]
    return render(
        "report.html",
        policy=POLICY,
        reader=reader,
        contents=contents,
        book_id=getattr(contents.subject.answer, "book_id", None),
        tiles=[tile_of(figure, writing) for figure in contents.summary.figures],
        cards=[card_of(listing, writing) for listing in contents.summary.listings],
        caveats=grouped(contents.caveats),
        charts=[svg_of(picture, writing.currency, narrow=reader.on_a_phone) for picture in pictures],
        parts={title: _sections(contents, title) for title in contents.parts},
    )


def _sections(contents: Contents, part: str) -> list[Section]:
    results = part == "Results"
    writing = replace(contents.setting.writing, exact=not results)
    return [
        section_of(table, writing, MAX_RESULT_ROWS if results and not table.keys else MAX_ROWS)
        for table in contents.parts[part]
        if table.path[-1] != "warnings"  # the first screen has them
    ]
