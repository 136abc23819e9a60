"""Reads and judges files in memory, for tests of one kind that need no warehouse."""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from expectations.validity import inspect_judged
from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from tests.lab import csv_text
from transforms.core.judgement import Judgement, combined
from transforms.core.rules import Rules
from transforms.fields import name_key
from transforms.frames import conform
from transforms.judging.all_kinds import Judged, Records, judge_records
from transforms.sheets import sheet_kinds
from warehouse.schema.tables.arrivals import IDENTITY


def table(head, columns, rows):
    """A file in the native layout, with its header row as one text."""
    return csv_text(head, [columns], rows)


def read(*files):
    """Each file is its text, or its path."""
    sources = [
        Source(number, file.name, file.read_bytes())
        if isinstance(file, Path)
        else Source(number, f"file_{number}.csv", file.encode())
        for number, file in enumerate(files)
    ]
    return read_sources(sources, Profiles())


def sheets_of(readout):
    return {
        name: conform(readout.sheets.get(name, pl.DataFrame()), kind.schema)
        .with_row_index("row_id")
        .with_columns(name_key(pl.col(column)).alias(f"{column}_key") for column in kind.name_columns)
        .pipe(conform, kind.stored_schema)
        for name, kind in sheet_kinds().items()
    }


@dataclass
class Outcome:
    """What became of one test."""

    judged: Judged

    def __getitem__(self, column):
        return self.judged.tests[column].item()

    @property
    def criteria(self):
        return {row["criterion"]: row for row in self.judged.details.criteria.to_dicts()}

    @property
    def figures(self):
        return dict(self.judged.details.figures.select("name", "value").iter_rows())

    @property
    def findings(self):
        return dict(self.judged.details.findings.select("code", "message").iter_rows())

    @property
    def warnings(self):
        return dict(self.judged.details.findings.filter(severity="warning").select("code", "message").iter_rows())

    def figure(self, name):
        return self.judged.details.figures.filter(name=name).row(0, named=True)

    def series(self, plot, name, mark="points"):
        return self.judged.details.series.filter(plot=plot, series=name, mark=mark)


def judge_all(*files, rules=None):
    """Every test of the files, by its id, with the findings of the checks too."""
    readout = read(*files)
    assert readout.findings.filter(severity="error")["message"].to_list() == []
    sheets = sheets_of(readout)
    for name, kind in sheet_kinds().items():
        if kind.review and name in readout.sheets:
            assert kind.review(readout.sheets[name]).filter(severity="error")["message"].to_list() == []
    readings = readout.readings.with_columns(point_no=pl.int_range(1, pl.len() + 1).over("test_key"))
    records = Records(conform(readout.tests, IDENTITY), readings, readout.free_readings, readout.attributes)
    judged = judge_records(records, sheets, rules or Rules())
    inspection = inspect_judged(judged, sheets["instruments"])
    checked = inspection.findings(inspection.rows_at_fault())
    details = combined([judged.details, Judgement(findings=checked)])

    def of(key):
        own = {name: frame.filter(test_key=key) for name, frame in vars(details).items()}
        return Outcome(replace(judged, tests=judged.tests.filter(test_key=key), details=Judgement(**own)))

    return {test_id: of(key) for key, test_id in judged.tests.select("test_key", "test_id").iter_rows()}


def judge(*files, rules=None):
    (outcome,) = judge_all(*files, rules=rules).values()
    return outcome
