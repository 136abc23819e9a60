"""Reading stored curves: the values drawn are those that were judged."""

import numpy as np
import polars as pl

from transforms.fitting.fits import COEFFICIENT_COLUMNS, numbers
from transforms.fitting.interpolation import Interpolation
from transforms.fitting.polynomials import PointSets
from transforms.frames import finite
from transforms.physics.hydraulics import water_power_kw

c = pl.col
# The column of `points` that each fitted quantity comes from.
POINT_COLUMNS = {
    "head_m": "corrected_head_m",
    "dlwl_m": "corrected_dlwl_m",
    "power_kw": "corrected_power_kw",
    "current_a": "current_a",
}
CURVE_NAMES = {"head_m": "head", "dlwl_m": "depth", "power_kw": "power", "current_a": "current"}
_CURVE = ["test_key", "quantity"]


def values_at(curves: pl.DataFrame, points: pl.DataFrame, wanted: pl.DataFrame) -> pl.DataFrame:
    """Adds `value` to rows of test_key, quantity and flow_m3h; null outside the tested range.

    `points` is only needed for the tests that have an interpolated curve.
    """

    def read(quantity: pl.Expr) -> pl.Series:
        return _fitted_values(curves, points, wanted.select("test_key", "flow_m3h", quantity=quantity))

    is_efficiency = c("quantity") == "efficiency_pct"
    value = read(pl.when(is_efficiency).then(pl.lit("head_m")).otherwise("quantity"))
    power_kw = read(pl.when(is_efficiency).then(pl.lit("power_kw")))
    densities = curves.filter(is_efficiency).select("test_key", "density_kg_m3")
    density = wanted.select("test_key").join(densities, on="test_key", how="left", maintain_order="left")
    water_kw = water_power_kw(c("flow_m3h"), pl.lit(value), pl.lit(density["density_kg_m3"]))
    return wanted.with_columns(value=pl.when(is_efficiency).then(finite(100 * water_kw / power_kw)).otherwise(value))


def trace(curves: pl.DataFrame, points: pl.DataFrame, steps: int = 60) -> pl.DataFrame:
    """Every curve over its tested range: test_key, quantity, flow_m3h, value."""
    shares = pl.DataFrame({"share": np.linspace(0, 1, steps)})
    flow_m3h = c("flow_min_m3h") * (1 - c("share")) + c("flow_max_m3h") * c("share")
    wanted = curves.join(shares, how="cross", maintain_order="left_right").select(*_CURVE, flow_m3h=flow_m3h)
    return values_at(curves, points, wanted)


def _fitted_values(curves: pl.DataFrame, points: pl.DataFrame, wanted: pl.DataFrame) -> pl.Series:
    fitted = curves.select(*_CURVE, "method", *COEFFICIENT_COLUMNS, "flow_min_m3h", "flow_max_m3h")
    rows = wanted.join(fitted.with_row_index("set"), on=_CURVE, how="left", maintain_order="left")
    flow, slack = c("flow_m3h"), 1e-9 * c("flow_max_m3h")
    value = pl.lit(0.0)
    for name in reversed(COEFFICIENT_COLUMNS):
        value = value * flow + c(name)
    values = numbers(rows, value).copy()
    chosen = (rows["method"] == "interpolation").fill_null(False).to_numpy()
    if chosen.any():
        sets = rows["set"].filter(chosen).to_numpy().astype(np.intp)
        values[chosen] = _interpolation(fitted, points).at(sets, numbers(rows, "flow_m3h")[chosen])
    is_tested = flow.is_between(c("flow_min_m3h") - slack, c("flow_max_m3h") + slack)
    return rows.select(pl.when(is_tested).then(finite(pl.lit(pl.Series(values))))).to_series()


def _interpolation(fitted: pl.DataFrame, points: pl.DataFrame) -> Interpolation:
    chosen = fitted.with_row_index("set").filter(c("method") == "interpolation").select("set", *_CURVE)
    rows = chosen.join(points, on="test_key")
    if "left_out" in rows.columns:
        rows = rows.filter(c("left_out").is_null())
    y = pl.coalesce(pl.when(c("quantity") == quantity).then(column) for quantity, column in POINT_COLUMNS.items())
    owner = rows["set"].to_numpy().astype(np.intp)
    return Interpolation(PointSets.of(fitted.height, owner, numbers(rows, "corrected_flow_m3h"), numbers(rows, y)))
