"""Weighing all that a model's units record against each other, on one measure."""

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
LEAST_UNITS = 8  # of a level; fewer show little but themselves
_MOST_LEVELS = 12  # the most common of a factor; the others are too rare to last
_BLOCK_BATCHES = 12  # short enough to follow a season, long enough to hold several suppliers' batches
_WILD_SIGMAS = 8.0
_OWN_T = 2.5  # that a factor needs beside its rival to be told from it


class Candidate(NamedTuple):
    factor: str
    level: str | None  # None for a number
    unit: str | None
    column: Floats  # 1 for the level's units and 0 for others, or the number less its mean


def candidates_of(units: pl.DataFrame, labels: pl.DataFrame) -> Iterator[Candidate]:
    """`labels` come from `with_numbers`."""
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
        for key, level, _ in [each for each in levels if each[-1] >= LEAST_UNITS][-_MOST_LEVELS:]:
            column = np.zeros(units.height)
            column[place] = keys == key
            yield Candidate(factor, level, None, column)


@dataclass(frozen=True)
class Weighing:
    """One measure's values, and the terms that are known to move them."""

    values: Floats
    batch: Codes
    known: tuple[Floats, ...]

    @classmethod
    def of(cls, units: pl.DataFrame, metric: str) -> "Weighing":
        """A trend and a level for each stretch take up whatever changed in time, and odd pumps are pulled in."""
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
        """The sum of squares that each column would explain beside what is known: (xᵀy)²/xᵀx, both freed of that."""
        squares = Columns(self.batch, *self.known, self.values, *columns).without_batch_chance(self._misses)
        count = len(self.known) + 1
        shared = squares[:count, count:]
        rest = squares[count:, count:] - shared.T @ np.linalg.pinv(squares[:count, :count], 1e-12, True) @ shared
        return np.asarray(rest[0, 1:] ** 2 / (rest.diagonal()[1:].clip(0) + 1e-6))

    def rivals(self, best: Candidate, candidates: Sequence[Candidate]) -> list[Candidate]:
        """Those of other factors beside which the best has no part of its own."""
        gains = self.gains([best.column, *(each.column for each in candidates)]).round(6)
        found = {}
        for gain, each in sorted(zip(gains[1:], candidates, strict=True), key=lambda pair: pair[0]):
            if each.factor == best.factor or gain < gains[0] / 2:
                continue
            is_same_side = None in (each.level, best.level) or np.corrcoef(each.column, best.column)[0, 1] > 0
            if is_same_side and abs(self.fit(each.column, best.column).t()) < _OWN_T:
                found[each.factor] = each
        return list(found.values())
