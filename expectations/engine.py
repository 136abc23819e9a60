"""Runs bounds as Great Expectations suites. It takes seconds to import, so that happens only on first use."""

import logging
import os
import threading
from functools import cache
from typing import Any, NamedTuple

# Each entry is one Great Expectations suite and one Dagster asset check.
# These run on files that have just been read.
ADMISSION_SUITES = {
    "ranges": "Readings lie in the plausible range of their field",
    "physics": "Efficiency and power are possible; if not, a unit is wrong",
    "sheet_ranges": "Figures of catalogues and other sheets lie in the plausible range of their field",
}
# These run on tests that have just been judged.
VALIDITY_SUITES = {
    "points": "A test has enough points, in the right places",
    "conditions": "Supply, speed, temperature and calibration are within the standards' bounds",
    "outliers": "No reading lies off the curve of the others",
    "lab_results": "Results that the lab worked out agree with ours",
}
SUITES = ADMISSION_SUITES | VALIDITY_SUITES


class Bound(NamedTuple):
    suite: str
    values: Any  # an array of floats
    low: float | None
    high: float | None
    column: str = "value"  # unique within the suite
    description: str = ""


class CheckCrashed(RuntimeError):
    """A check that could not run. Great Expectations reports that as a failure too, but it says nothing of the data."""


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from tqdm import tqdm

    # Great Expectations uses tqdm. Its default lock is a system semaphore, which a stopped worker would leave behind.
    tqdm.set_lock(threading.RLock())

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("pumplab").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all rows")


def warm_up() -> None:
    """Import and set up Great Expectations now, so that the first check does not have to wait for it."""
    _batch_definition()


def suite_of(name: str, bounds: list[Bound]) -> Any:
    warm_up()  # usage reporting must be off before a suite is made
    from great_expectations import ExpectationSuite

    from expectations.between import values_between

    expectations = [values_between(bound.column, bound.low, bound.high, bound.description) for bound in bounds]
    return ExpectationSuite(name=name, expectations=expectations, notes=SUITES[name])


def find_rows_at_fault(bounds: list[Bound]) -> list[list[int]]:
    """For each bound, the positions of the values outside it."""
    definition = _batch_definition()
    import pandas as pd

    # Great Expectations validates one table at a time. A suite may check both tests and readings, which differ in
    # number, so its bounds are grouped by their number of rows.
    batches: dict[tuple[str, int], list[Bound]] = {}
    for bound in bounds:
        batches.setdefault((bound.suite, len(bound.values)), []).append(bound)
    at_fault: dict[tuple[str, str], list[int]] = {}
    for (name, _), members in batches.items():
        frame = pd.DataFrame({bound.column: bound.values for bound in members}, copy=False)
        outcome = definition.get_batch({"dataframe": frame}).validate(
            suite_of(name, members),
            result_format={
                "result_format": "COMPLETE",
                "partial_unexpected_count": 0,
                "return_unexpected_index_query": False,
                "exclude_unexpected_values": True,
            },
        )
        for result in outcome.results:
            rows = result.result.get("unexpected_index_list") or []
            if len(rows) != result.result.get("unexpected_count"):
                raise CheckCrashed(f"a check of suite {name} did not run: {result.exception_info}")
            at_fault[name, result.expectation_config.kwargs["column"]] = rows
    return [at_fault[bound.suite, bound.column] for bound in bounds]
