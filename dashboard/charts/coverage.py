"""Families on logarithmic flow and head, and their efficiency against specific speed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.bands import AXES, name_colours
from dashboard.charts.theme import GREY, INK, LIMIT, PALETTE
from transforms.comparison.coverage import US_SPECIFIC_SPEED, WHOLE_RANGE
from transforms.frames import shown
from transforms.units.systems import Units

c = pl.col
MOST_LABELS = 60


def log_axis(values: Sequence[float] | pl.Series) -> dict[str, Any]:
    """Scale and axis for a logarithmic channel, with round ticks over just these values."""
    low, high = min(values) / 1.2, max(values) * 1.2
    steps = (1, 2, 5) if high / low > 20 else (1, 1.5, 2, 3, 4, 5, 6, 8)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)))
    round_values = [step * 10.0**decade for decade in decades for step in steps]
    ticks = [value for value in round_values if low <= value <= high]
    return {
        "scale": alt.Scale(type="log", domain=[low, high], nice=False),
        "axis": alt.Axis(values=ticks, format=",~r", labelExpr="format(datum.value, ',~r')"),
    }


def flow_and_head(flows: pl.Series, heads: pl.Series, units: Units) -> Callable[[pl.DataFrame], Any]:
    """Makes the layers of a map that spans these flows and heads, which are in the units shown."""
    x = alt.X("flow_m3h:Q", title=units.title("Flow", "m3/h"), **log_axis(flows))
    y = alt.Y("head_m:Q", title=units.title("Total head", "m"), **log_axis(heads))
    return lambda rows: alt.Chart(rows).encode(x=x, y=y)


def tile_middles(tiles: pl.DataFrame) -> pl.DataFrame:
    """Where each label stands: in the middle of its highest tile."""
    middles = tiles.group_by("tile", "label").agg(
        c("flow_m3h").median(), head_m=(c("head_m") * c("least_head_m")).sqrt().median()
    )
    return middles.sort("head_m").unique("label", keep="last", maintain_order=True)


def coverage_map(
    tiles: pl.DataFrame,
    rated: pl.DataFrame,
    gaps: tuple[pl.DataFrame, pl.DataFrame],
    families: Sequence[str],
    units: Units,
) -> alt.LayerChart:
    """`rated` has family, label, flow_m3h and head_m of the models that are known by one point alone.

    `families` are all that the lab has, so that each keeps its colour whichever are drawn.
    """
    tiles, rated, widest, outlines = (
        rows.with_columns(units.shown(c("flow_m3h"), "m3/h"), units.shown(c("^.*head_m$"), "m"))
        for rows in (tiles, rated, *gaps)
    )
    flows = pl.concat([tiles["flow_m3h"], rated["flow_m3h"]])
    heads = pl.concat([tiles["head_m"], tiles["least_head_m"], rated["head_m"]])
    layer = flow_and_head(flows, heads, units)
    colour = name_colours("family", families, pl.concat([tiles["family"], rated["family"]]))
    tooltip = [alt.Tooltip("label:N", title="Model"), alt.Tooltip("family:N", title="Family")]
    middles = tile_middles(tiles)
    gap = layer(widest.drop_nulls("flow_m3h"))
    layers = [
        layer(outlines.filter(c("family") != WHOLE_RANGE))
        .mark_line(interpolate="linear-closed", strokeDash=[3, 4], strokeWidth=1, opacity=0.8)
        .encode(order="order:Q", color=colour),
        layer(tiles.select("tile", "label", "family", "flow_m3h", "head_m", "least_head_m"))
        .mark_area(opacity=0.42, line={"strokeWidth": 2})
        .encode(y2="least_head_m:Q", detail="tile:N", color=colour, tooltip=tooltip),
        layer(rated).mark_point(shape="diamond", size=110, opacity=1).encode(color=colour, tooltip=tooltip),
        gap.mark_point(shape="cross", angle=45, size=110, color=LIMIT, filled=True, opacity=1),
        gap.mark_text(text="gap", dy=13, color=LIMIT),
    ]
    if middles.height + rated.height <= MOST_LABELS:
        layers += [
            layer(middles).mark_text(color=INK, fontWeight=600).encode(text="label:N"),
            layer(rated).mark_text(color=GREY, dy=-13).encode(text="label:N"),
        ]
    return alt.LayerChart(layer=layers, height=460)


def _build_name(units: Units) -> pl.Expr:
    """The model, with what tells this build from its others. A catalogue writes five stages as "/5"."""

    def if_several(trait: str, words: pl.Expr) -> pl.Expr:
        return pl.when(c(trait).n_unique().over("label") > 1).then(words)

    diameter = shown(units.shown(c("impeller_mm"), "mm"))
    return pl.concat_str(
        "label",
        if_several("stages", pl.format("/{}", c("stages").cast(pl.Int64))),
        if_several("impeller_mm", pl.format(f", {{}} {units.label('mm')}", diameter)),
        if_several("speed_rpm", pl.format(", {} rpm", c("speed_rpm").round().cast(pl.Int64))),
        ignore_nulls=True,
    )


def range_map(tiles: pl.DataFrame, units: Units) -> alt.LayerChart:
    """One family for a customer: each build as an outlined area, in its model's colour. It shows no gaps."""
    tiles = tiles.with_columns(units.shown(c("flow_m3h"), "m3/h"), units.shown(c("^.*head_m$"), "m"))
    flows = pl.concat([tiles["flow_m3h"], 1.2 * tiles["flow_m3h"]])  # with room for names on the right
    layer = flow_and_head(flows, pl.concat([tiles["head_m"], tiles["least_head_m"]]), units)
    upper = tiles.select("tile", "model", "flow_m3h", "head_m").sort("flow_m3h")
    lower = tiles.select("tile", "model", "flow_m3h", head_m="least_head_m").sort("flow_m3h", descending=True)
    outlines = pl.concat([upper, lower]).with_row_index("order")
    colours = alt.Scale(domain=tiles.sort("flow_m3h")["model"].unique(maintain_order=True).to_list(), range=PALETTE)
    colour: dict[str, Any] = {"field": "model", "type": "nominal", "scale": colours, "legend": None}
    areas = layer(outlines).mark_line(interpolate="linear-closed", strokeWidth=1.2, fillOpacity=0.16)
    # The builds of one model overlap, so their names stand at the end of each curve.
    named = tiles.with_columns(label=_build_name(units), is_alone=c("tile").n_unique().over("model") == 1)
    inside, beside = tile_middles(named.filter("is_alone")), named.filter(~c("is_alone")).sort("flow_m3h")
    beside = beside.unique("tile", keep="last").select("label", "flow_m3h", "head_m")
    return alt.LayerChart(
        layer=[
            areas.encode(order="order:Q", detail="tile:N", stroke=alt.Stroke(**colour), fill=alt.Fill(**colour)),
            layer(inside).mark_text(color=INK, fontWeight=600).encode(text="label:N"),
            layer(beside).mark_text(color=INK, align="left", dx=4).encode(text="label:N"),
        ]
    )


def specific_speed_charts(points: pl.DataFrame, families: Sequence[str], units: Units) -> list[alt.LayerChart]:
    """One chart of pump efficiency and one of wire-to-water, as far as there are such models."""
    title = f"Specific speed of one stage [rpm, {'gpm, ft' if units.is_us else 'm³/s, m'}]"
    rows = points.with_columns(
        c("specific_speed") * (US_SPECIFIC_SPEED if units.is_us else 1),
        units.shown(c("bep_flow_m3h"), "m3/h"),
        c("units").fill_null(0),
        name=pl.concat_str("model", "variant", separator=" ", ignore_nulls=True),
        known=pl.when(c("source") == "production").then(pl.lit("Measured")).otherwise(pl.lit("Catalogue only")),
    )
    shapes = alt.Scale(domain=["Measured", "Catalogue only"], range=["circle", "diamond"])
    charts = []
    for (basis,), own in rows.sort("power_basis", descending=True).partition_by("power_basis", as_dict=True).items():
        name, best_pct = AXES["efficiency_pct", basis][0], own["bep_efficiency_pct"]
        base = alt.Chart(own.select("name", "family", "known", "units", "^.*_(pct|m3h|speed)$")).encode(
            x=alt.X("specific_speed:Q", title=title, **log_axis(own["specific_speed"])),
            y=alt.Y(
                "bep_efficiency_pct:Q",
                title=f"{name} at best point [%]",
                scale=alt.Scale(domain=[min(best_pct) - 3, max(best_pct) + 3], nice=True),
            ),
        )
        dots = base.mark_point(filled=True, size=130, opacity=1).encode(
            color=name_colours("family", families, own["family"]),
            shape=alt.Shape("known:N", scale=shapes, title=None),
            tooltip=[
                alt.Tooltip("name:N", title="Model"),
                alt.Tooltip("specific_speed:Q", title="Specific speed", format=",.3~r"),
                alt.Tooltip("bep_efficiency_pct:Q", title=f"{name} [%]", format=".1f"),
                alt.Tooltip("bep_flow_m3h:Q", title=units.title("At flow", "m3/h"), format=",.4~r"),
                alt.Tooltip("units:Q", title="Pumps measured"),
            ],
        )
        layers = [dots]
        if own.height <= MOST_LABELS:
            layers.append(base.mark_text(align="left", dx=9, color=INK).encode(text="name:N"))
        charts.append(alt.LayerChart(layer=layers, height=360))
    return charts
