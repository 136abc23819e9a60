"""Control-chart constants for any sample size, worked out rather than tabled."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
import polars as pl

_GRID, _STEP = np.linspace(-7.0, 7.0, 281, retstep=True)


@cache
def c4(n: int) -> float:
    """Mean standard deviation of n standard normal values: √(2/(n − 1))·Γ(n/2)/Γ((n − 1)/2).

    It is one of the usual control chart constants, as are d2 and d3.

    >>> round(c4(5), 4), math.isclose(c4(2), math.sqrt(2 / math.pi))
    (0.94, True)
    """
    return math.sqrt(2 / (n - 1)) * math.exp(math.lgamma(n / 2) - math.lgamma((n - 1) / 2))


@cache
def _normal_below() -> np.ndarray:
    return np.array([0.5 * math.erfc(-x / math.sqrt(2)) for x in _GRID])


@cache
def d2(n: int) -> float:
    """Mean range of n standard normal values: ∫ 1 − Φⁿ − (1 − Φ)ⁿ dx (Tippett, 1925).

    >>> round(d2(5), 3), math.isclose(d2(2), 2 / math.sqrt(math.pi))
    (2.326, True)
    """
    below = _normal_below()
    return float(np.sum(1 - below**n - (1 - below) ** n) * _STEP)


@cache
def d3(n: int) -> float:
    """Standard deviation of the range of n standard normal values: √(E[R²] − d2²) (Tippett, 1925).

    E[R²] = 2·∬ 1 − Φ(y)ⁿ − (1 − Φ(x))ⁿ + (Φ(y) − Φ(x))ⁿ dx dy, over x < y. For n = 2, d3 is √(2 − 4/π).

    >>> round(d3(2), 3), round(d3(5), 3)
    (0.853, 0.864)
    """
    low, high = _normal_below()[:, None], _normal_below()[None, :]
    spans_both = 1 - high**n - (1 - low) ** n + (high - low) ** n
    mean_square = (2 * np.triu(spans_both).sum() - np.trace(spans_both)) * _STEP**2
    # The sum overshoots along the kink on the diagonal by this much (Euler and Maclaurin).
    return math.sqrt(mean_square - _STEP**2 / 6 - d2(n) ** 2)


def for_sizes(constant: Callable[[int], float], sizes: pl.Series) -> pl.Series:
    """The constant for each size; null below two."""
    known = {n: constant(n) for n in sizes.unique().to_list() if n >= 2}
    return sizes.replace_strict(known, default=None, return_dtype=pl.Float64)
