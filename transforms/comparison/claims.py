"""Where production sits against each figure that the catalogue claims, with no tolerance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from transforms.catalogue.guarantees import CATALOGUE
from transforms.frames import Schema, finite, stack
from transforms.judging.all_kinds import Judged
from transforms.kinds.cavitation import NPSHR
from transforms.physics.npsh3 import SAME_FLOW_SHARE

c = pl.col
SHARES_PCT = (95, 99)
CONFIDENCE = 0.95
_SLACK = 2e-4  # of the claim: readings are rounded, and a unit that is on its claim meets it
_QUANTILES = {"low": 0.05, "median": 0.5, "high": 0.95}
_VALUES: Schema = {
    **{"test_key": pl.Int64, "model_key": pl.String, "rating_id": pl.Int64},
    **{"claim": pl.String, "sign": pl.Int64, "claimed": pl.Float64, "value": pl.Float64},
}
# These two tell of the same shortfall as head at rated flow, so they are the worst only where there is no other.
_FLOW_CLAIM, _CURVE_CLAIM = _SECONDARY = ("Flow at rated head", "Head along the whole curve")
# A median of fewer than five units may be one bad pump.
_WORST_FIRST = (
    c("claim").is_in(_SECONDARY),
    c("units") < 5,
    (c("median_dev_pct") * c("sign")).round(6),
    c("claim").str.len_chars(),
    "claim",
)


class Claim(NamedTuple):
    title: str
    unit: str
    sign: int  # +1 where more is better
    rating: str | None  # its column in the ratings
    measured: pl.Expr  # from a judged test
    criterion: str | None = None  # where this is inconclusive, the test has not shown the figure
    holds_if_short: bool = True  # whether a test of one to three flows shows it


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
    Claim(_FLOW_CLAIM, "m3/h", 1, "rated_flow_m3h", _FLOW, holds_if_short=False),
    Claim("Shaft power", "kW", -1, _SHAFT, _from("power", _SHAFT, ~_IS_JET & ~_BY_INPUT)),
    Claim("Power input", "kW", -1, _SHAFT, _from("power", _SHAFT, _IS_JET & c(_INPUT).is_null()), "power"),
    Claim("Motor input", "kW", -1, _INPUT, _from("power", _INPUT, _IS_JET | _BY_INPUT), "power"),
    Claim("Pump efficiency", "%", 1, _EFFICIENCY, _from("efficiency", _EFFICIENCY, ~_BY_INPUT)),
    Claim("Wire-to-water efficiency", "%", 1, _OVERALL, _from("efficiency", _OVERALL, _BY_INPUT)),
    Claim("Maximum current", "A", -1, "max_current_a", _from("current", "max_current_a"), "current"),
    Claim("NPSH required", "m", -1, "rated_npshr_m", pl.when("has_rated_npsh3").then("npsh3_m")),
    Claim(_CURVE_CLAIM, "% of the curve", 1, None, 100 + c("catalogue_curve_dev_pct"), None, False),
)
_RATED = sorted({claim.rating for claim in CLAIMS if claim.rating})


def least_units(share_pct: float) -> int:
    """The fewest units whose worst one vouches for this share of production (Wilks): 59 for 95 %."""
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(share_pct / 100))


def _claim_rows(tests: pl.DataFrame, claims: Sequence[Claim]) -> pl.DataFrame:
    """A row with claim, sign, claimed and value for each claim that each test has measured."""
    is_of_catalogue = c("guarantee_source").str.starts_with(CATALOGUE).fill_null(True)
    parts = (
        tests.filter(claim.holds_if_short | ~c("is_short"), is_of_catalogue)
        .with_columns(claim=pl.lit(claim.title), sign=claim.sign, claimed=claim.rating or 100.0, value=claim.measured)
        .drop_nulls(["claimed", "value"])
        for claim in claims
    )
    return stack(parts, _VALUES)


def claim_values(judged: Judged, tests: pl.DataFrame, rating: Mapping[str, Any]) -> pl.DataFrame:
    """What these tests (test_key and is_short) have measured of each claim, in the build of this rating."""
    series = judged.details.series.filter(plot=NPSHR.title, series="NPSH3")
    flows = series.group_by("test_key").agg(least_m3h=c("x").min(), most_m3h=c("x").max())
    covered = (c("least_m3h") / (1 + SAME_FLOW_SHARE), c("most_m3h") / (1 - SAME_FLOW_SHARE))
    rows = (
        judged.tests.join(tests.select("test_key", "is_short"), on="test_key")
        .join(flows, on="test_key", how="left")
        .with_columns(pl.lit(rating[name], pl.Float64).alias(name) for name in _RATED)
        .with_columns(has_rated_npsh3=c("rated_flow_m3h").is_between(*covered) & (c("correction") != "none"))
    )
    unproven = judged.details.criteria.filter(outcome="inconclusive").join(
        pl.DataFrame([(claim.title, claim.criterion) for claim in CLAIMS], ["claim", "criterion"], orient="row"),
        on="criterion",
    )
    return _claim_rows(rows, CLAIMS).join(unproven, on=["test_key", "claim"], how="anti")


def worst_claims(tests: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """For each model, the claim that its median unit is furthest short of, from stored tests; the worst first."""
    rows = tests.join(ratings.select(*_RATED, rating_id="row_id"), on="rating_id", how="left").with_columns(
        has_rated_npsh3=c("verdict").is_in(["pass", "fail"])
    )
    deviation = 100 * (c("value") / c("claimed") - 1)
    return (
        _claim_rows(rows, [claim for claim in CLAIMS if claim.title != _FLOW_CLAIM])
        .group_by("model_key", "rating_id", "claim", "sign")
        .agg(
            **{f"{name}_dev_pct": deviation.quantile(share, "linear") for name, share in _QUANTILES.items()},
            units=pl.len().cast(pl.Int64),
        )
        .sort(*_WORST_FIRST, "model_key")
        .unique("model_key", keep="first", maintain_order=True)
    )


def worst_claim(claims: pl.DataFrame) -> dict[str, Any]:
    """Of the rows of `summarise_claims`."""
    return claims.sort(
        c("claim").is_in(_SECONDARY), c("meeting_pct") >= SHARES_PCT[0], *_WORST_FIRST, nulls_last=True
    ).row(0, named=True)


def figure_to_print(figure: float, sign: int) -> float:
    """Rounded to three significant digits, to the side that more units meet."""
    step = 10.0 ** (math.floor(math.log10(abs(figure) or 1)) - 2)
    return round(sign * math.floor(round(sign * figure / step, 6)) * step, 9)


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
        described.join(values.select("claim", "claimed", "value"), on="claim", maintain_order="left")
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
