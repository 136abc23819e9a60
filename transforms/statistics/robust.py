"""Scatter that a few wild values do not widen."""

import polars as pl

# 1/Φ⁻¹(0.75): makes the median absolute deviation of normal values their standard deviation.
MAD_TO_SIGMA = 1.4826


def robust_sigma(values: pl.Expr) -> pl.Expr:
    """1.4826 · median |x − median x| (Hampel, 1974)."""
    return MAD_TO_SIGMA * (values - values.median()).abs().median()
