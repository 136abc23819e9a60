"""How much room a process has inside its tolerances."""

import polars as pl

from transforms.frames import conform
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.control.baselines import weighted_mean, within_sigmas
from transforms.statistics.metrics import SERIES
from transforms.statistics.schemas import CAPABILITY_INDICES
from transforms.statistics.yields import Z_95

c = pl.col
RECENT_BATCHES = 25  # the usual size of a capability study


def recent_batches(chart: pl.DataFrame, count: int = RECENT_BATCHES) -> pl.DataFrame:
    """The latest batches of each series, as far back as its present rating and baseline go."""
    ends = chart.filter(c("phase") != c("phase").shift(-1, fill_value=0))
    last = ends.unique(SERIES, keep="last").select("phase", last_place="phase_place")
    return chart.join(last, on="phase", maintain_order="left").filter(c("phase_place") > c("last_place") - count)


def capability(batches: pl.DataFrame, tolerances: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """CAPABILITY_INDICES for each phase of a MEAN_CHART, from TOLERANCES. Null without scatter or tolerance.

    Cp = (U − L)/6σ and Cpk = min(U − x̄, x̄ − L)/3σ (Kane, 1986); Pp and Ppk take the overall σ.
    Cpm = Cp/√(1 + ((x̄ − target)/σ)²) (Chan, Cheng and Spiring, 1988).
    The 95 % interval of Cp is from chi-square, and that of Cpk is Bissell's (1990).

    With a mean of 1, σ = 1 and limits of ± 6, Cp is 12/6, Cpk is 5/3 and Cpm is 2/√2:

    >>> series = {"model_key": "p", "metric": "head_dev_pct"}
    >>> batch = pl.DataFrame({**series, "phase": 1, "batch": "B1", "units": 50, "mean": 1.0, "std_dev": 1.0})
    >>> limits = pl.DataFrame({**series, "target": 0.0, "lower_tolerance": -6.0, "upper_tolerance": 6.0})
    >>> capability(batch, limits, BatchRules()).select(c("cp", "cpk", "cpm").round(3)).row(0)
    (2.0, 1.667, 1.414)
    """
    from scipy.special import chdtri

    squares = (c("std_dev") ** 2 * (c("units") - 1)).sum() + (c("units") * (c("mean") - weighted_mean()) ** 2).sum()
    rows = (
        batches.group_by("phase")
        .agg(
            c(SERIES).first(),
            c("units").sum(),
            batches=pl.len(),
            first_batch=c("batch").first(),
            last_batch=c("batch").last(),
            mean=weighted_mean(),
            sigma_overall=(squares / (c("units").sum() - 1)).sqrt(),
        )
        .filter(c("units") > 1)
        .join(within_sigmas(batches, rules, "phase"), on="phase")
        .join(tolerances, on=SERIES)
    )
    freedom = rows["units"].to_numpy() - 1.0
    low, high = (pl.Series((chdtri(freedom, above) / freedom) ** 0.5) for above in (0.975, 0.025))
    width = c("upper_tolerance") - c("lower_tolerance")
    below, above = c("mean") - c("lower_tolerance"), c("upper_tolerance") - c("mean")
    indices: dict[str, pl.Expr] = {}
    for name, column in (("cp", "sigma_within"), ("pp", "sigma_overall")):
        sigma = pl.when(c(column) > 1e-8).then(column)
        whole, nearest = width / (6 * sigma), pl.min_horizontal(below, above) / (3 * sigma)
        half = Z_95 * (1 / (9 * c("units")) + nearest**2 / (2 * (c("units") - 1))).sqrt()  # Bissell, 1990
        indices |= {name: whole, f"{name}_low": whole * low, f"{name}_high": whole * high}
        indices |= {f"{name}k": nearest, f"{name}k_low": nearest - half, f"{name}k_high": nearest + half}
        indices |= {f"{name}l": below / (3 * sigma), f"{name}u": above / (3 * sigma)}
    off_target = (c("mean") - c("target")) / c("sigma_within")
    return conform(
        rows.with_columns(**indices).with_columns(cpm=c("cp") / (1 + off_target**2).sqrt()), CAPABILITY_INDICES
    )
