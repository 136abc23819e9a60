"""The monthly quality review, as a PDF and as a workbook."""

import datetime as dt

import polars as pl

from dashboard.content.columns import labelled
from dashboard.content.review import month_text, review_blocks, review_tables
from dashboard.reports.printing import Report
from dashboard.reports.spreadsheets import workbook_bytes
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.queries.origin import synthetic_tests
from warehouse.queries.review import review
from warehouse.storage.connection import Database

_PRINTED_ROWS = 12  # of each list; the workbook has them all


def month_named(text: str) -> dt.date:
    try:
        return dt.datetime.strptime(text.strip(), "%Y-%m").date()
    except ValueError:
        raise Refusal(f'"{text}" is not a month. Write it like 2026-11.') from None


def review_report(database: Database, month: dt.date, units: Units) -> Report:
    blocks = review_blocks(review(database, month), _PRINTED_ROWS)
    signatories = [("Quality manager", "")]
    return Report("Quality review", month_text(month), blocks, units, signatories, bool(synthetic_tests(database)))


def review_workbook(database: Database, month: dt.date, units: Units) -> bytes:
    tables = review_tables(review(database, month, None))
    notes = {"Quality review": month_text(month), **{each.table.name: each.explanation for each in tables}}
    if synthetic_tests(database):
        notes["Synthetic data"] = "Made up for a demonstration. No pump was tested."
    sheets = {table.name: labelled(table.frame, table.columns, units) for table, *_ in tables}
    return workbook_bytes({**sheets, "Notes": pl.DataFrame({"Subject": list(notes), "Note": list(notes.values())})})
