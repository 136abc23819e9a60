"""Monotone cubic interpolation (Fritsch and Butland, 1984) for many sets of points at once.

scipy's PchipInterpolator gives the same values, but takes one set at a time.
"""

import numpy as np

from transforms.fitting.polynomials import Floats, Indices, PointSets


def knots_of(points: PointSets) -> PointSets:
    """One point for each distinct x: repeated readings count as their mean."""
    cluster = np.cumsum(points.is_new_x) - 1
    repeats = np.bincount(cluster)
    x, y = (np.bincount(cluster, values) / repeats for values in (points.x, points.y))
    return PointSets(points.count, points.owner[points.is_new_x], x, y)


class Interpolation:
    """Only for sets with three distinct x or more."""

    def __init__(self, points: PointSets) -> None:
        self.knots = knots_of(points)
        self._slopes = _slopes(self.knots)
        self._order = self._position(self.knots.owner, self.knots.x)
        self._stops = np.cumsum(self.knots.sizes)

    def _position(self, sets: Indices, x: Floats) -> Floats:
        """One rising scale through all sets, so that one search finds every interval."""
        return 4 * sets + np.nan_to_num(self.knots.scaled(sets, x)).clip(-1, 1)

    def at(self, sets: Indices, x: Floats) -> Floats:
        stop = self._stops[sets]
        left = np.searchsorted(self._order, self._position(sets, x), side="right") - 1
        left = left.clip(stop - self.knots.sizes[sets], stop - 2)
        width = self.knots.x[left + 1] - self.knots.x[left]
        t = ((x - self.knots.x[left]) / width).clip(0, 1)
        start, rise = self.knots.y[left], self.knots.y[left + 1] - self.knots.y[left]
        bend = (1 - t) * (width * self._slopes[left] - rise) - t * (width * self._slopes[left + 1] - rise)
        return start + t * rise + t * (1 - t) * bend


def _slopes(knots: PointSets) -> Floats:
    with np.errstate(all="ignore"):
        ahead = np.roll(knots.x, -1) - knots.x
        rise = (np.roll(knots.y, -1) - knots.y) / ahead
        behind, rise_behind = np.roll(ahead, 1), np.roll(rise, 1)
        weight_behind, weight = 2 * ahead + behind, ahead + 2 * behind
        harmonic = (weight_behind + weight) / (weight_behind / rise_behind + weight / rise)
        inner = np.where(rise * rise_behind > 0, harmonic, 0.0)
        first = _end_slope(ahead, np.roll(ahead, -1), rise, np.roll(rise, -1))
        last = _end_slope(behind, np.roll(behind, 1), rise_behind, np.roll(rise_behind, 1))
    return np.where(knots.is_first, first, np.where(knots.is_last, last, inner))


def _end_slope(width: Floats, next_width: Floats, rise: Floats, next_rise: Floats) -> Floats:
    slope = ((2 * width + next_width) * rise - width * next_rise) / (width + next_width)
    overshoots = (np.sign(rise) != np.sign(next_rise)) & (np.abs(slope) > 3 * np.abs(rise))
    return np.where(np.sign(slope) != np.sign(rise), 0.0, np.where(overshoots, 3 * rise, slope))
