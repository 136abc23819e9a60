import pytest

from tests.bench import judge, table

RATING = "Model,Pump type,Rated priming time [s]\nP,centrifugal,60\n"
HEAD = {"Test type": "priming", "Test ID": "P1", "Model": "P"}


def timed(*trials, foot_valve="no"):
    return table(HEAD | {"Foot valve": foot_valve}, "Static lift [m],Priming time [s]", trials)


def logged(*kpa):
    rows = [(10 * step, value) for step, value in enumerate(kpa)]
    return table(HEAD | {"Static lift [m]": 3}, "Elapsed time [s],Discharge pressure [kPa]", rows)


@pytest.mark.parametrize(
    ("file", "verdict"),
    [
        (timed((3, 40), (3, 60)), "pass"),
        (timed((3, 40), (3, 61)), "fail"),
        (timed((2.9, 40)), "inconclusive"),
        (timed((2.9, 70)), "fail"),
        (timed(("", 40)), "inconclusive"),
        (timed((3, 40), foot_valve="Yes"), "inconclusive"),
        (timed((3, 40), foot_valve="perhaps"), "inconclusive"),
        (logged(0, 1, 2, 2, 2, 2, 2, 2, 2), "fail"),
        (logged(0, 1, 2, 2, 2), "inconclusive"),
        (logged(0, 20, 60, 100, 140), "inconclusive"),
        (logged(150, 150, 150, 150), "inconclusive"),
    ],
)
def test_only_a_sound_test_passes(file, verdict):
    outcome = judge(file, RATING)
    assert outcome["verdict"] == verdict
    assert verdict != "inconclusive" or "priming_not_shown" in outcome.findings


def test_a_log_has_primed_once_the_discharge_stays_steady():
    outcome = judge(logged(0, 2, 149, 40, 120, 148, 151, 150, 150))
    assert (outcome.figures["Priming time"], outcome["verdict"]) == (50, "unrated")
