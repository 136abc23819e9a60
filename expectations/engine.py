"""Runs bounds as Great Expectations suites. The only module that imports it, which takes seconds."""

import logging
import os
import threading
from functools import cache
from typing import Any, NamedTuple


class Bound(NamedTuple):
    suite: str
    values: Any  # an array of floats
    low: float | None
    high: float | None


class CheckCrashed(RuntimeError):
    """A check that could not run. Great Expectations reports that as a failure too, but it says nothing of the data."""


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


def warm_up() -> None:
    _batch_definition()


def find_rows_at_fault(bounds: list[Bound]) -> list[list[int]]:
    """For each bound, the positions of the values outside it."""
    definition = _batch_definition()
    import pandas as pd
    from great_expectations import ExpectationSuite
    from great_expectations.expectations import ExpectColumnValuesToBeBetween

    suites: dict[tuple[str, int], dict[str, Bound]] = {}
    for position, bound in enumerate(bounds):
        suites.setdefault((bound.suite, len(bound.values)), {})[str(position)] = bound
    at_fault: dict[int, list[int]] = {}
    for (name, _), members in suites.items():
        suite = ExpectationSuite(
            name=name,
            expectations=[
                ExpectColumnValuesToBeBetween(column=column, min_value=bound.low, max_value=bound.high)
                for column, bound in members.items()
            ],
        )
        frame = pd.DataFrame({column: bound.values for column, bound in members.items()}, copy=False)
        outcome = definition.get_batch({"dataframe": frame}).validate(
            suite,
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
            at_fault[int(result.expectation_config.kwargs["column"])] = rows
    return [at_fault[position] for position in range(len(bounds))]
