"""Writing tests and sheets in the native layout."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import xlsxwriter

Row = Sequence[object]


class Record(NamedTuple):
    """One test as a lab writes it down."""

    head: Mapping[str, object]  # the details above the table, such as the serial; not the pump's head
    columns: Sequence[str]
    readings: Sequence[Row]


def day_before(last_day: date, days: int) -> str:
    return (last_day - timedelta(days=days)).isoformat()


def moment_before(last_day: date, days: int, minute: int = 600) -> str:
    return f"{day_before(last_day, days)} {minute // 60:02d}:{minute % 60:02d}"


def table_rows(records: Sequence[Mapping[str, object]]) -> list[Row]:
    return [list(records[0]), *(list(record.values()) for record in records)]


def single_test_rows(record: Record) -> list[Row]:
    return [*record.head.items(), ("Data source", "synthetic"), (), record.columns, *record.readings]


def many_test_rows(records: Sequence[Record], shared: Sequence[str]) -> list[Row]:
    """The `shared` fields stand above the table; each test's other details become columns."""
    first = records[0]
    own = [name for name in first.head if name not in shared]
    readings: list[Row] = []
    for record in records:
        own_values = [record.head.get(name) for name in own]
        readings += [[*own_values, *reading] for reading in record.readings]
    above = {name: first.head[name] for name in shared}
    return single_test_rows(Record(above, [*own, *first.columns], readings))


def write_rows(path: Path, rows: Iterable[Row]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".xlsx":
        _write_workbook(path, rows)
        return
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def _write_workbook(path: Path, rows: Iterable[Row]) -> None:
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        # Without a fixed date the same lab would give other bytes each time, and load as a correction.
        workbook.set_properties({"created": datetime(2000, 1, 1)})
        sheet = workbook.add_worksheet("Test")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
