"""Readings of a short test that cannot both be right, where too few others show which one is."""

import polars as pl

from transforms.core.rules import Rules
from transforms.fitting.stored_curves import POINT_COLUMNS

c = pl.col
_MOST_READINGS = 30  # among more, one has no weight


def clashing_readings(points: pl.DataFrame, tests: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """test_key, point_no, source_row, quantity and `is_higher` of both readings of each such pair.

    They lie near the duty, and differ by more than a wild reading does beyond what the steepest curve allows.
    """
    flow = c("corrected_flow_m3h") / c("rated_flow_m3h")
    values = (
        points.join(tests.select("test_key", "rated_flow_m3h"), on="test_key")
        .filter(c("left_out").is_null(), (flow - 1).abs() <= rules.short_test_reach_pct / 100)
        .filter(pl.len().over("test_key").is_between(2, _MOST_READINGS))
        .select("test_key", "point_no", "source_row", flow=flow, **POINT_COLUMNS)
        .unpivot(index=["test_key", "point_no", "source_row", "flow"], variable_name="quantity")
        .drop_nulls("value")
    )
    # Of the higher reading against the lower. Head and depth can only be higher at less flow.
    more_flow, falls = c("flow") - c("flow_low"), c("quantity").is_in(["head_m", "dlwl_m"])
    allowed = rules.head_slope_axial * pl.when(falls).then((-more_flow).clip(0)).otherwise(more_flow.abs())
    pairs = values.join(values, on=["test_key", "quantity"], suffix="_low").filter(
        c("value") - c("value_low") > (allowed + rules.wild_reading_pct / 100) * c("value").abs()
    )
    sides = (
        pairs.select(
            "test_key", "quantity", point_no=f"point_no{end}", source_row=f"source_row{end}", is_higher=not end
        )
        for end in ("", "_low")
    )
    return pl.concat(sides).unique().sort("test_key", "quantity", "point_no")
