"""Finds the one reading of a test that lies off the curve of the others."""

import numpy as np

from transforms.fitting.polynomials import Floats, Indices, PointSets, fit_polynomials, sorting, student_t

_MIN_POINTS = 6
_SIGNIFICANCE = 0.02
# The others say little about what happens beyond them, so an end point must be this much further off.
_END_POINT_ALLOWANCE = 5


def outlier_misses(count: int, owner: Indices, x: Floats, y: Floats) -> Floats:
    """For each point, how far it lies from a curve fitted without it, if that is no scatter; else NaN.

    The test is Bonferroni's, on the largest externally studentized residual of each set.
    """
    result = np.full(len(x), np.nan)
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    kept = kept[sorting(owner[kept], x[kept])]
    points = PointSets(count, owner[kept], x[kept], y[kept])
    fit = fit_polynomials(points, np.where(points.distinct >= 9, 3, 2))
    owner = points.owner
    with np.errstate(all="ignore"):
        residual = points.y - fit.at(owner, points.x)
        miss = residual / (1 - fit.leverage(owner, points.x))
        share = residual * miss
        worst = np.flatnonzero((share == points.largest(share)[owner]) & (points.distinct >= _MIN_POINTS)[owner])
        sets = owner[worst]
        freedom = fit.freedom[sets] - 1
        studentized = np.sqrt(share[worst] * freedom / (fit.residual_squares[sets] - share[worst]).clip(0))
    # No quantile below is under 2, and most sets stop here.
    suspect = studentized > 2
    worst, sets, freedom, studentized = (array[suspect] for array in (worst, sets, freedom, studentized))
    _, first, back = np.unique(points.sizes[sets] * 8 + fit.degree[sets], return_index=True, return_inverse=True)
    limit = student_t(1 - _SIGNIFICANCE / 2 / points.sizes[sets][first], freedom[first])[back]
    worst = worst[studentized > limit]
    is_end = (points.is_first | points.is_last)[worst]
    result[kept[worst]] = miss[worst] / np.where(is_end, _END_POINT_ALLOWANCE, 1)
    return result
