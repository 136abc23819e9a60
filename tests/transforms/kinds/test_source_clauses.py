"""The files of cases/sources. The right values are worked out by hand from the clauses."""

import math

import pytest
from pytest import approx

from tests.bench import judge, judge_all
from tests.lab import REPOSITORY, G, catalogue, pump_file

CASES = REPOSITORY / "tests" / "cases" / "sources"
JET_RATING = CASES / "jet_catalogue.csv"


def text_of(name):
    return (CASES / name).read_text(encoding="utf-8")


def at_submergence(submergence_m, depth_factor=1.0):
    """The case's pump, with the tank at another pressure. Both gauges move with it."""
    above, table = text_of("jet_submergence.csv").split("\n\n")
    heading, *lines = table.splitlines()
    for number, line in enumerate(lines):
        speed, ejector, discharge, *rest = line.split(",")
        gauges = [(float(ejector) - 15) * depth_factor + submergence_m, float(discharge) - 15 + submergence_m]
        lines[number] = ",".join([speed, *map(str, gauges), *rest])
    return "\n".join([above.replace("gauge [m],15", f"gauge [m],{submergence_m}"), "", heading, *lines])


@pytest.mark.parametrize(
    ("submergence_m", "depth_factor", "verdict"),
    [
        (15, 1, "inconclusive"),
        (4.3, 1, "pass"),
        (2, 1, "pass"),
        (4, 0.8, "fail"),
        (15, 0.8, "fail"),
        (2, 0.8, "inconclusive"),
    ],
)
def test_another_submergence_decides_only_against_its_own_effect(submergence_m, depth_factor, verdict):
    outcome = judge(at_submergence(submergence_m, depth_factor), JET_RATING)
    assert outcome["verdict"] == verdict
    assert ("other_submergence" in outcome.warnings) == (abs(submergence_m - 4) > 0.4)


def test_a_leaking_seal_and_a_hot_motor_fail():
    outcome = judge(CASES / "jet_leak_and_heat.csv", JET_RATING)
    assert set(outcome["failed_criteria"].split(", ")) == {"seal_leakage", "temperature_rise"}
    heat = outcome.criteria["temperature_rise"]
    assert (heat["value"], heat["upper_limit"], heat["unit"]) == (135, 80, "K")
    assert not [name for name in outcome.criteria if name.startswith("casing")]


def with_column(sheet, heading, value):
    header, row = sheet.splitlines()
    return f"{header},{heading}\n{row},{value}\n"


def test_a_maximum_comes_from_the_order_else_the_catalogue_and_a_file_can_only_lower_it():
    rating = with_column(catalogue(), "Max vibration [mm/s]", 4.5)
    order = "Order no,Guaranteed flow [m3/h],Guaranteed head [m],Max vibration [in/s]\nSO-1,100,30,0.25\n"
    shaking = {"Vibration [mm/s]": 5}
    cases = {
        "quiet": ({"Vibration [mm/s]": 4.5}, "pass", 4.5),
        "shaking": (shaking, "fail", 4.5),
        "unmeasured": ({}, "inconclusive", 4.5),
        "raised": (shaking | {"Max vibration [mm/s]": 7}, "fail", 4.5),
        "lowered": ({"Vibration [mm/s]": 4, "Max vibration [mm/s]": 3}, "fail", 3),
        "ordered": (shaking | {"Order no": "SO-1"}, "pass", 6.35),
    }
    judged = judge_all(rating, order, *(pump_file(name, above=above) for name, (above, _, _) in cases.items()))
    found = {name: (each["verdict"], each.criteria["vibration"]["upper_limit"]) for name, each in judged.items()}
    assert found == {name: (verdict, approx(limit)) for name, (_, verdict, limit) in cases.items()}


def test_figures_and_checks_are_read_in_their_own_terms():
    cases = {
        "no limit": ({"Noise [dB]": 120}, "pass"),
        "loud": ({"Noise [dB(A)]": 86, "Max noise [dB]": 85}, "fail"),
        "fahrenheit": ({"Temperature rise [°F]": 150, "Max temperature rise [°C]": 80}, "fail"),  # 83.3 K
        "celsius": ({"Temperature rise [°C]": 79, "Max temperature rise [K]": 80}, "pass"),
        "sealed": ({"Seal leakage": "OK", "Verification": "yes"}, "pass"),
        "unclear": ({"Seal leakage": "a few drops"}, "inconclusive"),
        "other material": ({"Verification": "no"}, "fail"),
    }
    judged = judge_all(catalogue(), *(pump_file(name, above=above) for name, (above, _) in cases.items()))
    assert {name: each["verdict"] for name, each in judged.items()} == {name: case[1] for name, case in cases.items()}


def test_a_check_gives_no_verdict_to_a_test_without_a_rating():
    judged = judge_all(*(pump_file(answer, above={"Seal leakage": answer}) for answer in ("yes", "no")))
    assert [(each["verdict"], "limit" in each.warnings) for each in judged.values()] == [
        ("unrated", True),
        ("unrated", False),
    ]


@pytest.mark.parametrize("fittings", [None, 2.0])
def test_a_site_tests_head_holds_the_pipes_friction_and_exit(fittings):
    velocity_head_m = (100 / 3600 / (math.pi * 0.125**2 / 4)) ** 2 / (2 * G)
    test = text_of("site_test.csv")
    if fittings:
        test = test.replace("Number of bends,4", f"Fittings loss coefficient,{fittings}")
    outcome = judge(test, catalogue("CP-65", head_m=40))
    head_m = 28 + (0.02 * 40 / 0.125 + 1 + (fittings or 0)) * velocity_head_m
    assert outcome.judged.details.points["head_m"].item() == approx(head_m)
    # Far too little head fails the pump, but only once the bends are counted.
    assert outcome["verdict"] == ("fail" if fittings else "inconclusive")
    assert ("bends" in outcome["assumptions"]) == (not fittings)


def test_a_boosters_heads_come_from_its_gauges():
    outcome = judge(CASES / "booster_gauges.csv")
    traces = (("Booster heads", "Mixed head"), ("Booster heads", "Motive head"), ("Ejection coefficient", "α"))
    assert [outcome.series(*trace)["y"][0] for trace in traces] == approx([3.26, 20.44, 1.5], abs=0.005)
    assert outcome.series("Booster efficiency", "Efficiency")["y"][0] == approx(24, abs=0.1)
