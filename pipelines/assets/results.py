"""From stored readings to verdicts."""

import dagster as dg

from pipelines.assets.describing import described, stored
from pipelines.run.context import Run
from pipelines.steps import invalidate
from pipelines.steps.handover import Loaded
from pipelines.steps.judge import judge_stale, record_verdict_changes
from transforms.catalogue.curves import fit_catalogue
from warehouse.schema.tables import all_tables
from warehouse.schema.tables.arrivals import RECORDS
from warehouse.schema.tables.results import CATALOGUE_CURVES, TESTS
from warehouse.writes.competitors import update_competitors
from warehouse.writes.loading import review_sheets

_RATINGS = all_tables()["sheet_ratings"]


@dg.asset(group_name="results", kinds={"polars", "duckdb"}, metadata=described(_RATINGS))
def catalogue(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None
) -> dg.Output[None]:
    """One row for each rating ever read. Catalogue curves are fitted, and a change marks the tests that it covers."""
    with run.stage("Updating the catalogue"):
        if readings:
            invalidate.mark_tests_of_changed_sheets(run.draft, readings)
            curves = fit_catalogue(readings.sheets["catalogue_points"])[0]
            run.draft.replace(CATALOGUE_CURVES, curves)
            context.log.info(f"In force: {readings.sheets['ratings'].height:,} ratings and {curves.height:,} curves.")
        return stored(run, _RATINGS, None)


@dg.asset(group_name="results", kinds={"polars", "duckdb"}, metadata=described(RECORDS))
def test_history(
    context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None
) -> dg.Output[None]:
    """One row for each test ever read, saying whether it is current, superseded, withdrawn or voided."""
    with run.stage("Matching corrections"):
        if readings:
            invalidate.settle_states(run.draft, readings)
            review_sheets(run.draft)
            context.log.info(f"Compared the tests of {len(readings.paths):,} files with those on record.")
        return stored(run, RECORDS, None)


@dg.asset(deps=[catalogue, test_history], group_name="results", kinds={"polars", "duckdb"}, metadata=described(TESTS))
def tests(context: dg.AssetExecutionContext, run: dg.ResourceParam[Run], readings: Loaded | None) -> dg.Output[int]:
    """One row for each current test, with its corrected points, curves, criteria and verdict."""
    judged = 0
    with run.stage("Judging tests") as report:
        if readings:
            draft, basis = run.draft, run.basis
            invalidate.mark_tests_of_changed_settings(draft, basis)
            invalidate.settle_pump_orders(draft, basis, readings)
            update_competitors(draft, readings.sheets, basis.settings.lab.maker, basis.settings.lab.name)
            judged = judge_stale(draft, basis, readings.sheets, report)
            record_verdict_changes(draft, basis)
        context.log.info(f"Judged {judged:,} tests.")
        return stored(run, TESTS, judged, judged=judged)
