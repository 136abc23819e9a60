"""The factors that may move one metric of a model, and the regression that compares them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.fitting.polynomials import Floats
from transforms.statistics.diagnosis.regression import Codes, Columns, Fit, batch_codes, fit_in_batches
from transforms.statistics.robust import MAD_TO_SIGMA

c = pl.col
LEAST_UNITS = 8  # pumps with a level; fewer say little about the level itself
_MOST_LEVELS = 12  # only a factor's most common levels are tried
_BLOCK_BATCHES = 12  # short enough to follow a season, long enough to hold several suppliers' batches
_WILD_SIGMAS = 8.0
_OWN_T = 2.5  # the t that a factor must keep, with a rival in the same fit, to be told apart from that rival


class Candidate(NamedTuple):
    factor: str
    level: str | None  # None for a number
    unit: str | None
    column: Floats  # 1 for the level's pumps and 0 for others, or the number less its mean


def candidates_of(units: pl.DataFrame, labels: pl.DataFrame) -> Iterator[Candidate]:
    """One for each factor that is a number, and one for each common level of the other factors in the LABELS."""
    counts = labels.group_by("factor", "level_key").agg(c("level").min(), pl.len()).sort("factor", "len", "level_key")
    places = units.select("test_key").with_row_index("place")
    by_factor = labels.unique(["factor", "test_key"]).join(places, on="test_key").partition_by("factor", as_dict=True)
    for factor, rows in groupby(counts.iter_rows(), itemgetter(0)):
        levels = [row[1:] for row in rows]
        if len(levels) < 2:
            continue
        own = by_factor[factor,]
        place = own["place"].to_numpy()
        if own["number"].count():
            column = np.zeros(units.height)
            column[place] = (own["number"] - own["number"].mean()).fill_null(0.0)
            yield Candidate(factor, None, own["unit"].first(ignore_nulls=True), column)  # type: ignore[arg-type]
            continue
        keys = own["level_key"].to_numpy()
        common = [(key, level) for key, level, count in levels if count >= LEAST_UNITS]
        for key, level in common[-_MOST_LEVELS:]:
            column = np.zeros(units.height)
            column[place] = keys == key
            yield Candidate(factor, level, None, column)


@dataclass(frozen=True)
class Weighing:
    """One metric's values, and the terms that are known to move them."""

    values: Floats
    batch: Codes
    known: tuple[Floats, ...]

    @classmethod
    def of(cls, units: pl.DataFrame, metric: str) -> "Weighing":
        """Starts with terms for time: a trend, and a mean for each block of batches. Extreme values are clipped."""
        values = units.select(c(metric) - c(metric).median().over("rating_id")).to_series().to_numpy()
        reach = _WILD_SIGMAS * MAD_TO_SIGMA * np.median(np.abs(values)) + 1
        batch = batch_codes(units["batch_no"].to_numpy())
        count = batch.max() + 1
        block = batch * max(1, round(count / _BLOCK_BATCHES)) // count
        stretches = ((block == number) * 1.0 for number in range(1, block.max() + 1))
        return cls(values.clip(-reach, reach), batch, (batch / count, *stretches))

    def knowing(self, *terms: Floats) -> "Weighing":
        return replace(self, known=(*self.known, *terms))

    def fit(self, *terms: Floats) -> Fit:
        return fit_in_batches(self.values, self.batch, *self.known, *terms)

    @cached_property
    def _misses(self) -> Floats:
        return self.fit().misses

    def gains(self, columns: Sequence[Floats]) -> Floats:
        """The further sum of squares that each column would explain.

        It is (xᵀy)²/xᵀx, where x and y are what the known terms leave of the column and of the values
        (Frisch and Waugh, 1933).
        """
        squares = Columns(self.batch, *self.known, self.values, *columns).without_batch_chance(self._misses)
        count = len(self.known) + 1
        shared = squares[:count, count:]
        rest = squares[count:, count:] - shared.T @ np.linalg.pinv(squares[:count, :count], 1e-12, True) @ shared
        return np.asarray(rest[0, 1:] ** 2 / (rest.diagonal()[1:].clip(0) + 1e-6))

    def rivals(self, best: Candidate, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The candidates of other factors that the data cannot tell apart from the best one."""
        gains = self.gains([best.column, *(each.column for each in candidates)]).round(6)
        found = {}
        for gain, each in sorted(zip(gains[1:], candidates, strict=True), key=lambda pair: pair[0]):
            if each.factor == best.factor or gain < gains[0] / 2:
                continue
            is_same_side = None in (each.level, best.level) or np.corrcoef(each.column, best.column)[0, 1] > 0
            if is_same_side and abs(self.fit(each.column, best.column).t()) < _OWN_T:
                found[each.factor] = each
        return list(found.values())
