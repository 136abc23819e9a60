"""An eductor maker's tables. Each row is one cell; `printed` is its number in the file's own unit."""

import polars as pl

from transforms.eductors.trends import AXES, review_by_size, review_chart, review_consumption
from transforms.frames import Schema
from transforms.sheets import SheetKind

_CELL: Schema = {"size": pl.String, "value": pl.Float64, "printed": pl.Float64, "source_column": pl.Int64}

CHART = SheetKind(
    name="eductor_chart",
    description="Cells of the performance charts; a null suction flow means that it does not pump there",
    fields=("model",),
    key=("model", "size", "quantity", *AXES),
    # quantity is suction_flow_m3h, motive_flow_m3h or steam_flow_kg_h. Only steam charts have a temperature.
    extra_columns={"quantity": pl.String, **dict.fromkeys(AXES, pl.Float64), **_CELL},
    rejudges="eductor",
    review=review_chart,
)

CONSUMPTION = SheetKind(
    name="eductor_consumption",
    description="Motive steam or liquid used at each pressure",
    fields=("model",),
    key=("model", "size", "quantity", "pressure_kpa"),
    extra_columns={"quantity": pl.String, "pressure_kpa": pl.Float64, **_CELL},
    rejudges="eductor",
    review=review_consumption,
)

FACTORS = SheetKind(
    name="eductor_factors",
    description="Capacity factor of each size; without a model it holds for all",
    fields=("model",),
    key=("model", "size"),
    extra_columns=_CELL,
    rejudges="eductor",
    review=review_by_size,
)

CLEARANCES = SheetKind(
    name="eductor_clearances",
    description="Largest particle that passes, in mm",
    fields=("model",),
    key=("model", "size"),
    extra_columns=_CELL,
    review=review_by_size,
)

DIMENSIONS = SheetKind(
    name="eductor_dimensions",
    description="Lettered dimensions of each body, in mm",
    fields=("model",),
    key=("model", "size", "body", "letter"),
    extra_columns={"body": pl.String, "letter": pl.String, "remark": pl.String, **_CELL},
)
