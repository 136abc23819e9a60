"""Eductor families at one duty: what each size pumps, and the motive flow that it takes."""

from typing import NamedTuple

import polars as pl

from transforms.eductors.charts import Sheets, with_chart_values
from transforms.eductors.sizes import size_order
from transforms.eductors.trends import AXES
from transforms.frames import Schema, finite

c = pl.col
# A frame of this schema also has the conditions, and the other columns of `with_chart_values`.
EDUCTOR_RANGE: Schema = {
    "model_key": pl.String,
    "model": pl.String,
    "size": pl.String,
    "is_steam": pl.Boolean,
    "suction_flow_m3h": pl.Float64,  # null where the size does not pump
    "motive": pl.Float64,  # m³/h of liquid, or kg/h of steam
    "motive_per_m3": pl.Float64,
}


class Conditions(NamedTuple):
    lift_m: float
    head_m: float
    pressure_kpa: float
    temperature_c: float | None  # only steam charts have one


def pumping_cells(sheets: Sheets) -> pl.DataFrame:
    """The rows of the sheet `eductor_chart` at which a model pumps, with `is_steam`."""
    cells = sheets["eductor_chart"].filter(c("quantity") == "suction_flow_m3h", c("value") > 0)
    steam_users = pl.concat(
        sheets[name].filter(quantity="steam_flow_kg_h")["model_key"]
        for name in ("eductor_chart", "eductor_consumption")
    )
    has_temperature = c("temperature_c").is_not_null().any().over("model_key")
    return cells.with_columns(is_steam=has_temperature | c("model_key").is_in(steam_users.implode()))


def typical_conditions(cells: pl.DataFrame) -> Conditions:
    """Of the cells at which the most models pump, the one nearest the middle of the chart."""
    shared = cells.group_by(AXES).agg(models=c("model_key").n_unique()).filter(c("models") == c("models").max())
    offsets = (((c(axis) - c(axis).median()) / c(axis).std()).fill_nan(0).abs() for axis in AXES)
    return Conditions(**shared.sort(pl.sum_horizontal(offsets), *AXES).select(AXES).row(0, named=True))


def eductor_range(sheets: Sheets, cells: pl.DataFrame, conditions: Conditions) -> pl.DataFrame:
    """A row of `EDUCTOR_RANGE` for each size of each model in `cells`."""
    models = cells.group_by("model_key").agg(c("model", "is_steam").last())
    factors = sheets["eductor_factors"]
    sizes = pl.concat(
        [
            cells.select("model_key", "size"),
            factors.select("model_key", "size").drop_nulls(),
            models.select("model_key").join(factors.filter(c("model_key").is_null()).select("size"), how="cross"),
        ]
    ).unique()
    ordered = sorted(sizes["size"].drop_nulls().unique(), key=lambda size: size_order(size) or (0, size))
    duties = models.join(sizes, on="model_key").with_columns(
        pl.lit(value, pl.Float64).alias(axis) for axis, value in conditions._asdict().items()
    )
    motive = pl.when("is_steam").then("chart_steam_flow_kg_h").otherwise("chart_motive_flow_m3h")
    return (
        with_chart_values(duties, sheets)
        .with_columns(suction_flow_m3h="chart_suction_flow_m3h")
        .with_columns(motive=pl.when(c("suction_flow_m3h").is_not_null()).then(motive))
        .with_columns(motive_per_m3=finite(c("motive") / c("suction_flow_m3h")))
        .sort("model_key", c("size").cast(pl.Enum(ordered)))
        .cast(pl.Schema(EDUCTOR_RANGE))
    )
