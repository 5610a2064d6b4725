"""The addresses of a result's files. Every stored answer carries them, so finding them must be quick."""

import threading

from cachetools import LRUCache, cached

from app.reports.catalogue import charts_of
from app.reports.contents import SUMMARY, market_tables, own_tables
from app.running.run import Subject
from schemas.calculation import Links


def links_of(result_id: str, kind: str, subject: Subject, root_path: str = "") -> Links:
    result = f"{root_path}/v1/results/{result_id}"
    tables = [SUMMARY, *(table.name for part in own_tables(subject, outline=True).values() for table in part)]
    tables += _market_table_names(subject) if subject.market_id else ()
    return Links(
        report=f"{result}/report",
        workbook=f"{result}/export.xlsx",
        charts={name: f"{result}/charts/{name}.svg" for name in charts_of(kind, subject)},
        tables={name: f"{result}/tables/{name}.csv" for name in tables},
    )


@cached(LRUCache(1000), key=lambda subject: subject.market_id, lock=threading.Lock())
def _market_table_names(subject: Subject) -> tuple[str, ...]:
    return tuple(table.name for table in market_tables(subject, outline=True))
