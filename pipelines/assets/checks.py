"""Dagster's asset checks. They describe the published warehouse, so one stays red until its data is fixed."""

from collections.abc import Iterator

import dagster as dg

from expectations.engine import ADMISSION_SUITES, SUITES
from warehouse.home import Home
from warehouse.queries.data_quality import faults_by_suite, files_set_aside
from warehouse.storage.snapshot import open_snapshot

_READABLE = "readable"


def _spec(asset: str, name: str, description: str) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(name, asset=asset, description=description, additional_deps=["warehouse"])


_SPECS = [
    _spec("files", _READABLE, "No file is set aside, whole or in part"),
    *(_spec("readings" if name in ADMISSION_SUITES else "tests", name, text) for name, text in SUITES.items()),
]


@dg.multi_asset_check(specs=_SPECS, can_subset=True)
def checks(context: dg.AssetCheckExecutionContext, home: dg.ResourceParam[Home]) -> Iterator[dg.AssetCheckResult]:
    """A failed check blocks nothing: the rows at fault are already set aside or marked."""
    snapshot = open_snapshot(home)
    faults = faults_by_suite(snapshot) | {_READABLE: files_set_aside(snapshot)}
    for key in context.selected_asset_check_keys:
        count, example = faults.get(key.name, (0, None))
        yield dg.AssetCheckResult(
            asset_key=key.asset_key,
            check_name=key.name,
            passed=not count,
            severity=dg.AssetCheckSeverity.WARN,
            description=example,
            metadata={"rows_at_fault": count, "see": "Problems on the Data page"},
        )
