"""Great Expectations suites as Dagster asset checks."""

from collections.abc import Sequence

import dagster as dg

from expectations.checks import SUITES
from pipelines.run.context import Run


def check_specs(asset: str, suites: Sequence[str]) -> list[dg.AssetCheckSpec]:
    return [dg.AssetCheckSpec(suite, asset=asset, description=SUITES[suite]) for suite in suites]


def check_results(run: Run, suites: Sequence[str]) -> list[dg.AssetCheckResult]:
    """A failed check blocks nothing: the rows at fault are already set aside or marked."""
    return [
        dg.AssetCheckResult(
            check_name=suite,
            passed=not run.faults[suite],
            severity=dg.AssetCheckSeverity.WARN,
            metadata={"rows_at_fault": run.faults[suite], "see": "the findings view"},
        )
        for suite in suites
    ]
