"""Whether a short change is only a few odd pumps, among others that are as usual."""

import polars as pl

from transforms.statistics.diagnosis.factors import ODD_PUMP
from transforms.statistics.metrics import YIELD

c = pl.col
_MOST_BATCHES, _MOST_PUMPS = 3, 3  # more than these is a fault of the line
_LEAST_SHARE = 0.6
_USUAL_SIGMAS = 3.0


def odd_pump_causes(units: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """A row of causes for each such change. `units` have `is_after`, and the odd ones their name in `odd_pump`."""
    short = changes.filter(c("batches") <= _MOST_BATCHES, c("metric") != YIELD).select("change", "sigma_between")
    is_named = c("odd_pump").is_not_null()
    is_odd, is_rest = c("is_after") & is_named, c("is_after") & ~is_named
    y = pl.when(c("shape") == "scatter").then(c("miss") ** 2).otherwise("miss")
    found = (
        units.join(short, on="change", maintain_order="left")
        .group_by("change")
        .agg(
            c("sigma_between").first(),
            names=c("odd_pump").filter(is_odd).str.join(" and "),
            reasons=c("odd_symptom").filter(is_odd).unique(),
            units=is_odd.sum().cast(pl.Int64),
            other_units=is_rest.sum().cast(pl.Int64),
            size=c("miss").filter(is_odd).mean().round(6),
            rest_size=c("miss").filter(is_rest).mean().round(6),
            is_one_way=c("miss").filter(is_odd).sign().n_unique() == 1,
            share=(1 - y.filter(is_rest).mean().fill_null(0) / y.filter("is_after").mean()).clip(0, 1),
            variance=c("miss").filter(~c("is_after"), ~is_named).var(),
        )
    )
    usual = _USUAL_SIGMAS * (c("sigma_between") ** 2 + c("variance") / c("other_units")).sqrt()
    reason = pl.when(c("reasons").list.len() == 1).then(c("reasons").list.first())
    return found.filter(
        c("is_one_way"),
        (c("units") == 1) | (c("units") <= pl.min_horizontal(_MOST_PUMPS, c("other_units") / 2)),
        (c("other_units") == 0) | (c("rest_size").abs() <= usual),
        c("share") >= _LEAST_SHARE,
    ).select(
        *("change", "share", "size", "rest_size", "units", "other_units"),
        factor=pl.lit(ODD_PUMP),
        level=pl.concat_str("names", pl.format(" ({})", reason), ignore_nulls=True),
        support=pl.lit("cause"),
    )
