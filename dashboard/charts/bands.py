"""Models' curves against flow: production as a band, the catalogue dashed, the rated point as a diamond."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.theme import PALETTE
from dashboard.units import Units

c = pl.col
# Name and stored unit, by quantity and power basis.
AXES = {
    ("head_m", None): ("Total head", "m"),
    ("dlwl_m", None): ("Depth to low water level", "m"),
    ("efficiency_pct", "shaft"): ("Pump efficiency", "%"),
    ("power_kw", "shaft"): ("Shaft power", "kW"),
    ("efficiency_pct", "input"): ("Wire-to-water efficiency", "%"),
    ("power_kw", "input"): ("Power input", "kW"),
    ("npshr_m", None): ("NPSH required", "m"),
}
KEY = (
    "Solid line and band: the median unit, and the middle 90 % of units (5 to 95 %). "
    "Dashed line: the catalogue's curve. Diamond: the rated point."
)
_LABEL_WIDTH, _LABEL_HEIGHT = 0.08, 0.06  # of the chart's
_SOURCES = {"production": "Median unit", "catalogue": "Catalogue curve", "rating": "Rated point"}


def name_colours(field: str, names: Sequence[str], drawn: pl.Series | None = None) -> alt.Color:
    """Each name keeps its colour in every chart of a page. The legend lists those that are `drawn`."""
    scale = alt.Scale(domain=list(names), range=PALETTE)
    listed = [name for name in names if drawn is None or name in drawn]
    legend = alt.Legend(values=listed, symbolOpacity=1, symbolType="square", columns=6)
    return alt.Color(f"{field}:N", scale=scale, title=None, legend=legend if len(names) > 1 else None)


def band_charts(
    curves: pl.DataFrame, units: Units, models: Sequence[str], *, is_normalised: bool = False
) -> dict[str, alt.LayerChart]:
    """By title, a chart for each quantity of `model_curves`. Shaft and input power never share one."""
    charts = {}
    for (quantity, basis), (name, unit) in AXES.items():
        rows = curves.filter(c("quantity") == quantity, c("power_basis").eq_missing(basis))
        if rows.is_empty():
            continue
        if is_normalised:
            titles = ("Flow [% of best-efficiency flow]", "% of that at best efficiency")
        else:
            titles = (units.title("Flow", "m3/h"), units.title(name, unit))
            rows = rows.with_columns(
                units.shown(c("flow_m3h"), "m3/h"), units.shown(c("low", "value", "high"), unit)
            )
        charts[name] = _band_chart(rows, models, *titles).properties(title=name, height=360)
    return charts


def _band_chart(rows: pl.DataFrame, models: Sequence[str], x_title: str, y_title: str) -> alt.LayerChart:
    rows = rows.with_columns(
        line=pl.concat_str("model", "variant", separator=" ", ignore_nulls=True),
        what=c("source").replace(_SOURCES),
    )
    is_spot = rows["quantity"][0] == "npshr_m"  # measured at a few flows only

    def layer(part: pl.DataFrame, y: str = "value") -> Any:
        tooltip = [alt.Tooltip("line:N", title="Model"), alt.Tooltip("what:N", title="Shows")]
        numbers = {"flow_m3h": x_title, "value": y_title}
        if part["units"].count():
            numbers |= {"low": "5 %", "high": "95 %", "units": "Units"}
        tooltip += [alt.Tooltip(f"{name}:Q", title=title, format=",.4~r") for name, title in numbers.items()]
        return alt.Chart(part.select("model", "line", "what", *dict.fromkeys([*numbers, y]))).encode(
            x=alt.X("flow_m3h:Q", title=x_title, scale=alt.Scale(zero=True), axis=alt.Axis(tickCount=7)),
            y=alt.Y(f"{y}:Q", title=y_title, scale=alt.Scale(zero=False)),
            color=name_colours("model", models, rows["model"]),
            detail="line:N",
            tooltip=tooltip,
        )

    production, catalogue, rating = (rows.filter(source=source) for source in _SOURCES)
    layers = []
    if production.height:
        band = layer(production, "low").encode(y2="high:Q")
        layers += [
            band.mark_area(opacity=0.22),
            *([band.mark_rule()] if is_spot else []),
            layer(production).mark_line(strokeWidth=1.8, point=is_spot),
        ]
    if catalogue.height:
        layers.append(layer(catalogue).mark_line(strokeDash=[6, 4], strokeWidth=1.6))
    if rating.height:
        layers.append(layer(rating).mark_point(shape="diamond", size=110, fill="white", opacity=1))
    if rows["line"].n_unique() > 1:
        layers.append(
            layer(_label_places(rows), "place")
            .mark_text(align="left", dx=7, fontWeight=600)
            .encode(text="line:N")
        )
    return alt.LayerChart(layer=layers)


def _label_places(rows: pl.DataFrame) -> pl.DataFrame:
    """The end of each model's line. Its `place` moves up where names would print over each other."""
    line_height = _LABEL_HEIGHT * rows.select(c("value").max() - c("value").min()).item()
    stacked = pl.int_range(pl.len()) * line_height
    return (
        rows.sort(c("source").replace_strict(list(_SOURCES), [2, 1, 0]), "flow_m3h")
        .unique("line", keep="last")
        .sort("flow_m3h")
        .with_columns(
            column=(c("flow_m3h").diff() > _LABEL_WIDTH * c("flow_m3h").max()).fill_null(True).cum_sum()
        )
        .sort("value")
        .with_columns(place=((c("value") - stacked).cum_max() + stacked).over("column"))
    )
