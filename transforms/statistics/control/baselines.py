"""Centre and scatter of each line, from its baseline alone."""

import polars as pl

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.constants import c4, d2, for_sizes

c = pl.col
# After a change of rating the scatter is kept, and the centre is found again from this many batches.
RECENTRING_BATCHES = 5
# With fewer degrees of freedom inside its batches, a line is charted as individual values.
_LEAST_FREEDOM = 10
# No rig resolves less, in per cent or metres. Without it, a baseline of equal values would alarm on rounding.
_LEAST_SIGMA = 0.02
_WILD_SIGMAS = 5.0
_MAD_TO_SIGMA = 1.4826
# A moving range has about this share of the degrees of freedom of a standard deviation.
_MOVING_RANGE_EFFICIENCY = 0.62
_FREEDOM = c("units") - 1


def weighted_mean(value: str = "mean") -> pl.Expr:
    return (c(value) * c("units")).sum() / c("units").sum()


def _pooled_sigma() -> pl.Expr:
    return ((c("std_dev") ** 2 * _FREEDOM).sum() / _FREEDOM.sum()).sqrt()


def within_sigmas(batches: pl.DataFrame, rules: BatchRules, by: str) -> pl.DataFrame:
    """Short-term scatter of single units for each group, and the name of its estimator."""
    if rules.sigma == "pooled":
        batches, estimate = batches, _pooled_sigma()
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


def _without_wild_batches(baseline: pl.DataFrame) -> pl.DataFrame:
    """One bad batch in the baseline would widen the limits for good, and hide itself."""
    miss = (c("mean") - c("mean").median().over("phase")).abs()
    by_chance = (_pooled_sigma().over("line") / c("units").sqrt()).fill_nan(None)
    usual = pl.max_horizontal(_MAD_TO_SIGMA * c("miss").median().over("line"), by_chance)
    return baseline.with_columns(miss=miss).filter((c("miss") <= _WILD_SIGMAS * usual) | (usual == 0))


def _between_sigmas(baseline: pl.DataFrame) -> pl.DataFrame:
    """One-way analysis of variance around each phase's centre."""
    squares = c("units") * (c("mean") - weighted_mean().over("phase")) ** 2
    effective_units = c("units") * (1 - c("units") / c("units").sum().over("phase"))
    return (
        baseline.with_columns(squares=squares, effective_units=effective_units)
        .group_by("line")
        .agg(c("squares", "effective_units").sum(), freedom_between=pl.len() - c("phase").n_unique())
    )


def baselines(batches: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """One row for each phase that has limits. `batches` comes from `with_phases`."""
    size, recentring = rules.baseline_batches, min(RECENTRING_BATCHES, rules.baseline_batches)
    baseline = batches.filter((c("line_place") < size) | (c("phase_place") < recentring)).filter(
        c("line_place").max().over("line") >= size - 1, pl.len().over("phase") >= recentring
    )
    is_adjusted = rules.limits == "adjusted"
    if is_adjusted:
        baseline = _without_wild_batches(baseline)
    first = baseline.filter(c("line_place") < size)
    excess = (c("squares") - c("freedom_between") * c("sigma_within") ** 2) / c("effective_units")
    return (
        baseline.group_by("line", "phase")
        .agg(centre=weighted_mean(), centre_batches=pl.len(), centre_units=c("units").sum())
        .join(within_sigmas(first, rules, "line"), on="line")
        .join(_between_sigmas(first), on="line")
        .filter(c("sigma_within").is_not_null(), c("freedom_between") > 0)
        .with_columns(c("sigma_within").clip(_LEAST_SIGMA if is_adjusted else 1e-12))
        .with_columns(
            sigma_between=pl.when(~c("is_individuals") & is_adjusted).then(excess.clip(0).sqrt()).otherwise(0.0)
        )
        .drop("line", "squares", "effective_units")
    )
