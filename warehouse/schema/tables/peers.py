"""Tables of each model's reference build and curve."""

import polars as pl

from transforms.frames import Schema
from transforms.statistics.schemas import PEER_RESULTS
from warehouse.schema.tables import Table, typed

# Columns of `tests` that the statistics fill in after judging.
PEER_COLUMNS: Schema = PEER_RESULTS

# The column of `reference_builds` that says whether a model's charts follow each deviation.
IS_CHARTED = {"peer_head_dev_pct": "is_head_charted", "peer_efficiency_dev_pct": "is_efficiency_charted"}

# One row for each model with performance tests. The curve is null while they are too few.
REFERENCE_BUILDS = Table(
    "reference_builds",
    {
        **typed(pl.String, "model test_type"),
        **typed(pl.Float64, "build_speed_rpm build_impeller_mm flow_exponent head_exponent"),
        **typed(pl.Boolean, "is_multistage is_trim_fitted"),
        "tests": pl.Int64,  # that the curve rests on
        **typed(pl.Float64, "head_scatter_pct efficiency_scatter_pct"),
        **typed(pl.Float64, "flow_min_m3h flow_max_m3h"),
        # Ascending powers of flow in m³/h, for one stage.
        **{f"{quantity}_c{power}": pl.Float64 for quantity in ("head", "power") for power in range(4)},
        "power_basis": pl.String,
        **typed(pl.Boolean, "has_several_builds is_head_charted is_efficiency_charted"),
        **typed(pl.String, "model_key fingerprint"),
    },
)
