"""A model's production band read at round flows and at depths, for its datasheet."""

import math

import numpy as np
import polars as pl

from transforms.fitting.fits import nullable
from transforms.fitting.polynomials import Floats

c = pl.col
BAND = ("low", "value", "high")


def round_steps(start: float, stop: float, most: int = 12) -> Floats:
    """Multiples of 1, 2, 2.5 or 5 times a power of ten, between the two."""
    decade = 10.0 ** math.floor(math.log10((stop - start) / most))
    step = next(size * decade for size in (1, 2, 2.5, 5, 10) if (stop - start) / (size * decade) <= most)
    return np.arange(math.ceil(start / step - 1e-9), math.floor(stop / step + 1e-9) + 1, dtype=np.float64) * step


def at_flows(band: pl.DataFrame, flows_m3h: Floats) -> pl.DataFrame:
    """flow_m3h, and `<quantity>_low`, `_value` and `_high`; null outside the tested flows."""
    read = (
        nullable(np.interp(flows_m3h, rows["flow_m3h"], rows[part], np.nan, np.nan)).alias(f"{quantity}_{part}")
        for (quantity,), rows in band.sort("flow_m3h").group_by("quantity")
        for part in BAND
    )
    return pl.DataFrame([pl.Series("flow_m3h", flows_m3h), *read])


def falling_part(curve: pl.DataFrame, column: str = "value") -> pl.DataFrame:
    """The rows that lie above all at greater flows: the curve from its peak on, strictly falling."""
    later = c(column).cum_max(reverse=True).shift(-1)
    return curve.sort("flow_m3h").filter((c(column) > later).fill_null(True))


def at_depths(band: pl.DataFrame, depths_m: list[float]) -> pl.DataFrame:
    """The flows that the band gives at each depth, with the median unit's other figures there."""
    flows = {}
    for part in BAND:
        curve = falling_part(band.filter(quantity="dlwl_m"), part).reverse()
        flows[f"flow_{part}"] = np.interp(depths_m, curve[part], curve["flow_m3h"], np.nan, np.nan)
    return at_flows(band, flows["flow_value"]).with_columns(
        *(nullable(values).alias(name) for name, values in flows.items()), depth_m=pl.Series(depths_m)
    )
