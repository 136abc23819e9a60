"""Which guarantee a test is held to."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from tests.bench import judge_all, read, table
from tests.judge import PUMP_RATING, judge, judge_many, pump
from transforms.catalogue.orders import review_orders
from transforms.catalogue.rating_review import review_curves

CASES = Path(__file__).parents[2] / "cases" / "guarantees"


def pump_test(name, model, factor=1, speed_rpm=2900, **above):
    """A pump that gives 32 m times the factor at 100 m³/h and 2900 rpm."""
    ratio = speed_rpm / 2900
    rows = [[q * ratio, factor * (40 - 0.0008 * q * q) * ratio**2, speed_rpm] for q in range(0, 130, 20)]
    return table({"Test ID": name, "Serial": name, "Model": model, **above}, "Flow [m3/h],Head [m],Speed [rpm]", rows)


ORDERS = """Order no,Serial,Model,Customer,Duty point,Guaranteed flow [l/s],Guaranteed head [m],Grade
A-1,,,Acme,,27.778,38,
A-1,by_serial,,Acme,,27.778,32,1B
A-2,,XX,Bolt,1,27.778,32,1B
A-2,,XX,Bolt,2,16.667,39.8,3B
A-3,twice,,,,27.778,32,
A-4,twice,,,,27.778,38,
"""
DUTY = {"Guaranteed flow [gpm]": 440.3, "Guaranteed head [ft]": 105}
MORE = [
    pump_test("trim155", "TR", 0.88, **{"Impeller [in]": 6.1}),
    pump_test("trim162", "TR", **{"Impeller [mm]": 162}),
    pump_test("trim162_ordered", "TR", **{"Impeller [mm]": 162}, **DUTY),
    pump_test("no_trim", "TR"),
    pump_test("slow", "SP", speed_rpm=2950),
    pump_test("fast", "SP", speed_rpm=3480),
    pump_test("two_rows", "MG"),
    pump_test("unread_stages", "MS", Stages="see drawing"),
    pump_test("by_order", "CP", **{"Order no": "a-1"}),
    pump_test("by_serial", "MG2"),
    pump_test("two_ordered", "XX", **{"Order no": "A-2", "Rated speed [rpm]": 2900}),
    pump_test("twice", "SP"),
    pump_test(
        "two_in_file", "SP", **DUTY, **{"Guaranteed flow 2 [m3/h]": 60, "Guaranteed head 2 [m]": 39.8, "Grade 2": "1B"}
    ),
    pump_test("quoted", "SP", **{"Rated flow [m3/h]": 100, "Rated head [m]": 38}),
    pump_test("oil", "SP", Viscosity="ISO VG 46"),
    pump_test("water", "SP", Viscosity="as water"),
    pump_test("material", "SP", Grade="FG 260"),
    pump_test("tighter", "SP", 0.96, Grade="ISO 9906 1U"),
]


@pytest.fixture(scope="module")
def judged():
    return judge_all(*sorted(CASES.glob("*.csv")), ORDERS, *MORE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test_id", "verdict", "failed", "source", "head_m", "grade"),
    [
        ("eto_cat_miss", "fail", "flow_head", "order", 38, "1B"),
        ("eto_cat_meets", "pass", None, "order", 27, "2B"),
        ("eto_nocat", "fail", "flow_head", "test file", 32, "1B"),
        ("stage5_deadstage", "fail", "flow_head", "catalogue, scaled by stages", 40, "2B"),
        ("stage5_good", "pass", None, "catalogue, scaled by stages", 40, "2B"),
        ("multi2", "fail", "flow_head_2", "catalogue", 32, "2B"),
        ("trim170", "pass", None, "catalogue", 32, "2B"),
        ("trim155", "fail", "flow_head", "catalogue", 26.6, "2B"),
        ("trim162", "unrated", None, None, None, None),
        ("trim162_ordered", "pass", None, "order", 32, "2B"),
        ("no_trim", "inconclusive", None, None, None, None),
        ("slow", "pass", None, "catalogue", 32, "2B"),
        ("fast", "pass", None, "catalogue", 46.6, "2B"),
        ("two_rows", "fail", "flow_head_2", "catalogue", 32, "2B"),
        ("unread_stages", "inconclusive", None, None, None, None),
        ("by_order", "fail", "flow_head", "order sheet", 38, "2B"),
        ("by_serial", "pass", None, "order sheet", 32, "1B"),
        ("two_ordered", "pass", None, "order sheet", 32, "1B"),
        ("twice", "inconclusive", None, "order sheet", None, "2B"),
        ("two_in_file", "fail", "flow_head_2", "order", 32, "2B"),
        ("quoted", "pass", None, "catalogue", 32, "2B"),
        ("oil", "inconclusive", None, "catalogue", 32, "2B"),
        ("water", "pass", None, "catalogue", 32, "2B"),
        ("material", "pass", None, "catalogue", 32, "2B"),
        ("tighter", "fail", "flow_head", "catalogue", 32, "1U"),
    ],
)
def test_the_guarantee_and_its_verdict(judged, test_id, verdict, failed, source, head_m, grade):
    columns = ("verdict", "failed_criteria", "guarantee_source", "rated_head_m", "grade")
    assert [judged[test_id][name] for name in columns] == [
        verdict,
        failed,
        source,
        head_m and pytest.approx(head_m, 1e-3),
        grade,
    ]


@pytest.mark.slow
def test_what_is_stored_and_said(judged):
    assert judged["eto_nocat"]["head_dev_pct"] == pytest.approx(-15, abs=0.05)
    assert judged["multi2"].criteria["flow_head_2"]["value"] == pytest.approx(37.1, abs=0.05)
    assert list(judged["eto_cat_meets"].criteria) == ["flow_head"]  # the catalogue's power is for another duty
    assert (judged["stage5_good"]["stages"], judged["trim170"]["impeller_mm"]) == (5, 170)
    assert (judged["by_serial"]["order_no"], judged["by_serial"]["customer"]) == ("A-1", "Acme")
    assert judged["two_ordered"].judged.details.guarantees["grade"].to_list() == ["1B", "3B"]
    assert "162 mm" in judged["trim162"].warnings["rating_differs"]
    assert "rated head as 38 m" in judged["quoted"].warnings["rating_differs"]
    assert "impeller diameter" in judged["no_trim"].criteria["flow_head"]["note"]
    assert "rating_differs" not in judged["material"].warnings


def test_two_lines_of_one_order_must_be_told_apart():
    orders = read("Order no,Guaranteed flow [m3/h],Guaranteed head [m]\nA,100,30\nA,60,44\nB,60,44\n").sheets["orders"]
    assert review_orders(orders).select("source_row", "code").rows() == [(2, "order_conflict"), (3, "order_conflict")]


def test_a_row_for_the_stage_count_goes_before_scaling_and_the_nearest_is_scaled():
    ratings = [PUMP_RATING | {"stages": z, "rated_head_m": h} for z, h in ((2, 20), (6, 57))]
    tests = [pump(lambda q: 30 + 0 * q, stages=z) for z in (6, 3, 8, np.nan)]
    assert judge_many(tests, ratings=ratings).tests["rated_head_m"].to_list() == [57, 30, 76, None]


def test_a_later_edition_for_one_trim_leaves_the_other_in_force():
    ratings = [
        PUMP_RATING | {"impeller_diameter_mm": 170},
        PUMP_RATING | {"impeller_diameter_mm": 155, "rated_head_m": 25},
        PUMP_RATING | {"impeller_diameter_mm": 170, "rated_head_m": 31, "valid_from": datetime(2026, 1, 1)},
    ]
    tests = [pump(lambda q: 30 + 0 * q, impeller_diameter_mm=mm) for mm in (170, 155)]
    assert judge_many(tests, ratings=ratings).tests["rated_head_m"].to_list() == [31, 25]


def test_the_catalogue_curve_is_scaled_by_stages_too():
    curve = [{"quantity": "head_m", "flow_m3h": q, "value": 40 - q * q / 1000} for q in range(0, 140, 20)]
    result = judge(pump(lambda q: 50 - q * q / 800, stages=5), PUMP_RATING | {"stages": 4}, catalogue_points=curve)
    assert result.test["catalogue_curve_dev_pct"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("head_m", "power", "severity"),
    [(37.5, True, None), (11, True, "error"), (31, True, "warning"), (37.5, False, None)],
)
def test_a_catalogue_curves_flow_head_power_and_efficiency_must_agree(head_m, power, severity):
    """2000 m³/h at 37.5 m and 240 kW is 85 %."""
    rows = [
        [2000 * x, head_m * (1.25 - x * x / 4), 240 * (1 + x) / 2, 85 * x * (2.5 - x * x / 2) / (1 + x)]
        for x in (0.5, 0.75, 1, 1.2)
    ]
    columns = "Flow [m3/h],Head [m],Shaft power [kW],Efficiency [%]"
    points = read(table({"Model": "C"}, columns, rows)).sheets["catalogue_points"]
    found = review_curves(points if power else points.filter(points["quantity"] != "power_kw"))
    assert set(found["severity"]) == ({severity} if severity else set())
    assert severity != "warning" or found.height == 1


def test_a_curve_whose_best_efficiency_is_a_few_per_cent_is_a_finding():
    rows = [[10 * x, 30 * (1.25 - x * x / 4), 30] for x in (0.5, 0.75, 1, 1.2)]
    points = read(table({"Model": "C"}, "Flow [m3/h],Head [m],Shaft power [kW]", rows)).sheets["catalogue_points"]
    assert review_curves(points)["severity"].to_list() == ["warning"]


def test_a_row_without_a_duty_rates_nothing_and_displaces_nothing():
    described = {"mei_type": "ESOB", "valid_from": datetime(2026, 1, 1)}
    readings = pump(lambda q: 40 - q * q / 1000)
    assert [judge(readings, ratings=rows).verdict for rows in ([described], [PUMP_RATING, described])] == [
        "unrated",
        "pass",
    ]


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([{"order_no": "so 417"}], "fail"),
        ([{"order_no": "SO-4170"}], "pass"),
        ([{"order_no": "SO-417", "is_faulty": True}], "inconclusive"),
        ([{"order_no": "SO-417"}, {"order_no": "SO417", "guaranteed_head_m": 30}], "inconclusive"),
    ],
)
def test_a_pump_does_not_pass_by_the_catalogue_because_its_order_is_miswritten(rows, verdict):
    orders = [{"guaranteed_flow_m3h": 100, "guaranteed_head_m": 38} | row for row in rows]
    result = judge(pump(lambda q: 40 - q * q / 1000), PUMP_RATING, identity={"order_no": "SO-0417"}, orders=orders)
    assert result.verdict == verdict


def test_an_orders_row_with_an_error_keeps_its_number_alone():
    orders = read("Order no,Guaranteed flow [m3/h],Guaranteed head [m]\nA,100,30\nB,60,4x4\nC,60,44\n").sheets["orders"]
    assert orders.filter("is_faulty").select("order_no", "guaranteed_flow_m3h").rows() == [("B", None)]


def test_a_dated_reading_of_one_point_is_a_test_and_never_its_models_rating():
    readout = read("Model,Date,Flow [m3/h],Head [m],Speed [rpm]\nCP,2026-03-03,100,24,2900\n")
    assert (readout.tests.height, readout.sheets.get("ratings", readout.tests.clear()).height) == (1, 0)


@pytest.mark.parametrize(("grade", "verdict"), [("1U", "fail"), ("3B", "pass"), ("1", "inconclusive")])
def test_an_orders_bare_grade_holds_for_the_catalogues_duty(grade, verdict):
    orders = [{"order_no": "A", "guaranteed_grade": grade}]
    result = judge(pump(lambda q: 39.4 - q * q / 1000), PUMP_RATING, identity={"order_no": "A"}, orders=orders)
    assert (result.verdict, result.test["rated_head_m"], result.test["grade"]) == (verdict, 30, grade)


def test_an_orders_bare_grade_holds_for_every_duty_point():
    second = {"duty_point": 2, "rated_flow_m3h": 50, "rated_head_m": 38}
    ratings = [PUMP_RATING | {"duty_point": 1}, PUMP_RATING | second]
    orders = [{"order_no": "A", "guaranteed_grade": "1U"}]
    result = judge(pump(lambda q: 40.2 - q * q / 1000), identity={"order_no": "A"}, ratings=ratings, orders=orders)
    assert (result.outcome("flow_head"), result.outcome("flow_head_2")) == ("pass", "fail")


@pytest.mark.parametrize("place", [0, 1, 2])
@pytest.mark.parametrize("duty", [["Guaranteed flow [m3/h]", "Guaranteed head [m]"], ["Guaranteed head [m]"]])
def test_an_orders_row_with_a_grade_alone_is_read(place, duty):
    rows = [[name, *[30] * len(duty), "2B"] for name in ("SO-1", "SO-2")]
    rows.insert(place, ["SO-3", *[None] * len(duty), "1U"])
    orders = read(table({}, ",".join(["Order no", *duty, "Grade"]), rows)).sheets["orders"]
    assert dict(orders.select("order_no", "guaranteed_grade").rows()) == {"SO-1": "2B", "SO-2": "2B", "SO-3": "1U"}


@pytest.mark.parametrize(("grade", "warns"), [("1", True), ("Grade 2", True), ("1B", False), ("FG 260", False)])
def test_half_a_grade_is_not_ignored_in_silence(grade, warns):
    result = judge(pump(lambda q: 40 - q * q / 1000), PUMP_RATING, identity={"guaranteed_grade": grade})
    assert ("grade_unknown" in result.codes) == warns
