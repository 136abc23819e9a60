"""Judges the draft's unjudged tests, a chunk at a time, and checks the results."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace

import polars as pl

from expectations.checks import Inspection
from expectations.validity import inspect_judged
from pipelines.run import workers
from pipelines.run.context import Run
from transforms.judging.judge_records import Judged, Records, judge_records
from warehouse.writes import loading, verdicts

c = pl.col
_CHUNK_POINTS = 140_000


def judge_stale(run: Run, report: Callable[[int, int], None]) -> int:
    """Returns how many tests were judged."""
    verdicts.retire_stale_results(run.draft)
    wanted = verdicts.unjudged(run.draft)
    for inspection, checking in workers.one_ahead(_judge_in_chunks(run, wanted, report)):
        findings = inspection.findings(checking.result())
        run.faults.update(findings["suite"])
        loading.add_findings(run.draft, "judge", findings)
    return wanted.height


def _judge_in_chunks(
    run: Run, wanted: pl.DataFrame, report: Callable[[int, int], None]
) -> Iterator[tuple[Inspection, "Future[list[list[int]]]"]]:
    sheets = run.sheets

    def judge(records: Records) -> tuple[int, Judged, Inspection]:
        judged = judge_records(records, sheets, run.settings.judging)
        return records.tests.height, judged, inspect_judged(judged, sheets["instruments"])

    done = 0
    chunks = verdicts.records_in_chunks(run.draft.side_reader(), wanted, _CHUNK_POINTS)
    for count, judged, inspection in workers.map_on_two_threads(judge, chunks):
        checking = workers.check_later(inspection.bounds)
        verdicts.add_results(run.draft, replace(judged, tests=_spelt_one_way(run, judged.tests)))
        done += count
        report(done, wanted.height)
        yield inspection, checking


def _spelt_one_way(run: Run, tests: pl.DataFrame) -> pl.DataFrame:
    """Models that no catalogue names, and rigs, keep the spelling that they first came with."""
    for name in ("model", "rig"):
        first = pl.coalesce("spelling", c(name).first().over(f"{name}_key"))
        tests = (
            tests.join(verdicts.names_in_use(run.draft, name), on=f"{name}_key", how="left", maintain_order="left")
            .with_columns(first.alias(name))
            .drop("spelling")
        )
    return tests
