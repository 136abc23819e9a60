"""The shaded band behind a batch's curves."""

import numpy as np
import polars as pl

from transforms.statistics.schemas import TOLERANCE_BAND

c = pl.col


def tolerance_band(limits: pl.DataFrame, catalogue: pl.DataFrame) -> pl.DataFrame:
    """A TOLERANCE_BAND: the catalogue's curve, scaled to pass through each end of the tolerance.

    Without such a curve, it is the box around the limits. Both frames hold marks of one quantity.
    """
    if limits["y"].n_unique() < 2:
        return pl.DataFrame(schema=TOLERANCE_BAND)
    corners = limits.sort("y", "x")[[0, -1]]
    if catalogue.is_empty():
        return limits.select(c("x").min().append(c("x").max())).with_columns(low=corners["y"][0], high=corners["y"][1])
    low, high = corners["y"].to_numpy() / np.interp(corners["x"], catalogue["x"], catalogue["y"])
    return catalogue.select("x", low=c("y") * low, high=c("y") * high)
