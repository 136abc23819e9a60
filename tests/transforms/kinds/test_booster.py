import pytest

from tests.bench import judge, table
from tests.lab import SAMPLES


def test_table_6_of_the_paper():
    outcome = judge(SAMPLES / "booster/field_test.csv")
    assert outcome.series("Margin gain", "Gain")["y"].round(2).to_list() == [0.87, 0.72, 0.60]
    assert outcome.figures["Nozzle velocity at that gain"] == pytest.approx(13.7, abs=0.05)
    assert outcome.figures["Nozzle flow at that gain"] / 3600 == pytest.approx(1.10, abs=0.005)
    assert outcome.series("Ejection coefficient", "α")["y"][0] == pytest.approx(1.52, abs=0.005)
    assert (outcome["verdict"], list(outcome.findings)) == ("unrated", ["no_efficiency"])


def booster(*rows):
    columns = "Flow [m3/h],Motive flow [m3/h],Recirculation head [m],Mixed head [m],Mixed velocity [m/s]"
    return table({"Test type": "booster", "Model": "CP-1"}, columns, rows)


def test_efficiency_and_gain_against_the_pumps_npshr():
    curve = "Model,Flow [m3/h],Head [m],NPSHr [m]\nCP-1,60,45,1\nCP-1,100,40,3\nCP-1,140,30,5\n"
    outcome = judge(booster((120, 40, 20, 3, (2 * 9.80665) ** 0.5), (150, 40, 20, 1, 3)), curve)
    assert outcome.figures["Best efficiency"] == pytest.approx(100 * 2 * 3 / 20)
    eased = outcome.series("NPSH with and without the booster", "NPSHr less the gain")
    assert eased.select("x", "y").rows() == [(120, pytest.approx(4 - 1))]  # 150 is beyond the curve


def test_a_nozzle_that_passes_more_than_the_pump_has_no_efficiency():
    outcome = judge(booster((30, 40, 20, 3, 4)))
    assert "no_ejection" in outcome.findings
    assert "Best efficiency" not in outcome.figures
