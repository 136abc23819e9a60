"""How far each test lies from its model's reference curve, and why where the numbers show it."""

import polars as pl

from transforms.frames import conform, finite, shown
from transforms.statistics.peers.builds import MOST_TRIM, to_reference_build
from transforms.statistics.peers.reference import curve_at
from transforms.statistics.robust import robust_sigma
from transforms.statistics.schemas import SCATTERS

c = pl.col
HEAD, EFFICIENCY = c("peer_head_dev_pct"), c("peer_efficiency_dev_pct")
COMPARED, VISCOUS, DOUBTFUL = "compared", "viscous liquid", "doubtful readings"
# The other values of `peer_state`, and how a page says them.
LEFT_OUT = {
    "too few tests": "the model has too few tests",
    "no stages": "the number of stages is not known",
    "no speed": "the speed is not known",
    "other impeller": "the impeller is over 20 % from the usual one",
    VISCOUS: "the liquid is thicker than water",
    DOUBTFUL: "the readings are in doubt",
    "other flows": "no reading is at a flow that other tests cover",
}
# The usual bound on a robust z-score (Iglewicz and Hoaglin, 1993).
_ODD_SIGMAS = 3.5
# A pump within these would meet a common grade, so it is never odd, however little the others scatter.
_LEAST_ODD_HEAD_PCT, _LEAST_ODD_EFFICIENCY_PCT = 4.0, 6.0
_LEAST_TESTS_FOR_ODD = 5
# A line can drift by less than this, and the charts must show that. One stage more or less in eight is beyond it.
_LEAST_OTHER_BUILD_PCT = 10.0
_OTHER_POLES = 1.5**2  # a motor with 4 poles in place of 6 gives this much more head
_FEET_PER_METRE = 3.28084


def deviations(tests: pl.DataFrame, points: pl.DataFrame, references: pl.DataFrame) -> pl.DataFrame:
    """From TEST_BUILDS and PEER_POINTS: the tests with their reference's columns, `peer_state` and both deviations.

    Each is the median over the test's readings of 100·(value/reference − 1), so one slip does not move it.
    """
    scales = to_reference_build(c("speed_rpm"), c("impeller_mm"), c("stages"))
    tests = tests.join(references, on="model_key", suffix="_reference", maintain_order="left").with_columns(
        flow_scale=scales.flow,
        head_scale=scales.head,
        power_scale=pl.when(c("power_basis") == c("power_basis_reference")).then(scales.power),
    )
    wanted = c("test_key", "^.*_scale$", "^flow_m.._m3h$", r"^(head|power)_c\d$")
    flow = c("flow_m3h") * c("flow_scale")
    # Readings at both ends are left out. Near run-out the head is small, so any miss is a large share of it.
    # Near shut-off the efficiency is almost zero.
    is_steady = c("usual_head") >= 0.4 * curve_at("head", c("flow_min_m3h"))
    head_ratio = c("head_m") * c("head_scale") / c("usual_head")
    power_ratio = c("power_kw") * c("power_scale") / curve_at("power", flow)
    found = (
        points.lazy()
        .join(tests.lazy().select(wanted), on="test_key")
        .with_columns(usual_head=curve_at("head", flow))
        .filter(flow.is_between(c("flow_min_m3h"), c("flow_max_m3h")), is_steady)
        .select(
            "test_key",
            peer_head_dev_pct=finite(head_ratio),
            peer_efficiency_dev_pct=pl.when(flow >= 0.3 * c("flow_max_m3h"), power_ratio > 0).then(
                finite(head_ratio / power_ratio)
            ),
        )
        .group_by("test_key")
        .agg(((pl.all().median() - 1) * 100).round(6))
        .collect()
    )
    reasons = {
        COMPARED: HEAD.is_not_null(),
        "no stages": c("is_multistage") & c("stages").is_null(),
        "too few tests": c("head_c0").is_null(),
        "no speed": c("build_speed_rpm").is_not_null() & c("speed_rpm").is_null(),
        "other impeller": c("head_scale").is_null(),
        "other flows": pl.lit(True),
    }
    return tests.join(found, on="test_key", how="left", maintain_order="left").with_columns(
        peer_state=pl.coalesce(pl.when(is_so).then(pl.lit(name)) for name, is_so in reasons.items())
    )


def scatters(compared: pl.DataFrame) -> pl.DataFrame:
    """SCATTERS: for each model, from the `deviations` of the tests that its curve was fitted to."""
    by_model = compared.group_by("model_key").agg(
        head_scatter_pct=robust_sigma(HEAD).round(6), efficiency_scatter_pct=robust_sigma(EFFICIENCY).round(6)
    )
    return conform(by_model, SCATTERS)


def _odd_beyond(scatter: str, least_pct: float) -> pl.Expr:
    """The scatter of few tests is often too small by chance, so their bound is wider."""
    return (_ODD_SIGMAS * (1 + 4 / c("tests")) * c(scatter)).clip(least_pct)


def with_odd_pumps(compared: pl.DataFrame) -> pl.DataFrame:
    """Adds the rest of PEER_RESULTS to `deviations`: `is_odd`, and what the numbers show about an odd pump.

    A test of another build is a record to check. It is an odd pump too only if another number of stages fits.
    `odd_symptom` is a phrase for use inside a sentence. `odd_reason` is the same as a sentence, with advice.
    """
    has_peers = c("tests") >= _LEAST_TESTS_FOR_ODD
    has_odd_head = HEAD.abs() > _odd_beyond("head_scatter_pct", _LEAST_ODD_HEAD_PCT)
    has_odd_efficiency = EFFICIENCY.abs() > _odd_beyond("efficiency_scatter_pct", _LEAST_ODD_EFFICIENCY_PCT)
    is_other_build = has_peers & has_odd_head & (HEAD.abs() > _LEAST_OTHER_BUILD_PCT) & _power_follows_head()
    is_odd = has_peers & (has_odd_head | has_odd_efficiency) & (~c("is_other_build") | _fits_other_stages())
    marked = compared.with_columns(is_other_build=is_other_build.fill_null(False))
    marked = marked.with_columns(is_odd=is_odd.fill_null(False))
    reason = pl.when(has_odd_head).then(_head_reason()).otherwise(_power_reason())
    reasons = marked.filter("is_odd").select("test_key", reason.alias("reason")).unnest("reason")
    return marked.join(reasons, on="test_key", how="left", maintain_order="left")


def _reason(symptom: pl.Expr | str, ending: str = ".") -> pl.Expr:
    symptom = pl.lit(symptom) if isinstance(symptom, str) else symptom
    return pl.struct(odd_symptom=symptom.str.to_lowercase(), odd_reason=pl.concat_str(symptom, pl.lit(ending)))


def _fits(ratio: pl.Expr, expected: pl.Expr | float, scatter: str) -> pl.Expr:
    """Within 2.5 sigmas, as 99 % of good pumps are."""
    return 100 * (ratio / expected - 1).abs() <= (2.5 * c(scatter)).clip(1.5)


def _power_follows_head() -> pl.Expr:
    """Efficiency is as usual, and it could not be so with the usual power.

    A very different build has a somewhat different efficiency, so it may move by a small share of the head's factor.
    """
    share = ((1 + EFFICIENCY / 100).log() / (1 + HEAD / 100).log()).abs()
    is_usual = EFFICIENCY.abs() <= _odd_beyond("efficiency_scatter_pct", _LEAST_ODD_EFFICIENCY_PCT)
    return ((is_usual & (share < 1 / 3)) | (share < 1 / 8)) & ~_power_is_usual()


def _power_is_usual() -> pl.Expr:
    """Efficiency has moved with the head, and further than it scatters."""
    efficiency = 1 + EFFICIENCY / 100
    has_moved = ~_fits(efficiency, 1.0, "efficiency_scatter_pct")
    return _fits(efficiency, 1 + HEAD / 100, "efficiency_scatter_pct") & has_moved


def _nearest_stages() -> pl.Expr:
    return ((1 + HEAD / 100) * c("stages")).round()


def _fits_other_stages() -> pl.Expr:
    """Whether the head is that of another whole number of stages, and an unknown speed cannot explain it."""
    head, stages = 1 + HEAD / 100, _nearest_stages()
    is_speed_ruled_out = c("speed_rpm").is_not_null() | head.is_between(1 / _OTHER_POLES, _OTHER_POLES)
    is_other = c("is_multistage") & (stages >= 1) & (stages != c("stages"))
    return is_other & is_speed_ruled_out & _fits(head, stages / c("stages"), "head_scatter_pct")


def _head_reason() -> pl.Expr:
    """Each reason says what power does, and so what efficiency does. A test without power gets none."""
    head, stages = 1 + HEAD / 100, _nearest_stages()
    noun = pl.when(stages == 1).then(pl.lit("stage")).otherwise(pl.lit("stages"))
    other_stages = pl.format("Head fits {} {}, not {}", shown(stages), noun, shown(c("stages")))
    impeller_mm = pl.coalesce("impeller_mm", "build_impeller_mm") * head ** (1 / c("head_exponent"))
    recorded = pl.format(", not {}", shown(c("impeller_mm"))).fill_null("")
    return (
        pl.when(_power_follows_head(), _fits_other_stages())
        .then(_reason(other_stages, ". So does power: check how many stages were built and recorded."))
        .when(_power_follows_head(), (impeller_mm / c("build_impeller_mm") - 1).abs() <= MOST_TRIM)
        .then(_reason(pl.format("Head and power fit an impeller of about {} mm{}", shown(impeller_mm, 3), recorded)))
        .when(_power_is_usual(), _fits_other_stages(), stages == c("stages") - 1)
        .then(_reason(other_stages, ". Power is as usual, so a stage may be dead."))
        .when(_power_is_usual(), _fits(head, _FEET_PER_METRE, "head_scatter_pct"))
        .then(_reason("Head fits a reading in feet that was taken for metres"))
        .when(_power_is_usual(), head > 1)
        .then(_reason("Head is high but power is as usual", ": check the pressure gauges."))
        .when(_power_is_usual())
        .then(_reason("Head is low but power is as usual", ": look for a leak inside the pump, or check the gauges."))
    )


def _power_reason() -> pl.Expr:
    has_usual_head = _fits(1 + HEAD / 100, 1.0, "head_scatter_pct")
    return (
        pl.when(has_usual_head & (EFFICIENCY < 0))
        .then(_reason("Head is as usual but power is high", ": look for rubbing, or check the power reading."))
        .when(has_usual_head)
        .then(_reason("Head is as usual but power is low", ": check the power reading."))
    )
