"""From stored readings to verdicts."""

import dagster as dg

from pipelines.assets.intake import readings
from pipelines.assets.suites import check_results, check_specs
from pipelines.run.context import Run
from pipelines.steps import invalidate
from pipelines.steps.judge import judge_stale
from transforms.catalogue.curves import fit_catalogue
from warehouse.schema.tables.results import CATALOGUE_CURVES
from warehouse.writes import loading
from warehouse.writes import verdicts as stored_verdicts

_VALIDITY_SUITES = ("points", "conditions", "outliers", "lab_results")


@dg.asset(deps=[readings], group_name="results", kinds={"polars", "duckdb"})
def catalogue(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each rating and fitted catalogue curve in force. A change marks the tests that it covers."""
    with run.stage("Updating the catalogue"):
        if not run.has_work:
            return dg.MaterializeResult()
        invalidate.mark_tests_of_changed_sheets(run)
        run.draft.replace(CATALOGUE_CURVES, fit_catalogue(run.sheets["catalogue_points"])[0])
    return dg.MaterializeResult(metadata={"ratings": run.sheets["ratings"].height})


@dg.asset(deps=[readings], group_name="results", kinds={"polars", "duckdb"})
def test_history(run: dg.ResourceParam[Run]) -> None:
    """One row for each test ever read, saying whether it is current, superseded, withdrawn or voided."""
    with run.stage("Matching corrections"):
        if run.has_work:
            invalidate.settle_states(run)
            loading.review_sheets(run.draft)


@dg.asset(
    deps=[catalogue, test_history],
    group_name="results",
    kinds={"polars", "duckdb"},
    check_specs=check_specs("tests", _VALIDITY_SUITES),
)
def tests(run: dg.ResourceParam[Run]) -> dg.MaterializeResult:
    """One row for each current test, with its corrected points, curves, criteria and verdict."""
    judged = 0
    with run.stage("Judging tests") as report:
        if run.has_work:
            invalidate.mark_tests_of_changed_settings(run)
            judged = judge_stale(run, report)
            if run.earlier is not None:
                cause = f"rebuild: pumplab {run.facts['software']} with the present profiles and settings"
                stored_verdicts.inherit_history(run.draft, run.earlier, cause)
            stored_verdicts.record_changes(run.draft, run.record.run_id, run.record.started_at)
    return dg.MaterializeResult(metadata={"judged": judged}, check_results=check_results(run, _VALIDITY_SUITES))
