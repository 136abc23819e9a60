"""Any plot of one test, from rows of series, mark, x and y."""

from itertools import cycle
from typing import Any

import altair as alt
import polars as pl

from dashboard.charts.theme import DASHES, GREY, INK, LIMIT, PALETTE
from transforms.fitting.contours import contour_strips
from transforms.kinds import Plot
from transforms.units.systems import Units, number_text

c = pl.col
_SHAPES = ("circle", "diamond", "square", "triangle-up", "triangle-down", "cross")
_LINES = ["line", "limit", "bound", "guide"]
_MOST_ROWS = 2000  # of a long log, every n-th reading is drawn
_LEGEND_CHARACTERS = 48  # in one row of the legend
Window = tuple[tuple[float, float], tuple[float, float]]


def plot_chart(
    plot: Plot, rows: pl.DataFrame, units: Units, *, window: Window | None = None, is_from_zero: bool = False
) -> Any:
    """`window` is the range of x and of y to show, in stored units."""
    surface = rows.filter(mark="surface")
    rows = _drawable(plot, rows.filter(c("mark") != "surface"), units)
    axes: dict[str, Any] = {}
    for place, (name, channel, label, unit) in enumerate(
        (("x", alt.X, plot.x_label, plot.x_unit), ("y", alt.Y, plot.y_label, plot.y_unit))
    ):
        scale: dict[str, Any] = {"zero": False, "padding": 10, "nice": surface.is_empty()}
        if is_from_zero or rows[name].n_unique() == 1:
            scale = {"zero": True, "domainMax": max(0, 1.05 * rows.select(c(name).max()).item()) or 1}
        if window:
            scale = {"domain": [units.shown(end, unit) for end in window[place]], "nice": False}
        axis = {"tickCount": 7, "format": ".6~r"}
        axes[name] = channel(f"{name}:Q", title=units.title(label, unit), scale=scale, axis=axis)
    colour, shape, dash = _encodings(rows)
    tips = [alt.Tooltip("series:N", title="Series")]
    tips += [alt.Tooltip(f"{name}:Q", title=axis["title"], format=".4~r") for name, axis in axes.items()]
    is_clipped = window is not None
    layers = [
        alt.Chart(rows.filter(c("mark").is_in(_LINES)))
        .mark_line(strokeWidth=1.8, clip=is_clipped)
        .encode(**axes, color=colour, strokeDash=dash, detail="part:N", order="order:Q"),
        alt.Chart(rows.filter(mark="points"))
        .mark_point(size=45, strokeWidth=1.6, opacity=1, clip=is_clipped)
        .encode(**axes, color=colour, shape=shape, tooltip=tips),
    ]
    title = {"text": plot.title}
    if surface.height:
        layers.insert(0, _filled_contours(plot, surface, units, axes))
        title["subtitle"] = surface["series"][0]
    return alt.layer(*layers, title=title, height=340)


def _drawable(plot: Plot, rows: pl.DataFrame, units: Units) -> pl.DataFrame:
    """In the units shown, and thinned so that each series has an equal share of `_MOST_ROWS`."""
    group = ("series", "mark")
    stride = pl.len().over(group) * max(1, rows.select(group).n_unique()) // _MOST_ROWS + 1
    return rows.filter(pl.int_range(pl.len()).over(group) % stride == 0).select(
        units.wording_column(rows, "series"),
        "mark",
        part=c("part") if "part" in rows else c("mark"),
        order=pl.int_range(pl.len()),
        x=units.shown(c("x"), plot.x_unit),
        y=units.shown(c("y"), plot.y_unit),
    )


def _encodings(rows: pl.DataFrame) -> tuple[alt.Color, alt.Shape, alt.StrokeDash]:
    """Each series has its own shape or dash as well as a colour. Limits are red."""
    colours, shapes, dashes = cycle(PALETTE), cycle(_SHAPES), cycle(DASHES[1:])
    looks: dict[str, tuple[str, str, list[int]]] = {}
    for name, marks in rows.group_by("series", maintain_order=True).agg(c("mark").unique()).iter_rows():
        if "limit" in marks or "bound" in marks:
            looks[name] = LIMIT, "stroke", next(dashes) if "limit" in marks else DASHES[0]
        elif "guide" in marks:
            looks[name] = GREY, "stroke", next(dashes)
        else:
            looks[name] = next(colours), next(shapes) if "points" in marks else "stroke", DASHES[0]

    def scale(place: int) -> alt.Scale:
        return alt.Scale(domain=list(looks), range=[look[place] for look in looks.values()])

    longest_three = sorted(len(name) for name in looks)[-3:]
    columns = 2 if sum(longest_three) > _LEGEND_CHARACTERS else 3
    legend = alt.Legend(title=None, columns=columns, symbolSize=110, symbolStrokeWidth=1.6)
    return (
        alt.Color("series:N", scale=scale(0), legend=legend),
        alt.Shape("series:N", scale=scale(1), legend=legend),
        alt.StrokeDash("series:N", scale=scale(2), legend=legend),
    )


def _filled_contours(plot: Plot, surface: pl.DataFrame, units: Units, axes: dict[str, Any]) -> Any:
    shown = surface.with_columns(x=units.shown(c("x"), plot.x_unit), y=units.shown(c("y"), plot.y_unit))
    strips = contour_strips(shown)
    bands = strips.select("low", "high").unique().sort("low", descending=True)
    names = {low: f"{number_text(low)} to {number_text(high)}" for low, high in bands.iter_rows()}
    scale = {"domain": list(names.values()), "scheme": {"name": "yellowgreenblue", "extent": [0.6, 0]}}
    legend = {"title": None, "orient": "right", "symbolType": "square", "symbolStrokeColor": INK}
    return (
        alt.Chart(strips.select("x", "y", "x2", "y2", band=c("low").replace_strict(names)))
        .mark_rect()
        .encode(**axes, x2="x2", y2="y2", fill=alt.Fill("band:O", scale=scale, legend=legend), tooltip="band:O")
    )
