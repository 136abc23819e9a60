"""A check: a number worked out for each row, the bounds it must keep, and what to tell the lab."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from expectations.engine import SUITES, Bound
from transforms.core.judgement import findings_of
from transforms.fields import FIELDS
from transforms.frames import Schema
from transforms.judging.measuring import MEASURED
from transforms.remedies import Remedy

VALUE = pl.col("checked_value")
# Like the fields' columns, these are left out of rows that have no value for them.
WORKED_OUT = {*MEASURED, "gauge_head_m", "gauge_dlwl_m", "suction_static_m", "input_kw", "water_power_kw"}
_MAY_BE_ABSENT = WORKED_OUT | {field.column for field in FIELDS.values()}
RESULTS: Schema = {
    **dict.fromkeys(("suite", "name", "description"), pl.String),
    **dict.fromkeys(("low", "high"), pl.Float64),
    **dict.fromkeys(("checked", "at_fault"), pl.Int64),
    "example": pl.Float64,  # the first value at fault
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
    name: str = ""  # of the value, as a column; the code if empty
    description: str = ""  # what is expected, in one sentence
    optional: tuple[str, ...] = ()  # other columns than fields and WORKED_OUT that the rows may lack
    remedy: Remedy | pl.Expr | None = None  # with one, the message gives only the cause

    def applies_to(self, columns: set[str]) -> bool:
        """Raises on an unknown suite or column. Otherwise a misspelt check would silently never run."""
        needed = set(self.value.meta.root_names())
        named = needed | (set(self.message.meta.root_names()) - {VALUE.meta.output_name()})
        unknown = named - columns - _MAY_BE_ABSENT - {*self.optional}
        if unknown or self.suite not in SUITES:
            raise ValueError(f"check {self.code} names what does not exist: {', '.join(sorted(unknown)) or self.suite}")
        return needed <= columns


class Inspection:
    """Checks made ready for Great Expectations, which may run in another process."""

    def __init__(self, *work: tuple[pl.DataFrame, Sequence[Check]]) -> None:
        self._checks: list[tuple[pl.DataFrame, Check, pl.Series]] = []
        uses: Counter[tuple[str, str]] = Counter()
        for rows, checks in work:
            present = set(rows.columns)
            usable = [check for check in checks if check.applies_to(present)]
            values = rows.select(check.value.cast(pl.Float64).alias(str(i)) for i, check in enumerate(usable))
            for check, column in zip(usable, values, strict=True):
                if column.null_count() < len(column):
                    name = check.name or check.code
                    uses[check.suite, name] += 1
                    if uses[check.suite, name] > 1:
                        name += f"_{uses[check.suite, name]}"
                    # To pandas NaN means "missing", which would pass.
                    self._checks.append((rows, check, column.fill_nan(math.inf).alias(name)))

    @property
    def bounds(self) -> list[Bound]:
        return [
            Bound(check.suite, values.to_numpy(), check.low, check.high, values.name, check.description)
            for _, check, values in self._checks
        ]

    def rows_at_fault(self) -> list[list[int]]:
        """What `find_rows_at_fault` gives for `bounds`, without the seconds that Great Expectations needs to start."""
        at_fault = []
        for _, check, values in self._checks:
            low, high = -math.inf if check.low is None else check.low, math.inf if check.high is None else check.high
            at_fault.append((~values.is_between(low, high)).arg_true().to_list())
        return at_fault

    def findings(self, rows_at_fault: Sequence[list[int]]) -> pl.DataFrame:
        """The column `suite` says who found each."""
        found = [pl.DataFrame(schema={"suite": pl.String, "severity": pl.String})]
        for (rows, check, values), at_fault in zip(self._checks, rows_at_fault, strict=True):
            if not at_fault:
                continue
            faulty = rows[at_fault].with_columns(checked_value=values.gather(at_fault))
            if check.is_once_per_test:
                faulty = faulty.unique("test_key", keep="first", maintain_order=True)
            remarked = findings_of(faulty, check.severity, check.code, check.message, check.remedy)
            found.append(remarked.with_columns(suite=pl.lit(check.suite)))
        return pl.concat(found, how="diagonal_relaxed")

    def results(self, rows_at_fault: Sequence[list[int]]) -> pl.DataFrame:
        """One row for each check that ran."""
        rows = []
        for (_, check, values), at_fault in zip(self._checks, rows_at_fault, strict=True):
            expected = (check.suite, values.name, check.description, check.low, check.high)
            example = values[at_fault[0]] if at_fault else None
            rows.append((*expected, values.count(), len(at_fault), example))
        return pl.DataFrame(rows, RESULTS, orient="row")
