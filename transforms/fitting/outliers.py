"""Finds the one reading of a test that lies off the curve of the others."""

import numpy as np

from transforms.fitting.polynomials import (
    USUAL_SCATTER,
    Floats,
    Indices,
    PointSets,
    fit_polynomials,
    sorting,
    student_t,
)

_MIN_POINTS = 6
# With fewer flows, a slip hides in the scatter that it causes, so the readings are also held to pumps' usual shapes.
_FEW_FLOWS = 8
_SIGNIFICANCE = 0.02
# The others say little about what happens beyond them, so an end point must be this much further off.
_END_POINT_ALLOWANCE = 5
# Coefficients of a usual head and power curve about the duty point, and how far pumps spread around them.
_FALLING, _RISING = np.array([1, -0.7, -0.3, 0]), np.array([1, 0.3, 0, 0])
_SPREADS = np.array([1, 0.6, 0.4, 0.2])
_MOST_SURPRISE = 3.5  # standard deviations; a good reading is beyond it once in 2,000
# Leaving a reading out lowers χ² by the square of its surprise. Readings within this of the best are about as likely.
_AS_LIKELY = 9.0
_MOST_RISE, _HUMP_SHARE = 0.03, 0.4  # of the usual value, and of rated flow
_MOST_REPEATED = 30  # among more readings than this, one bad reading hardly moves the curve


def outlier_misses(count: int, owner: Indices, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """How far each outlier lies from a curve that is fitted without it; NaN for all other points.

    The second array is the same, except that the miss of an end point is divided by its allowance.

    The test is Bonferroni's, on the largest externally studentized residual of each set.

    One point of a parabola is moved up by 5:

    >>> x = np.arange(7.0)
    >>> y = 50 - x**2 + np.array([0, 0, 0, 5, 0, 0, 0])
    >>> outlier_misses(1, np.zeros(7, np.intp), x, y)[0].round(6).tolist()
    [nan, nan, nan, 5.0, nan, nan, nan]
    """
    result = np.full((2, len(x)), np.nan)
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    kept = kept[sorting(owner[kept], x[kept])]
    points = PointSets(count, owner[kept], x[kept], y[kept])
    fit = fit_polynomials(points, np.where(points.distinct >= 9, 3, 2))
    owner = points.owner
    with np.errstate(all="ignore"):
        miss = fit.residuals / (1 - fit.leverages)
        share = fit.residuals * miss
        most = np.where(points.distinct >= _MIN_POINTS, points.largest(share), np.nan)
        worst = np.flatnonzero(share == points.spread(most))
        sets = owner[worst]
        freedom = fit.freedom[sets] - 1
        studentized = np.sqrt(share[worst] * freedom / (fit.residual_squares[sets] - share[worst]).clip(0))
    # The limit is always over 2, so this cheap check spares most sets the slow quantile.
    suspect = studentized > 2
    worst, sets, freedom, studentized = (array[suspect] for array in (worst, sets, freedom, studentized))
    # Computes the quantile once for each pair of size and degree.
    _, first, back = np.unique(points.sizes[sets] * 8 + fit.degree[sets], return_index=True, return_inverse=True)
    limit = student_t(1 - _SIGNIFICANCE / 2 / points.sizes[sets][first], freedom[first])[back]
    worst = worst[studentized > limit]
    is_end = (points.is_first | points.is_last)[worst]
    result[:, kept[worst]] = miss[worst], miss[worst] / np.where(is_end, _END_POINT_ALLOWANCE, 1)
    return result[0], result[1]


def few_point_misses(count: int, owner: Indices, x: Floats, y: Floats, *, falls: bool) -> Floats:
    """Finds an outlier in sets with too few flows to show their own curve and scatter. x is a share of rated flow.

    The curve is taken as a cubic in x - 1 with the coefficients that pumps have, which makes the readings jointly
    normal with a covariance K. Reading i then misses the others by (K⁻¹r)ᵢ / K⁻¹ᵢᵢ, with variance 1 / K⁻¹ᵢᵢ
    (Rasmussen and Williams, 2006, equation 5.12).
    """
    result = np.full(len(x), np.nan)
    kept = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    kept = kept[sorting(owner[kept], x[kept])]
    points = PointSets(count, owner[kept], x[kept], y[kept])
    sizes = np.where(points.distinct < _FEW_FLOWS, points.sizes, 0)[points.owner]
    for size in np.unique(sizes[(sizes >= 3) & (sizes <= _MOST_REPEATED)]):
        places = kept[sizes == size].reshape(-1, size)
        terms = (x[places] - 1).clip(-3, 3)[:, :, None] ** np.arange(4)
        scale = np.median(np.abs(y[places]), axis=1, keepdims=True).clip(1e-12)
        covariance = (terms * _SPREADS**2) @ terms.transpose(0, 2, 1) + np.eye(size) * (1.5 * USUAL_SCATTER) ** 2
        inverse = np.linalg.inv(covariance)
        off = y[places] / scale - terms @ (_FALLING if falls else _RISING)
        weighted, precision = (inverse @ off[:, :, None])[:, :, 0], np.diagonal(inverse, axis1=1, axis2=2)
        surprise = np.abs(weighted) / np.sqrt(precision)
        # Of readings that are about as likely to be the slip, the one nearest the duty could decide most.
        is_likely = surprise**2 >= surprise.max(axis=1, keepdims=True) ** 2 - _AS_LIKELY
        is_suspect = is_likely & (surprise > _MOST_SURPRISE)
        if falls:  # a hump lies near shut-off; further out, one of two readings between which head rises is wrong
            rises = (np.diff(y[places]) > _MOST_RISE * scale) & (x[places][:, :-1] > _HUMP_SHARE)
            in_rise = np.pad(rises, ((0, 0), (1, 0))) | np.pad(rises, ((0, 0), (0, 1)))
            is_suspect = np.where(is_suspect.any(axis=1, keepdims=True), is_suspect, in_rise)
        distance = np.where(is_suspect, np.abs(x[places] - 1) - 1e-6 * surprise, np.inf)
        is_wild = is_suspect & (distance == distance.min(axis=1, keepdims=True))
        result[places[is_wild]] = (scale * weighted / precision)[is_wild]
    return result
