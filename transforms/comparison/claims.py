"""Where production sits against each figure that the catalogue claims, with no tolerance."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from transforms.comparison.fleet import Fleet
from transforms.fitting.fits import nullable, numbers
from transforms.frames import Schema, finite, stack
from transforms.judging.judge_records import Judged
from transforms.kinds.cavitation import NPSHR
from transforms.physics.npsh3 import SAME_FLOW_SHARE

c = pl.col
SHARES_PCT = (95, 99)
CONFIDENCE = 0.95
_SLACK = 1e-9
_QUANTILES = {"low": 0.05, "median": 0.5, "high": 0.95}
_VALUES: Schema = {"claim": pl.String, "claimed": pl.Float64, "value": pl.Float64}


class Claim(NamedTuple):
    title: str
    unit: str
    sign: int  # +1 where more is better
    rating: str | None  # its column in the ratings
    measured: pl.Expr  # from a judged test
    criterion: str | None = None  # where this is inconclusive, the test has not shown the figure


def _from(deviation: str, rating: str, applies: pl.Expr | bool = True) -> pl.Expr:
    return pl.when(applies).then(c(rating) * (1 + c(f"{deviation}_dev_pct") / 100))


_IS_JET, _BY_INPUT = c("test_type") == "jet", c("power_basis") == "input"
# A unit that never crosses rated head in its test still lies to one side; leaving it out would bias the rest.
_FLOW = pl.coalesce(_from("flow", "rated_flow_m3h"), (c("head_dev_pct") * math.inf).fill_nan(None))
_SHAFT, _INPUT = "rated_power_kw", "rated_motor_input_kw"
_EFFICIENCY, _OVERALL = "rated_efficiency_pct", "rated_overall_efficiency_pct"

CLAIMS = (
    Claim("Head at rated flow", "m", 1, "rated_head_m", _from("head", "rated_head_m")),
    Claim("Depth at rated flow", "m", 1, "rated_dlwl_m", _from("dlwl", "rated_dlwl_m")),
    Claim("Flow at rated head", "m3/h", 1, "rated_flow_m3h", _FLOW),
    Claim("Shaft power", "kW", -1, _SHAFT, _from("power", _SHAFT, ~_IS_JET & ~_BY_INPUT)),
    Claim("Power input", "kW", -1, _SHAFT, _from("power", _SHAFT, _IS_JET & c(_INPUT).is_null()), "power"),
    Claim("Motor input", "kW", -1, _INPUT, _from("power", _INPUT, _IS_JET | _BY_INPUT), "power"),
    Claim("Pump efficiency", "%", 1, _EFFICIENCY, _from("efficiency", _EFFICIENCY, ~_BY_INPUT)),
    Claim("Wire-to-water efficiency", "%", 1, _OVERALL, _from("efficiency", _OVERALL, _BY_INPUT)),
    Claim("Maximum current", "A", -1, "max_current_a", _from("current", "max_current_a"), "current"),
    Claim("NPSH required", "m", -1, "rated_npshr_m", pl.when("has_rated_npsh3").then("npsh3_m")),
    Claim("Head along the whole curve", "% of it", 1, None, 100 + c("catalogue_curve_dev_pct")),
)


def least_units(share_pct: float) -> int:
    """The fewest units whose worst one vouches for this share of production (Wilks): 59 for 95 %."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(share_pct / 100))


def claim_values(judged: Judged, test_keys: pl.Series) -> pl.DataFrame:
    """claim, claimed and value, for each claim that each of these tests has measured."""
    series = judged.details.series.filter(plot=NPSHR.title, series="NPSH3")
    flows = series.group_by("test_key").agg(least_m3h=c("x").min(), most_m3h=c("x").max())
    covered = (c("least_m3h") / (1 + SAME_FLOW_SHARE), c("most_m3h") / (1 - SAME_FLOW_SHARE))
    tests = (
        judged.tests.filter(c("test_key").is_in(test_keys.implode()))
        .join(flows, on="test_key", how="left")
        .with_columns(has_rated_npsh3=c("rated_flow_m3h").is_between(*covered) & (c("correction") != "none"))
    )
    unproven = judged.details.criteria.filter(outcome="inconclusive")
    parts = (
        tests.join(unproven.filter(c("criterion").eq_missing(claim.criterion)), on="test_key", how="anti")
        .with_columns(claim=pl.lit(claim.title), claimed=claim.rating or 100.0, value=claim.measured)
        .drop_nulls(["claimed", "value"])
        for claim in CLAIMS
    )
    return stack(parts, _VALUES)


def heads_against_ratings(fleet: Fleet) -> pl.DataFrame:
    """For each rated and tested model, its head at rated flow, in the deviations of `summarise_claims`."""
    ratings = fleet.models.select("model_key", "model", "rated_flow_m3h", "rated_head_m")
    units = fleet.production.table.select("model_key").join(ratings, on="model_key", maintain_order="left")
    head_m = pl.lit(nullable(fleet.production.at("head_m", numbers(units, "rated_flow_m3h"))))
    return (
        units.select(claim="model", deviation=100 * (head_m / c("rated_head_m") - 1))
        .drop_nulls()
        .group_by("claim")
        .agg(
            **{f"{name}_dev_pct": c("deviation").quantile(share, "linear") for name, share in _QUANTILES.items()},
            units=pl.len(),
            sign=1,
        )
        .sort("median_dev_pct", "claim")
    )


def summarise_claims(values: pl.DataFrame) -> pl.DataFrame:
    """One row for each claim. `met_by_95` is the best figure that 95 % of these units meet; `assured_95` is
    the one that 95 % of all production meets with 95 % confidence, whatever its distribution, and null
    where the units are too few to tell. The same for 99.
    """
    from scipy.special import bdtr

    def assured_place(units: int, share_pct: int) -> int | None:
        """Counted from the worst unit, 0."""
        places = int((bdtr(np.arange(units), units, 1 - share_pct / 100) <= 1 - CONFIDENCE).sum())
        return places - 1 if places else None

    described = pl.DataFrame([claim[:4] for claim in CLAIMS], ["claim", "unit", "sign", "rating"], orient="row")
    merit = c("value") * c("sign")
    rows = (
        described.join(values, on="claim", maintain_order="left")
        .group_by(described.columns, maintain_order=True)
        .agg(
            c("claimed").first(),
            units=pl.len().cast(pl.Int64),
            meeting_pct=100 * (merit >= c("claimed") * (c("sign") - _SLACK)).mean(),
            **{name: finite(c("value").quantile(share, "linear")) for name, share in _QUANTILES.items()},
            worst_first=c("value").sort_by(merit),
        )
    )
    for share in SHARES_PCT:
        places = pl.Series([assured_place(units, share) for units in rows["units"]], dtype=pl.Int64)
        rows = rows.with_columns(
            finite(c("worst_first").list.get(c("units") * (100 - share) // 100)).alias(f"met_by_{share}"),
            finite(c("worst_first").list.get(pl.lit(places), null_on_oob=True)).alias(f"assured_{share}"),
        )
    return rows.drop("worst_first").with_columns(
        (100 * (c(name) / c("claimed") - 1)).alias(f"{name}_dev_pct") for name in _QUANTILES
    )
