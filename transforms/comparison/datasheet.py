"""A model's production band read at round flows and at depths, for its datasheet."""

import math

import numpy as np
import polars as pl

from transforms.fitting.fits import nullable
from transforms.fitting.polynomials import Floats

c = pl.col
BAND = ("low", "value", "high")


def round_steps(start: float, stop: float, most: int = 12) -> Floats:
    """Round values from start to stop, in at most `most` steps of 1, 2, 2.5 or 5 times a power of ten.

    >>> round_steps(3, 47, most=5).tolist()
    [10.0, 20.0, 30.0, 40.0]
    """
    decade = 10.0 ** math.floor(math.log10((stop - start) / most))
    step = next(size * decade for size in (1, 2, 2.5, 5, 10) if (stop - start) / (size * decade) <= most)
    return np.arange(math.ceil(start / step - 1e-9), math.floor(stop / step + 1e-9) + 1, dtype=np.float64) * step


def at_flows(band: pl.DataFrame, flows_m3h: Floats) -> pl.DataFrame:
    """Reads rows of `CURVES` at these flows. Values outside the tested flows are null.

    The columns are flow_m3h, and `<quantity>_low`, `_value` and `_high` for each quantity of the band.
    """
    read = (
        nullable(np.interp(flows_m3h, rows["flow_m3h"], rows[part], np.nan, np.nan)).alias(f"{quantity}_{part}")
        for (quantity,), rows in band.sort("flow_m3h").group_by("quantity")
        for part in BAND
    )
    return pl.DataFrame([pl.Series("flow_m3h", flows_m3h), *read])


def falling_part(curve: pl.DataFrame, column: str = "value") -> pl.DataFrame:
    """The curve from its peak on, strictly falling: a row stays if it is above all rows at greater flows.

    >>> falling_part(pl.DataFrame({"flow_m3h": [0, 10, 20], "value": [30, 31, 25]})).rows()
    [(10, 31), (20, 25)]
    """
    later = c(column).cum_max(reverse=True).shift(-1)
    return curve.sort("flow_m3h").filter((c(column) > later).fill_null(True))


def at_depths(band: pl.DataFrame, depths_m: list[float]) -> pl.DataFrame:
    """The columns of `at_flows` at the median flow for each depth, with depth_m, flow_low, flow_value and flow_high."""
    flows = {}
    for part in BAND:
        curve = falling_part(band.filter(quantity="dlwl_m"), part).reverse()
        flows[f"flow_{part}"] = np.interp(depths_m, curve[part], curve["flow_m3h"], np.nan, np.nan)
    return at_flows(band, flows["flow_value"]).with_columns(
        *(nullable(values).alias(name) for name, values in flows.items()), depth_m=pl.Series(depths_m)
    )
