"""Pumps made from a known curve in many builds, and what is said of each."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from tests.statistics_lab import START, add_tests, run_statistics, told
from transforms.frames import conform
from transforms.statistics.peers.deviations import deviations, scatters, with_odd_pumps
from transforms.statistics.peers.draft_ratings import draft_ratings
from transforms.statistics.peers.reference import REFERENCE_TESTS, fit_reference
from warehouse.schema.tables.peers import REFERENCE_BUILDS

c = pl.col
SWEEP = (0, 10, 20, 30, 40, 50)


def pumps(count, flows=SWEEP, exponents=(1, 2), seed=0, **columns):
    """One stage gives 40 − 0.008·Q² m on 2 + 0.05·Q kW, at 2900 rpm and 200 mm. Pumps differ by 0.5 %."""
    rng = np.random.default_rng(seed)
    tests = pl.DataFrame(
        {
            "test_key": np.arange(count),
            "stages": rng.integers(3, 10, count).astype(float),
            "impeller_mm": rng.choice([200.0, 200, 190, 175], count),
            "speed_rpm": rng.choice([2900.0, 2900, 1450], count),
            "own": rng.normal(1, 0.005, count),
        }
    ).with_columns(model_key=pl.lit("m"), power_basis=pl.lit("shaft"), head_factor=1.0, power_factor=1.0)
    r, d = c("speed_rpm") / 2900, c("impeller_mm") / 200
    to_flow, to_head = r * d ** exponents[0], r**2 * d ** exponents[1] * c("stages")
    return (
        tests.with_columns(**columns)
        .join(pl.DataFrame({"q": flows}), how="cross", maintain_order="left_right")
        .with_columns(
            flow_m3h=c("q") * to_flow,
            head_m=(40 - 0.008 * c("q") ** 2) * to_head * c("own") * c("head_factor"),
            power_kw=(2 + 0.05 * c("q")) * to_flow * to_head * c("power_factor"),
        )
    )


def first(value, otherwise=1.0):
    return pl.when(c("test_key") == 0).then(value).otherwise(otherwise)


def compared(points):
    """The reference, and each test's deviation from it."""
    fitted = fit_reference(points, points["stages"].count() > 0)
    reference = conform(pl.DataFrame([{"model": "M", "model_key": "m", **fitted}]), REFERENCE_BUILDS.schema)
    tests = points.unique("test_key", maintain_order=True).drop("flow_m3h", "head_m", "power_kw")
    readings = points.select("test_key", "flow_m3h", "head_m", "power_kw")
    reference = reference.update(scatters(deviations(tests, readings, reference)), on="model_key")
    return reference, with_odd_pumps(deviations(tests, readings, reference))


@pytest.mark.parametrize("flows", [SWEEP, (0, 30, 45), (28, 30, 32), (30,)])
def test_builds_do_not_show_in_the_deviation_however_short_the_tests(flows):
    _, tests = compared(pumps(120, flows))
    assert tests["peer_head_dev_pct"].to_numpy() == pytest.approx(100 * (tests["own"].to_numpy() - 1), abs=0.3)
    assert not tests["is_odd"].any()


def test_the_trim_law_and_the_curve_are_found_although_a_fifth_of_the_pumps_is_far_off():
    weak = pl.when(c("test_key") % 5 == 0).then(0.8).otherwise(1.0)
    reference, tests = compared(pumps(200, exponents=(1.4, 2.6), head_factor=weak))
    row = reference.row(0, named=True)
    assert (row["build_speed_rpm"], row["build_impeller_mm"]) == (2900, 200)
    assert (row["flow_exponent"], row["head_exponent"]) == pytest.approx((1.4, 2.6), abs=0.05)
    assert row["head_c0"] == pytest.approx(40, rel=0.003)
    assert tests.filter("is_odd")["test_key"].to_list() == list(range(0, 200, 5))


@pytest.mark.parametrize(
    ("head", "power", "reason"),
    [
        (5 / 6, 1, "Head fits 5 stages, not 6. Power is as usual, so a stage may be dead."),
        (8 / 6, 8 / 6, "Head fits 8 stages, not 6. So does power: check how many stages were built and recorded."),
        (0.96**2, 0.96**2, "Head and power fit an impeller of about 192 mm, not 200."),
        (3.28084, 1, "Head fits a reading in feet that was taken for metres."),
        (7 / 6, 1, "Head is high but power is as usual: check the pressure gauges."),
        (1, 1.3, "Head is as usual but power is high: look for rubbing, or check the power reading."),
        (0.91, 1.3, None),
        (5 / 6, 1.3, None),  # fewer stages would not take more power
        (0.5, 1, "Head is low but power is as usual: look for a leak inside the pump, or check the gauges."),
        (5 / 6, None, None),
    ],
)
def test_an_odd_pump_gets_the_reason_that_its_numbers_show(head, power, reason):
    build = {
        "stages": first(6.0, c("stages")),
        "impeller_mm": first(200.0, c("impeller_mm")),
        "own": first(1.0, c("own")),
    }
    _, tests = compared(pumps(80, head_factor=first(head), power_factor=first(power), **build))
    assert tests.filter("is_odd").select("test_key", "odd_reason").rows() == [(0, reason)]
    symptom = tests.filter("is_odd")["odd_symptom"].item()
    assert symptom is None if reason is None else reason.lower().startswith((f"{symptom}.", f"{symptom}:"))
    assert tests["peer_head_dev_pct"][0] == pytest.approx(100 * (head - 1), abs=0.3 * head)


@pytest.mark.parametrize(
    ("factor", "stages", "speed_rpm", "is_odd"),
    [(2, 4.0, 2900.0, True), (0.25, 8.0, 2900.0, True), (0.25, 8.0, None, False), (1.5, 1.0, 2900.0, False)],
)
def test_another_build_is_an_odd_pump_only_if_a_stage_count_explains_it(factor, stages, speed_rpm, is_odd):
    build = {"stages": first(stages, c("stages")), "own": first(1.0, c("own")), "speed_rpm": 2900.0}
    points = pumps(80, head_factor=first(factor), power_factor=first(factor), **build)
    _, tests = compared(points.with_columns(speed_rpm=pl.lit(speed_rpm, pl.Float64)))
    assert tests.filter("is_other_build").select("test_key", "is_odd").rows() == [(0, is_odd)]


@pytest.mark.parametrize(
    ("column", "value", "state"),
    [
        ("stages", None, "no stages"),
        ("speed_rpm", None, "no speed"),
        ("impeller_mm", 150.0, "other impeller"),
        ("impeller_mm", None, "compared"),
        ("flow_m3h", 900.0, "other flows"),
    ],
)
def test_a_test_that_cannot_be_scaled_is_left_out_and_says_why(column, value, state):
    _, tests = compared(pumps(150).with_columns(first(value, c(column)).alias(column)))
    assert (tests["peer_state"][0], tests["peer_head_dev_pct"][0] is None) == (state, state != "compared")


def test_two_tests_make_no_reference():
    assert compared(pumps(2))[1]["peer_state"].to_list() == ["too few tests"] * 2


def test_a_draft_rating_lies_on_the_curve_at_its_best_efficiency():
    """Q·(40 − 0.008·Q²)/(2 + 0.05·Q) peaks where Q³ + 60·Q² = 100,000, at 32.8 m³/h."""
    reference, _ = compared(pumps(120))
    build = pl.DataFrame({"model_key": "m", "stages": 4.0, "impeller_mm": 200.0, "speed_rpm": 1450.0})
    row = draft_ratings(build, reference).row(0, named=True)
    flow = 2 * row["Rated flow [m3/h]"]
    assert flow == pytest.approx(32.8, abs=0.5)
    assert row["Rated head [m]"] == pytest.approx(40 - 0.008 * flow**2, rel=0.003)
    assert row["Rated power [kW]"] == pytest.approx((2 + 0.05 * flow) / 2, rel=0.003)


def stored(points):
    """As judged tests without a rating or a batch, six a day."""
    measured = c("flow_m3h", "head_m", "power_kw").name.prefix("corrected_")
    build = c("stages", "impeller_mm", "power_basis").first(), c("speed_rpm").first().alias("reference_speed_rpm")
    tests = points.group_by("test_key", maintain_order=True).agg(*build, measured)
    day = START + timedelta(days=1) * (c("test_key") // 6)
    return tests.with_columns(model=pl.lit("M"), tested_at=day).drop("test_key")


@pytest.mark.slow
def test_a_drift_shows_without_rating_or_batches_although_the_reference_rests_on_it(study):
    drift = 1 - 0.0002 * (c("test_key") - 160).clip(0)
    (story,) = told(study(stored(pumps(360, head_factor=drift)), ()))
    assert (story["headline"], story["metric"]) == ("M: head is drifting down", "peer_head_dev_pct")


@pytest.mark.slow
def test_a_full_reference_stays_and_a_night_touches_only_its_own_tests(study):
    count = REFERENCE_TESTS + 30
    tests = stored(pumps(count, (30,), head_factor=pl.when(c("test_key") >= count - 24).then(0.9).otherwise(1.0)))
    draft = study(tests.head(REFERENCE_TESTS + 6), ())
    before = draft.rows("FROM store.reference_builds")
    draft.execute("UPDATE store.tests SET odd_reason = 'untouched'")
    add_tests(draft, tests.tail(24))
    run_statistics(draft, run_id=2)
    assert draft.rows("FROM store.reference_builds") == before
    rewritten = "SELECT count(*), avg(peer_head_dev_pct) FROM tests WHERE odd_reason IS DISTINCT FROM 'untouched'"
    assert draft.rows(rewritten) == [(24, pytest.approx(-10, abs=0.4))]
    assert [story["metric"] for story in told(draft)] == ["peer_head_dev_pct"]
