"""What the charts give for a model and size at a duty."""

from collections.abc import Mapping, Sequence

import polars as pl

from transforms.eductors.trends import AXES, chart_breaks
from transforms.fitting.lookup import look_up
from transforms.frames import finite

c = pl.col
Sheets = Mapping[str, pl.DataFrame]
MOTIVE_QUANTITIES = ("motive_flow_m3h", "steam_flow_kg_h")


def factor_of(rows: pl.DataFrame, size: str, sheets: Sheets) -> pl.Series:
    """The capacity factor for each row's model_key and size: the model's own, else that of all models."""
    factors = sheets["eductor_factors"].unique(["model_key", "size"], keep="last")
    common = factors.filter(c("model_key").is_null()).select("size", common="value")
    return (
        rows.select("model_key", size=size)
        .join(
            factors.select("model_key", "size", "value"),
            on=["model_key", "size"],
            how="left",
            maintain_order="left",
        )
        .join(common, on="size", how="left", maintain_order="left")
        .select(pl.coalesce("value", "common"))
        .to_series()
    )


def _read(duties: pl.DataFrame, cells: pl.DataFrame, axes: Sequence[str], sheets: Sheets) -> pl.DataFrame:
    """Reads the size's own table. Without one, scales the model's largest table by the capacity factors."""
    charted = cells.group_by("model_key", "size").len().sort("len", "size")
    fullest = charted.unique("model_key", keep="last").select("model_key", fullest="size")
    rows = (
        duties.select("model_key", "size", *axes)
        .join(charted, on=["model_key", "size"], how="left", maintain_order="left")
        .join(fullest, on="model_key", how="left", maintain_order="left")
        .with_columns(chart_size=pl.when(c("len").is_null()).then("fullest").otherwise("size"))
    )
    ratio = pl.lit(factor_of(rows, "size", sheets) / factor_of(rows, "chart_size", sheets))
    rows = rows.with_columns(scale=pl.when(c("size") == c("chart_size")).then(1.0).otherwise(finite(ratio)))
    values = [name for name in ("value", "doubt") if name in cells.columns]
    return look_up(rows, cells.rename({"size": "chart_size"}), ["model_key", "chart_size"], axes, values)


def with_chart_values(duties: pl.DataFrame, sheets: Sheets) -> pl.DataFrame:
    """Adds chart_suction_flow_m3h and chart_<each of MOTIVE_QUANTITIES> to rows of model_key, size and AXES.

    Also chart_size and its `scale`; `is_inside` the chart, where a null flow means that it does not pump; and
    `is_doubtful` where the suction flow rests on a cell that breaks the chart's trend.
    """
    chart, consumption = sheets["eductor_chart"], sheets["eductor_consumption"]
    cell = ["model_key", "size", "quantity", *AXES]
    doubts = chart_breaks(chart).select(*cell, doubt=1.0).unique()
    cells = (
        chart.filter(c("quantity") == "suction_flow_m3h")
        .join(doubts, on=cell, how="left", nulls_equal=True)
        .with_columns(c("doubt").fill_null(0.0), value=pl.when(c("value") > 0).then("value"))
    )
    scaled = c("value") * c("scale")
    suction = _read(duties, cells, AXES, sheets).select(
        "chart_size",
        "scale",
        "is_inside",
        chart_suction_flow_m3h=scaled,
        is_doubtful=c("doubt").fill_null(0) > 0,
    )
    for quantity in MOTIVE_QUANTITIES:
        by_cell, by_pressure = (
            _read(duties, table.filter(c("quantity") == quantity), axes, sheets).select(scaled).to_series()
            for table, axes in ((chart, AXES), (consumption, ["pressure_kpa"]))
        )
        suction = suction.with_columns(by_cell.fill_null(by_pressure).alias(f"chart_{quantity}"))
    return duties.hstack(suction)


def chart_reach(sheets: Sheets) -> pl.DataFrame:
    """For each charted model, the least and most of each axis at which it pumps."""
    pumping = sheets["eductor_chart"].filter(c("quantity") == "suction_flow_m3h", c("value") > 0)
    ends = (c(AXES).min().name.prefix("least_"), c(AXES).max().name.prefix("most_"))
    return pumping.group_by("model_key").agg(c("model").last(), *ends).sort("model_key")
