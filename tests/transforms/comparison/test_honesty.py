from datetime import date

import polars as pl
import pytest
from pytest import approx
from scipy.stats import binom

from tests.product_range import FACTORS, MEDIAN, fleet_in, flow_at, head_m, power_kw
from transforms.comparison.claims import claim_values, figure_to_print, least_units, summarise_claims
from transforms.comparison.period import Period
from transforms.comparison.what_if import failures_by_criterion, judge_under, unit_yields
from transforms.errors import Refusal
from warehouse.queries.what_if import claims_of_all, load_trial
from warehouse.storage.snapshot import open_snapshot


def trial_of(lab, model, **options):
    fleet = fleet_in(lab, model, **options)
    return fleet, load_trial(open_snapshot(lab.home), fleet)


def claims_of(lab, model):
    fleet, trial = trial_of(lab, model)
    claims = summarise_claims(claim_values(judge_under(trial, {}), trial.chosen, fleet.models.row(0, named=True)))
    return claims.rows_by_key("claim", named=True, unique=True)


def summary(values, claim="Head at rated flow"):
    rows = pl.DataFrame({"claim": claim, "claimed": 50.0, "value": [float(value) for value in values]})
    return summarise_claims(rows).row(0, named=True)


def test_production_is_placed_against_each_claim(range_lab):
    claims = claims_of(range_lab, "P-1")
    head = claims["Head at rated flow"]
    assert (head["claimed"], head["units"], head["meeting_pct"]) == approx((30, 101, 100 * 51 / 101))
    assert (head["median"], head["met_by_95"], head["met_by_99"]) == approx([30 * FACTORS[n] for n in (50, 5, 1)])
    assert claims["Flow at rated head"]["met_by_95"] == approx(flow_at(30, FACTORS[5]))
    assert claims["Head along the whole curve"]["median"] == approx(100 * MEDIAN)
    assert (claims["NPSH required"]["median"], claims["NPSH required"]["assured_95"]) == (
        approx(3, abs=0.01),
        None,
    )
    # Power is read where the curve meets H = 0.3·Q, and more of it is worse.
    factor = FACTORS[95]
    flow = (-0.3 + (0.09 + 0.16 * factor**2) ** 0.5) / (0.002 * factor)
    assert claims["Shaft power"]["met_by_95"] == approx(factor * power_kw(flow))
    assert "Wire-to-water efficiency" not in claims


def test_jet_pumps_are_held_to_depth_input_and_current(sample_lab):
    claims = claims_of(sample_lab, "JT-75")
    assert {name: claims[name]["claimed"] for name in claims} == {
        "Head at rated flow": 44,
        "Depth at rated flow": 25,
        "Flow at rated head": 1,
        "Power input": 1.2,
        "Maximum current": 6,
    }


@pytest.mark.parametrize(("share", "units"), [(95, 59), (99, 299)])
def test_a_share_is_only_assured_from_wilks_sample_size_on(share, units):
    assert least_units(share) == units
    assert summary(range(1, units))[f"assured_{share}"] is None
    assert summary(range(1, units + 1))[f"assured_{share}"] == 1
    assert summary(range(1, units + 1), "Shaft power")[f"assured_{share}"] == units


def test_the_assured_figure_is_the_boldest_with_95_per_cent_confidence():
    place = summary(range(1, 501))["assured_95"]
    assert binom.sf(place - 1, 500, 0.05) >= 0.95 > binom.sf(place, 500, 0.05)


def test_units_that_never_reach_the_claim_count_against_it():
    found = summary(["-inf"] * 10 + [60] * 90, "Flow at rated head")
    assert (found["meeting_pct"], found["median"], found["met_by_95"]) == (90, 60, None)


def test_the_worst_claim_of_all_models_comes_first(order_lab):
    worst = claims_of_all(open_snapshot(order_lab.home), Period()).row(0, named=True)
    assert (worst["model"], worst["claim"], worst["median_dev_pct"]) == ("SHORT", "Head at rated flow", approx(-6.25))


def test_short_tests_count_for_the_head_claim_and_not_for_flow(order_lab):
    claims = claims_of(order_lab, "SHORT")
    assert (claims["Head at rated flow"]["units"], claims["Flow at rated head"]["units"]) == (22, 2)


@pytest.mark.parametrize(
    ("figure", "sign", "printed"), [(31.279, 1, 31.2), (11.412, -1, 11.5), (30, 1, 30), (1078, 1, 1070)]
)
def test_a_figure_to_print_is_rounded_to_the_safe_side(figure, sign, printed):
    assert figure_to_print(figure, sign) == printed


@pytest.mark.parametrize(
    ("lab_name", "model"),
    [("range_lab", "P-1"), ("sample_lab", "JT-75"), ("demo_lab", "CP-40"), ("demo_lab", "JT-110")],
)
@pytest.mark.slow
def test_the_present_rating_reproduces_the_stored_verdicts_and_yields(request, lab_name, model):
    lab = request.getfixturevalue(lab_name)
    _, trial = trial_of(lab, model, period=Period(date(2000, 1, 1)))
    judged = judge_under(trial, {})
    # A pump whose every test is in doubt does not speak for its model.
    own = """store.unit_tests JOIN tests USING (test_key) WHERE model = ? AND test_id <> 'T-feet' AND unit_key IN (
        SELECT unit_key FROM store.unit_tests JOIN tests USING (test_key) WHERE doubt IS NULL)"""
    stored = lab.rows(f"SELECT test_key, verdict FROM {own}", model)
    assert sorted(judged.tests.select("test_key", "verdict").rows()) == sorted(stored)
    passes = "SELECT count(*) FILTER (first_verdict = 'pass'), count(*) FILTER (final_verdict = 'pass')"
    assert unit_yields(trial, judged).select("first_passes", "final_passes").rows() == lab.rows(
        f"{passes} FROM {own} AND is_lead", model
    )


def test_another_rating_and_grade_give_the_yield_of_that_cross_and_store_nothing(range_lab):
    before = open_snapshot(range_lab.home).generation
    _, trial = trial_of(range_lab, "P-1")
    judged = judge_under(trial, {"rated_head_m": 28.0, "rated_efficiency_pct": 70.0, "grade": "3B"})
    # Grade 3B: head ±7 % at 100 m³/h, or 28 m between 91 and 109 m³/h.
    passes = [factor for factor in FACTORS if 0.93 * 28 / 30 <= factor <= max(1.07 * 28 / 30, 28 / head_m(109))]
    found = unit_yields(trial, judged).row(0, named=True)
    assert (found["decided_units"], found["final_passes"]) == (101, len(passes))
    assert found["first_passes"] == len(passes) - 1  # the retested unit failed at first
    assert dict(failures_by_criterion(trial, judged).rows())["flow_head"] == 101 - found["first_passes"]
    assert open_snapshot(range_lab.home).generation == before


def test_a_rating_beyond_the_tested_flows_decides_nothing(range_lab):
    _, trial = trial_of(range_lab, "R-1")
    found = unit_yields(trial, judge_under(trial, {"rated_flow_m3h": 160.0, "rated_head_m": 15.0})).row(0, named=True)
    assert (found["units"], found["decided_units"], found["first_pass_yield_pct"]) == (2, 0, None)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"rated_head_m": 0.0}, "more than zero"), ({"rated_head_m": 98.0}, "efficiency of 245")],
)
def test_an_impossible_rating_is_refused(range_lab, changes, words):
    with pytest.raises(Refusal, match=words):
        judge_under(trial_of(range_lab, "P-1")[1], changes)
