"""Centre and scatter of each line, from its baseline alone. `phases.with_phases` says what a line and a phase are."""

import numpy as np
import polars as pl

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.constants import c4, d2, for_sizes
from transforms.statistics.metrics import PCT_METRICS
from transforms.statistics.robust import MAD_TO_SIGMA

c = pl.col
# After a change of rating the scatter is kept, and the centre is found again from this many batches.
RECENTRING_BATCHES = 5
# With fewer degrees of freedom inside its batches, a line is charted as individual values.
_LEAST_FREEDOM = 10
# No rig resolves less, in per cent or metres. Without it, a baseline of equal values would alarm on rounding.
_LEAST_SIGMA = 0.02
_WILD_SIGMAS = 5.0  # chance does not go so far, even by a scatter that was estimated from twenty batches
# Provisional limits need this much; with less, the scatter itself is a guess.
LEAST_BATCHES, LEAST_UNITS = 4, 10
# The baseline ends at a step in the mean if the step is this unlikely by chance, and at least this many sigmas.
_STEP_CHANCE, _STEP_SIGMAS = 0.0005, 5.0
# The most per cent that a metric moves when the duty point moves by 1 %. On a flat curve, flow moves much more.
_DUTY_EFFECT, _DUTY_EFFECT_ON_FLOW = 3.0, 10.0
# A moving range has about this share of the degrees of freedom of a standard deviation.
_MOVING_RANGE_EFFICIENCY = 0.62
_FREEDOM = c("units") - 1


def weighted_mean(value: str = "mean") -> pl.Expr:
    """The mean of all pumps, from the means of their batches: Σ n·x̄ / Σ n.

    >>> pl.DataFrame({"mean": [1.0, 5.0], "units": [3, 1]}).select(weighted_mean()).item()
    2.0
    """
    return (c(value) * c("units")).sum() / c("units").sum()


def _pooled_sigma() -> pl.Expr:
    """√(Σ (n − 1)·s² / Σ (n − 1))."""
    return ((c("std_dev") ** 2 * _FREEDOM).sum() / _FREEDOM.sum()).sqrt()


def within_sigmas(batches: pl.DataFrame, rules: BatchRules, by: str) -> pl.DataFrame:
    """Short-term scatter of single pumps for each group, and the name of its estimator.

    The pooled s, the mean of s/c4 or of R/d2, or the mean moving range over d2(2), as on Shewhart charts.

    Two batches of one size with s = 1 and s = 7 pool to √((1 + 49)/2):

    >>> batches = pl.DataFrame({"phase": 1, "units": 5, "mean": 0.0, "std_dev": [1.0, 7.0]})
    >>> within_sigmas(batches, BatchRules(), "phase")["sigma_within"].item()
    5.0
    """
    if rules.sigma == "pooled":
        estimate = _pooled_sigma()
    else:
        spread, constant = (c("std_dev"), c4) if rules.sigma == "sd" else (c("maximum") - c("minimum"), d2)
        batches = batches.with_columns(own_sigma=spread / for_sizes(constant, batches["units"]))
        estimate = c("own_sigma").mean()
    name = {"pooled": "pooled standard deviation", "sd": "mean S / c4", "range": "mean range / d2"}[rules.sigma]
    moving_range = pl.when(c("phase") == c("phase").shift()).then(c("mean").diff().abs())
    is_individuals = c("freedom") < pl.min_horizontal(_LEAST_FREEDOM, "batches")
    return (
        batches.with_columns(moving_range=moving_range)
        .group_by(by)
        .agg(c("moving_range").mean(), sigma=estimate, freedom=_FREEDOM.sum(), batches=pl.len())
        .select(
            by,
            is_individuals=is_individuals,
            sigma_within=pl.when(is_individuals).then(c("moving_range") / d2(2)).otherwise("sigma"),
            freedom_within=pl.when(is_individuals)
            .then(_MOVING_RANGE_EFFICIENCY * (c("batches") - 1))
            .otherwise("freedom"),
            estimator=pl.when(is_individuals).then(pl.lit("moving range / d2")).otherwise(pl.lit(name)),
        )
    )


def _holds_wild_pump() -> pl.Expr:
    usual = c("std_dev").filter(c("units") > 2).median().over("line")
    return ((c("std_dev") > _WILD_SIGMAS * usual) & (usual > _LEAST_SIGMA)).fill_null(False)


def _without_wild_batches(baseline: pl.DataFrame, size: int) -> pl.DataFrame:
    """One bad batch in the baseline would widen the limits for good, and hide itself."""
    miss = (c("mean") - c("mean").median().over("phase")).abs()
    by_chance = (_pooled_sigma().over("line") / c("units").sqrt()).fill_nan(None)
    usual = pl.max_horizontal(MAD_TO_SIGMA * c("miss").median().over("line"), by_chance)
    # The median miss of few batches is often too small, so a short baseline gets a wider bound.
    reach = _WILD_SIGMAS * (size / pl.len().over("line")).clip(1).sqrt()
    even = baseline.filter(~_holds_wild_pump()).with_columns(miss=miss)
    return even.filter((c("miss") <= reach * usual) | (usual == 0))


def _early_steps(opening: pl.DataFrame) -> pl.DataFrame:
    """For the lines whose mean steps inside the baseline: the `stable_batches` before that.

    The two-sample t of the batch means at its largest over all splits (Hawkins, Qiu and Kang, 2003).
    """
    from scipy.special import stdtrit

    count, before = pl.len().over("line"), pl.int_range(1, pl.len() + 1).over("line")
    miss = c("mean") - c("mean").mean().over("line")
    gain = c("miss").cum_sum().over("line") ** 2 * count / (before * (count - before))
    by_chance = (_pooled_sigma() ** 2 * (1 / c("units")).mean()).fill_nan(0.0).over("line")
    variance = pl.max_horizontal(((c("miss") ** 2).sum().over("line") - gain) / (count - 2), by_chance, _LEAST_SIGMA**2)
    splits = (
        opening.filter(c("line_place") == c("phase_place"), ~_holds_wild_pump())
        .with_columns(miss=miss)
        .select("line", before=before, stable_batches=c("line_place") + 1, batches=count, t=(gain / variance).sqrt())
        .filter(c("before") < c("batches"))
        .sort(c("t").round(6), "stable_batches")
        .unique("line", keep="last")
    )
    least_t = np.maximum(stdtrit(splits["batches"].to_numpy() - 2.0, 1 - _STEP_CHANCE), _STEP_SIGMAS)
    # If only the first few batches differ, it is they that are odd.
    is_late = c("before") >= (c("batches") / 2).clip(LEAST_BATCHES, RECENTRING_BATCHES)
    return splits.filter(c("t") >= pl.Series(least_t), is_late).select("line", "stable_batches")


def _between_sigmas(baseline: pl.DataFrame) -> pl.DataFrame:
    """One-way analysis of variance around each phase's centre: σb² = (Σ n·(x̄ − x̿)² − f·σw²) / Σ n·(1 − n/N)."""
    squares = c("units") * (c("mean") - weighted_mean().over("phase")) ** 2
    effective_units = c("units") * (1 - c("units") / c("units").sum().over("phase"))
    return (
        baseline.with_columns(squares=squares, effective_units=effective_units)
        .group_by("line")
        .agg(c("squares", "effective_units").sum(), freedom_between=pl.len() - c("phase").n_unique())
    )


def _held_to_ratings(centres: pl.DataFrame) -> pl.DataFrame:
    """A new rating explains only its own share of a move, so the new centre is held to what it can explain.

    That is anything from the old centre (the pumps changed with the rating) to the old centre plus the rating's step
    (they did not).
    """
    effect = pl.when(c("metric") == "flow_dev_pct").then(_DUTY_EFFECT_ON_FLOW).otherwise(_DUTY_EFFECT)

    def earlier(name: str) -> pl.Expr:
        return c(name).shift().over("line")

    per_pct = (earlier("centre") + pl.when(c("metric").is_in(PCT_METRICS)).then(100).otherwise(0)) / 100
    step, slack = c("rating_step_pct") * per_pct, effect * c("duty_step_pct") * per_pct
    held = c("found").clip(
        earlier("centre") + step.clip(upper_bound=0) - slack, earlier("centre") + step.clip(0) + slack
    )
    centres = centres.sort("phase").with_columns(found="centre")
    # Each centre depends on the one before it, so repeat once for every further phase of the longest line.
    for _ in range(1, centres["line"].unique_counts().to_numpy().max(initial=0)):
        centres = centres.with_columns(
            pl.when(held != c("found")).then(earlier(name)).otherwise(name).alias(name)
            for name in ("centre_batches", "centre_units")
        ).with_columns(centre=held)
    return centres.drop("found")


def baselines(batches: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """One row for each phase that has limits. `batches` comes from `with_phases`."""
    size, is_adjusted = rules.baseline_batches, rules.limits == "adjusted"
    recentring = min(RECENTRING_BATCHES, size)
    is_full = c("line_place").max().over("line") >= size - 1
    is_enough = (pl.len().over("line") >= LEAST_BATCHES) & (c("units").sum().over("line") >= LEAST_UNITS)
    baseline = (
        batches.filter((c("line_place") < size) | (c("phase_place") < recentring))
        .filter(is_full | is_enough)
        .with_columns(c("metric", "rating_step_pct", "duty_step_pct").first().over("phase"), is_provisional=~is_full)
    )
    steps = _early_steps(baseline.filter(c("line_place") < size, is_adjusted))
    is_rerated = c("phase_place") < c("line_place")
    baseline = (
        baseline.join(steps, on="line", how="left", maintain_order="left")
        .with_columns(is_first=c("line_place") < c("stable_batches").fill_null(size))
        .filter(c("is_first") | (is_rerated & (c("phase_place") < recentring)))
        .filter(~is_rerated | c("rating_step_pct").is_not_null() | (pl.len().over("phase") >= recentring))
    )
    if is_adjusted:
        baseline = _without_wild_batches(baseline, size)
    first = baseline.filter("is_first")
    excess = (c("squares") - c("freedom_between") * c("sigma_within") ** 2) / c("effective_units")
    of_phase = ("metric", "rating_step_pct", "duty_step_pct")
    centres = baseline.group_by("line", "phase").agg(
        c(*of_phase, "is_provisional").first(),
        centre=weighted_mean(),
        centre_batches=pl.len(),
        centre_units=c("units").sum(),
    )
    return (
        _held_to_ratings(centres)
        .join(within_sigmas(first, rules, "line"), on="line")
        .join(_between_sigmas(first), on="line")
        .filter(c("sigma_within").is_not_null(), c("freedom_between") > 0)
        .with_columns(c("sigma_within").clip(_LEAST_SIGMA if is_adjusted else 1e-12))
        .with_columns(
            sigma_between=pl.when(~c("is_individuals") & is_adjusted).then(excess.clip(0).sqrt()).otherwise(0.0)
        )
        .drop("line", "squares", "effective_units", *of_phase)
    )
