from datetime import date

import polars as pl
import pytest
from pytest import approx

from tests.order_range import FADING_PCT
from tests.product_range import fleet_in, head_m, power_kw
from transforms.comparison.bands import best_points, production_band
from transforms.comparison.builds import Build
from transforms.comparison.coverage import tiles
from transforms.comparison.drift import drifts_pct
from transforms.comparison.duty import Duty
from transforms.comparison.league import against_period_before
from transforms.comparison.period import Period
from transforms.comparison.rivalry import ABSENT, WORSE, rival_cells, rival_summary
from transforms.comparison.selection import search

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("build", "stages", "ratio"), [(Build(), 1, 1), (Build(6), 6, 1), (Build(4, 180, 1450), 4, 0.45)]
)
def test_every_unit_is_taken_to_one_build_and_one_of_unknown_stages_is_counted(order_lab, build, stages, ratio):
    fleet = fleet_in(order_lab, "MS", build=build)
    assert fleet.models.select("units", "units_of_other_builds").row(0) == (8, 1)
    for quantity, curve, exponent in (("head_m", head_m, 2), ("power_kw", power_kw, 3)):
        band = production_band(fleet, [quantity])
        expected = stages * ratio**exponent * curve(band["flow_m3h"].to_numpy() / ratio)
        assert band["low"].to_numpy() == approx(expected, rel=1e-3)
        assert band["high"].to_numpy() == approx(expected, rel=1e-3)


def test_short_tests_stay_out_of_a_band(order_lab):
    band = production_band(fleet_in(order_lab, "SHORT"), ["head_m"])
    assert (set(band["units"]), band["flow_m3h"].min(), band["flow_m3h"].max()) == ({2}, 0, approx(130))


def test_present_production_is_the_last_half_year(order_lab):
    best = best_points(fleet_in(order_lab, "FADING")).row(0, named=True)
    assert (best["units"], best["bep_efficiency_pct"]) == approx((26, sum(FADING_PCT[-26:]) / 26), rel=1e-4)


@pytest.mark.parametrize(
    ("duty", "adjust", "build"),
    [
        ((100, 140), None, (5, 200, 2900)),
        ((50, 55), None, (8, 200, 1450)),
        ((100, 115), "stages", (4, 200, 2900)),
        ((90, 5 * 0.81 * 30), "trim", (5, 180, 2900)),
    ],
)
def test_the_duty_search_offers_the_build_that_meets_the_duty(order_lab, duty, adjust, build):
    best = search(fleet_in(order_lab), Duty(*duty), adjust).row(0, named=True)
    assert (best["rank"], best["model"]) == (1, "MS")
    assert (best["stages"], best["impeller_mm"], best["speed_rpm"]) == approx(build, rel=1e-3)


def test_no_more_stages_are_offered_than_were_built(order_lab):
    row = search(fleet_in(order_lab, "MS"), Duty(100, 270), "stages").row(0, named=True)
    assert (row["rank"], row["stages"]) == (None, 8)


def test_competitors_are_not_selected_and_are_laid_over_ours(order_lab):
    fleet = fleet_in(order_lab)
    assert not search(fleet, Duty(100, 31))["model"].str.starts_with("X-").any()
    rows = rival_summary(rival_cells(tiles(fleet, every_build=True))).rows_by_key("rival", named=True, unique=True)
    assert (rows["X-BETTER"][WORSE], rows["X-BETTER"]["lead_points"]) == (100, approx(80 - 84, abs=0.1))
    assert rows["X-LARGE"][ABSENT] == 100


def test_a_period_is_set_against_the_one_before_and_a_new_mix_of_models_is_no_change():
    assert Period(date(2026, 2, 1), date(2026, 2, 10)).before() == (date(2026, 1, 22), date(2026, 1, 31))
    names = ["model_key", "units", "decided_units", "undecided_units", "first_passes", "final_passes", "head_dev_pct"]
    now, before = (
        pl.DataFrame(rows, names, orient="row").with_columns(efficiency_dev_pct=0.0)
        for rows in (
            [("a", 92, 90, 2, 45, 50, -4.0), ("b", 10, 10, 0, 5, 5, 2.0)],
            [("a", 10, 10, 0, 9, 9, -4.0), ("b", 90, 90, 0, 81, 81, 2.0)],
        )
    )
    row = against_period_before(now, before, pl.DataFrame({"model_key": ["a", "b"], "name": "F"})).row(0, named=True)
    figures = ("now_pct", "before_pct", "undecided_units", "movement", "head_change_pct")
    assert [row[name] for name in figures] == [50, 90, 2, "worse", 0]


def test_a_drift_within_the_period_is_measured(order_lab):
    recent = FADING_PCT[-26:]
    change_pct = 100 * (recent[-1] - recent[0]) / (sum(recent) / 26)
    assert drifts_pct(fleet_in(order_lab, "FADING").production) == {"efficiency": approx(change_pct, rel=1e-3)}
