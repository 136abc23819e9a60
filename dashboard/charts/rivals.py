"""Competitors' pumps laid over the lab's own, on logarithmic flow and head."""

import altair as alt
import polars as pl

from dashboard.charts.coverage import MOST_LABELS, flow_and_head, tile_middles
from dashboard.charts.theme import BLUE, GREY, INK, LIMIT
from transforms.comparison.rivalry import STANDINGS
from transforms.units.systems import Units

c = pl.col
_COLOURS = (BLUE, "#9cc3de", LIMIT, "#e0a800", GREY)


def rivals_map(ours: pl.DataFrame, cells: pl.DataFrame, units: Units) -> alt.LayerChart:
    """From our `tiles` and their `rival_cells`."""
    ours, cells = (
        rows.with_columns(units.shown(c("^flow_m3h.*$"), "m3/h"), units.shown(c("^.*head_m(_to)?$"), "m"))
        for rows in (ours.filter(c("is_jet").is_in(cells["is_jet"].implode())), cells)
    )
    layer = flow_and_head(
        pl.concat([ours["flow_m3h"], cells["flow_m3h"], cells["flow_m3h_to"]]),
        pl.concat([ours["head_m"], ours["least_head_m"], cells["head_m"], cells["head_m_to"]]),
        units,
    )
    drawn = [name for name in STANDINGS if name in cells["standing"]]
    colours = alt.Scale(domain=list(STANDINGS), range=list(_COLOURS))
    names = cells.group_by("rival").agg(c("flow_m3h").min(), head_m=c("head_m_to").max())
    layers = [
        layer(ours.select("tile", "label", "flow_m3h", "head_m", "least_head_m"))
        .mark_area(color=GREY, opacity=0.2)
        .encode(y2="least_head_m:Q", detail="tile:N", tooltip=alt.Tooltip("label:N", title="Our model")),
        layer(cells)
        .mark_rect(opacity=0.8)
        .encode(
            x2="flow_m3h_to:Q",
            y2="head_m_to:Q",
            color=alt.Color("standing:N", scale=colours, title=None, legend=alt.Legend(values=drawn, columns=2)),
            tooltip=[
                alt.Tooltip("rival:N", title="Their pump"),
                alt.Tooltip("model:N", title="Ours"),
                alt.Tooltip("lead_points:Q", title="Our lead [points]", format="+.1f"),
            ],
        ),
    ]
    if names.height + ours["label"].n_unique() <= MOST_LABELS:
        layers += [
            layer(tile_middles(ours)).mark_text(color=GREY, dy=14).encode(text="label:N"),
            layer(names).mark_text(color=INK, fontWeight=600, align="left", dy=-8).encode(text="rival:N"),
        ]
    return alt.LayerChart(layer=layers, height=440)
