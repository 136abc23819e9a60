from datetime import date, timedelta

import polars as pl
import pytest
from pytest import approx

from tests.lab import catalogue, csv_text, pump_file
from tests.product_range import (
    BEST_FLOW,
    FACTORS,
    FIRST_DAY,
    MEDIAN,
    MOTOR_EFFICIENCY,
    NPSH3_M,
    efficiency_pct,
    fleet_in,
    head_m,
    power_kw,
)
from transforms.comparison.bands import at_speed, best_points, model_curves, normalised, production_band
from transforms.comparison.period import Period

c = pl.col


def line(curves, quantity, source="production", **where):
    rows = curves.filter(quantity=quantity, source=source, **where)
    assert rows.height
    return {name: rows[name].to_numpy() for name in rows.columns}


@pytest.mark.parametrize(("quantity", "curve"), [("head_m", head_m), ("power_kw", power_kw)])
def test_the_band_is_the_5_50_and_95_per_cent_unit(range_lab, quantity, curve):
    band = line(production_band(fleet_in(range_lab, "P-1")), quantity)
    for name, place in (("low", 5), ("value", 50), ("high", 95)):
        assert band[name] == approx(FACTORS[place] * curve(band["flow_m3h"]), rel=1e-5)
    assert (band["flow_m3h"].min(), band["flow_m3h"].max()) == approx((0, 130))


def test_a_retested_unit_counts_once_by_its_last_test_and_a_wrong_unit_not_at_all(range_lab):
    fleet = fleet_in(range_lab, "p - 1")
    shut_off_m = fleet.production.at("head_m", fleet.production.span("head_m")[0])
    assert range_lab.value("SELECT count(*) FROM tests WHERE model = 'P-1' AND test_type = 'centrifugal'") == 103
    assert sorted(shut_off_m / 40) == approx(FACTORS)
    assert set(line(production_band(fleet), "head_m")["units"]) == {101}


def test_a_unit_only_counts_at_flows_that_it_was_tested_at(range_lab):
    band = line(production_band(fleet_in(range_lab, "P-2")), "head_m")
    assert list(band["units"]) == [3 if flow <= 130.001 else 2 for flow in band["flow_m3h"]]
    assert band["flow_m3h"].max() == approx(260)


def test_npshr_is_the_measured_npsh3_at_the_tested_flows(range_lab):
    band = line(production_band(fleet_in(range_lab, "P-1")), "npshr_m")
    assert dict(zip(band["flow_m3h"].round(), band["value"], strict=True)) == approx(NPSH3_M, abs=0.01)


def test_an_uncatalogued_model_is_taken_to_one_speed_and_stays_wire_to_water(range_lab):
    band = production_band(fleet_in(range_lab, "W-1"))
    head, efficiency = line(band, "head_m"), line(band, "efficiency_pct")
    assert set(head["speed_rpm"]) == {1450}
    assert head["low"] == approx(head_m(2 * head["flow_m3h"]) / 4) == head["high"]
    assert efficiency["value"] == approx(MOTOR_EFFICIENCY * efficiency_pct(2 * efficiency["flow_m3h"]), rel=1e-4)
    assert set(efficiency["power_basis"]) == {"input"}


def test_a_model_without_tests_gives_each_catalogue_variant(range_lab):
    curves = model_curves(fleet_in(range_lab, "C-1"))
    assert set(curves["source"]) == {"catalogue"}
    for variant, factor in (("200 mm", 1.5), ("230 mm", 2.0)):
        head, efficiency = (line(curves, name, "catalogue", variant=variant) for name in ("head_m", "efficiency_pct"))
        assert head["value"] == approx(factor * head_m(head["flow_m3h"]))
        assert efficiency["value"] == approx(efficiency_pct(efficiency["flow_m3h"]), rel=1e-4)


def test_a_common_speed_follows_the_affinity_laws(range_lab):
    curves = at_speed(model_curves(fleet_in(range_lab, "P-1")), 1450, npsh_exponent=1.5)
    head, power = line(curves, "head_m"), line(curves, "power_kw", "catalogue")
    assert head["value"] == approx(MEDIAN * head_m(2 * head["flow_m3h"]) / 4)
    assert power["value"] == approx(power_kw(2 * power["flow_m3h"]) / 8)
    assert line(curves, "efficiency_pct", "rating")["value"] == approx(75)
    assert line(curves, "npshr_m", "rating")["value"] == approx(3.5 / 2**1.5)


def test_similar_pumps_fall_on_one_curve_relative_to_best_efficiency(range_lab):
    fleet = fleet_in(range_lab, "P-1", "W-1", "C-1")
    curves = normalised(model_curves(fleet), best_points(fleet))
    for model, source in (("P-1", "production"), ("W-1", "production"), ("C-1", "catalogue")):
        head = line(curves, "head_m", source, model=model)
        assert head["value"] == approx(100 * head_m(head["flow_m3h"] / 100 * BEST_FLOW) / head_m(BEST_FLOW), rel=1e-3)
    assert line(curves, "head_m", "rating")["value"] == approx(100 * 30 / MEDIAN / head_m(BEST_FLOW), rel=1e-3)


def test_a_period_includes_both_its_days(range_lab):
    period = Period(FIRST_DAY + timedelta(10), FIRST_DAY + timedelta(30))
    band = line(production_band(fleet_in(range_lab, "P-1", period=period)), "head_m")
    assert (band["units"][0], band["value"][0]) == approx((21, 40 * FACTORS[20]))


@pytest.mark.parametrize(
    ("period", "units", "rated_m", "median_m"),
    [(Period(), 2, 30, 40), (Period(end=date(2025, 3, 1)), 2, 24, 32), (Period(date(2020, 1, 1)), 4, 30, 36)],
)
def test_units_built_to_an_earlier_rating_only_count_when_asked_for(range_lab, period, units, rated_m, median_m):
    curves = model_curves(fleet_in(range_lab, "R-1", period=period))
    band = line(curves, "head_m")
    assert (band["units"][0], band["value"][0]) == approx((units, median_m))
    assert line(curves, "head_m", "rating")["value"] == approx(rated_m)


def test_the_cap_keeps_the_newest_units_or_samples_a_given_period(range_lab):
    newest = fleet_in(range_lab, "P-1", most=11)
    assert newest.models.select("units", "units_in_period").row(0) == (11, 101)
    assert line(production_band(newest), "head_m")["value"][0] == approx(40 * FACTORS[95])
    days = fleet_in(range_lab, "P-1", most=30, period=Period(FIRST_DAY)).production.table["tested_at"]
    assert (len(days), days.min().month, days.max().month > 2) == (30, 1, True)


def test_a_jet_pump_has_a_depth_curve_and_its_power_is_input(sample_lab):
    rated = model_curves(fleet_in(sample_lab, "JT-75")).filter(source="rating")
    assert set(rated.select("quantity", "value", "power_basis").rows()) == {
        ("head_m", 44, None),
        ("dlwl_m", 25, None),
        ("power_kw", 1.2, "input"),
    }
    assert set(line(production_band(fleet_in(sample_lab, "JT-75")), "dlwl_m")["units"]) == {5}


def test_shaft_and_input_power_of_one_model_are_not_pooled_and_odd_curves_follow_their_points(lab):
    cliff = [[flow, head, 20] for flow, head in ((0, 40), (20, 40), (40, 39), (60, 39), (80, 38), (90, 10), (95, 2))]
    header = ["Flow [m3/h]", "Head [m]", "Motor input [kW]"]
    lab.drop("catalogue.csv", catalogue(valid_from="2999-01-01"))
    lab.drop("a.csv", pump_file("A"))
    lab.drop("b.csv", pump_file("B"))
    lab.drop("c.csv", csv_text({"Test ID": "C", "Model": "P-1", "Speed [rpm]": 2900}, header, cliff))
    lab.drop("d.csv", csv_text({"Test ID": "D", "Model": "X"}, header, cliff))
    lab.ingest()
    curves = model_curves(fleet_in(lab))
    power = line(curves, "power_kw", model="P-1")
    assert line(curves, "head_m", model="P-1")["units"][0] == 3
    assert (set(power["units"]), set(power["power_basis"])) == ({2}, {"shaft"})
    assert power["high"] == approx(power_kw(power["flow_m3h"]), rel=1e-3)
    assert line(curves, "head_m", "rating")["value"] == approx(30)
    assert line(curves, "head_m", model="X")["value"].max() == approx(40)
    assert set(at_speed(curves, 1450, 2)["model"]) == {"P-1"}
