"""Least squares for units that come in batches."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from transforms.fitting.polynomials import Floats
from transforms.statistics.robust import products

Codes = NDArray[np.intp]


class Fit(NamedTuple):
    effects: Floats
    errors: Floats  # huge for a term that the others can stand in for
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
        """The `squares` once θ = 1 − √(σw²/(σw² + n·σb²)) of its batch's mean is off each row (Fuller and Battese,
        1973). That takes n·(1 − (1 − θ)²) times the products of each batch's means from them.

        Ordinary least squares then holds. The two variances come from a one-way analysis of the misses.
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

    b = (XᵀX)⁻¹Xᵀy with standard errors s·√diag (XᵀX)⁻¹. A trace of ridge keeps twin terms solvable.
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
