"""Where production sits against each figure that the catalogue claims, with no tolerance."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from transforms.catalogue.duty_points import CATALOGUE, SCALED
from transforms.frames import Schema, conform, finite, stack
from transforms.judging.all_kinds import Judged
from transforms.kinds.cavitation import NPSHR
from transforms.physics.npsh3 import SAME_FLOW_SHARE

c = pl.col
SHARES_PCT = (95, 99)
CONFIDENCE = 0.95
_SLACK = 2e-4  # of the claim: readings are rounded, and a unit that is on its claim meets it
_QUANTILES = {"low": 0.05, "median": 0.5, "high": 0.95}
CLAIM_VALUES: Schema = {
    "test_key": pl.Int64,
    "model_key": pl.String,
    "rating_id": pl.Int64,
    "claim": pl.String,
    "sign": pl.Int64,  # +1 where more is better
    "claimed": pl.Float64,
    "value": pl.Float64,
}
_DEVIATIONS: Schema = {f"{name}_dev_pct": pl.Float64 for name in _QUANTILES}
WORST_CLAIMS: Schema = {
    "model_key": pl.String,
    "rating_id": pl.Int64,
    "claim": pl.String,
    "sign": pl.Int64,
    **_DEVIATIONS,
    "units": pl.Int64,
}
CLAIM_SUMMARY: Schema = {
    "claim": pl.String,
    "unit": pl.String,
    "sign": pl.Int64,
    "rating": pl.String,  # the claim's column in the ratings
    "claimed": pl.Float64,
    "units": pl.Int64,
    "meeting_pct": pl.Float64,
    **dict.fromkeys(_QUANTILES, pl.Float64),
    **{f"{name}_{share}": pl.Float64 for share in SHARES_PCT for name in ("met_by", "assured")},
    **_DEVIATIONS,
}
_FLOW_CLAIM = "Flow at rated head"
_CURVE_CLAIM = "Head along the whole curve"
# These two show the same shortfall as head at rated flow. They count as the worst only if there is no other claim.
_SECONDARY = (_FLOW_CLAIM, _CURVE_CLAIM)
_WORST_FIRST = (
    c("claim").is_in(_SECONDARY),
    c("units") < 5,  # the median of so few may be one bad pump
    (c("median_dev_pct") * c("sign")).round(6),
    c("claim").str.len_chars(),  # this and the next only break ties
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


def _measured(deviation: str, rating: str, applies: pl.Expr | bool = True) -> pl.Expr:
    """The measured value, from the rated one and the test's deviation from it."""
    return pl.when(applies).then(c(rating) * (1 + c(f"{deviation}_dev_pct") / 100))


_IS_JET, _BY_INPUT = c("test_type") == "jet", c("power_basis") == "input"
# A curve that never crosses rated head lies wholly above or below it. Its flow counts as plus or minus infinity,
# because leaving that pump out would bias the result.
_FLOW = pl.coalesce(_measured("flow", "rated_flow_m3h"), (c("head_dev_pct") * math.inf).fill_nan(None))
_SHAFT, _INPUT = "rated_power_kw", "rated_motor_input_kw"
_EFFICIENCY, _OVERALL = "rated_efficiency_pct", "rated_overall_efficiency_pct"

CLAIMS = (
    Claim("Head at rated flow", "m", 1, "rated_head_m", _measured("head", "rated_head_m")),
    Claim("Depth at rated flow", "m", 1, "rated_dlwl_m", _measured("dlwl", "rated_dlwl_m")),
    Claim(_FLOW_CLAIM, "m3/h", 1, "rated_flow_m3h", _FLOW, holds_if_short=False),
    Claim("Shaft power", "kW", -1, _SHAFT, _measured("power", _SHAFT, ~_IS_JET & ~_BY_INPUT)),
    Claim("Power input", "kW", -1, _SHAFT, _measured("power", _SHAFT, _IS_JET & c(_INPUT).is_null()), "power"),
    Claim("Motor input", "kW", -1, _INPUT, _measured("power", _INPUT, _IS_JET | _BY_INPUT), "power"),
    Claim("Pump efficiency", "%", 1, _EFFICIENCY, _measured("efficiency", _EFFICIENCY, ~_BY_INPUT)),
    Claim("Wire-to-water efficiency", "%", 1, _OVERALL, _measured("efficiency", _OVERALL, _BY_INPUT)),
    Claim("Maximum current", "A", -1, "max_current_a", _measured("current", "max_current_a"), "current"),
    Claim("NPSH required", "m", -1, "rated_npshr_m", pl.when("has_rated_npsh3").then("npsh3_m")),
    Claim(_CURVE_CLAIM, "% of the curve", 1, None, 100 + c("catalogue_curve_dev_pct"), holds_if_short=False),
)
_RATED = sorted({claim.rating for claim in CLAIMS if claim.rating})


def least_units(share_pct: float) -> int:
    """The fewest pumps for which this share of production is no worse than the worst of them, with 95 % confidence.

    n = ln(1 − confidence) / ln(share), rounded up: Wilks's one-sided tolerance limit.

    >>> least_units(95), least_units(99)
    (59, 299)
    """
    return math.ceil(math.log(1 - CONFIDENCE) / math.log(share_pct / 100))


def _claim_rows(tests: pl.DataFrame, claims: Sequence[Claim]) -> pl.DataFrame:
    """A row with claim, sign, claimed and value for each claim that each test has measured."""
    is_of_catalogue = c("guarantee_source").is_in([CATALOGUE, SCALED]).fill_null(True)
    parts = (
        tests.filter(claim.holds_if_short | ~c("is_short"), is_of_catalogue)
        .with_columns(claim=pl.lit(claim.title), sign=claim.sign, claimed=claim.rating or 100.0, value=claim.measured)
        .drop_nulls(["claimed", "value"])
        for claim in claims
    )
    return stack(parts, CLAIM_VALUES)


def claim_values(judged: Judged, tests: pl.DataFrame, rating: Mapping[str, Any]) -> pl.DataFrame:
    """Rows of `CLAIM_VALUES`: what these tests (test_key and is_short) measured, in the build of this rating."""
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
    """Rows of `WORST_CLAIMS`, the worst first: for each model, the claim that its median pump misses by most."""
    rows = tests.join(ratings.select(*_RATED, rating_id="row_id"), on="rating_id", how="left").with_columns(
        has_rated_npsh3=c("verdict").is_in(["pass", "fail"])
    )
    deviation = 100 * (c("value") / c("claimed") - 1)
    worst = (
        _claim_rows(rows, [claim for claim in CLAIMS if claim.title != _FLOW_CLAIM])
        .group_by("model_key", "rating_id", "claim", "sign")
        .agg(
            **{f"{name}_dev_pct": deviation.quantile(share, "linear") for name, share in _QUANTILES.items()},
            units=pl.len().cast(pl.Int64),
        )
        .sort(*_WORST_FIRST, "model_key")
        .unique("model_key", keep="first", maintain_order=True)
    )
    return conform(worst, WORST_CLAIMS)


def ranked_claims(claims: pl.DataFrame) -> pl.DataFrame:
    """The rows of a `CLAIM_SUMMARY` that can be the worst, the worst first."""
    primary = claims.filter(~c("claim").is_in(_SECONDARY))
    ranked = primary if primary.height else claims
    return ranked.sort(c("meeting_pct") >= SHARES_PCT[0], *_WORST_FIRST, nulls_last=True)


def worst_claim(claims: pl.DataFrame) -> dict[str, Any]:
    """The worst row of a `CLAIM_SUMMARY`."""
    return ranked_claims(claims).row(0, named=True)


def figure_to_print(figure: float, sign: int) -> float:
    """Rounded to three significant digits, to the side that more pumps meet: a head down, a power up.

    >>> figure_to_print(31.26, sign=1), figure_to_print(7.512, sign=-1)
    (31.2, 7.52)
    """
    step = 10.0 ** (math.floor(math.log10(abs(figure) or 1)) - 2)
    return round(sign * math.floor(round(sign * figure / step, 6)) * step, 9)


def summarise_claims(values: pl.DataFrame) -> pl.DataFrame:
    """A row of `CLAIM_SUMMARY` for each claim, from rows of `CLAIM_VALUES`.

    `met_by_95` is the best figure that 95 % of these pumps meet. `assured_95` is the figure that 95 % of all
    production meets with 95 % confidence, whatever its distribution. It is null if the pumps are too few. The
    same holds for 99.
    """
    from scipy.special import bdtr

    def assured_place(units: int, share_pct: int) -> int | None:
        """The largest k with P(X ≤ k) ≤ 1 − confidence, for X binomial(n, 1 − share) (Wilks). The worst pump is 0."""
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
    deviations = {f"{name}_dev_pct": 100 * (c(name) / c("claimed") - 1) for name in _QUANTILES}
    return conform(rows.with_columns(**deviations), CLAIM_SUMMARY)
