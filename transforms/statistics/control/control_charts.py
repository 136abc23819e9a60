"""Control limits for batches of any size: means with their spread, and first-pass yield."""

import numpy as np
import polars as pl

from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.baselines import LEAST_BATCHES, LEAST_UNITS, baselines, weighted_mean
from transforms.statistics.control.constants import c4, d2, d3, for_sizes
from transforms.statistics.metrics import PEER_METRICS

c = pl.col
_BEYOND_3_SIGMA = 0.00135
# Spread is sensitive to tails that are not normal, so its limit lies further out.
_BEYOND_SPREAD_LIMIT = 0.0005
_BETWEEN_CONFIDENCE = 0.9  # the least at which stable lines alarmed on under 1 % of batches
# In sigmas of single pumps. With heavy tails, a good pump may stray 3 sigmas from its batch, but hardly ever 12.
_STRAY_SIGMAS, _WILD_SIGMAS = 3.0, 12.0
_STRAY_MEMORY = 2  # batches


def mean_chart(batches: pl.DataFrame, rules: BatchRules, trusted: pl.DataFrame | None = None) -> pl.DataFrame:
    """Adds the limits to the rows of `with_phases`; they are null where there are too few batches.

    `trusted` are the same rows without the pumps that must not set limits.

    `_textbook` and `_adjusted` give the equations. Batches of 4 with σ = 2 have textbook limits of x̿ ± 3·2/√4:

    >>> places = {"line": 1, "phase": 1, "line_place": range(4), "phase_place": range(4)}
    >>> batches = pl.DataFrame({**places, "metric": "npsh3_m", "units": 4, "mean": 10.0, "std_dev": 2.0})
    >>> batches = batches.with_columns(rating_step_pct=0.0, duty_step_pct=0.0)
    >>> mean_chart(batches, BatchRules(limits="textbook")).select("lower_limit", "upper_limit").row(0)
    (7.0, 13.0)
    """
    found = baselines(batches if trusted is None else trusted, rules)
    return with_mean_limits(batches.join(found, on="phase", how="left", maintain_order="left"), rules)


def with_mean_limits(batches: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """From the columns of `baselines`: limits for each batch's size, its `z`, and the same for its spread."""
    of_baseline = ("is_individuals", "sigma_within", "sigma_between", "freedom_within", "freedom_between")
    sizes = batches.select("phase", "units", "centre_units", "centre_batches", *of_baseline)
    sizes = sizes.unique(["phase", "units"]).drop_nulls("sigma_within")
    limits = _adjusted(sizes) if rules.limits == "adjusted" else _textbook(sizes, rules)
    moving_range = pl.when(c("phase_place") > 0).then(c("mean").diff().abs())
    is_range = rules.limits == "textbook" and rules.sigma == "range"
    spread = pl.when("is_individuals").then(moving_range)
    mean, std_dev = _with_stray_pulled_in() if rules.limits == "adjusted" else (c("mean"), c("std_dev"))
    return batches.join(limits, on=["phase", "units"], how="left", maintain_order="left").with_columns(
        lower_limit=c("centre") - 3 * c("std_error"),
        upper_limit=c("centre") + 3 * c("std_error"),
        z=(mean - c("centre")) / c("std_error"),
        spread=spread.otherwise(c("maximum") - c("minimum") if is_range else std_dev),
    )


def _with_stray_pulled_in() -> tuple[pl.Expr, pl.Expr]:
    """A batch's mean and standard deviation, with its farthest pump no more than 3 sigmas from the others' mean.

    This is Winsorising. One stray pump says little about the line, unless it is wild or the batches before had one
    on the same side. Against peers even a wild one is pulled in: the list of odd pumps has it.
    """
    n, sigma = c("units").cast(pl.Float64), c("sigma_within")
    above, below = c("maximum") - c("mean"), c("minimum") - c("mean")
    gap = pl.when(n > 2).then(pl.when(above >= -below).then(above).otherwise(below) * n / (n - 1))
    side = pl.when(gap.abs() > (_STRAY_SIGMAS + 1) * sigma).then(gap.sign())
    repeats = pl.any_horizontal(
        side.eq(side.shift(back)).fill_null(False) & (c("phase_place") >= back) for back in range(1, _STRAY_MEMORY + 1)
    )
    is_wild = (gap.abs() > _WILD_SIGMAS * sigma) & ~c("metric").is_in(list(PEER_METRICS))
    kept = pl.when(repeats | is_wild).then(gap).otherwise(gap.clip(-_STRAY_SIGMAS * sigma, _STRAY_SIGMAS * sigma))
    variance = c("std_dev") ** 2 - ((gap**2 - kept**2) / n).fill_null(0.0)
    return c("mean") - ((gap - kept) / n).fill_null(0.0), variance.clip(0).sqrt()


def _variance_of_mean(units: pl.Expr, batches: pl.Expr) -> pl.Expr:
    """σb²/batches + σw²/pumps. On a chart of individuals σw also holds the scatter between batches, so σw²/batches."""
    averaged = pl.when("is_individuals").then(batches).otherwise(units)
    return c("sigma_between") ** 2 / batches + c("sigma_within") ** 2 / averaged


def _textbook(sizes: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """x̿ ± 3σ/√n, and σ·(c4 ± 3√(1 − c4²)) or σ·(d2 ± 3·d3), as if the estimates were exact (Shewhart, 1931)."""
    if rules.sigma == "range":
        middle, scatter = (pl.lit(for_sizes(constant, sizes["units"])) for constant in (d2, d3))
    else:
        middle = pl.lit(for_sizes(c4, sizes["units"]))
        scatter = (1 - middle**2).sqrt()
    middle = pl.when("is_individuals").then(d2(2)).otherwise(middle)
    scatter = pl.when("is_individuals").then(d3(2)).otherwise(scatter)
    return sizes.select(
        "phase",
        "units",
        std_error=_variance_of_mean(c("units"), pl.lit(1)).sqrt(),
        centre_error=0.0,
        spread_centre=c("sigma_within") * middle,
        spread_lower_limit=c("sigma_within") * (middle - 3 * scatter).clip(0),
        spread_upper_limit=c("sigma_within") * (middle + 3 * scatter),
    )


def _adjusted(sizes: pl.DataFrame) -> pl.DataFrame:
    """Prediction limits: Student's t and Fisher's F allow for a baseline that is only a sample.

    Twenty batches say little about the variance between batches, so it is taken at an upper bound.
    Mean: x̿ ± t·√(its variance + that of x̿). Spread: σw·√F. Both are prediction limits.
    """
    from scipy.special import chdtri, fdtri, stdtrit

    within, between = sizes["freedom_within"].to_numpy(), sizes["freedom_between"].to_numpy()
    bounded = c("sigma_between") * pl.Series(np.sqrt(between / chdtri(between, _BETWEEN_CONFIDENCE)))
    sizes = sizes.with_columns(sigma_between=bounded).with_columns(
        variance=_variance_of_mean(c("units"), pl.lit(1)),
        centre_variance=_variance_of_mean(c("centre_units"), c("centre_batches")),
    )
    widening = pl.Series(stdtrit(within, 1 - _BEYOND_3_SIGMA) / 3)
    spread_freedom = np.where(sizes["is_individuals"].to_numpy(), 1, sizes["units"].to_numpy() - 1)
    ratio = fdtri(spread_freedom, within, 1 - _BEYOND_SPREAD_LIMIT)
    total = c("variance") + c("centre_variance")
    return sizes.select(
        "phase",
        "units",
        std_error=total.sqrt() * widening,
        centre_error=c("centre_variance") / total,
        spread_centre=c("sigma_within")
        * pl.when("is_individuals").then(d2(2)).otherwise(for_sizes(c4, sizes["units"])),
        spread_lower_limit=pl.lit(None, pl.Float64),
        spread_upper_limit=c("sigma_within")
        * pl.when("is_individuals").then(2**0.5).otherwise(1.0)
        * pl.Series(np.sqrt(ratio), nan_to_null=True),
    )


def yield_chart(batches: pl.DataFrame, rules: BatchRules, trusted: pl.DataFrame | None = None) -> pl.DataFrame:
    """A p chart on the pooled rate. `mean` is each batch's yield in per cent of its decided `units`.

    `trusted` is as for `mean_chart`.

    p̄ ± 3·σz·√(p̄(1 − p̄)/n), where σz is the scatter of the batches' z-scores by their moving range (Laney, 2002).

    Textbook limits take σz = 1. For batches of 100 at 90 %, they are 90 ± 3·√(90·10/100):

    >>> batches = pl.DataFrame({"line": 1, "line_place": range(4), "units": 100, "mean": 90.0})
    >>> yield_chart(batches, BatchRules(limits="textbook")).select("lower_limit", "upper_limit").row(0)
    (81.0, 99.0)
    """
    size = rules.baseline_batches
    binomial_z = (c("mean") - weighted_mean()) / _binomial_error(weighted_mean())
    laney = (binomial_z.diff().abs().mean() / d2(2)).fill_nan(1.0).clip(1.0)
    baseline = (
        (batches if trusted is None else trusted)
        .filter(c("line_place") < size)
        .group_by("line")
        .agg(
            centre=weighted_mean(),
            centre_batches=pl.len(),
            centre_units=c("units").sum(),
            overdispersion=laney if rules.limits == "adjusted" else pl.lit(1.0),
        )
        .with_columns(is_provisional=c("centre_batches") < size)
        .filter(~c("is_provisional") | ((c("centre_batches") >= LEAST_BATCHES) & (c("centre_units") >= LEAST_UNITS)))
    )
    return with_yield_limits(batches.join(baseline, on="line", how="left", maintain_order="left"), rules)


def _binomial_error(yield_pct: pl.Expr) -> pl.Expr:
    return (yield_pct * (100 - yield_pct) / c("units")).sqrt()


def with_yield_limits(batches: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    # A baseline without failures does not prove that no pump ever fails (Laplace's rule of succession).
    expected = (c("centre") * c("centre_units") + 100) / (c("centre_units") + 2)
    is_adjusted = rules.limits == "adjusted"
    batches = batches.with_columns(expected=expected).with_columns(
        std_error=_binomial_error(c("expected" if is_adjusted else "centre")) * c("overdispersion")
    )
    lower_limit = c("centre") - 3 * c("std_error")
    if is_adjusted:
        lower_limit = pl.min_horizontal(lower_limit, _exact_lower_limit(batches))
    # z is the signed root of the binomial deviance. It is near normal even where failures are few.
    deviance = sum(
        (seen * (seen / usual).log()).fill_nan(0.0)
        for seen, usual in ((c("mean"), c("expected")), (100 - c("mean"), 100 - c("expected")))
    )
    size = (2 * c("units") * deviance / 100).clip(0).sqrt() / c("overdispersion")
    return batches.with_columns(
        lower_limit=lower_limit.clip(0),
        upper_limit=(c("centre") + 3 * c("std_error")).clip(upper_bound=100),
        z=(c("mean") - c("expected")).sign() * size,
    )


def _exact_lower_limit(batches: pl.DataFrame) -> pl.Series:
    """Half a pump below the worst yield that binomial chance allows. For few pumps the normal limit is too tight."""
    from scipy.special import bdtrik

    cases = batches.select("units", "expected").unique().drop_nulls()
    units, failing = cases["units"].to_numpy(), 1 - cases["expected"].to_numpy() / 100
    most_failures = np.ceil(np.nan_to_num(bdtrik(1 - _BEYOND_3_SIGMA, units, failing)) - 1e-9)
    cases = cases.with_columns(limit=100 * (1 - (most_failures + 0.5) / units))
    return batches.join(cases, on=["units", "expected"], how="left", maintain_order="left")["limit"]
