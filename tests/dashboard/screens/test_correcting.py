"""Correcting a cell on its page, and all that follows from it."""

from dashboard.reports.certificates import issuing
from tests.dashboard.driving import pdf_text
from tests.lab import Lab, catalogue, csv_text
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.storage.backup import back_up, restore

FLOWS = range(0, 131, 26)
# The guarantee is met at 2900 rpm. Read as 3100 rpm, the corrected head is 12 % too low.
ABOVE = {"Test ID": "T-1", "Serial": "S-1", "Model": "P-1", "Batch": "B1", "Speed [rpm]": 3100}
ROWS = [[flow, round(40 - 0.001 * flow**2, 3)] for flow in FLOWS]
FILE = csv_text(ABOVE, ["Flow [m3/h]", "Head [m]"], ROWS).replace("37.296", "37.2g6")
RATING = csv_text({}, catalogue().splitlines()[0].split(",")[:7], [["P-1", "P", "2B", None, 2900, 100, 30]])


def save(shown, button, reason, key=None, rows=None):
    shown.widget("text_input", "Your name").set_value("Ann")
    shown.widget("text_input", "Reason").set_value(reason)
    if key:
        shown.app.session_state[key] = {"rows": rows}
    return shown.press(button)


def test_from_a_mistyped_cell_to_a_certificate_and_back(lab, show, tmp_path):
    lab.drop("catalogue.csv", RATING)
    path = lab.drop("a.csv", FILE)
    lab.ingest()
    file_id = lab.value("SELECT file_id FROM files WHERE path = 'a.csv' AND status = 'quarantined'")
    assert any("file=a.csv&row=10" in link for link in show(lab, "add", file="a.csv").links)

    shown, readings = show(lab, "test", file="a.csv", row=10), [list(map(str, row)) for row in ROWS]
    assert "no cell was changed" in save(shown, "Save the correction", "Paper form").text
    grid = f"cells_{file_id}_10_0_0"
    assert "Give your name and a short reason" in save(shown, "Save the correction", " ", grid, readings).text
    assert "is not a number" in save(shown, "Save the correction", "Why", grid, [["0", "x"], *readings[1:]]).text
    shown = save(shown, "Save the correction", "Paper form", grid, readings)
    assert 'Head [m] was corrected from "37.2g6" to "37.296" by Ann' in shown.text
    ((key, verdict),) = lab.rows("SELECT test_key, verdict FROM tests")
    assert verdict == "fail"

    pairs = [[name, str(value)] for name, value in (ABOVE | {"Speed [rpm]": 2900}).items()]
    shown = show(lab, "test", key=key, correct="cell")
    shown = save(shown, "Save the correction", "Wrong motor", f"cells_{file_id}_8_1_1", pairs)
    assert "This test failed at first" in shown.text
    assert [row["In the file"] for row in shown.table("corrections")] == ["37.2g6", "3100"]
    assert lab.rows("SELECT old_verdict, new_verdict, cause FROM verdict_changes") == [
        ("fail", "pass", "correction: Ann corrected a cell of a.csv (Wrong motor)")
    ]
    assert abs(lab.value("SELECT head_dev_pct FROM tests")) < 0.01
    assert path.read_text() == FILE

    subjects = [issuing.Subject(key), issuing.Subject(model_key=lab.value("SELECT model_key FROM tests"), batch="B1")]
    for issued in issuing.issue(lab.home, subjects, "QM", Units()):
        words = pdf_text(lab.home.certificates / f"{issued.number}.pdf")
        assert 'Speed [rpm] was corrected from "3100" to "2900"' in words

    restore(back_up(lab.home, tmp_path / "backup.zip"), Home(tmp_path / "restored"))
    restored = Lab(tmp_path / "restored")
    restored.ingest(trigger="rebuild")
    for view in ("tests", "points", "audit_log", "certificates", "findings"):
        assert restored.rows(f"FROM {view} ORDER BY ALL") == lab.rows(f"FROM {view} ORDER BY ALL")
    assert lab.rows("SELECT DISTINCT state FROM certificates") == [("valid",)]

    shown = show(lab, "test", key=key, correct="cell")
    shown.widget("text_input", "Your name").set_value("Bob")
    shown.widget("text_input", "Reason").set_value("It was right")
    shown.app.button(key=f"cells_{file_id}_8_2_undo_1").click()
    shown.run()
    assert lab.rows("SELECT verdict FROM tests") == [("fail",)]
    assert lab.rows("SELECT DISTINCT state FROM certificates") == [("in doubt",)]
    assert lab.rows("SELECT done_by, action, note FROM audit_log WHERE contains(action, 'correct')")[1:] == [
        ("Ann", "correct cell", 'Speed [rpm] was corrected from "3100" to "2900": Wrong motor'),
        ("Bob", "undo correction", 'Speed [rpm] is "3100" again: It was right'),
    ]
