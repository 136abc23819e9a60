"""Studies and calibrations, from the files to the page."""

from datetime import date

import numpy as np
import pytest

from pumplab.cli import main
from tests.lab import PUMP_HEADER, PUMP_RIG, Lab, catalogue, copy_of, csv_text, pump_file, pump_rows
from tests.transforms.statistics.test_gauge_study import AIAG

SHEET = "Rig,Instrument,Measures,Accuracy [%],Calibrated on,Calibration due,Found error [%]\n"
STATUSES = "SELECT test_id, status FROM units ORDER BY 1"


@pytest.fixture(scope="module")
def rig_lab(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("rigs"))
    lab.configure('[lab]\nname = "Synthetic Pumps"\naddress = "1 Test Road, Nowhere"')
    lab.drop("catalogue.csv", catalogue())
    rows = [
        [f"G-{pump}-{operator}-{repeat}", f"G-7000{pump}", "ABC"[operator], *row]
        for (pump, operator, repeat), value in np.ndenumerate(AIAG)
        for row in pump_rows(1 + value / 100)
    ]
    above = {"Model": "P-1", "Rig": "R9", "Study": "AIAG", **PUMP_RIG}
    lab.drop("study.csv", csv_text(above, ["Test ID", "Serial", "Operator", *PUMP_HEADER], rows))
    for name, factor, rig in (("high", 1.03, "R1"), ("low", 0.97, "R-1"), ("worn", 1.0, "R2"), ("late", 1.01, "R3")):
        lab.drop(f"{name}.csv", pump_file(name, factor, batch=name, above={"Rig": rig}))
    lab.drop("rigs.csv", SHEET + "R1,PT-1,pressure,0.2,2026-01-01,2026-12-31,\n")
    lab.ingest()
    for name in ("high", "low", "worn", "late"):
        options = ["--customer", "--issue", "--by", "QM", "-o", str(lab.home.root.parent / f"{name}.pdf")]
        assert main(["report", name, *options, "--home", str(lab.home.root)]) == 0
    lab.drop("off.csv", SHEET + "R1,PT-1,pressure,0.2,2026-04-01,2027-04-01,5\n")
    lab.drop("lapsed.csv", SHEET + "R3,FT-3,flow,0.2,2025-01-01,2026-01-01,\n")
    later = {"Rig": "R2", "Study": "Reference", "Tested at": "2026-05-01 10:00"}
    lab.drop("worn 2.csv", pump_file("worn 2", 0.85, serial="S-worn", batch="worn", above=later))
    lab.ingest()
    return lab


def test_the_published_study_comes_through_and_is_no_production(rig_lab):
    sql = "SELECT grr_sd_pct, study_pct, tolerance_pct FROM gauge_studies WHERE study = 'AIAG' AND metric = ?"
    assert rig_lab.rows(sql, "head_dev_pct") == [pytest.approx((0.302373, 27.9, 60 * 0.302373), rel=5e-3)]
    assert rig_lab.rows("SELECT sum(units), sum(retests), min(first_pass_yield_pct) FROM batches") == [(4, 0, 100)]
    assert rig_lab.value("SELECT count(peer_head_dev_pct) + count(copy_of) FROM tests WHERE study IS NOT NULL") == 0


def test_doubt_reaches_pumps_and_certificates_and_a_rebuild_gives_the_same(rig_lab):
    for is_rebuilt in (False, True):
        if is_rebuilt:
            assert main(["rebuild", "--home", str(rig_lab.home.root)]) == 0
        assert dict(rig_lab.rows(STATUSES)) == {
            "high": "conforms",
            "low": "suspect",
            "worn": "suspect",
            "late": "conforms",
        }
        states = [state for (state,) in rig_lab.rows("SELECT state FROM certificates ORDER BY number")]
        assert states == ["valid", "in doubt", "in doubt", "in doubt"]


def test_the_page_lists_what_a_gauge_touched_and_says_whether_the_rig_is_fit(rig_lab, show):
    shown = show(rig_lab, "rigs")
    assert [row["Test"] for row in shown.table("tests with a gauge off")] == ["low", "high"]
    assert [row["Instrument"] for row in shown.table("instruments")] == ["FT-3", "PT-1"]
    assert "Rig R9 is only just fit for grade 2B" in shown.text
    assert "Too early to tell" in show(rig_lab, "rigs", study="Reference").text


def test_a_calibration_is_saved_signed_and_a_wrong_finding_can_be_taken_back(rig_lab, show, tmp_path):
    lab = copy_of(rig_lab, tmp_path / "home")
    shown = show(lab, "rigs").set("selectbox", "Instrument", "Rig R1, PT-1")
    shown.widget("text_input", "Your name").set_value("A. Tester")
    assert "Nothing was saved" in shown.press("Save the calibration").text
    shown.widget("date_input", "Calibrated on").set_value(date(2026, 4, 1))
    shown.widget("date_input", "Next one due").set_value(date(2027, 4, 1))
    shown.app.number_input[1].set_value(0.5)
    shown.press("Save the calibration")
    assert lab.rows("SELECT done_by, subject FROM audit_log WHERE action = 'calibrate'") == [
        ("A. Tester", "Rig R1, PT-1")
    ]
    assert dict(lab.rows(STATUSES))["low"] == "conforms"
