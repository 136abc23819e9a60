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


def without_batch_chance(columns: Floats, batch: Codes, misses: Floats) -> Floats:
    """Takes θ = 1 − √(σw²/(σw² + n·σb²)) of its batch's mean off each row (Fuller and Battese, 1973).

    Ordinary least squares then holds. The two variances come from a one-way analysis of the misses. Batches are
    numbered from 0 without gaps.
    """
    sizes = np.bincount(batch)
    means = np.bincount(batch, misses) / sizes
    freedom = len(batch) - len(sizes)
    if freedom < len(sizes) / 2:  # mostly batches of one
        return columns
    within = max(float(np.sum((misses - means[batch]) ** 2)) / freedom, 1e-6)
    between = max(float(means.var() - within * np.mean(1 / sizes)), 0.0)
    share = 1 - np.sqrt(within / (within + sizes * between))
    sums = np.add.reduceat(columns[np.argsort(batch, kind="stable")], np.cumsum(sizes) - sizes)
    return np.asarray(columns - ((share / sizes)[:, None] * sums)[batch])


def _least_squares(terms: Floats, values: Floats) -> tuple[Floats, Floats]:
    """b = (XᵀX)⁻¹Xᵀy with standard errors s·√diag (XᵀX)⁻¹. A trace of ridge keeps twin terms solvable."""
    squares = products(terms, terms)
    inverse = np.linalg.inv(squares + np.diag(1e-9 * squares.diagonal() + 1e-12))
    effects = inverse @ products(terms, values[:, None])[:, 0]
    variance = np.sum((values - terms @ effects) ** 2) / max(len(values) - terms.shape[1], 1)
    return effects, np.sqrt(max(variance, 1e-6) * np.abs(inverse.diagonal()))


def fit_in_batches(values: Floats, batch: Codes, *terms: Floats) -> Fit:
    """With a constant before the terms. A term may be one column or several."""
    design = np.column_stack([np.ones(len(values)), *terms]).astype(np.float64)
    effects, errors = _least_squares(design, values)
    for _ in range(2):
        even = without_batch_chance(np.column_stack([design, values]), batch, values - design @ effects)
        effects, errors = _least_squares(even[:, :-1], even[:, -1])
    return Fit(effects, errors, values - design @ effects)


def batch_codes(batches: NDArray[np.generic]) -> Codes:
    return np.unique(batches, return_inverse=True)[1]
