"""Least squares for pumps that come in batches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transforms.fitting.polynomials import Floats
from transforms.statistics.robust import products

Codes = NDArray[np.intp]


class Fit(NamedTuple):
    effects: Floats
    errors: Floats  # standard errors; huge for a term that is a combination of the others
    misses: Floats

    def t(self, term: int = -1) -> float:
        return float(self.effects[term] / self.errors[term])


def _kept_shares(batch: Codes, misses: Floats) -> Floats:
    """σw²/(σw² + n·σb²) for each batch: what one of its n pumps tells of its mean, against an independent pump.

    The variances within and between batches come from a one-way analysis of the misses.
    """
    sizes = np.bincount(batch)
    freedom = len(misses) - len(sizes)
    if freedom < len(sizes) / 2:  # mostly batches of one
        return np.ones(len(sizes))
    means = np.bincount(batch, misses) / sizes
    within = max(float(np.sum((misses - means[batch]) ** 2)) / freedom, 1e-6)
    between = max(float(means.var() - within * np.mean(1 / sizes)), 0.0)
    return np.asarray(within / (within + sizes * between), np.float64)


class Columns:
    """A constant, terms and values, with the sums that any fit among them needs. Batches count from 0 without gaps."""

    def __init__(self, batch: Codes, *columns: Floats) -> None:
        self._batch, self._sizes = batch, np.bincount(batch)
        self.table = np.vstack([np.ones(len(batch)), *(column.T for column in columns)]).T
        self.squares = products(self.table, self.table)
        self._means = np.array([np.bincount(batch, column) for column in self.table.T]).T / self._sizes[:, None]

    def without_batch_chance(self, misses: Floats) -> Floats:
        """The `squares` for generalised least squares, with a random effect for each batch (Fuller and Battese, 1973).

        From each row, θ times its batch's mean is subtracted, with θ = 1 − √(σw²/(σw² + n·σb²)). Ordinary least squares
        then holds. In the squares, this subtracts n·(1 − (1 − θ)²) times the products of each batch's means.
        """
        weights = self._sizes * (1 - _kept_shares(self._batch, misses))
        return self.squares - products(self._means * weights[:, None], self._means)


def fit_in_batches(values: Floats, batch: Codes, *terms: Floats) -> Fit:
    """With a constant before the terms. A term may be one column or several.

    b = (XᵀX)⁻¹Xᵀy with standard errors s·√diag (XᵀX)⁻¹. A tiny ridge term keeps it solvable when two terms are equal.
    The fit is repeated to allow for the differences between batches: see `Columns.without_batch_chance`.

    >>> x = np.arange(6.0)
    >>> fit_in_batches(1 + 2 * x, np.arange(6), x).effects.round(4).tolist()
    [1.0, 2.0]
    """
    columns = Columns(batch, *terms, values)

    def solved(squares: Floats) -> Fit:
        inverse = np.linalg.inv(squares[:-1, :-1] + np.diag(1e-9 * squares.diagonal()[:-1] + 1e-12))
        effects = inverse @ squares[:-1, -1]
        to_miss = np.append(-effects, 1)
        variance = to_miss @ squares @ to_miss / max(len(values) - len(effects), 1)
        errors = np.sqrt(max(variance, 1e-6) * np.abs(inverse.diagonal()))
        return Fit(effects, errors, np.einsum("ij,j", columns.table, to_miss))

    fit = solved(columns.squares)
    for _ in range(2):
        fit = solved(columns.without_batch_chance(fit.misses))
    return fit


def batch_codes(batches: NDArray[np.generic]) -> Codes:
    return np.unique(batches, return_inverse=True)[1]


class Contrast(NamedTuple):
    """The effect of one term."""

    effect: float
    error: float
    freedom: float

    def reach(self, risk: float = 0.05) -> float:
        """Half the width of the interval that misses the truth with this risk.

        >>> round(Contrast(0.0, 1.0, 10).reach(), 3)
        2.228
        """
        from scipy.special import stdtrit  # slow to import

        return float(stdtrit(self.freedom, 1 - risk / 2) * self.error)


def _sums_by(group: Codes, table: Floats) -> Floats:
    return np.array([np.bincount(group, column) for column in table.T]).T


def within_strata(table: Floats, stratum: Codes, weights: Floats) -> Floats:
    """Each column less its stratum's weighted mean. This does the work of a constant for each stratum."""
    means = _sums_by(stratum, table * weights[:, None]) / np.bincount(stratum, weights)[:, None]
    return np.asarray(table - means[stratum])


def _inverse(squares: Floats) -> Floats:
    return np.asarray(np.linalg.pinv(squares, 1e-10, hermitian=True), np.float64)


def unexplained(column: Floats, others: Floats) -> Floats:
    """What least squares on the other columns leaves of this one (Frisch and Waugh, 1933)."""
    effects = _inverse(products(others, others)) @ np.einsum("ij,i", others, column)
    return np.asarray(column - np.einsum("ij,j", others, effects))


def contrast_in_batches(
    values: Floats,
    term: Floats,
    others: Floats,
    batch: Codes,
    stratum: Codes,
    least_variance: Floats,
    groupings: Sequence[Codes] = (),
) -> Contrast:
    """The fit of `fit_in_batches` for one term, with a constant for each stratum and an error fit for an interval.

    Each batch lies in one stratum. No pump's variance is taken to be less than its `least_variance`.

    A term may act in some batches and not in others, as a supplier with one bad lot does. So the error is at least
    the one that the batches' own misses give: √Σ (Σ x·e)²/(1 − h) / Σx², for a batch of leverage h (Bell and McCaffrey,
    2002). It has (Σγ)²/Σγ² − 1 degrees of freedom, where γ is a batch's Σx² (Carter, Schnepel and Steigerwald, 2017).
    The same is done for each of the other `groupings`, such as lots, and the widest interval counts.
    """
    table, sizes = np.column_stack([others, term, values]), np.bincount(batch)
    centred = within_strata(table, stratum, np.ones(len(values)))
    kept = _kept_shares(batch, unexplained(centred[:, -1], centred[:, :-1]))[batch]
    centred = within_strata(table, stratum, kept)
    constant = np.sqrt(kept)
    table = centred - (1 - constant)[:, None] * (_sums_by(batch, centred) / sizes[:, None])[batch]
    others = table[:, :-2]
    x, y = unexplained(table[:, -2], others), unexplained(table[:, -1], others)
    information = np.sum(x**2)
    effect = float(np.sum(x * y) / information)
    misses = y - effect * x
    scatter = np.sum(misses**2) / max(len(values) - stratum.max() - others.shape[1] - 2, 1)
    least_squares = np.sum(x**2 * np.maximum(scatter, least_variance))
    inverse = _inverse(products(others, others))
    along_constant = x * constant / np.sqrt(np.bincount(stratum, kept))[stratum]

    def grouped_by(group: Codes) -> Contrast:
        own = np.bincount(group, x**2) + 1e-12
        shared = _sums_by(group, np.column_stack([others * x[:, None], x * misses]))
        cell = batch_codes(group * (stratum.max() + 1) + stratum)
        by_strata = np.bincount(group, along_constant * np.bincount(cell, along_constant)[cell])
        by_others = np.einsum("gi,ij,gj->g", shared[:, :-1], inverse, shared[:, :-1], optimize=True)
        leverage = (own / information + (by_strata + by_others) / own).clip(0, 0.95)
        squares = max(np.sum(shared[:, -1] ** 2 / (1 - leverage)), least_squares)
        freedom = max(information**2 / np.sum(own**2) - 1, 1)
        return Contrast(effect, float(np.sqrt(squares) / information), float(freedom))

    return max(map(grouped_by, (batch, *groupings)), key=Contrast.reach)
