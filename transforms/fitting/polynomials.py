"""Least-squares polynomials for many sets of points at once.

The points of all sets lie in flat arrays, sorted by set and then by x. Each set gets its own orthogonal
polynomials on x scaled to ±1 (Forsythe, 1957), which gives every degree in one pass and stays well conditioned.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

MAX_DEGREE = 4
_SIGNIFICANCE = 0.01
# Of the largest value. A fit that is this close gains nothing from a higher degree but rounding noise.
_CLOSE_ENOUGH = 5e-4
# The standard deviation of a reading on a production rig, as a share of its value.
USUAL_SCATTER = 0.005


def student_t(probability: float | Floats, freedom: Indices) -> Floats:
    """Quantile of Student's t; NaN without degrees of freedom.

    Tables give 2.228 for 97.5 % and ten degrees of freedom:

    >>> student_t(0.975, np.array([10])).round(3).tolist()
    [2.228]
    """
    from scipy.special import stdtrit

    if isinstance(probability, float):
        return stdtrit(np.arange(freedom.max(initial=0) + 1), probability)[freedom.clip(0)]
    return stdtrit(freedom, probability)


def sorting(owner: Indices, x: Floats) -> Indices | slice:
    """The index that sorts points by their set, then by x. Most are already in that order, or nearly.

    Complex numbers sort by their real part first, and on such runs several times as fast as np.lexsort.
    """
    step = np.diff(owner)
    is_sorted = np.all((step > 0) | ((step == 0) & (np.diff(x) >= 0)))
    return slice(None) if is_sorted else np.argsort(owner + 1j * x, kind="stable")


@dataclass(frozen=True)
class PointSets:
    count: int
    owner: Indices  # the set of each point
    x: Floats
    y: Floats

    @classmethod
    def of(cls, count: int, owner: Indices, x: Floats, y: Floats) -> "PointSets":
        """Leaves out points with a missing value, and sorts the rest."""
        kept = np.isfinite(x) & np.isfinite(y)
        if not kept.all():
            owner, x, y = owner[kept], x[kept], y[kept]
        order = sorting(owner, x)
        return cls(count, owner[order], x[order], y[order])

    @cached_property
    def sizes(self) -> Indices:
        return np.bincount(self.owner, minlength=self.count)

    @cached_property
    def is_first(self) -> Flags:
        return np.diff(self.owner, prepend=-1) != 0

    @cached_property
    def is_last(self) -> Flags:
        return np.roll(self.is_first, -1)

    @cached_property
    def _starts(self) -> Indices:
        return np.flatnonzero(self.is_first)

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each point, the value of its set."""
        return values.repeat(self.sizes)

    def _reduce(self, how: np.ufunc, values: Floats, empty: float) -> Floats:
        if len(self._starts) == self.count > 0:
            return np.asarray(how.reduceat(values, self._starts), np.float64)
        result = np.full(self.count, empty)
        if len(values):
            result[self.owner[self._starts]] = how.reduceat(values, self._starts)
        return result

    def total(self, values: Floats) -> Floats:
        return self._reduce(np.add, values, 0.0)

    def largest(self, values: Floats) -> Floats:
        return self._reduce(np.fmax, values, np.nan)

    @cached_property
    def low(self) -> Floats:
        return self._reduce(np.fmin, self.x, np.nan)

    @cached_property
    def high(self) -> Floats:
        return self.largest(self.x)

    @cached_property
    def top(self) -> Floats:
        """The largest size of y."""
        return self.largest(np.abs(self.y))

    @cached_property
    def is_new_x(self) -> Flags:
        """False for a point that repeats the one before it, give or take noise."""
        span = self.high - self.low
        gap = np.minimum(0.01 * np.maximum(self.high, span), 0.25 * span / self.sizes.clip(1))
        gap = np.where(span <= 0.01 * self.high, np.inf, gap)  # all at one flow
        return self.is_first | (np.diff(self.x, prepend=0.0) > self.spread(gap))

    @cached_property
    def distinct(self) -> Indices:
        return np.bincount(self.owner[self.is_new_x], minlength=self.count)

    def scaled(self, sets: Indices, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return (2 * x - (self.low + self.high)[sets]) / (self.high - self.low)[sets]


@dataclass(frozen=True)
class Polynomials:
    """Arrays of shape (degree + 1, sets) hold one row for each orthogonal polynomial."""

    points: PointSets
    shifts: Floats
    norms: Floats
    weights: Floats
    squared_misses: Floats  # residual sum of squares, up to each degree
    at_points: list[Floats]  # the value of each orthogonal polynomial at each point
    degree: Indices

    @property
    def freedom(self) -> Indices:
        return self.points.sizes - self.degree - 1

    @cached_property
    def residual_squares(self) -> Floats:
        return self.squared_misses[self.degree, np.arange(self.points.count)]

    @cached_property
    def residuals(self) -> Floats:
        """For each point, how far it lies above its polynomial."""
        return self.points.y - self._sum_at_points(self.weights, self.at_points)

    @property
    def leverages(self) -> Floats:
        """`leverage` at each point."""
        with np.errstate(all="ignore"):
            return self._sum_at_points(1 / self.norms, (values * values for values in self.at_points))

    def _sum_at_points(self, factors: Floats, terms: Iterable[Floats]) -> Floats:
        total = np.zeros(len(self.points.x))
        with np.errstate(all="ignore"):
            for k, term in zip(range(self.degree.max(initial=0) + 1), terms, strict=False):
                is_used = k <= self.degree
                part = self.points.spread(factors[k]) * term
                np.add(total, part, out=total, where=is_used.all() or self.points.spread(is_used))
        return total

    @property
    def residual_sd(self) -> Floats:
        return np.sqrt(self.residual_squares / np.where(self.freedom > 0, self.freedom, np.nan))

    @property
    def rmse(self) -> Floats:
        return np.sqrt(self.residual_squares / self.points.sizes.clip(1))

    @cached_property
    def coefficients(self) -> Floats:
        """Of ascending powers of unscaled x, shape (degree + 1, sets)."""
        rows = len(self.weights)
        offset = self.points.scaled(np.arange(self.points.count), np.zeros(self.points.count))
        total, before, current = np.zeros((3, rows, self.points.count))
        current[0] = 1
        with np.errstate(all="ignore"):
            slope = 2 / (self.points.high - self.points.low)
            for k in range(rows):
                total += np.where(k <= self.degree, self.weights[k] * current, 0.0)
                following = (offset - self.shifts[k]) * current + slope * np.roll(current, 1, axis=0)
                if k:
                    following -= self.norms[k] / self.norms[k - 1] * before
                before, current = current, following
        return total

    def at(self, sets: Indices | slice, x: Floats) -> Floats:
        used = self.coefficients[: self.degree.max(initial=0) + 1, sets]
        value = used[-1] + 0 * x
        for coefficient in used[-2::-1]:
            value *= x
            value += coefficient
        return value

    def leverage(self, sets: Indices, x: Floats) -> Floats:
        """Variance of the fitted value at x, over the variance of one point."""
        scaled = self.points.scaled(sets, x)
        total, before, current = np.zeros_like(x), np.zeros_like(x), np.ones_like(x)
        degree = self.degree[sets]
        with np.errstate(all="ignore"):
            for k in range(degree.max(initial=0) + 1):
                total += np.where(k <= degree, current**2 / self.norms[k, sets], 0.0)
                from_previous = (self.norms[k] / self.norms[k - 1])[sets] * before if k else 0.0
                before, current = current, (scaled - self.shifts[k, sets]) * current - from_previous
        return total


def fit_polynomials(points: PointSets, degree: Indices | None = None) -> Polynomials:
    """Of the degrees given, else quadratic unless the points support a higher one.

    Points on 40 + x − 2x² give these coefficients back:

    >>> x = np.arange(5.0)
    >>> points = PointSets.of(1, np.zeros(5, np.intp), x, 40 + x - 2 * x**2)
    >>> fit_polynomials(points).coefficients[:3, 0].round(6).tolist()
    [40.0, 1.0, -2.0]
    """
    top = MAX_DEGREE if degree is None else int(degree.max(initial=0))
    shifts, norms, weights, squared_misses = np.zeros((4, top + 1, points.count))
    spread, at_points, miss = points.spread, [np.ones(len(points.x))], points.y
    with np.errstate(all="ignore"):
        scaled = (2 * points.x - spread(points.low + points.high)) / spread(points.high - points.low)
        for k in range(top + 1):
            current = at_points[k]
            squares = current * current
            norms[k] = points.total(squares)
            weights[k] = points.total(miss * current) / norms[k]
            miss = miss - spread(weights[k]) * current
            squared_misses[k] = points.total(miss * miss)
            if k < top:
                shifts[k] = points.total(scaled * squares) / norms[k]
                from_previous = spread(norms[k] / norms[k - 1]) * at_points[k - 1] if k else 0.0
                at_points.append((scaled - spread(shifts[k])) * current - from_previous)
    chosen = _supported_degree(points, squared_misses) if degree is None else degree
    return Polynomials(points, shifts, norms, weights, squared_misses, at_points[: chosen.max(initial=0) + 1], chosen)


def _supported_degree(points: PointSets, squared_misses: Floats) -> Indices:
    """A higher degree must leave two distinct flows to spare and pass an F-test against the degree chosen so far."""
    from scipy.special import fdtri

    degree = np.full(points.count, 2)
    floor = points.sizes * (_CLOSE_ENOUGH * points.top) ** 2
    for higher in range(3, MAX_DEGREE + 1):
        current_misses = squared_misses[degree, np.arange(points.count)]
        tried = np.flatnonzero((points.distinct >= higher + 3) & (current_misses > floor))
        added, freedom = higher - degree[tried], points.sizes[tried] - higher - 1
        left = squared_misses[higher, tried]
        # Computes the quantile once for each pair of degrees of freedom.
        _, first, back = np.unique(freedom * MAX_DEGREE + added, return_index=True, return_inverse=True)
        limit = fdtri(added[first], freedom[first], 1 - _SIGNIFICANCE)[back]
        with np.errstate(all="ignore"):
            f_ratio = (current_misses[tried] - left) / added / (left / freedom)
        degree[tried[f_ratio > limit]] = higher
    return degree
