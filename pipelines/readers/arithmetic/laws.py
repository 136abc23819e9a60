"""Searches columns for the three laws that a lab's results obey. Headings play no part.

flow · head / (power · efficiency) is constant
corrected / measured is r for flow, r² for head and r³ for power, with r = rated speed / speed
head is a sum of gauge readings
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pipelines.readers.arithmetic.sample import Column, Floats, median, spread_rows

_LEAST_ROWS = 4  # fewer rows obey a law by chance
_MOST_COLUMNS, _MOST_PRODUCTS = 48, 150  # these keep the search within a second or so
_SEARCHED_RUNS, _SEARCHED_ROWS_A_RUN = 6, 8
# From one row to the next, a product may change by rounding, and by the cube of a change in speed.
_LARGEST_STEP = 0.04
_ROUNDING = 0.002  # of a rated speed that is worked out from two columns
_LEAST_SPEED_RATIO = 0.001  # columns that are closer than this are copies
# Metres in one unit of a gauge: m, ft, bar, kgf/cm², kPa, MPa and psi. The head may be in feet as well.
_GAUGE_M = (1.0, 0.3048, 10.21, 10.0, 0.1021, 102.1, 0.704)
_GAUGE_FACTORS = (*_GAUGE_M, 2.31)
_SUM_ROUNDING = 0.001


class Product(NamedTuple):
    """The product of the first pair is proportional to that of the second."""

    above: tuple[Column, Column]
    below: tuple[Column, Column]


class SpeedRatio(NamedTuple):
    """One quantity at the speed of the test and at rated speed."""

    measured: Column
    corrected: Column
    speed: Column | None  # None where the speed stands above the table
    log_ratio: Floats
    is_proved: bool  # the ratio follows the speed from row to row. At a steady speed, either column could be corrected.


def _searched(values: Floats) -> Floats:
    return values[..., spread_rows(values.shape[-1], _SEARCHED_RUNS, _SEARCHED_ROWS_A_RUN)]


def products(columns: Sequence[Column]) -> list[Product]:
    """Candidates, the closest first. Steps between rows are compared, so a factor may differ from test to test."""
    varying = [column for column in columns if column.varies][:_MOST_COLUMNS]
    if len(varying) < 4:
        return []
    steps = np.diff(_searched(np.array([column.logs for column in varying])))
    steps = steps[:, np.nansum(np.abs(steps), axis=0) > 0]  # a repeated row proves nothing
    pairs = np.array(list(combinations(range(len(varying)), 2)))
    pair_steps = steps[pairs[:, 0]] + steps[pairs[:, 1]]
    moves = np.abs(steps) > _LARGEST_STEP
    apart = np.abs(steps[:, None] - steps[None, :])
    are_alike = (apart < _LARGEST_STEP / 2).sum(axis=2) >= 0.75 * np.isfinite(apart).sum(axis=2)
    found = []
    for number, pair in enumerate(pairs):
        if not moves[pair].any():
            continue
        gaps = np.abs(pair_steps[number + 1 :] - pair_steps[number])
        counts = np.isfinite(gaps).sum(axis=1)
        is_close = (counts >= _LEAST_ROWS - 1) & ((gaps < _LARGEST_STEP).sum(axis=1) >= 0.75 * counts)
        for index in np.flatnonzero(is_close):
            other = pairs[number + 1 + index]
            # A column cancels itself, or its copy in another unit, whatever the two others are.
            if not are_alike[np.ix_(pair, other)].any():
                first, second = (varying[pair[0]], varying[pair[1]]), (varying[other[0]], varying[other[1]])
                found.append((median(gaps[index]), Product(first, second)))
    return [product for _, product in sorted(found, key=lambda item: item[0])[:_MOST_PRODUCTS]]


def _typical_step(logs: Floats) -> float:
    """Most steps from row to row are smaller than this. Those from one test to the next are not."""
    steps = np.abs(np.diff(logs))
    steps = np.sort(steps[np.isfinite(steps)])
    return float(steps[int(0.7 * (len(steps) - 1))]) if len(steps) >= _LEAST_ROWS - 1 else np.inf


def speed_ratios(
    column: Column, exponent: int, columns: Sequence[Column], speeds: Sequence[Column | None]
) -> Iterator[SpeedRatio]:
    """The other columns that hold the same quantity at another speed. Then speed · r stays the same within a test."""
    for other in columns:
        log_ratio = (other.logs - column.logs) / exponent
        if not other.varies or _typical_step(log_ratio) > _LARGEST_STEP:
            continue
        if not median(np.abs(log_ratio)) > _LEAST_SPEED_RATIO:
            continue
        for speed in speeds:
            log_speed = speed.logs if speed else np.zeros(len(log_ratio))
            speed_step = _typical_step(log_speed)
            for measured, corrected, ratio in ((column, other, log_ratio), (other, column, -log_ratio)):
                step = _typical_step(ratio + log_speed)
                if step < _ROUNDING and speed not in (column, other):
                    yield SpeedRatio(measured, corrected, speed, ratio, step < 0.3 * speed_step)


def terms_of(head: Column, columns: Sequence[Column]) -> list[Column]:
    """Two gauges and perhaps a velocity head that add up to the column, apart from a fixed height. Or none."""
    others = [column for column in columns if column.varies and column is not head][:_MOST_COLUMNS]
    target = _searched(head.values)
    if len(others) < 2 or np.isfinite(target).sum() <= _LEAST_ROWS:
        return []
    steps, target_steps = np.diff(_searched(np.array([each.values for each in others]))), np.diff(target)
    thirds = np.vstack([np.zeros(len(target_steps)), steps])
    tolerance = _SUM_ROUNDING * median(target)
    best: list[Column] = []
    best_share = 0.75
    for first, column in enumerate(others):
        for factor in _GAUGE_FACTORS:
            rest = target_steps - factor * steps[first]
            # The discharge gauge gives most of the head. If it gives all, it is a copy and no sum.
            if not tolerance < median(np.abs(rest)) < 0.5 * median(np.abs(target_steps)):
                continue
            for sign in (1, -1):
                gaps = np.abs(rest - sign * factor * steps[None, :] - thirds[:, None])
                shares = (gaps < tolerance / 2).mean(axis=2)
                third, second = np.unravel_index(shares.argmax(), shares.shape)
                if shares.max() > best_share and len({first, second, third - 1}) == 3:
                    best, best_share = [column, others[second]], shares.max()
                    if third:
                        best.append(others[third - 1])
    return best
