"""Files that a factory really makes, each with the result that the methods give."""

from pathlib import Path

import pytest

from tests.bench import judge_all, table

CASES = Path(__file__).parents[2] / "cases" / "verdicts"
CATALOGUE = CASES / "cat.csv"
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def judged():
    return judge_all(*sorted(CASES.glob("*.csv")))


# Test id, verdict, failed criteria, and the warning that says why.
RESULTS = [
    ("one_good", "pass", None, None),
    ("one_bad25", "fail", "flow_head", None),
    ("three_bad30", "fail", "flow_head", None),
    ("three_good_pow_bad", "fail", "power, efficiency", None),
    ("three_shutoff_duty_hi2", "pass", None, None),
    ("j_one", "pass", None, None),
    ("j_one_bad", "fail", "dlwl", None),
    ("j_one_pow", "fail", "power", None),
    ("j_dead", "fail", "total_head, dlwl", None),
    ("perf", "fail", "flow_head", None),
    ("cas", "pass", None, None),
    ("wild_pass", "inconclusive", None, "wild_reading"),
    ("wildpow_fail", "inconclusive", None, "wild_reading"),
    ("cav_wild", "pass", None, "head_recovers"),
    ("cliff_back", "pass", None, "poor_fit"),
    ("sub_slowmotor", "fail", "flow_head", None),
    ("sub_overcurrent", "fail", "current", None),
    ("sub_deep", "pass", None, None),
    ("sub_gaugeheight", "pass", None, None),
    ("table3_plate50", "inconclusive", None, "speeds_disagree"),
    ("norated_speed_fast", "pass", None, "no_rated_speed"),
    ("small_pow", "pass", None, "not_judged"),
    ("visc", "inconclusive", None, "viscous_liquid"),
]


@pytest.mark.parametrize(("test_id", "verdict", "failed", "warning"), RESULTS)
def test_verdict(judged, test_id, verdict, failed, warning):
    result = judged[test_id]
    assert (result["verdict"], result["failed_criteria"]) == (verdict, failed)
    assert warning in result.warnings if warning else result.warnings == {}


def test_every_case_has_its_result(judged):
    assert set(judged) == {test_id for test_id, *_ in RESULTS}


@pytest.mark.parametrize(
    ("test_id", "criterion", "value"),
    [
        ("one_bad25", "flow_head", 24),
        ("three_bad30", "flow_head", 22.4),
        ("j_one_pow", "power", 1.34),
        ("cav_wild", "npsh3", 3.276),  # 31.04 m lies between 31.5465 at 3.5 m and 30.4172 at 3 m
        ("sub_overcurrent", "current", 34),
        ("sub_deep", "flow_head", 32),
        ("sub_gaugeheight", "flow_head", 32),
    ],
)
def test_value(judged, test_id, criterion, value):
    assert judged[test_id].criteria[criterion]["value"] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize(("test_id", "pct"), [("one_good", 0), ("one_bad25", -25), ("j_one", 0), ("three_bad30", -30)])
def test_a_short_test_is_charted_and_covers_the_duty_point(judged, test_id, pct):
    assert judged[test_id]["head_dev_pct"] == pytest.approx(pct, abs=0.01)
    assert judged[test_id]["is_duty_only"] and not judged["cliff_back"]["is_duty_only"]


def test_a_set_at_rated_frequency_is_not_corrected_by_speed(judged):
    result = judged["sub_slowmotor"]
    assert (result["correction"], result["head_dev_pct"]) == ("frequency", pytest.approx(-20.6, abs=0.1))


def test_an_unjudged_figure_is_given(judged):
    assert "Power is 60 % over" in judged["small_pow"].judged.details.findings.filter(code="not_judged")["message"][0]


@pytest.mark.parametrize(
    ("name", "criterion", "verdict"), [("wild_pass", "flow_head", "fail"), ("wildpow_fail", "power", "pass")]
)
def test_a_wild_reading_is_named_and_can_be_left_out(judged, name, criterion, verdict):
    assert "row 15" in judged[name].criteria[criterion]["note"]
    result = judge_all(CATALOGUE, CASES / f"{name}.csv", f"Test ID,Row,Reason\n{name},15,Misread\n")[name]
    assert (result["verdict"], result.warnings) == (verdict, {})
    points = result.judged.details.points
    assert points.height == 10
    assert points.drop_nulls("left_out").select("source_row", "corrected_flow_m3h", "left_out").rows() == [
        (15, 100, "Misread")
    ]


@pytest.mark.parametrize(
    ("name", "row", "verdict", "warning"),
    [("one_bad25", 99, "fail", "left_out_unmatched"), ("one_good", 8, "inconclusive", "all_left_out")],
)
def test_leaving_out_nothing_or_everything_is_said(name, row, verdict, warning):
    result = judge_all(CATALOGUE, CASES / f"{name}.csv", f"Test ID,Row,Reason\n{name},{row},Misread\n")[name]
    assert (result["verdict"], list(result.warnings)) == (verdict, [warning])


def test_a_left_out_reading_of_a_cavitation_test_stays_on_its_chart():
    result = judge_all(CASES / "cat_cv.csv", CASES / "cav_wild.csv", "Test ID,Point,Reason\ncav_wild,4,Air\n")[
        "cav_wild"
    ]
    assert (result["verdict"], result.warnings) == ("pass", {})
    assert result.series("Head against NPSH", "Left out").select("x", "y").rows() == [(6, 30.7192)]


@pytest.mark.parametrize(("loss", "verdict"), [("", "inconclusive"), (",Pipe loss [m]", "pass")])
def test_static_heads_need_the_pipes_losses(loss, verdict):
    head = {"Test type": "centrifugal", "Test ID": "site", "Model": "CP", "Speed [rpm]": 2900}
    columns = "Flow [m3/h],Static suction lift [m],Static discharge head [m],Shaft power [kW]" + loss
    rows = [[q, 3, 37 - q * q / 1000, 5.15 + 0.063 * q, *[q * q / 5000] * bool(loss)] for q in range(0, 130, 20)]
    result = judge_all(CATALOGUE, table(head, columns, rows))["site"]
    assert (result["verdict"], "static_head" in result.warnings) == (verdict, not loss)


@pytest.mark.parametrize("name", ["sub_deep", "sub_gaugeheight"])
def test_only_a_submersible_can_do_without_a_suction_reading(name):
    surface = (CASES / "cat_sub.csv").read_text().replace("submersible", "monoset")
    result = judge_all(surface, CASES / f"{name}.csv")[name]
    assert (result["verdict"], list(result.warnings)) == ("inconclusive", ["no_suction"])
