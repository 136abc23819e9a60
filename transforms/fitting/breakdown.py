"""Finds the readings at the end of a curve in which head collapses while flow stalls or falls back."""

import numpy as np

from transforms.fitting.fits import MIN_POINTS
from transforms.fitting.polynomials import Flags, Floats, Indices, PointSets, sorting

# Of the highest head. A smaller step is scatter, or a reading that was repeated.
_LEAST_DROP = 0.04
# Of the highest flow. A pump breaks down at the far end of its curve; a low head elsewhere is a slip.
_FAR_END, _VERY_END = 0.5, 0.9
_ONE_FLOW = 0.96  # of the highest flow; readings above it repeat one setting of the valve, and show no curve


def is_breakdown(count: int, owner: Indices, flow: Floats, head: Floats, steepest: float) -> Flags:
    """For each reading, in the order of its test. `steepest` is the share of the highest head that a good curve
    can lose over a share of the highest flow.

    Going down from the highest head, breakdown is the run of steeper steps with which the readings end.

    In the last two readings, head falls and flow no longer rises:

    >>> flow, head = np.array([0.0, 25, 50, 75, 100, 100, 100]), np.array([40.0, 39, 37, 34, 30, 22, 14])
    >>> is_breakdown(1, np.zeros(7, np.intp), flow, head, steepest=4).tolist()
    [False, False, False, False, False, True, True]
    """
    result = np.zeros(len(flow), dtype=bool)
    kept = np.flatnonzero(np.isfinite(flow) & np.isfinite(head))
    is_end_of_run = (np.diff(owner[kept], prepend=-1) != 0) | (np.diff(owner[kept], append=count) != 0)
    order = sorting(owner[kept], -head[kept])
    kept, is_end_of_run = kept[order], is_end_of_run[order]
    points = PointSets(count, owner[kept], flow[kept], head[kept])
    owner, place = points.owner, np.arange(len(kept), dtype=float)
    with np.errstate(all="ignore"):
        share = points.x / points.high[owner]
        drop = -np.diff(points.y, prepend=0.0) / points.largest(points.y)[owner]
        is_steep = ~points.is_first & (share >= _FAR_END) & (steepest * np.diff(share, prepend=0.0) <= drop)
    last_gentle_step = points.largest(np.where(is_steep, -1, place))
    collapses = (place > last_gentle_step[owner]) & (drop >= _LEAST_DROP)
    first_collapse = -points.largest(np.where(collapses, -place, -np.inf))
    is_broken = place >= first_collapse[owner]
    # A single such reading could be a slip, unless the run ended with it.
    weight = np.where(is_end_of_run & (share >= _VERY_END), 2.0, 1.0)
    is_sure = points.total(np.where(collapses, weight, 0.0)) >= 2
    leaves_curve = points.total(np.where(is_broken, 0.0, 1.0)) >= MIN_POINTS
    lowest_share = -points.largest(np.where(is_broken, np.nan, -share))
    leaves_curve &= lowest_share < _ONE_FLOW
    result[kept] = is_broken & (is_sure & leaves_curve)[owner]
    return result
