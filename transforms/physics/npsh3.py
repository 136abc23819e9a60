"""NPSH3: where, at constant flow, head has fallen 3 % below its level without cavitation."""

import polars as pl

from transforms.frames import finite

c = pl.col
DROP_PCT = 3.0
# Readings belong to one series while their flows, in order, lie no further apart than this.
SAME_FLOW_SHARE = 0.03
# A reading further than this from its series' flow has a different head for that reason alone.
_STRAY_FLOW_SHARE = 0.05
_LEAST_READINGS = 3
# Of first-stage head. Readings of the plateau that differ by more leave the 3 % undefined.
_PLATEAU_SPREAD_PCT = 2.0
SERIES = ["test_key", "series_no"]


def constant_flow_series(points: pl.DataFrame) -> pl.DataFrame:
    """The corrected readings that form series, from the highest NPSH down, with series_no and its flow."""
    flow = c("corrected_flow_m3h")
    starts_series = (flow.diff().over("test_key") > SAME_FLOW_SHARE * flow).fill_null(True)
    return (
        points.drop_nulls(["corrected_flow_m3h", "corrected_head_m", "corrected_npsh_m"])
        .filter(flow > 0)
        .sort("test_key", flow)
        .with_columns(series_no=starts_series.cum_sum())
        .with_columns(series_flow_m3h=flow.median().over(SERIES))
        .filter((flow / c("series_flow_m3h") - 1).abs() <= _STRAY_FLOW_SHARE)
        .filter(pl.len().over(SERIES) >= _LEAST_READINGS)
        .sort(*SERIES, -c("corrected_npsh_m"), -c("corrected_head_m"))
    )


def npsh3_of(series: pl.DataFrame) -> pl.DataFrame:
    """One row for each series, which must have a `stages` column.

    The plateau is the median head of the third of the readings with the highest NPSH. `npsh3_m` lies
    between the two readings around the fall to `threshold_m` after which head stays down. Without such a fall it is
    null, and `below_m` bounds it. Without a plateau both are null.

    A head of 100 m has fallen to 97 m halfway between the last two readings:

    >>> readings = {"corrected_npsh_m": [8.0, 6, 5, 4, 3], "corrected_head_m": [100.0, 100, 100, 98, 96]}
    >>> same = {"test_key": 1, "series_no": 1, "series_flow_m3h": 50.0, "stages": 1, "source_row": 2}
    >>> npsh3_of(pl.DataFrame(readings | same))["npsh3_m"].item()
    3.5
    """
    head, npsh = c("corrected_head_m"), c("corrected_npsh_m")
    # A reading that is 3 % under the next two is a dip, and no part of the plateau.
    is_dip = (
        head <= (1 - DROP_PCT / 100 / c("stages")) * pl.min_horizontal(head.shift(-1), head.shift(-2).fill_null(0.0))
    ).fill_null(False)
    is_plateau = ~is_dip & ((~is_dip).cum_sum() <= pl.max_horizontal(pl.len() // 3, 2))
    one_pct_m = c("plateau_m") / c("stages") / 100
    is_down = head <= c("threshold_m") + 1e-9
    # True where this reading and all later ones are down.
    has_fallen = is_down.cast(pl.Int8).cum_min(reverse=True).over(SERIES) == 1
    crossing_m = npsh + (c("threshold_m") - head) * (npsh.diff() / head.diff())
    is_lone_recovery = (~c("is_down")).cum_sum(reverse=True) == 1
    rows = (
        series.with_columns(is_plateau=is_plateau.over(SERIES))
        .with_columns(plateau_m=head.filter("is_plateau").median().over(SERIES))
        .with_columns(threshold_m=c("plateau_m") - DROP_PCT * one_pct_m)
        .with_columns(
            is_down=is_down,
            has_fallen=has_fallen,
            crossing_m=finite(crossing_m),
            off_pct=(head - c("plateau_m")) / one_pct_m,
        )
        .group_by(SERIES, maintain_order=True)
        .agg(
            c("plateau_m", "threshold_m", "source_row").first(),
            flow_m3h=c("series_flow_m3h").first(),
            highest_m=npsh.max(),
            lowest_m=npsh.min(),
            crossing_m=c("crossing_m").filter("has_fallen").first(),
            has_fallen=c("has_fallen").any(),
            dip_row=c("source_row").filter("is_down", ~c("has_fallen")).first(),
            # Where a single reading is all that shows head to recover, that reading may be the wild one.
            dip_m=c("crossing_m").filter("is_down", ~c("has_fallen"), is_lone_recovery).first(),
            spread_pct=c("off_pct").filter("is_plateau").max() - c("off_pct").filter("is_plateau").min(),
        )
    )
    return rows.with_columns(
        has_plateau=((c("spread_pct") <= _PLATEAU_SPREAD_PCT) & (c("plateau_m") > 0)).fill_null(False)
    ).with_columns(
        npsh3_m=pl.when("has_plateau").then("crossing_m"),
        below_m=pl.when(c("has_plateau") & ~c("has_fallen")).then("lowest_m"),
    )
