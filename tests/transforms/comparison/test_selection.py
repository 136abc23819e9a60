import math

import pytest
from pytest import approx

from tests.lab import WATER_20C, G
from tests.product_range import (
    BEST_FLOW,
    FACTORS,
    MEDIAN,
    MOTOR_EFFICIENCY,
    efficiency_pct,
    fleet_in,
    flow_at,
    head_m,
    power_kw,
)
from transforms.comparison.duty import Duty
from transforms.comparison.selection import search
from transforms.errors import Refusal


def found(lab, *duty, adjust=None, **options):
    rows = search(fleet_in(lab), Duty(*duty, **options), adjust).iter_rows(named=True)
    return {" ".join(filter(None, (row["model"], row["variant"]))): row for row in rows}


def ranking(rows):
    return [name for name, row in rows.items() if row["rank"]]


def test_without_a_system_curve_the_median_unit_is_throttled_to_the_duty(range_lab):
    row = found(range_lab, 90, 30, hours=4000)["P-1"]
    assert (row["flow_m3h"], row["head_m"]) == approx((90, MEDIAN * head_m(90)))
    assert row["most_flow_m3h"] == approx(flow_at(30, MEDIAN))
    assert row["efficiency_pct"] == approx(efficiency_pct(90), rel=1e-4)
    assert row["energy_kwh"] == approx(4000 * MEDIAN * power_kw(90))
    assert row["meeting_pct"] == approx(100 * sum(factor * head_m(90) >= 30 for factor in FACTORS) / 101)


def test_with_a_system_curve_it_runs_where_the_two_meet(range_lab):
    row = found(range_lab, 80, 26, static_head_m=10)["P-1"]
    flow = ((40 * MEDIAN - 10) / (0.001 * MEDIAN + 16 / 80**2)) ** 0.5
    assert (row["flow_m3h"], row["head_m"]) == approx((flow, 10 + 16 * (flow / 80) ** 2))
    assert row["energy_kwh_m3"] == approx(MEDIAN * power_kw(flow) / flow)


def test_pumps_that_fit_rank_by_energy_and_the_others_say_why_not(range_lab):
    rows = found(range_lab, 92, 30)
    assert ranking(rows) == ["R-1", "P-1"]
    assert rows["P-2"]["reason"].endswith(f"run at {100 * 92 / (2 * BEST_FLOW):.0f} % of its best-efficiency flow.")
    assert f"Gives {math.ceil(100 * (1.5 * head_m(92) / 30 - 1))} % more head" in rows["C-1 200 mm"]["reason"]
    assert "Few pumps" in rows["R-1"]["remarks"]


def test_a_pump_that_most_units_miss_is_flagged_and_a_clear_miss_gives_its_shortfall(range_lab):
    rows = found(range_lab, 100, 31)
    assert (ranking(rows), rows["P-1"]["remarks"]) == (["P-1"], "Most pumps fall short.")
    assert f"shortfall is {100 - 100 * 30 / 31:.1f} %" in rows["R-1"]["reason"]
    assert "% of pumps give this head" in found(range_lab, 100, 32)["P-1"]["reason"]


def test_when_nothing_fits_the_nearest_comes_first(range_lab):
    rows = found(range_lab, 40, 30)
    assert ranking(rows) == []
    assert next(iter(rows)) == "R-1"


def test_no_ranking_puts_a_pump_over_one_that_uses_much_less_energy(range_lab):
    fleet = fleet_in(range_lab)
    for head, adjust in ((28, None), (31, "speed"), (37, "speed"), (37, "trim"), (26, "trim")):
        energy = search(fleet, Duty(100, head), adjust).drop_nulls("rank")["energy_kwh_m3"]
        assert energy.len()
        assert (energy.cum_max() <= 1.05 * energy).all()


@pytest.mark.parametrize(("adjust", "column", "full"), [("trim", "trim_pct", 100), ("speed", "speed_rpm", 2900)])
def test_trim_or_speed_takes_the_median_unit_through_the_duty(range_lab, adjust, column, full):
    row = found(range_lab, 90, 25, adjust=adjust, hours=1000)["P-1"]
    ratio = ((25 / MEDIAN + 0.001 * 90**2) / 40) ** 0.5  # H = 40·r² − 0.001·Q²
    assert (row[column], row["head_m"], row["meeting_pct"]) == approx((full * ratio, 25, 100 * 51 / 101), rel=1e-4)
    assert row["energy_kwh"] == approx(1000 * MEDIAN * ratio**3 * power_kw(90 / ratio), rel=1e-4)
    assert row["sure_pct"] == approx(100 * ((25 / FACTORS[5] + 8.1) / 40) ** 0.5 / ratio - 100, abs=0.01)
    assert (row["motor_kw"], row["motor_hp"]) == (11, 15)  # 8.2 kW and a quarter


def test_trim_and_speed_stop_at_their_limits(range_lab):
    row = found(range_lab, 60, 12, adjust="trim")["R-1"]
    assert (row["trim_pct"], row["rank"]) == (approx(85), None)
    assert found(range_lab, 100, 34, adjust="trim")["R-1"]["rank"] is None
    row = found(range_lab, 120, 45, adjust="speed")["R-1"]
    assert (row["speed_rpm"], row["rank"]) == (approx(1.1 * 2900), None)


def test_a_trim_between_two_catalogue_curves_is_interpolated(range_lab):
    row = found(range_lab, 100, 52, adjust="trim")["C-1 230 mm"]
    large, small = (((52 / factor + 10) / 40) ** 0.5 for factor in (2.0, 1.5))
    assert (row["impeller_mm"], row["head_m"]) == approx((230 - 30 * (1 - large) / (small - large), 52), rel=1e-4)


def test_wire_to_water_is_labelled_where_it_ranks_among_shaft_figures(range_lab):
    rows = found(range_lab, 45, 7)
    assert rows["W-1"]["energy_kwh_m3"] == approx(power_kw(90) / 8 / MOTOR_EFFICIENCY / 45)
    assert (ranking(rows)[0], rows["W-1"]["power_basis"]) == ("W-1", "input")
    assert "includes the motor's losses" in rows["W-1"]["remarks"]
    assert rows["W-1"]["motor_kw"] is None


def test_a_catalogue_with_efficiency_but_no_power_still_gives_energy(order_lab):
    assert found(order_lab, 100, 300)["E-1"]["power_kw"] == approx(WATER_20C * G * 100 * 300 / 3.6e6 / 0.6, rel=1e-4)


def test_no_curve_is_extended(range_lab):
    rows = found(range_lab, 135, 10)
    assert (rows["P-1"]["source"], rows["P-1"]["head_m"]) == ("catalogue", approx(head_m(135)))
    assert "not known at this flow" in rows["R-1"]["reason"]
    assert rows["P-2"]["units"] == 2
    assert found(range_lab, 135, 36)["P-2"]["units"] == 3  # its short test ended too low already


def test_a_catalogue_curve_does_not_overrule_units_that_miss(range_lab):
    row = found(range_lab, 135, 26)["P-1"]
    assert (row["source"], row["rank"]) == ("production", None)


def test_a_pump_that_would_run_off_its_curve_is_shown_throttled(range_lab):
    row = found(range_lab, 100, 5, static_head_m=4)["P-1"]
    assert (row["flow_m3h"], row["is_off_curve"], row["rank"]) == (100, True, None)


@pytest.mark.parametrize(
    ("flow", "npshr_m", "source"),
    [(90, 2.7, "production"), (100, 3.5, "catalogue"), (122, 3.9, "production")],
)
def test_the_npsh_margin_is_against_the_higher_of_test_and_catalogue(range_lab, flow, npshr_m, source):
    row = found(range_lab, flow, 20, npsh_available_m=5)["P-1"]
    assert (row["npsh_margin_m"], row["npshr_source"]) == (approx(5 - npshr_m, abs=0.01), source)


def test_too_little_npsh_rules_a_model_out_and_an_unknown_need_is_said(range_lab):
    assert "cavitate" in found(range_lab, 100, 20, npsh_available_m=3.4)["P-1"]["reason"]
    row = found(range_lab, 72, 30, npsh_available_m=1)["P-1"]
    assert row["npsh_margin_m"] is None
    assert "NPSHr is not known" in row["remarks"]


def test_a_depth_finds_jet_pumps_and_agrees_with_their_judged_depths(sample_lab):
    rows = found(sample_lab, 0.92, depth_m=23)
    depths = sample_lab.rows(
        "SELECT value FROM criteria JOIN tests USING (test_key) WHERE criterion = 'dlwl' AND model = 'JT-75'"
    )
    assert rows["JT-75"]["meeting_pct"] == approx(100 * sum(depth >= 23 for (depth,) in depths) / len(depths))
    assert "Not a jet pump" in rows["CP-65"]["reason"]
    assert list(found(sample_lab, 0.92, depth_m=90))[:2] == ["JT-75", "JT-110"]


def test_a_jet_pump_on_a_system_gives_no_more_than_its_depth_allows(sample_lab):
    row = found(sample_lab, 0.8, 30, depth_m=22, static_head_m=29)["JT-75"]
    assert row["dlwl_m"] == approx(22, abs=0.02)


@pytest.mark.parametrize(
    ("duty", "words"),
    [
        ({}, "head or a depth"),
        ({"head_m": -1}, "more than zero"),
        ({"head_m": 10, "static_head_m": 11}, "static head"),
        ({"depth_m": 10, "static_head_m": 5}, "static head"),
        ({"head_m": 10, "depth_m": 11}, "part of the total head"),
        ({"head_m": 10, "npsh_available_m": -1}, "negative"),
        ({"head_m": 10, "hours": float("nan")}, "running hours"),
    ],
)
def test_a_senseless_duty_is_refused(duty, words):
    with pytest.raises(Refusal, match=words):
        Duty(10, **duty)


def test_a_single_stage_pump_is_never_offered_with_more_stages(order_lab):
    """Three of E76's stages would give 96 m. MS is built with up to eight."""
    rows = found(order_lab, 100, 90, adjust="stages")
    assert not any(rows[model]["rank"] for model in ("E76", "E80", "SHORT"))
    assert rows["E76"]["head_m"] == approx(32, rel=1e-4)
    assert rows["MS"]["stages"] == math.ceil(90 / head_m(100))


def test_beyond_every_curve_the_largest_pump_is_the_nearest(range_lab):
    flows = [row["bep_flow_pct"] for row in found(range_lab, 3000, 30).values() if row["bep_flow_pct"]]
    assert flows == sorted(flows)
    assert flows[0] == approx(100 * 3000 / (2 * BEST_FLOW), rel=0.01)
