"""The duty among the curves of the models that suit it."""

from dataclasses import replace
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from dashboard.charts.bands import AXES, band_charts, name_colours, stacked_charts
from dashboard.charts.theme import BLUE, INK
from transforms.comparison.duty import Duty
from transforms.units.systems import Units

c = pl.col
_FLOWS_SHOWN = 2.0  # times the highest operating flow


def duty_charts(curves: pl.DataFrame, ranked: pl.DataFrame, duty: Duty, units: Units) -> list[alt.LayerChart]:
    """For head and for depth, as far as the duty names them: curves, duty, system curve, operating points."""
    models = ranked["model"].unique(maintain_order=True).to_list()
    most_m3h = _FLOWS_SHOWN * max([duty.flow_m3h, *ranked["flow_m3h"]])
    curves = curves.filter(c("model").is_in(models), c("flow_m3h") <= most_m3h).join(
        ranked.select("model", "source", "variant"), on=["model", "source", "variant"], nulls_equal=True
    )
    charts = []
    for quantity in duty.needs:
        dots = _operating_points(ranked, quantity, "m", units).encode(color=name_colours("model", models))
        layers = [*_system_curve(ranked, duty, quantity, units), dots, *_duty_point(duty, quantity, units)]
        for title, bands in band_charts(curves.filter(quantity=quantity), units, models).items():
            charts.append(alt.LayerChart(layer=[bands, *layers], title=title))
    return charts


def quotation_charts(curves: pl.DataFrame, pump: pl.DataFrame, duty: Duty, units: Units) -> list[alt.LayerChart]:
    """The curves of one row of the search, to be stacked. Without a static head, the system is all friction."""
    if duty.static_head_m is None and duty.head_m is not None and not pump["is_jet"].item():
        duty = replace(duty, static_head_m=0.0)
    known = curves.select("quantity", "power_basis").unique().rows()
    axes = [(quantity, unit) for (quantity, basis), (_, unit) in AXES.items() if (quantity, basis) in known]
    charts = []
    for (quantity, unit), bands in zip(axes, stacked_charts(curves, units), strict=True):
        layers = [_operating_points(pump, quantity, unit, units).encode(color=alt.value(BLUE))]
        if quantity in duty.needs:
            layers += [*_system_curve(pump, duty, quantity, units), *_duty_point(duty, quantity, units)]
        x = alt.X("flow_m3h:Q", title=bands.encoding.x["title"])
        charts.append(alt.LayerChart(layer=[bands, *(layer.encode(x=x) for layer in layers)]))
    return charts


def _layer(rows: pl.DataFrame, unit: str, units: Units) -> Any:
    shown = rows.with_columns(units.shown(c("flow_m3h"), "m3/h"), units.shown(c("value"), unit))
    return alt.Chart(shown).encode(x="flow_m3h:Q", y="value:Q")


def _operating_points(ranked: pl.DataFrame, quantity: str, unit: str, units: Units) -> Any:
    rows = ranked.select("model", "flow_m3h", value=quantity)
    return _layer(rows, unit, units).mark_point(filled=True, size=90, opacity=1)


def _duty_point(duty: Duty, quantity: str, units: Units) -> list[Any]:
    point = _layer(
        pl.DataFrame({"flow_m3h": [float(duty.flow_m3h)], "value": [float(duty.needs[quantity])]}), "m", units
    )
    return [
        point.mark_point(shape="cross", size=170, color=INK, filled=True, opacity=1),
        point.mark_point(opacity=0).transform_calculate(value="0.9 * datum.value"),  # room under the duty
        point.mark_text(text="Duty", align="right", dx=-10, dy=12, color=INK, fontWeight=600),
    ]


def _system_curve(ranked: pl.DataFrame, duty: Duty, quantity: str, units: Units) -> list[Any]:
    if quantity != "head_m" or duty.static_head_m is None:
        return []
    flows = np.linspace(0, 1.1 * max([duty.flow_m3h, *ranked["flow_m3h"]]), 30)
    system = _layer(pl.DataFrame({"flow_m3h": flows, "value": duty.system_head_m(flows)}), "m", units)
    return [system.mark_line(color=INK, strokeDash=[2, 3], strokeWidth=1.5)]
