"""Eductor families: each size's capacity against the motive flow that it takes."""

import altair as alt
import polars as pl

from dashboard.charts.bands import name_colours
from dashboard.charts.coverage import log_axis
from transforms.units.systems import Units

c = pl.col


def eductor_chart(sizes: pl.DataFrame, motive: tuple[str, str], units: Units) -> alt.LayerChart:
    """`motive` is the name and stored unit of what drives the jets."""
    rows = sizes.select(
        "model", "size", units.shown(c("suction_flow_m3h"), "m3/h"), units.shown(c("motive"), motive[1])
    )
    titles = {"suction_flow_m3h": units.title("Capacity", "m3/h"), "motive": units.title(*motive)}
    base = alt.Chart(rows).encode(
        x=alt.X("suction_flow_m3h:Q", title=titles["suction_flow_m3h"], **log_axis(rows["suction_flow_m3h"])),
        y=alt.Y("motive:Q", title=titles["motive"], **log_axis(rows["motive"])),
        color=name_colours("model", rows["model"].unique(maintain_order=True).to_list()),
        tooltip=[
            alt.Tooltip("model:N", title="Model"),
            alt.Tooltip("size:N", title="Size"),
            *(alt.Tooltip(f"{name}:Q", title=title, format=",.4~r") for name, title in titles.items()),
        ],
    )
    layers = [
        base.mark_line(strokeWidth=1.2),
        base.mark_point(filled=True, size=70, opacity=1).encode(shape=alt.Shape("model:N", title=None, sort=None)),
        base.mark_text(dy=-11, dx=-6).encode(text="size:N"),
    ]
    return alt.LayerChart(layer=layers, height=400)


def capacity_chart(cells: pl.DataFrame, units: Units) -> alt.Chart:
    """From one model's chart cells at one lift: capacity against motive pressure, a line for each head."""
    heads = {head_m: units.text(head_m, "m", 1) for head_m in cells["head_m"].unique().sort()}
    rows = cells.select(
        units.shown(c("pressure_kpa"), "kPa"), units.shown(c("value"), "m3/h"), head=c("head_m").replace_strict(heads)
    )
    return (
        alt.Chart(rows)
        .mark_line(point=True)
        .encode(
            x=alt.X("pressure_kpa:Q", title=units.title("Motive pressure", "kPa")),
            y=alt.Y("value:Q", title=units.title("Capacity", "m3/h")),
            color=alt.Color("head:N", title="Discharge head", sort=list(heads.values())),
        )
    )
