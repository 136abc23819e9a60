"""From stored readings to verdicts."""

import dagster as dg
import polars as pl

from pipelines.assets.describing import described, stored
from pipelines.run.context import Run
from pipelines.steps import invalidate
from pipelines.steps.handover import History, Loaded, Verdicts
from pipelines.steps.judge import judge_changes
from transforms.catalogue.curves import fit_catalogue
from warehouse.schema.tables import all_tables
from warehouse.schema.tables.arrivals import RECORDS
from warehouse.schema.tables.results import CATALOGUE_CURVES, TESTS
from warehouse.writes.loading import review_sheets
from warehouse.writes.verdict_changes import STALE

_RATINGS = all_tables()["sheet_ratings"]


@dg.asset(group_name="results", kinds={"polars", "duckdb"}, metadata=described(_RATINGS))
def catalogue(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None
) -> dg.Output[pl.DataFrame]:
    """One row for each rating ever read. Fits catalogue curves, and names the tests that a change covers."""
    stale = pl.DataFrame(schema=STALE)
    with run.stage("Updating the catalogue"):
        if readings:
            stale = invalidate.stale_by_sheets(run.draft, readings)
            curves = fit_catalogue(readings.sheets["catalogue_points"])[0]
            run.draft.replace(CATALOGUE_CURVES, curves)
            context.log.info(f"In force: {readings.sheets['ratings'].height:,} ratings and {curves.height:,} curves.")
        return stored(run, _RATINGS, stale)


@dg.asset(group_name="results", kinds={"polars", "duckdb"}, metadata=described(RECORDS))
def test_history(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None
) -> dg.Output[History | None]:
    """One row for each test ever read, saying whether it is current, superseded, withdrawn or voided."""
    history = None
    with run.stage("Matching corrections"):
        if readings:
            history = invalidate.settle_states(run.draft, readings)
            review_sheets(run.draft)
            context.log.info(f"Compared the tests of {len(readings.paths):,} files with those on record.")
        return stored(run, RECORDS, history)


@dg.asset(group_name="results", kinds={"polars", "duckdb"}, metadata=described(TESTS))
def tests(
    context: dg.AssetExecutionContext,
    run: dg.ResourceParam[Run],
    readings: Loaded | None,
    catalogue: pl.DataFrame,
    test_history: History | None,
) -> dg.Output[Verdicts]:
    """One row for each current test, with its corrected points, curves, criteria and verdict."""
    verdicts = Verdicts(0, pl.Series(dtype=pl.Int64))
    with run.stage("Judging tests") as report:
        if readings and test_history:
            verdicts = judge_changes(run.draft, run.basis, readings, test_history, catalogue, report)
        context.log.info(f"Judged {verdicts.count:,} tests.")
        return stored(run, TESTS, verdicts, judged=verdicts.count)
