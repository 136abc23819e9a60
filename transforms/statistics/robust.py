"""What the robust fits share."""

import numpy as np
import polars as pl

from transforms.fitting.polynomials import Floats

# 1/Φ⁻¹(0.75): makes the median absolute deviation of normal values their standard deviation.
MAD_TO_SIGMA = 1.4826


def robust_sigma(values: pl.Expr) -> pl.Expr:
    """1.4826 · median |x − median x| (Hampel, 1974).

    One extreme value does not move it. Here the median distance from the median is 1:

    >>> pl.select(robust_sigma(pl.lit(pl.Series([1.0, 2.0, 3.0, 4.0, 100.0])))).item()
    1.4826
    """
    return MAD_TO_SIGMA * (values - values.median()).abs().median()


def products(left: Floats, right: Floats) -> Floats:
    """LᵀR. At these sizes the threads behind `@` cost more than they save, and on a busy machine far more."""
    return np.asarray(np.einsum("ij,ik", left, right))
