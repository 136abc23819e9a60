"""Finds a drift among the pumps that a figure is based on. Control charts need more batches to find one."""

import polars as pl

from transforms.comparison.pumps import Pumps
from transforms.fitting.fits import nullable, numbers
from transforms.frames import finite

c = pl.col
_LEAST_DAYS = 6  # with tests
_STANDARD_ERRORS = 3  # as on a control chart
_LEAST_CHANGE_PCT = 1  # over the period; less is within a test's uncertainty


def clear_trends(units: pl.DataFrame, value: str, *groups: str) -> pl.DataFrame:
    """The groups whose value clearly moves with tested_at: its `slope` a day, `span_days`, and its level at the
    `end`.

    Each day counts once, since pumps that are built together are alike. The line is fitted by least squares. It
    is clear if Student's t of the correlation, t² = r²·(n − 2)/(1 − r²), is over 3.

    >>> from datetime import datetime
    >>> days = [datetime(2025, 1, day) for day in range(1, 7)]
    >>> pumps = pl.DataFrame({"model": "A", "tested_at": days, "head_m": [30.0, 29.5, 29.0, 28.5, 28.0, 27.5]})
    >>> clear_trends(pumps, "head_m", "model").select(c("slope", "span_days", "end").round(6)).row(0)
    (-0.5, 5.0, 27.5)
    """
    days = (
        units.drop_nulls(["tested_at", value])
        .group_by(*groups, day=c("tested_at").dt.epoch("d").cast(pl.Float64))
        .agg(c(value).mean())
    )
    slope = pl.cov("day", value) / c("day").var()
    lines = days.group_by(groups).agg(
        days=pl.len().cast(pl.Int64),
        r=finite(pl.corr("day", value)),
        slope=slope,
        span_days=c("day").max() - c("day").min(),
        end=c(value).mean() + slope * (c("day").max() - c("day").mean()),
    )
    is_clear = c("r") ** 2 * (c("days") - 2) > _STANDARD_ERRORS**2 * (1 - c("r") ** 2)
    return lines.filter(c("days") >= _LEAST_DAYS, is_clear)


def drifts_pct(units: Pumps) -> dict[str, float]:
    """Of one model's units: by how much head and best efficiency have clearly moved from the first to the last."""
    head = units.curves["head_m"]
    rows = units.table.with_columns(middle=nullable((head.low + head.high) / 2))
    flow_m3h = numbers(rows, pl.coalesce(c("bep_flow_m3h").median(), c("middle").median()))
    rows = rows.select("model_key", "tested_at", head=nullable(head.at(flow_m3h)), efficiency="bep_efficiency_pct")
    found = {}
    for name in ("head", "efficiency"):
        lines = clear_trends(rows.with_columns(c(name) / c(name).median() * 100), name, "model_key")
        for change_pct in lines["slope"] * lines["span_days"]:
            if abs(change_pct) >= _LEAST_CHANGE_PCT:
                found[name] = change_pct
    return found
