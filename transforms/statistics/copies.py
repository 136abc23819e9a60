"""Tests that repeat the readings of another test beyond chance."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from transforms.frames import Schema

c = pl.col
# How often values repeat by chance is counted on a model's first tests. With fewer than the least, it is not known.
USUAL_TESTS, _LEAST_OTHER_RUNS = 200, 3
_LEAST_READINGS = 3
# The chance that an honest test has such a twin anywhere in its model. It is far below the 1 % that may be wrong,
# because the readings of one pump move together, and the product of their chances does not allow for that.
_MOST_CHANCE = 0.001
_LEAST_SCATTER = 0.003  # of a reading, as a share of its value; no rig repeats better
_MOST_OUTLETS = 3  # more heads than these at one power are several pumps, whose power was not really measured

# A row for each test, with its readings in order of flow.
TEST_READINGS: Schema = {
    "test_key": pl.Int64,
    "model_key": pl.String,
    "model_tests": pl.Int64,
    "tested_at": pl.Datetime("us"),
    **dict.fromkeys(("flow_m3h", "head_m", "power_kw"), pl.List(pl.Float64)),
}
COPIES: Schema = {"test_key": pl.Int64, "copy_of": pl.Int64, "is_other_outlet": pl.Boolean}

Values = tuple[float, ...]


class _Test(NamedTuple):
    key: int
    flows: Values
    heads: Values
    powers: Values  # empty if power was not measured

    @property
    def run(self) -> tuple[Values, Values]:
        """What two outlets of one pump have in common."""
        return self.flows, self.powers or self.heads


def with_run_keys(tests: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    """Adds `run_key`, which is equal for tests with the same flows and powers. It only finds candidates."""
    mixed = (c("flow_m3h") + math.pi) * pl.coalesce("power_kw", "head_m")
    keys = (
        points.filter(mixed.is_finite())
        .group_by("test_key")
        .agg(run_key=mixed.sort().sum().round_sig_figs(11), readings=pl.len())
        .filter(c("readings") >= _LEAST_READINGS)
    )
    return tests.join(keys.drop("readings"), on="test_key", how="left", maintain_order="left")


def find_copies(readings: pl.DataFrame) -> pl.DataFrame:
    """The COPIES among TEST_READINGS: the tests that share a `run_key`, and the first USUAL_TESTS of their models.

    Of the tests of one run, the one with the highest head counts, and then the earliest.
    """
    rows: list[tuple[int, int, bool]] = []
    for own in readings.sort("tested_at", "test_key", nulls_last=True).partition_by("model_key"):
        columns = own.select("test_key", c("flow_m3h", "head_m", "power_kw").list.drop_nulls())
        tests = [_Test(key, tuple(flows), tuple(heads), tuple(powers)) for key, flows, heads, powers in columns.rows()]
        rows += _copies_in_model(tests, own["model_tests"][0])
    return pl.DataFrame(rows, COPIES, orient="row")


def _copies_in_model(tests: Sequence[_Test], model_tests: int) -> Iterator[tuple[int, int, bool]]:
    usual = _UsualValues(sorted(tests)[:USUAL_TESTS])
    most_chance = _MOST_CHANCE / model_tests
    runs = defaultdict(list)
    for test in tests:
        runs[test.run].append(test)
    for run in runs.values():
        if len(run) == 1:
            continue
        highest = max(run, key=lambda test: sum(test.heads))
        run_chance = usual.chance(highest, "flows") * usual.chance(highest, "powers")
        is_one_run = run_chance <= most_chance and len({test.heads for test in run}) <= _MOST_OUTLETS
        first_with: dict[Values, _Test] = {}
        for test in run:
            first = first_with.setdefault(test.heads, test)
            if is_one_run and test is not highest:
                yield test.key, highest.key, test.heads != highest.heads
            elif test is not first and run_chance * usual.chance(test, "heads") <= most_chance:
                yield test.key, first.key, False


class _UsualValues:
    """How many of a model's runs have each value."""

    def __init__(self, tests: Iterable[_Test]) -> None:
        self._runs = {test.run: test for test in tests}
        self._counts = Counter(
            (quantity, value)
            for test in self._runs.values()
            for quantity in ("flows", "heads", "powers")
            for value in set(getattr(test, quantity))
        )

    def chance(self, test: _Test, quantity: str) -> float:
        """That an honest test has all these values too.

        For each value it is the larger of two chances. One is the share (k + 1)/(n + 1) of the other runs that have
        it, which finds set flows. The other is step/(2·√π·σ), at which two normal readings round to the same step.
        """
        values: Values = getattr(test, quantity)
        counted = self._runs.get(test.run)
        own_values = getattr(counted, quantity) if counted else ()
        other_runs = len(self._runs) - (1 if counted else 0)
        if other_runs < _LEAST_OTHER_RUNS:
            return 1.0
        step, chance = resolution(values), 1.0
        for value in set(values) - {0.0}:
            others = self._counts[quantity, value] - (1 if value in own_values else 0)
            by_rounding = step / (2 * math.sqrt(math.pi) * _LEAST_SCATTER * abs(value))
            chance *= min(1.0, max(by_rounding, (others + 1) / (other_runs + 1)))
        return chance


def resolution(values: Values) -> float:
    """The largest step that divides all their differences, by Euclid's algorithm. It works in any unit.

    >>> round(resolution((5.5, 7.0, 9.5)), 6)
    0.5
    """
    step, nothing = 0.0, 1e-7 * max(map(abs, values), default=0.0)
    for value in values:
        rest = abs(value - values[0])
        while rest > nothing:
            step, rest = rest, abs(math.remainder(step, rest))
    return step or math.inf


def copy_findings(copies: pl.DataFrame) -> pl.DataFrame:
    """For COPIES that have the `original_id` of the test which they repeat."""
    outlet = (
        "This test has the flows and powers of test {}, with a lower head. It is taken for the same run, read at "
        "another outlet, and is left out of the statistics."
    )
    repeat = (
        "This test repeats every reading of test {}, which chance does not explain. It is left out of the statistics. "
        "Check that this pump was really tested."
    )
    is_outlet = c("is_other_outlet")
    return copies.select(
        "test_key",
        severity=pl.when(is_outlet).then(pl.lit("info")).otherwise(pl.lit("warning")),
        code=pl.when(is_outlet).then(pl.lit("other_outlet")).otherwise(pl.lit("copied_readings")),
        message=pl.when(is_outlet).then(pl.format(outlet, "original_id")).otherwise(pl.format(repeat, "original_id")),
    )
