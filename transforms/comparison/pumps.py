"""Many pumps' curves, read together. A pump is one that was tested, or one variant in the catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.fitting.fits import Curves, nullable, numbers, peak
from transforms.fitting.polynomials import Flags, Floats, Indices, PointSets
from transforms.physics.hydraulics import water_power_kw
from transforms.statistics.peers.builds import to_reference_build

c = pl.col
QUANTITIES = ("head_m", "dlwl_m", "power_kw", "efficiency_pct", "npshr_m")
_SAME = pl.lit(1.0)


def affinity_exponent(npsh_exponent: float) -> pl.Expr:
    """The exponent of the speed ratio for each row's `quantity`, by the affinity laws: 2 for head, 3 for power."""
    exponents = dict(zip(QUANTITIES, (2.0, 2.0, 3.0, 0.0, npsh_exponent), strict=True))
    return c("quantity").replace_strict(exponents, return_dtype=pl.Float64)


class ScaledCurves:
    """Some of a set of curves, each stretched along both axes."""

    def __init__(self, curves: "AnyCurves", sets: Indices, flow_scale: Floats, scale: Floats) -> None:
        self._curves, self._sets, self._flow_scale, self._scale = curves, sets, flow_scale, scale
        self.exists: Flags = curves.exists[sets]
        self.low: Floats = curves.low[sets] * flow_scale
        self.high: Floats = curves.high[sets] * flow_scale

    def at(self, flow_m3h: Floats, sets: Indices | slice = slice(None)) -> Floats:
        return self._scale[sets] * self._curves.at(flow_m3h / self._flow_scale[sets], self._sets[sets])


AnyCurves = Curves | ScaledCurves


@dataclass(frozen=True)
class Pumps:
    """Row i of `table` belongs to set i of each curve. Nothing is known outside a curve's own flows."""

    # pump, model_key, stages, impeller_mm, speed_rpm, flow_exponent, head_exponent, power_basis, density_kg_m3
    table: pl.DataFrame
    curves: Mapping[str, AnyCurves]
    npsh_exponent: float

    @classmethod
    def of(cls, table: pl.DataFrame, points: pl.DataFrame, npsh_exponent: float) -> "Pumps":
        """From rows of pump (its row in the table), quantity, flow_m3h, value, speed_ratio and method."""
        points = points.with_columns(
            c("flow_m3h") * c("speed_ratio"),
            c("value") * c("speed_ratio") ** affinity_exponent(npsh_exponent),
        )
        curves = {}
        for quantity in QUANTITIES:
            rows = points.filter(quantity=quantity)
            owner = rows["pump"].to_numpy().astype(np.intp)
            curve = Curves(PointSets.of(table.height, owner, numbers(rows, "flow_m3h"), numbers(rows, "value")))
            interpolated = owner[(rows["method"] == "interpolation").to_numpy()]
            curve.interpolate_where(np.bincount(interpolated, minlength=table.height) > 0)
            curves[quantity] = curve
        return cls(table, curves, npsh_exponent)

    def rebuilt(
        self, rows: pl.DataFrame, *, speed: pl.Expr = _SAME, trim: pl.Expr = _SAME, stages: pl.Expr = _SAME
    ) -> "Pumps":
        """These rows of the table, which may repeat, with speed, impeller and stage count times these ratios.

        A pump is left out where a ratio is null, or the trim is too large to trust.
        """
        scales = to_reference_build(1 / c("speed_scale"), 1 / c("trim_scale"), 1 / c("stage_scale"))
        ratios = {"speed_scale": speed, "trim_scale": trim, "stage_scale": stages}
        rows = (
            rows.with_columns(**ratios, build_speed_rpm=1.0, build_impeller_mm=1.0, is_multistage=True)
            .with_columns(flow_scale=scales.flow, head_scale=scales.head)
            .drop_nulls([*ratios, "flow_scale", "head_scale"])
        )
        sets = rows["pump"].to_numpy().astype(np.intp)
        flow, head, speed_ratio = (numbers(rows, name) for name in ("flow_scale", "head_scale", "speed_scale"))
        stretches = {
            "head_m": (flow, head),
            "dlwl_m": (flow, head),
            "power_kw": (flow, flow * head),
            "efficiency_pct": (flow, np.ones_like(flow)),
            "npshr_m": (
                speed_ratio,
                speed_ratio**self.npsh_exponent,
            ),  # set by the first impeller's eye, which no trim cuts
        }
        table = rows.with_columns(
            c("bep_flow_m3h") * c("flow_scale"),
            c("bep_head_m") * c("head_scale"),
            c("speed_rpm") * c("speed_scale"),
            (c("impeller_mm") * c("trim_scale")).round(6),
            (c("stages") * c("stage_scale")).round(),
            pump=pl.int_range(pl.len(), dtype=pl.UInt32),
        )
        curves = {name: ScaledCurves(self.curves[name], sets, *stretches[name]) for name in QUANTITIES}
        return Pumps(table, curves, self.npsh_exponent)

    def span(self, quantity: str) -> tuple[Floats, Floats]:
        """The lowest and highest flow at which the quantity is known."""
        own, head, power = (self.curves[name] for name in (quantity, "head_m", "power_kw"))
        if quantity != "efficiency_pct":
            return own.low, own.high
        return (
            np.where(own.exists, own.low, np.maximum(head.low, power.low)),
            np.where(own.exists, own.high, np.minimum(head.high, power.high)),
        )

    def at(self, quantity: str, flow_m3h: Floats) -> Floats:
        """Values at flows whose last axis runs over the pumps. Efficiency without a curve is worked out."""
        curve = self.curves[quantity]
        value = curve.at(flow_m3h)
        if quantity != "efficiency_pct":
            return value
        power_kw = self.curves["power_kw"].at(flow_m3h)
        water_kw = self.water_kw(flow_m3h, self.curves["head_m"].at(flow_m3h))
        return np.where(curve.exists, value, 100 * water_kw / np.where(power_kw > 0, power_kw, np.nan))

    def water_kw(self, flow_m3h: Floats, head_m: Floats) -> Floats:
        kw_per_m3h_and_m = water_power_kw(pl.lit(1.0), pl.lit(1.0), c("density_kg_m3"))
        return numbers(self.table, kw_per_m3h_and_m) * flow_m3h * head_m

    def with_best_point(self) -> "Pumps":
        """Adds bep_flow_m3h, bep_head_m and bep_efficiency_pct, where efficiency peaks inside the curve."""
        low, high = self.span("efficiency_pct")
        flow = peak(lambda flow_m3h: self.at("efficiency_pct", flow_m3h), low, high)
        edge = 1e-3 * (high - low)
        flow = np.where((flow > low + edge) & (flow < high - edge), flow, np.nan)
        table = self.table.with_columns(
            bep_flow_m3h=nullable(flow),
            bep_head_m=nullable(self.at("head_m", flow)),
            bep_efficiency_pct=nullable(self.at("efficiency_pct", flow)),
        )
        return Pumps(table, self.curves, self.npsh_exponent)
