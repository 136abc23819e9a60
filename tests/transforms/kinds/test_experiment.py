import itertools

import pytest

from tests.bench import judge, table
from tests.lab import SAMPLES

HEAD = {"Test type": "experiment", "Response": "Gain"}
GRID = list(itertools.product((-1, 0, 1), repeat=2))


def surface(formula):
    rows = [(50 + 2 * x, 1000 + 100 * y, formula(x, y)) for x, y in GRID]
    return judge(table(HEAD, "Bore [mm],Speed [rpm],Gain [m]", rows))


def test_table_3_of_the_paper_by_least_squares():
    figures = list(judge(SAMPLES / "booster/factorial.csv").figures.values())
    assert figures[:7] == pytest.approx([0.3802, 0.0447, 0.0397, 0.0278, 0.0478, 0.0128, 0.0810], abs=6e-5)


def test_equation_13_of_the_paper_in_canonical_form():
    outcome = surface(lambda x, y: 0.49 + 0.4 * y - 0.6 * x**2 - 0.6 * y**2 - 0.41 * x * y)
    expected = {
        "Stationary Bore, coded": -0.129,
        "Stationary Speed, coded": 0.377,
        "Gain at the stationary point": 0.565,
        "Canonical coefficient 1": -0.395,
        "Canonical coefficient 2": -0.805,
        "Bore × Speed": -0.41,
    }
    assert {name: outcome.figures[name] for name in expected} == pytest.approx(expected, abs=6e-4)
    assert outcome.figure("Gain at the stationary point")["note"] == "A maximum"
    assert outcome.figure("Stationary Bore, coded")["note"] == "49.74 mm"
    grid = outcome.judged.details.series.filter(mark="surface")
    assert grid.filter(x=1.0, y=1.0)["z"].item() == pytest.approx(0.49 + 0.4 - 1.2 - 0.41)


def test_a_saddle_outside_the_levels_is_named_so():
    note = surface(lambda x, y: (x - 3) ** 2 - y**2).figure("Gain at the stationary point")["note"]
    assert note.startswith("A saddle point, outside the levels")


def test_a_plane_has_no_stationary_point():
    assert surface(lambda x, y: 1 + x - y).figures["Stationary point"] is None


def test_standard_errors_of_a_two_level_factorial():
    # The residuals are ±0.1 with one degree of freedom, so s = 0.2 and each error is s/√4.
    rows = [(x, y, 5 + 2 * x + y + 0.1 * x * y) for x, y in itertools.product((-1, 1), repeat=2)]
    effect = judge(table(HEAD, "A [mm],B [mm],Gain [m]", rows)).figure("A")
    assert (effect["value"], effect["std_error"]) == pytest.approx((2, 0.1))


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        (HEAD, "cannot tell apart the effects of A, B"),
        ({"Test type": "experiment"}, "Name one response"),
        (HEAD | {"Response": "Loss"}, '"Loss" is none of the numeric columns'),
    ],
)
def test_says_why_it_cannot_analyse(head, cause):
    outcome = judge(table(head, "A [mm],B [mm],Gain [m]", [(1, 2, 1), (2, 4, 3), (3, 6, 4), (4, 8, 4)]))
    assert cause in outcome.findings["not_analysed"]
    assert not outcome.figures


def test_named_factors_and_an_incomplete_run():
    rows = [(1, 7, 2), (2, 9, 4), (3, 1, ""), (3, 5, 6)]
    outcome = judge(table(HEAD | {"Factors": "A"}, "A [mm],Noise [dB],Gain [m]", rows))
    assert outcome.figures["A"] == pytest.approx(2)
    assert "Noise" not in outcome.figures
    assert "incomplete_run" in outcome.findings


@pytest.mark.parametrize("counter", ["No. of experiments", "Run #", "Std order", "Exp. number", "№"])
def test_a_run_number_is_no_factor(counter):
    rows = [[1, -1, -1, 1.0], [2, 1, -1, 2.1], [3, -1, 1, 2.9], [4, 1, 1, 4.2], [5, 0, 0, 2.5]]
    figures = judge(table(HEAD, f"{counter},A,B,Gain [m]", rows)).figures
    assert list(figures) == ["Intercept", "A", "B", "Residual standard deviation"]
