"""Cells that break their chart's own trend: misprints, and slips of a column."""

from collections.abc import Mapping, Sequence

import polars as pl

from transforms.core.judgement import findings_of
from transforms.eductors.sizes import size_order
from transforms.frames import shown

c = pl.col
AXES = ("lift_m", "head_m", "temperature_c", "pressure_kpa")
# For each axis: the direction (+1 if values should rise along it, -1 if they should fall), the share by which
# they may go the other way, and what a larger step that way would mean.
Trends = Mapping[str, tuple[int, float, str]]
_ROUNDING = 0.05
_SUCTION: Trends = {
    "head_m": (-1, _ROUNDING, "more would be pumped against a higher head"),
    "lift_m": (1, _ROUNDING, "more would be pumped from a lower level"),
    "temperature_c": (-1, _ROUNDING, "more would be pumped of a hotter liquid"),
}
# Capacity sags a little past a liquid jet's best pressure. With steam it can fall steeply, so is not checked.
_LIQUID_SUCTION: Trends = {
    **_SUCTION,
    "pressure_kpa": (1, 0.15, "far less would be pumped at a higher pressure"),
}
_MOTIVE: Trends = {"pressure_kpa": (1, 0.0, "the nozzle would pass less at a higher pressure")}
_BY_SIZE: Trends = {"size_rank": (1, 0.0, "a larger size would have the smaller value")}


def _breaks(cells: pl.DataFrame, keys: Sequence[str], axes: Sequence[str], trends: Trends) -> pl.DataFrame:
    """The cells at fault, with `why`. Of two that disagree, it is the one less like its other neighbours."""
    cells = cells.with_row_index("cell").with_columns(level=c("value").fill_null(0.0))
    steps = []
    for axis, (direction, slack, why) in trends.items():
        line = [*keys, *(other for other in axes if other != axis)]
        rise = c("next_level") - c("level")
        steps.append(
            cells.drop_nulls(axis)
            .sort(axis)
            .select("cell", "level", c("cell", "level").shift(-1).over(line).name.prefix("next_"))
            .drop_nulls("next_cell")
            .with_columns(
                is_break=-direction * rise > slack * pl.max_horizontal("level", "next_level"), why=pl.lit(why)
            )
        )
    pairs = pl.concat(steps)
    sides = pl.concat(
        [
            pairs.select("cell", "level", "is_break", other="next_level"),
            pairs.select(cell="next_cell", level="next_level", is_break="is_break", other="level"),
        ]
    )
    misfits = sides.group_by("cell").agg(misfit=(c("level") - c("other")).abs().median())
    blamed = (
        pairs.filter("is_break")
        .join(misfits, on="cell")
        .join(misfits.select(next_cell="cell", next_misfit="misfit"), on="next_cell")
        .select("why", cell=pl.when(c("misfit") > c("next_misfit")).then("cell").otherwise("next_cell"))
        .group_by("cell")
        .agg(c("why").min())
    )
    return cells.join(blamed, on="cell", maintain_order="left").drop("cell", "level")


def chart_breaks(chart: pl.DataFrame) -> pl.DataFrame:
    """Each file is a chart of its own."""
    keys = ("file_id", "model", "size", "quantity")
    is_suction, is_steam = c("quantity") == "suction_flow_m3h", c("temperature_c").is_not_null()
    cases = (
        (is_suction & ~is_steam, _LIQUID_SUCTION),
        (is_suction & is_steam, _SUCTION),
        (~is_suction, _MOTIVE),
    )
    return pl.concat(_breaks(chart.filter(applies), keys, AXES, trends) for applies, trends in cases)


def _warnings(cells: pl.DataFrame) -> pl.DataFrame:
    message = pl.format(
        "The {} in column {} breaks the table's own trend: {}. It is kept; check it against the maker's chart.",
        pl.format("value {}", shown(c("printed"))).fill_null("empty cell"),
        "source_column",
        "why",
    )
    return findings_of(cells, "warning", "chart_trend", message)


def review_chart(chart: pl.DataFrame) -> pl.DataFrame:
    return _warnings(chart_breaks(chart))


def review_consumption(rows: pl.DataFrame) -> pl.DataFrame:
    return _warnings(_breaks(rows, ("file_id", "model", "size", "quantity"), ["pressure_kpa"], _MOTIVE))


def review_by_size(rows: pl.DataFrame) -> pl.DataFrame:
    """For capacity factors and clearances, which grow with size."""
    sizes = sorted(set(rows["size"]), key=lambda size: size_order(size) or ())
    ranked = rows.with_columns(size_rank=c("size").cast(pl.Enum(sizes)).to_physical())
    return _warnings(_breaks(ranked, ("file_id", "model"), ["size_rank"], _BY_SIZE))
