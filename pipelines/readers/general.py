"""The general path: one file to tidy tables."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from pipelines.readers.dates import DateOrder
from pipelines.readers.formats.decoding import decode
from pipelines.readers.grid import Grid, Remark
from pipelines.readers.layouts import layouts
from pipelines.readers.plan import Plan
from pipelines.readers.profiles import Profiles, merge
from pipelines.readers.readout import Source
from pipelines.readers.recognition import first_plan
from transforms.kinds import kind_named


@dataclass
class TidyTable:
    plan: Plan
    file_id: int
    sheet: str | None
    header_row: int
    name: str
    above: list[str | None]
    above_rows: list[int | None]
    columns: list[list[str | None]]
    row_numbers: list[int]
    faults: dict[int, tuple[str, str]]


@dataclass
class FileReading:
    file_id: int
    ignored: str | None = None
    tables: list[TidyTable] = field(default_factory=list)
    sheets: list[tuple[str, pl.DataFrame]] = field(default_factory=list)
    remarks: list[tuple[str | None, Remark]] = field(default_factory=list)


def unexpected(file_id: int, problem: BaseException) -> FileReading:
    return FileReading(
        file_id, remarks=[(None, Remark(None, "error", "unreadable", f"unreadable: {problem!r}"))]
    )


def _read(source: Source, profiles: Profiles, date_order: DateOrder | None) -> FileReading:
    reading, sheet = FileReading(source.file_id), None
    stem = source.path.rpartition("/")[2].rsplit(".", 1)[0]
    if source.data.startswith(b"PK"):
        from python_calamine import CalamineWorkbook

        page = CalamineWorkbook.from_filelike(io.BytesIO(source.data)).get_sheet_by_index(0)
        sheet, rows = (
            page.name,
            [[str(cell) for cell in row] for row in page.to_python(skip_empty_area=False)],
        )
    else:
        rows = [[cell.strip() for cell in row] for row in csv.reader(io.StringIO(decode(source.data).text))]
    for layout in layouts():
        if claim := layout.read(Grid(sheet, rows, range(1, len(rows) + 1)), stem):
            place = {"file_id": pl.lit(source.file_id), "sheet": pl.lit(sheet, pl.String)}
            reading.sheets += [(name, frame.with_columns(**place)) for name, frame in claim.sheets.items()]
            reading.remarks += [(sheet, remark) for remark in claim.remarks]
            return reading
    top = next((i + 1 for i, row in enumerate(rows[:-1]) if not any(row)), 0)
    above = rows[: max(top - 1, 0)]
    kind = kind_named(next((row[1] for row in above if row[0] == "Test type"), "centrifugal"))
    profile = merge([p for p in profiles.matching(source.path) if p.covers(sheet)], date_order)
    plan = first_plan(
        tuple(rows[top]), tuple(r[0] for r in above), profile, bool(kind and kind.has_free_columns)
    )
    columns = [[row[i] or None for row in rows[top + 1 :]] for i in range(len(rows[top]))]
    numbers = list(range(top + 2, len(rows) + 1))
    values = [row[1] or None for row in above]
    reading.tables.append(
        TidyTable(
            plan, source.file_id, sheet, top + 1, stem, values, list(range(1, top)), columns, numbers, {}
        )
    )
    return reading


def read_batch(
    sources: Sequence[Source], profiles: Profiles, date_order: DateOrder | None
) -> list[FileReading]:
    readings = []
    for source in sources:
        try:
            readings.append(_read(source, profiles, date_order))
        except Exception as problem:
            readings.append(unexpected(source.file_id, problem))
    return readings
