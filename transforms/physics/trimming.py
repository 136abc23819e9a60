"""What cutting an impeller to a smaller diameter does to a pump's curves."""

import polars as pl

from transforms.frames import Schema

LEAST_TRIM_PCT = 85  # of the full diameter; advice on the largest cut runs from 10 to 20 %
PLAIN_EXPONENTS = {"flow_exponent": 1.0, "head_exponent": 2.0}
# The models whose own tests show other exponents.
TRIM_LAWS: Schema = {"model_key": pl.String, **dict.fromkeys(PLAIN_EXPONENTS, pl.Float64)}


def trim_scales(diameter_ratio: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """The factors on flow and on head, dᵃ and dᵇ, for rows that have both exponents. Power goes with their product.

    >>> pl.DataFrame(PLAIN_EXPONENTS).select(pl.concat_list(trim_scales(pl.lit(0.5)))).item().to_list()
    [0.5, 0.25]
    """
    return diameter_ratio ** pl.col("flow_exponent"), diameter_ratio ** pl.col("head_exponent")
