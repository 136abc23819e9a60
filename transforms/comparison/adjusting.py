"""The stage count, trim or speed with which a pump meets a duty."""

import numpy as np
import polars as pl

from transforms.comparison.duty import Duty
from transforms.comparison.pumps import Pumps
from transforms.fitting.fits import crossing, nullable, numbers
from transforms.frames import finite
from transforms.physics.trimming import LEAST_TRIM_PCT

c = pl.col
ADJUSTMENTS = ("trim", "speed", "stages")
SPEED_PCT = (50, 110)  # the affinity laws hold down to half speed; 10 % more speed is a third more power
SLACK = 1e-6  # a share of the duty, so that rounding cannot fail a curve that passes through the duty point
SURE_PCT = 95  # `sure_pct` is the further diameter or speed with which this share of the pumps meets the duty


def adjusted(pumps: Pumps, duty: Duty, adjustment: str | None) -> Pumps:
    """Each `build` with the fewest of its `stage_counts` that meet the duty, then trimmed or at another speed.

    The trim or speed is chosen for the median pump, within the limits above. Jet pumps stay as they are.
    """
    pumps = pumps.rebuilt(pumps.table, stages=_stage_ratio(pumps, duty, any_count=adjustment == "stages"))
    if adjustment not in ("trim", "speed") or duty.head_m is None:
        return pumps
    is_trim = adjustment == "trim"
    full = (c("full_impeller_mm") / c("impeller_mm")).fill_null(1.0).clip(1)
    if is_trim:
        least, most = full * LEAST_TRIM_PCT / 100, full
    else:
        least, most = pl.lit(SPEED_PCT[0] / 100), pl.lit(SPEED_PCT[1] / 100)
    rows = pumps.table.with_columns(own_ratio=_ratios(pumps, duty, is_trim=is_trim)).with_columns(
        wanted=pl.when(~c("is_jet")).then(finite(c("own_ratio").median().over("build"))),
        sure=finite(c("own_ratio").quantile(SURE_PCT / 100, "higher").over("build")),
    )
    rows = rows.with_columns(ratio=c("wanted").clip(pl.min_horizontal(least, 1.0), most).fill_null(1.0))
    if is_trim:
        rows = _between_catalogue_curves(rows)
    rows = rows.with_columns(
        sure_pct=pl.when(c("ratio") == c("wanted"), c("sure") <= most).then(100 * (c("sure") / c("ratio") - 1)),
        **{f"{adjustment}_pct": 100 * c("ratio") / (full if is_trim else 1)},
    )
    return pumps.rebuilt(rows, **{adjustment: c("ratio")})


def _stage_ratio(pumps: Pumps, duty: Duty, *, any_count: bool) -> pl.Expr:
    """The fewest stages that meet the duty, divided by the pump's own. `any_count` allows counts that are not sold."""
    if duty.head_m is None:
        return pl.lit(1.0)
    head_m = nullable(pumps.at("head_m", np.full(pumps.table.height, float(duty.flow_m3h))))
    most = c("stage_counts").list.max()
    builds = (
        pumps.table.with_columns(stage_head_m=head_m / c("stages"))
        .group_by("build")
        .agg(c("stage_counts").first(), needed=(duty.head_m * (1 - SLACK) / c("stage_head_m").median()).ceil())
    )
    if any_count:
        builds = builds.with_columns(count=pl.when(c("needed") < most).then(c("needed").clip(1)).otherwise(most))
    else:
        enough = builds.explode("stage_counts").filter(c("stage_counts") >= c("needed"))
        fewest = enough.group_by("build").agg(count=c("stage_counts").min())
        builds = builds.join(fewest, on="build", how="left").with_columns(c("count").fill_null(most))
    count = c("build").replace_strict(builds["build"], builds["count"], default=None, return_dtype=pl.Float64)
    return (count / c("stages")).fill_null(1.0)


def _ratios(pumps: Pumps, duty: Duty, *, is_trim: bool) -> pl.Series:
    """For each pump, the ratio of diameter or speed that takes its curve through the duty.

    With Q·xᵃ and H·xᵇ, the points that can be taken there lie on H = H_duty·(Q/Q_duty)^(b/a).
    """
    a, b = (numbers(pumps.table, name) for name in ("flow_exponent", "head_exponent")) if is_trim else (1.0, 2.0)
    head = pumps.curves["head_m"]
    low, head_m = head.low.clip(0), duty.needs["head_m"]
    flow = crossing(lambda x: head.at(x) - head_m * (x / duty.flow_m3h) ** (b / a), low, head.high)
    with np.errstate(all="ignore"):
        return nullable((duty.flow_m3h / flow) ** (1 / a))


def _between_catalogue_curves(rows: pl.DataFrame) -> pl.DataFrame:
    """Between the curves of two impellers, the diameter is interpolated: the trim law is only rough."""
    series = ("model_key", "speed_rpm", "stages")
    smaller = {name: c(name).shift(1).over(series, order_by="impeller_mm") for name in ("wanted", "impeller_mm")}
    is_between = (
        c("variant").is_not_null() & (smaller["impeller_mm"] < c("impeller_mm")) & (smaller["wanted"] > 1)
    ) & (c("wanted") <= 1)
    weight = (1 - c("wanted")) / (smaller["wanted"] - c("wanted"))
    diameter_mm = c("impeller_mm") + weight * (smaller["impeller_mm"] - c("impeller_mm"))
    return rows.with_columns(
        ratio=pl.when(is_between).then("wanted").otherwise("ratio"),
        impeller_mm=pl.when(is_between).then(diameter_mm / c("wanted")).otherwise("impeller_mm"),
    )
