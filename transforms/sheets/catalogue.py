"""Catalogue ratings and curves."""

import polars as pl

from transforms.catalogue.rating_review import review_curves, review_ratings
from transforms.catalogue.ratings import BUILD
from transforms.fields import FIELDS, MAXIMA
from transforms.sheets import SheetKind

_SHARED_WITH_TESTS = (
    "model",
    "arrangement",
    "drive",
    "phases",
    "rated_speed",
    "rated_frequency",
    "delivery_pipe_size",
    "pressure_pipe_size",
    "outer_pipe_size",
    "max_discharge_pressure",
    "stages",
    "impeller_diameter",
    "grade",
    "standard",
    "pump_type",
    *(limit.name for limit in MAXIMA),
)

RATINGS = SheetKind(
    name="ratings",
    description="What the catalogue promises for a build of a model at a duty point, from a date on",
    fields=tuple(dict.fromkeys((*_SHARED_WITH_TESTS, *(f.name for f in FIELDS.values() if f.scope == "rating")))),
    key=("model", "valid_from", *BUILD),
    recognised_by=tuple(("model", name) for name in ("rated_flow", "rated_head", "pump_type", "mei_type", "pei_class")),
    rejudges="model",
    review=review_ratings,
)

CATALOGUE_POINTS = SheetKind(
    name="catalogue_points",
    description="Points of a model's catalogue curves",
    fields=("model", "family", "valid_from", "impeller_diameter", "speed", "voltage", "stages", "maker"),
    key=("model", "valid_from", "variant", "quantity"),
    extra_columns={
        "variant": pl.String,  # tells a model's curves apart, such as "261 mm" or "60 V"; null for only one
        # head_m, dlwl_m, power_kw, motor_input_kw, efficiency_pct, npshr_m or current_a
        "quantity": pl.String,
        "flow_m3h": pl.Float64,
        "value": pl.Float64,
    },
    rejudges="model",
    review=review_curves,
)
