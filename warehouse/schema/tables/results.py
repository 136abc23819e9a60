"""Tables of what was worked out, for current tests only."""

import polars as pl

from transforms.core import judgement
from transforms.fitting.fits import COEFFICIENT_COLUMNS
from transforms.judging.trim import TRIM_COLUMNS
from transforms.sheets.catalogue import CATALOGUE_POINTS
from warehouse.schema.tables import Table
from warehouse.schema.tables.arrivals import IDENTITY
from warehouse.schema.tables.doubts import DOUBT_COLUMNS
from warehouse.schema.tables.peers import PEER_COLUMNS

TESTS = Table(
    "tests",
    {
        **IDENTITY,
        **dict.fromkeys(("model_key", "rig_key", "family", "verdict", "failed_criteria", "grade"), pl.String),
        "is_marginal": pl.Boolean,
        "margin_pct": pl.Float64,
        **judgement.RESULTS,
        "rating_id": pl.Int64,
        "rated_flow_m3h": pl.Float64,
        "rated_head_m": pl.Float64,
        **dict.fromkeys(("stages", "impeller_mm"), pl.Float64),
        **dict.fromkeys(("guarantee_source", "order_no", "customer"), pl.String),
        "arrived_at": pl.Datetime("us"),  # UTC; only of a test without a date, whose rating it chooses
        **PEER_COLUMNS,
        **DOUBT_COLUMNS,
        **TRIM_COLUMNS,
    },
)
GUARANTEES = Table("guarantees", judgement.GUARANTEES)
POINTS = Table("points", judgement.POINTS)
CURVES = Table("curves", judgement.CURVES)
CRITERIA = Table("criteria", judgement.CRITERIA)
FIGURES = Table("figures", judgement.FIGURES)
SERIES = Table("series", judgement.SERIES)

CATALOGUE_CURVES = Table(
    "catalogue_curves",
    {
        "model_key": pl.String,
        **{
            name: dtype
            for name, dtype in CATALOGUE_POINTS.schema.items()
            if name not in ("file_id", "sheet", "source_row", "flow_m3h", "value")
        },
        "point_count": pl.Int64,
        "method": pl.String,
        "degree": pl.Int64,
        **dict.fromkeys((*COEFFICIENT_COLUMNS, "flow_min_m3h", "flow_max_m3h", "rmse"), pl.Float64),
    },
)

VERDICT_CHANGES = Table(
    "verdict_changes",
    {
        "run_id": pl.Int64,
        "changed_at": pl.Datetime("us"),  # UTC
        "test_key": pl.Int64,
        **dict.fromkeys(("test_id", "serial", "model", "source_file", "old_verdict", "new_verdict"), pl.String),
        "cause": pl.String,
    },
)
