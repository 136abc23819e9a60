"""What files would give if they were ingested. Nothing is stored."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import polars as pl

from expectations.validity import inspect_judged
from pipelines.readers.readout import FINDINGS, Readout
from pipelines.steps.admit import admit, inspection_of
from transforms.core import judgement
from transforms.frames import conform, stack
from transforms.judging.all_kinds import Judged, judge_records
from transforms.judging.trim import LAWS
from warehouse.home import Home
from warehouse.schema.tables import no_sheets
from warehouse.schema.tables.results import TESTS
from warehouse.settings import load_settings
from warehouse.storage.generations import current_generation


@dataclass(frozen=True)
class Preview:
    files: pl.DataFrame  # file_id and status, after the checks
    tests: pl.DataFrame  # as the tests view
    points: pl.DataFrame
    criteria: pl.DataFrame
    findings: pl.DataFrame  # the readers' and the checks'
    judged: Judged | None = None


def home_sheets(home: Home) -> Mapping[str, pl.DataFrame]:
    if current_generation(home) is None:
        return no_sheets()
    # DuckDB is slow to import, and a new home has no use for it.
    from warehouse.queries.trims import trim_laws
    from warehouse.storage.snapshot import open_snapshot
    from warehouse.writes.loading import sheets_in_force

    snapshot = open_snapshot(home)
    return {**sheets_in_force(snapshot), LAWS: trim_laws(snapshot)}


def preview(home: Home, readout: Readout, coming: "Future[Mapping[str, pl.DataFrame]] | None" = None) -> Preview:
    """Judged by the home's catalogue and settings, if it has any. `coming` is `home_sheets`, started in a thread."""
    inspection = inspection_of(readout)
    checked = inspection.findings(inspection.rows_at_fault())
    admitted = admit(readout, checked, readout.files.select("file_id", path=pl.lit("")))
    files = admitted.files.select("file_id", "status")
    if admitted.records.tests.is_empty():
        tests = pl.DataFrame(schema=TESTS.schema)
        points = pl.DataFrame(schema=judgement.POINTS)
        criteria = pl.DataFrame(schema=judgement.CRITERIA)
        return Preview(files, tests, points, criteria, admitted.findings)
    sheets = coming.result() if coming else home_sheets(home)
    arriving = admitted.records.tests.with_columns(arrived_at=datetime.now(UTC).replace(tzinfo=None))
    judged = judge_records(replace(admitted.records, tests=arriving), sheets, load_settings(home).judging)
    inspection = inspect_judged(judged, sheets["instruments"])
    found = stack(
        [judged.details.findings, inspection.findings(inspection.rows_at_fault())],
        judgement.FINDINGS,
    )
    placed = found.join(judged.tests.select("test_key", "file_id", "test_id", "sheet"), on="test_key")
    findings = stack([admitted.findings, placed], FINDINGS)
    return Preview(
        files, conform(judged.tests, TESTS.schema), judged.details.points, judged.details.criteria, findings, judged
    )
