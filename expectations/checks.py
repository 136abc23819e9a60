"""A check: a number worked out for each row, the bounds it must keep, and what to tell the lab."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from expectations.engine import Bound
from transforms.judging.judgement import findings_of

VALUE = pl.col("checked_value")

# Each is one Great Expectations suite and one Dagster asset check.
SUITES = {
    "ranges": "Readings lie in the plausible range of their field",
    "physics": "Efficiency and power are possible; if not, a unit is wrong",
    "sheet_ranges": "Figures of catalogues and other sheets lie in the plausible range of their field",
    "points": "A test has enough points, in the right places",
    "conditions": "Supply, speed, temperature and calibration are within the standards' bounds",
    "outliers": "No reading lies off the curve of the others",
    "lab_results": "Results that the lab worked out agree with ours",
}


@dataclass(frozen=True)
class Check:
    suite: str
    code: str
    severity: str
    value: pl.Expr  # null where the check does not apply
    low: float | None
    high: float | None
    message: pl.Expr  # may use VALUE
    is_once_per_test: bool = False


class Inspection:
    """Checks made ready for Great Expectations, which may run in another process."""

    def __init__(self, *work: tuple[pl.DataFrame, Sequence[Check]]) -> None:
        self._checks: list[tuple[pl.DataFrame, Check, pl.Series]] = []
        for rows, checks in work:
            present = set(rows.columns)
            usable = [check for check in checks if present.issuperset(check.value.meta.root_names())]
            values = rows.select(check.value.cast(pl.Float64).alias(str(i)) for i, check in enumerate(usable))
            self._checks += [
                (rows, check, column)
                for check, column in zip(usable, values, strict=True)
                if column.null_count() < len(column)
            ]

    @property
    def bounds(self) -> list[Bound]:
        # To pandas NaN means "missing", which would pass.
        return [
            Bound(check.suite, values.fill_nan(float("inf")).to_numpy(), check.low, check.high)
            for _, check, values in self._checks
        ]

    def findings(self, rows_at_fault: Sequence[list[int]]) -> pl.DataFrame:
        """From what `find_rows_at_fault` gave for `bounds`. The column `suite` says who found each."""
        found = [pl.DataFrame(schema={"suite": pl.String, "severity": pl.String})]
        for (rows, check, values), at_fault in zip(self._checks, rows_at_fault, strict=True):
            if not at_fault:
                continue
            faulty = rows[at_fault].with_columns(checked_value=values.gather(at_fault))
            if check.is_once_per_test:
                faulty = faulty.unique("test_key", keep="first", maintain_order=True)
            remarked = findings_of(faulty, check.severity, check.code, check.message)
            found.append(remarked.with_columns(suite=pl.lit(check.suite)))
        return pl.concat(found, how="diagonal_relaxed")
