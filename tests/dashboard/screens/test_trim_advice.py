"""From a failure by too much head, by its trim, to the retest's certificate."""

import pytest

from dashboard.reports.certificates.pump import pump_certificate
from tests.lab import Lab, csv_text
from transforms.core.rules import Rules
from transforms.units.systems import Units
from warehouse.queries.pump_test import read_dossier
from warehouse.storage.snapshot import open_snapshot

RATED = {"Rated flow [m3/h]": 60, "Rated head [m]": 48}


def pump_test(test_id, model, serial, diameter_mm, day, head_exponent=2, **above):
    """H = 53.76·(1.2 − 0.2·(Q/60)²) with 200 mm."""
    d = diameter_mm / 200
    rows = [
        [flow * d, 53.76 * (1.2 - 0.2 * (flow / 60) ** 2) * d**head_exponent, (6 + flow / 10) * d**3, 2900]
        for flow in range(0, 85, 12)
    ]
    identity = {"Test ID": test_id, "Model": model, "Serial": serial, "Tested at": f"2026-03-{day:02} 10:00"}
    header = ["Flow [m3/h]", "Head [m]", "Shaft power [kW]", "Speed [rpm]"]
    return csv_text({**identity, "Impeller diameter [mm]": diameter_mm, **above}, header, rows)


@pytest.fixture(scope="module")
def trimmed(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("trimmed"))
    header = ["Model", "Grade", "Rated speed [rpm]", *RATED, "Impeller diameter [mm]"]
    models = [[name, "2B", 2900, 60, 48, mm] for name, mm in (("ANY", None), ("FIXED", 200), ("STEEP", None))]
    lab.drop("catalogue.csv", csv_text({}, header, models))
    for model, above in (("ANY", {}), ("FIXED", RATED)):
        lab.drop(f"{model}-1.csv", pump_test(f"{model}-1", model, f"S-{model}", 200, 1))
        lab.drop(f"{model}-2.csv", pump_test(f"{model}-2", model, f"S-{model}", 192.5, 2, **above))
    for number, diameter_mm in enumerate((200, 199, 198, 192, 190, 188, 186, 184, 182, 180, 178)):
        lab.drop(f"S{number}.csv", pump_test(f"STEEP-{number}", "STEEP", f"N{number}", diameter_mm, 3, 3))
    lab.ingest()
    return lab


@pytest.mark.parametrize("model", ["ANY", "FIXED"])
def test_the_retest_at_the_advised_diameter_answers_the_failure_and_is_certified(trimmed, model):
    tests = trimmed.rows("SELECT verdict, trim_to_mm, test_key FROM tests WHERE model = ? ORDER BY test_id", model)
    assert [test[:2] for test in tests] == [("fail", 192.5), ("pass", None)]
    assert trimmed.rows("SELECT status FROM units WHERE model = ?", model) == [("conforms",)]
    snapshot = open_snapshot(trimmed.home)
    assert pump_certificate(snapshot, read_dossier(snapshot, tests[1][2]), Rules(), Units()).certifies


def test_the_advice_follows_the_trim_law_of_the_model(trimmed):
    ((exponent, duty_mm),) = trimmed.rows("SELECT trim_head_exponent, trim_duty_mm FROM tests WHERE serial = 'N0'")
    assert exponent == pytest.approx(3, abs=0.05)
    d = duty_mm / 200
    assert 53.76 * (1.2 * d**3 - 0.2 * d) == pytest.approx(48, abs=0.1)


def test_the_pages_show_the_advice_and_the_retest(show, trimmed):
    shown = show(trimmed, "test", id="FIXED-1")
    assert "Trim the impeller from 200 mm to 192.5 mm." in shown.text
    assert "write this test's Rated flow and Rated head" in shown.text
    assert shown.facts["Meets the duty exactly at"] == "190.9 mm"
    d = 192.5 / 200
    assert float(shown.facts["Expected shaft power at rated flow"].split()[0]) == pytest.approx(
        6 * d**3 + 6 * d**2, 1e-3
    )
    charts = show(trimmed, "pump", key=trimmed.value("SELECT test_key FROM tests WHERE test_id = 'ANY-1'")).charts
    assert len(charts) == 2
    assert "First test ANY-1" in charts[0] and "Retest ANY-2" in charts[0]
