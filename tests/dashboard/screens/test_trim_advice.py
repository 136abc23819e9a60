"""From a failure by too much head, by its trim, to the retest's certificate."""

import pytest

from dashboard.reports.certificates.pump import pump_certificate
from pipelines.run.basis import basis_of
from pipelines.steps.trims import update_trims
from tests.lab import Lab, copy_of, csv_text
from transforms.core.rules import Rules
from transforms.units.systems import Units
from warehouse.queries.pump_test import read_dossier
from warehouse.storage.draft import Draft
from warehouse.storage.run_log import RunRecord, utc_now
from warehouse.storage.snapshot import open_snapshot
from warehouse.writes.loading import sheets_in_force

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
    lab.drop("open.csv", pump_test("OPEN", "FIXED", "S-OPEN", 200, 1).replace("64.512", "64.511"))
    for number, diameter_mm in enumerate((200, 199, 198, 192, 190, 188, 186, 184, 182, 180, 178)):
        lab.drop(f"S{number}.csv", pump_test(f"STEEP-{number}", "STEEP", f"N{number}", diameter_mm, 3, 3))
    lab.ingest()
    return lab


@pytest.mark.parametrize("model", ["ANY", "FIXED"])
def test_the_retest_at_the_advised_diameter_answers_the_failure_and_is_certified(trimmed, model):
    tests = trimmed.rows(
        "SELECT verdict, trim_to_mm, test_key FROM tests WHERE serial = ? ORDER BY test_id", f"S-{model}"
    )
    assert [test[:2] for test in tests] == [("fail", 192.5), ("pass", None)]
    assert trimmed.rows("SELECT status FROM units WHERE serial = ?", f"S-{model}") == [("conforms",)]
    snapshot = open_snapshot(trimmed.home)
    assert pump_certificate(snapshot, read_dossier(snapshot, tests[1][2]), Rules(), Units()).certifies


def test_the_advice_follows_the_trim_law_of_the_model(trimmed):
    ((exponent, duty_mm),) = trimmed.rows("SELECT trim_head_exponent, trim_duty_mm FROM tests WHERE serial = 'N0'")
    assert exponent == pytest.approx(3, abs=0.05)
    d = duty_mm / 200
    assert 53.76 * (1.2 * d**3 - 0.2 * d) == pytest.approx(48, abs=0.1)


def test_the_advice_is_withheld_while_the_rig_is_in_doubt(trimmed, tmp_path):
    home = copy_of(trimmed, tmp_path / "copy").home
    snapshot = open_snapshot(home)
    basis = basis_of(home, RunRecord(run_id=2, trigger="test", started_at=utc_now()), snapshot)
    draft = Draft(home, snapshot.path)
    try:
        for doubt, advice in (("rig", (None, "in doubt")), (None, (192.5, None))):
            draft.execute("UPDATE store.tests SET doubt = ?", [doubt])
            update_trims(draft, basis, sheets_in_force(draft))
            assert draft.rows("SELECT trim_to_mm, trim_obstacle FROM store.tests WHERE test_id = 'OPEN'") == [advice]
    finally:
        draft.close()


def test_the_pages_show_the_advice_and_the_retest(show, trimmed):
    assert "Trim the impeller" not in show(trimmed, "test", id="FIXED-1").text
    shown = show(trimmed, "test", id="OPEN")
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
