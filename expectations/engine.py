"""Runs bounds as Great Expectations suites. It takes seconds to import, so that happens only on first use."""

import importlib
import logging
import os
import sys
import threading
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

# Each is one Great Expectations suite and one Dagster asset check. These run on what is read,
ADMISSION_SUITES = {
    "ranges": "Readings lie in the plausible range of their field",
    "physics": "Efficiency and power are possible; if not, a unit is wrong",
    "sheet_ranges": "Figures of catalogues and other sheets lie in the plausible range of their field",
}
# and these on what is judged.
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
    column: str = "value"  # no two of a suite share one
    description: str = ""


class CheckCrashed(RuntimeError):
    """A check that could not run. Great Expectations reports that as a failure too, but it says nothing of the data."""


class _ImportedOnUse(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


@cache
def _batch_definition() -> Any:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a stopped worker would leak

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("pumplab").add_dataframe_asset("rows")
    return asset.add_batch_definition_whole_dataframe("all rows")


def warm_up_lean() -> None:
    """For a process that only checks. A third of the import goes to libraries that no check of ours uses."""
    for name in ("scipy.stats", "altair"):
        sys.modules.setdefault(name, _ImportedOnUse(name))
    sys.modules.setdefault("sqlalchemy", None)  # type: ignore[arg-type]  # optional to Great Expectations
    _batch_definition()
    # Nor is the fingerprint of a batch used, which costs more than its checks.
    vars(sys.modules["great_expectations.execution_engine.pandas_execution_engine"]).update(HASH_THRESHOLD=0)


def suite_of(name: str, bounds: list[Bound], expectation: Any = None) -> Any:
    _batch_definition()  # turns usage reporting off
    from great_expectations import ExpectationSuite
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    expectations = [
        (expectation or ExpectColumnValuesToBeBetween)(
            column=bound.column, min_value=bound.low, max_value=bound.high, description=bound.description or None
        )
        for bound in bounds
    ]
    return ExpectationSuite(name=name, expectations=expectations, notes=SUITES[name])


def find_rows_at_fault(bounds: list[Bound]) -> list[list[int]]:
    """For each bound, the positions of the values outside it."""
    definition = _batch_definition()
    import pandas as pd

    from expectations.between import ExpectValuesWithinBounds

    # A suite may hold checks of tests and of readings, and a batch is one table.
    batches: dict[tuple[str, int], list[Bound]] = {}
    for bound in bounds:
        batches.setdefault((bound.suite, len(bound.values)), []).append(bound)
    at_fault: dict[tuple[str, str], list[int]] = {}
    for (name, _), members in batches.items():
        frame = pd.DataFrame({bound.column: bound.values for bound in members}, copy=False)
        outcome = definition.get_batch({"dataframe": frame}).validate(
            suite_of(name, members, ExpectValuesWithinBounds),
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
