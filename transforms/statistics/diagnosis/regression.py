"""Least squares for pumps that come in batches."""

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
        The variances within and between batches come from a one-way analysis of the misses.
        """
        sizes, freedom = self._sizes, len(misses) - len(self._sizes)
        if freedom < len(sizes) / 2:  # mostly batches of one
            return self.squares
        means = np.bincount(self._batch, misses) / sizes
        within = max(float(np.sum((misses - means[self._batch]) ** 2)) / freedom, 1e-6)
        between = max(float(means.var() - within * np.mean(1 / sizes)), 0.0)
        weights = sizes * (1 - within / (within + sizes * between))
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
