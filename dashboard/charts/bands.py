"""Models' curves against flow: production as a band, the catalogue dashed, the rated point as a diamond."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.theme import BLUE, PALETTE
from transforms.frames import shown
from transforms.units.systems import Units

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
    "Solid line and band: the median pump, and the middle 90 % of pumps (5 to 95 %). "
    "Dashed line: the catalogue's curve. Diamond: the rated point."
)
_LABEL = {"type": "text", "align": "left", "dx": 7, "fontWeight": 600}
_LABEL_WIDTH, _LABEL_HEIGHT = 0.08, 0.06  # as shares of the chart's width and height
_SOURCES = {"production": "Median pump", "catalogue": "Catalogue curve", "rating": "Rated point"}


def name_colours(field: str, names: Sequence[str], drawn: pl.Series | None = None) -> alt.Color:
    """Each name keeps its colour in every chart of a page. The legend lists those that are `drawn`."""
    scale = alt.Scale(domain=list(names), range=PALETTE)
    listed = [name for name in names if drawn is None or name in drawn]
    legend = alt.Legend(values=listed, symbolOpacity=1, symbolType="square", columns=3)  # more would not fit on a phone
    return alt.Color(f"{field}:N", scale=scale, title=None, legend=legend)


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
            rows = rows.with_columns(units.shown(c("flow_m3h"), "m3/h"), units.shown(c("low", "value", "high"), unit))
        charts[name] = _band_chart(rows, models, *titles).properties(title=name, height=360)
    return charts


def stacked_charts(curves: pl.DataFrame, units: Units) -> list[alt.LayerChart]:
    """One model's charts as a datasheet stacks them: from zero, without titles or legend, and flow named once."""
    charts = list(band_charts(curves, units, curves["model"].unique().to_list()).values())
    for chart in charts:
        chart.title = alt.Undefined
        chart.encoding.color = alt.value(BLUE)
        chart.encoding.y = chart.encoding.y.scale(zero=True)
        if chart is not charts[-1]:
            chart.encoding.x = chart.encoding.x.title(None)
    return charts


def _band_chart(rows: pl.DataFrame, models: Sequence[str], x_title: str, y_title: str) -> alt.LayerChart:
    """All layers share one frame and one set of encodings, because Altair is slow to check them for each layer."""
    spread = pl.format("Median of {} pumps; 5 to 95 %: {} to {}", "units", shown(c("low")), shown(c("high")))
    rows = rows.with_columns(
        line=pl.concat_str("model", "variant", separator=" ", ignore_nulls=True),
        what=pl.coalesce(spread, c("source").replace(_SOURCES)),
    )
    is_spot = rows["quantity"][0] == "npshr_m"  # measured at a few flows only
    if rows["line"].n_unique() > 1:
        rows = pl.concat([rows, _labels(rows)])
    band = {"y": "low:Q", "y2": "high:Q"}
    marks: list[tuple[str, dict[str, Any], dict[str, Any]]] = [("production", {"type": "area", "opacity": 0.22}, band)]
    if is_spot:
        marks.append(("production", {"type": "rule"}, band))
    marks += [
        ("production", {"type": "line", "strokeWidth": 1.8, "point": is_spot}, {}),
        ("catalogue", {"type": "line", "strokeWidth": 1.6, "strokeDash": [6, 4]}, {}),
        ("rating", {"type": "point", "shape": "diamond", "size": 110, "fill": "white", "opacity": 1}, {}),
        ("label", _LABEL, {"text": "line:N", "tooltip": "line:N"}),
    ]
    layers = [
        alt.Chart(mark=alt.MarkDef(**mark)).encode(**own).transform_filter(source=source)
        for source, mark, own in marks
        if source in rows["source"]
    ]
    data = rows.select("model", "line", "source", "what", "flow_m3h", "low", "value", "high")
    return alt.LayerChart(data=data, layer=layers).encode(
        x=alt.X("flow_m3h:Q", title=x_title, scale=alt.Scale(zero=True), axis=alt.Axis(tickCount=7)),
        y=alt.Y("value:Q", title=y_title, scale=alt.Scale(zero=False)),
        color=name_colours("model", models, rows["model"]),
        detail="line:N",
        tooltip=[
            alt.Tooltip("line:N", title="Model"),
            alt.Tooltip("flow_m3h:Q", title=x_title, format=",.4~r"),
            alt.Tooltip("value:Q", title=y_title, format=",.4~r"),
            alt.Tooltip("what:N", title="Shows"),
        ],
    )


def _labels(rows: pl.DataFrame) -> pl.DataFrame:
    """A row at the end of each model's line, moved up where names would print over each other."""
    line_height = _LABEL_HEIGHT * rows.select(c("value").max() - c("value").min()).item()
    stacked = pl.int_range(pl.len()) * line_height
    # A name goes on the measured line if there is one, else on the catalogue's, else on the rated point.
    preference = c("source").replace_strict({"production": 2, "catalogue": 1, "rating": 0})
    # Names that end at about the same flow form a column. In a column, each is at least one line above the last.
    return (
        rows.sort(preference, "flow_m3h")
        .unique("line", keep="last")
        .sort("flow_m3h")
        .with_columns(column=(c("flow_m3h").diff() > _LABEL_WIDTH * c("flow_m3h").max()).fill_null(True).cum_sum())
        .sort("value", "line")
        .with_columns(value=((c("value") - stacked).cum_max() + stacked).over("column"), source=pl.lit("label"))
        .drop("column")
    )
