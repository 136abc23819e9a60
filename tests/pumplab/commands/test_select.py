import csv
import json

import pytest
from pytest import approx

from pumplab.cli import main
from tests.lab import catalogue, pump_file
from tests.product_range import MEDIAN, head_m, power_kw, range_lab_fixture  # noqa: F401


@pytest.fixture
def select(range_lab, capsys):
    def run(*arguments, lab=range_lab):
        code = main(["select", *arguments, "--home", str(lab.home.root)])
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return run


def p1(text):
    return next(row for row in json.loads(text) if row["model"] == "P-1")


@pytest.mark.parametrize(
    "duty",
    [
        ("--flow", "90 m3/h", "--head", "30 m"),
        ("--flow", "25 l/s", "--head", "98.425 ft"),
        ("--flow", "90", "--head", "30", "--units", "metric"),
    ],
)
def test_json_gives_the_same_metric_figures_however_the_duty_is_written(select, duty):
    code, text = select(*duty, "--hours", "4000", "--npsh-available", "5 m", "--format", "json")
    row = p1(text)
    assert (code, row["units"], row["power_basis"]) == (0, 101, "shaft")
    assert (row["flow_m3h"], row["head_m"]) == approx((90, MEDIAN * head_m(90)))
    assert (row["energy_kwh"], row["npsh_margin_m"]) == approx((4000 * MEDIAN * power_kw(90), 2.3), rel=5e-3)


def test_adjusting_adds_the_impeller_and_the_speed(select):
    row = p1(select("--flow", "90 m3/h", "--head", "25 m", "--adjust", "speed", "--format", "json")[1])
    assert (row["speed_rpm"], row["motor_kw"]) == approx((2900 * ((25 / MEDIAN + 8.1) / 40) ** 0.5, 11), rel=1e-4)
    assert "impeller_mm" in row


def test_us_columns_carry_their_units_in_their_names(select):
    _, text = select("--flow", "440.287", "--head", "90", "--units", "us", "--format", "csv")
    row = next(row for row in csv.DictReader(text.splitlines()) if row["model"] == "P-1")
    assert float(row["head_ft"]) == approx(MEDIAN * 30 / 0.3048, rel=1e-5)
    assert float(row["power_hp"]) == approx(MEDIAN * power_kw(100) / 0.7457, rel=1e-4)


def test_the_table_answers_in_the_units_of_the_head_and_says_why_others_do_not_suit(select):
    code, text = select("--flow", "440 gpm", "--head", "102 ft", "--static-head", "30 ft")
    assert code == 0
    assert "Flow [gpm]" in text
    assert "R-1: No tested pump gives this head" in text
    assert "P-1: Most pumps fall short" in text
    assert text.startswith("No model meets this duty with most of its pumps. The nearest: P-1")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--flow", "90", "--head", "30 m"), "has no unit"),
        (("--flow", "90 m", "--head", "30 m"), "no unit of flow"),
        (("--flow", "90 m3/h"), "head or a depth"),
        (("--flow", "90 m3/h", "--head", "30 m", "--hours", "many"), "not a number"),
        (("--flow", "90 m3/h", "--head", "300 m"), "No model meets this duty. The nearest:\n  C-1 230 mm"),
    ],
)
def test_refusals_name_their_cause(select, arguments, words):
    code, text = select(*arguments)
    assert code == 1
    assert words in text


def test_an_empty_home_is_explained_and_a_formula_in_a_name_stays_text(select, lab):
    duty = ("--flow", "90 m3/h", "--head", "30 m", "--format", "csv")
    assert "no pump model yet" in select(*duty, lab=lab)[1]
    lab.drop("catalogue.csv", catalogue("=1+1"))
    lab.drop("test.csv", pump_file(model="=1+1"))
    lab.ingest()
    assert select(*duty, lab=lab)[1].splitlines()[1].startswith("1,'=1+1,")
