import random

import pytest

from tests.bench import judge, table
from tests.lab import SAMPLES
from transforms.core.rules import Rules

HEAD = {"Test type": "cavitation", "Test ID": "N1", "Model": "CP-1"}
COLUMNS = "Flow [m3/h],NPSH [m],Head [m],Speed [rpm]"


def series(flow=100, npsh3=3.0, head=40.0, drop=0.03, speed=2900):
    """Level down to npsh3 + 0.5 m, then falling in a straight line through the drop at npsh3."""
    offsets = (6, 5, 4, 3, 2, 0.5, -0.25, -0.5)
    return [(flow, npsh3 + x, head * (1 - drop * max(0, 1 - 2 * x)), speed) for x in offsets]


def rating(npshr=3.0, flow=100, stages=1):
    columns = "Model,Rated speed [rpm],Rated flow [m3/h],Rated head [m],Rated NPSHr [m],Stages"
    return f"{columns}\nCP-1,2900,{flow},40,{npshr},{stages}\n"


def run(rows, *sheets, **options):
    return judge(table(HEAD, COLUMNS, rows), *sheets, **options)


def test_sample_gives_3_20_m():
    outcome = judge(SAMPLES / "cavitation.csv", SAMPLES / "drop/catalogue_centrifugal.csv")
    assert outcome["npsh3_m"] == pytest.approx(3.20, abs=0.03)
    assert outcome["verdict"] == "unrated"  # that catalogue gives no NPSHr


@pytest.mark.parametrize(("npshr", "verdict"), [(3.01, "pass"), (3.0, "pass"), (2.99, "fail")])
def test_passes_at_or_under_the_rated_npshr(npshr, verdict):
    outcome = run(series(), rating(npshr))
    assert (outcome["verdict"], outcome.criteria["npsh3"]["value"]) == (verdict, pytest.approx(3.0))


def test_each_flow_has_its_npsh3_in_any_row_order():
    rows = series(80, 2.0, 44) + series(120, 4.0, 35)
    random.Random(1).shuffle(rows)
    outcome = run(rows, rating(3.1))
    assert outcome.figures == pytest.approx({"NPSH3 at 80 m³/h": 2.0, "NPSH3 at 120 m³/h": 4.0})
    assert outcome.series("NPSH required", "NPSH3", "line")["x"].to_list() == [80, 120]
    assert (outcome["npsh3_m"], outcome["verdict"]) == (pytest.approx(3.0), "pass")


def test_a_series_away_from_rated_flow_decides_nothing():
    assert run(series(flow=70, npsh3=1.0), rating())["verdict"] == "inconclusive"


@pytest.mark.parametrize(("npshr", "verdict"), [(2.6, "pass"), (2.4, "inconclusive")])
def test_without_a_fall_npsh3_is_only_bounded(npshr, verdict):
    outcome = run(series(drop=0.01), rating(npshr))
    assert (outcome["npsh3_m"], outcome["verdict"]) == (None, verdict)
    assert outcome.figure("NPSH3 at 100 m³/h")["note"].startswith("below 2.5 m")


def test_the_fall_is_of_first_stage_head():
    assert run(series(drop=0.03 / 4), rating(stages=4))["npsh3_m"] == pytest.approx(3.0)


@pytest.mark.parametrize("exponent", [2.0, 1.5])
def test_npsh3_is_corrected_to_rated_speed(exponent):
    outcome = run(series(flow=80, speed=2320), rating(), rules=Rules(npsh_exponent=exponent))
    assert outcome["npsh3_m"] == pytest.approx(3.0 * 1.25**exponent)


def test_a_test_without_speed_gets_no_verdict():
    file = table(HEAD, "Flow [m3/h],NPSH [m],Head [m]", [row[:3] for row in series()])
    assert judge(file, rating(5))["verdict"] == "inconclusive"


def test_a_series_that_starts_in_cavitation_has_no_npsh3():
    outcome = run([(100, 4 - step / 2, 40 - 2 * step, 2900) for step in range(6)], rating(5))
    assert (outcome["npsh3_m"], outcome["verdict"]) == (None, "inconclusive")
    assert "no_plateau" in outcome.findings


def test_stray_readings_and_a_recovering_head_get_findings():
    outcome = run([*series(), (100, 2.0, 40, 2900), (60, 1.5, 20, 2900)])
    assert {"not_in_series", "head_recovers"} <= set(outcome.findings)


@pytest.mark.parametrize(("npshr", "verdict"), [(3.1, "pass"), (2.5, "inconclusive")])
def test_one_reading_in_which_head_recovers_does_not_decide(npshr, verdict):
    assert run([*series(), (100, 2.0, 40, 2900)], rating(npshr))["verdict"] == verdict


@pytest.mark.parametrize("place", [0, 1, 3])
def test_npsh3_is_where_head_stays_down(place):
    rows = series()
    rows[place] = (100, rows[place][1], 38, 2900)
    outcome = run(rows, rating(3.1))
    assert (outcome["npsh3_m"], outcome["verdict"]) == (pytest.approx(3.0), "pass")
    assert "head_recovers" in outcome.warnings


@pytest.mark.parametrize(("npsh3_at_120", "verdict"), [(3.9, "pass"), (4.1, "fail")])
def test_the_catalogue_curve_is_held_at_every_flow(npsh3_at_120, verdict):
    curve = "Model,Flow [m3/h],Head [m],NPSHr [m]\nCP-1,60,45,1\nCP-1,100,40,3\nCP-1,140,30,5\n"
    outcome = run(series(100, 2.5) + series(120, npsh3_at_120), rating(), curve)
    worst = outcome.criteria["npsh3"]
    assert (worst["outcome"], worst["at_flow_m3h"], worst["upper_limit"]) == (verdict, 120, pytest.approx(4))


@pytest.mark.parametrize(
    ("head", "npshr", "verdict"), [(32, 3.5, "inconclusive"), (38, 3.5, "pass"), (32, 2.5, "fail")]
)
def test_a_series_that_starts_far_below_rated_head_does_not_pass(head, npshr, verdict):
    assert run(series(head=head), rating(npshr))["verdict"] == verdict


@pytest.mark.parametrize(("head", "verdict"), [(24, "inconclusive"), (30, "pass")])
def test_away_from_the_duty_the_catalogue_curve_says_where_a_series_must_start(head, verdict):
    curve = "Model,Flow [m3/h],Head [m],NPSHr [m]\nCP-1,60,45,1\nCP-1,100,40,3\nCP-1,140,30,5\nCP-1,150,27,6\n"
    assert run(series(100, 2.5) + series(140, 4, head), rating(), curve)["verdict"] == verdict
