"""Least-squares models of a designed experiment, in factors coded to ±1."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from transforms.fitting.polynomials import Floats

# A term is the factors that it multiplies: () is the intercept, (0, 0) the square of the first.
Term = tuple[int, ...]
# Of the largest coefficient. A curvature under this is a ridge, along which no one point is stationary.
_FLAT = 1e-8


class Canonical(NamedTuple):
    """y = value + Σ coefficient·w², with w along the surface's own axes from its stationary point."""

    point: Floats
    value: float
    coefficients: Floats  # from the highest

    @property
    def shape(self) -> str:
        if (self.coefficients < 0).all():
            return "maximum"
        return "minimum" if (self.coefficients > 0).all() else "saddle point"


@dataclass(frozen=True)
class Surface:
    terms: list[Term]
    coefficients: Floats
    std_errors: Floats  # NaN when the runs leave no freedom
    residual_sd: float
    freedom: int

    @property
    def is_quadratic(self) -> bool:
        return len(self.terms[-1]) == 2

    def at(self, coded: Floats) -> Floats:
        return _design(coded, self.terms) @ self.coefficients

    def canonical(self) -> Canonical | None:
        count = sum(len(term) == 1 for term in self.terms)
        curvature = np.zeros((count, count))
        for term, coefficient in zip(self.terms, self.coefficients, strict=True):
            if len(term) == 2:
                curvature[term] += coefficient / 2
                curvature[term[::-1]] += coefficient / 2
        roots = np.linalg.eigvalsh(curvature)[::-1].astype(float)
        if np.abs(roots).min() <= _FLAT * np.abs(self.coefficients).max():
            return None
        point = np.linalg.solve(curvature, -self.coefficients[1 : count + 1] / 2).astype(float)
        return Canonical(point, float(self.at(point[None])[0]), roots)


def _design(coded: Floats, terms: list[Term]) -> Floats:
    return np.column_stack([coded[:, list(term)].prod(axis=1) for term in terms])


def fit_surface(coded: Floats, response: Floats) -> Surface | None:
    """A full quadratic where the runs allow, else main effects; None if not even those can be told apart.

    y = 5 + 2x − 2x² has its maximum of 5.5 at x = ½:

    >>> top = fit_surface(np.array([[-1.0], [0.0], [1.0]]), np.array([1.0, 5.0, 5.0])).canonical()
    >>> top.shape, top.point.round(6).tolist(), round(top.value, 6)
    ('maximum', [0.5], 5.5)
    """
    factors = range(coded.shape[1])
    linear: list[Term] = [(), *((factor,) for factor in factors)]
    for terms in ([*linear, *combinations_with_replacement(factors, 2)], linear):
        freedom = len(response) - len(terms)
        design = _design(coded, terms)
        if freedom < 0 or np.linalg.matrix_rank(design, rtol=1e-6) < len(terms):
            continue
        inverse = np.linalg.pinv(design)
        coefficients = inverse @ response
        residual_sd = np.linalg.norm(response - design @ coefficients) / freedom**0.5 if freedom else np.nan
        std_errors = residual_sd * np.linalg.norm(inverse, axis=1)
        return Surface(terms, coefficients, std_errors, float(residual_sd), freedom)
    return None
