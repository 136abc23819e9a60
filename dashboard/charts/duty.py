"""The duty among the curves of the models that suit it."""

from typing import Any

import altair as alt
import numpy as np
import polars as pl

from dashboard.charts.bands import band_charts, name_colours
from dashboard.charts.theme import INK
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

    def layer(rows: pl.DataFrame) -> Any:
        shown = rows.with_columns(units.shown(c("flow_m3h"), "m3/h"), units.shown(c("value"), "m"))
        return alt.Chart(shown).encode(x="flow_m3h:Q", y="value:Q")

    charts = []
    for quantity, need in duty.needs.items():
        point = layer(pl.DataFrame({"flow_m3h": [float(duty.flow_m3h)], "value": [float(need)]}))
        layers = [
            layer(ranked.select("model", "flow_m3h", value=quantity))
            .mark_point(filled=True, size=90, opacity=1)
            .encode(color=name_colours("model", models)),
            point.mark_point(shape="cross", size=170, color=INK, filled=True, opacity=1),
            point.mark_point(opacity=0).transform_calculate(value="0.9 * datum.value"),  # room under the duty
            point.mark_text(text="Duty", align="right", dx=-10, dy=12, color=INK, fontWeight=600),
        ]
        if quantity == "head_m" and duty.static_head_m is not None:
            flows = np.linspace(0, 1.1 * most_m3h / _FLOWS_SHOWN, 30)
            system = layer(pl.DataFrame({"flow_m3h": flows, "value": duty.system_head_m(flows)}))
            layers.insert(0, system.mark_line(color=INK, strokeDash=[2, 3], strokeWidth=1.5))
        for title, bands in band_charts(curves.filter(quantity=quantity), units, models).items():
            charts.append(alt.LayerChart(layer=[bands, *layers], title=title))
    return charts
