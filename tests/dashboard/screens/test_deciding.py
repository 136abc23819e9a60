"""The batch, pump and search pages, and the decisions taken on them."""

import pytest

from tests.lab import catalogue, pump_file, pump_rows

pytestmark = pytest.mark.slow


def decide(shown, key, word):
    shown.app.text_input(f"{key}_by").set_value("Quality")
    shown.app.text_input(f"{key}_note").set_value("=seen")
    shown.app.button(f"{key}_{word}").click()
    return shown.run()


@pytest.fixture
def lab(lab):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("a.csv", pump_file("A", serial="P-100"))
    lab.drop("b.csv", pump_file("B", 0.8, serial="P-101"))
    lab.drop("c.csv", pump_file("C", serial="P-102"))
    lab.drop("day.csv", pump_file("D", serial="P-103", batch=None, rows=list(pump_rows(flows_m3h=[100]))))
    header = "Decision,Model,Batch,Serial,Test ID,By,At,Note"
    lab.drop("void.csv", f"{header}\nvoid,,,,C,Lab,2026-03-04,Gauge stuck\n")
    lab.ingest()
    return lab


def test_a_batch_gets_a_plan_a_size_and_a_hold(show, lab):
    group = show(lab, "batch", model="P-1", batch="Day 2026-03-03")
    assert "grouped by the day of their test" in group.text
    assert [box.label for box in group.app.text_input] == ["Search"]
    assert "drawn as dots" in group.text and '"point"' in group.charts[0]
    shown = show(lab, "batch", model="P-1", batch="B1")
    assert "1 of 3 tested pumps conform: 1 failed, 1 undecided" in shown.text
    assert shown.facts["Final yield"] == "50.0 % (1 undecided)"
    assert [row["The pump now"] for row in shown.table("units")] == ["✗ failed", "? undecided", "✓ conforms"]
    shown.app.selectbox("plan_aql").set_value(2.5)
    shown.app.number_input[0].set_value(100)
    assert "first 20 pumps and allows 1 failure" in shown.run().text and "it accepts 39 %" in shown.text
    shown.app.text_input("plan_by").set_value("Planner")
    shown.app.button("plan_save").click()
    decide(shown.run(), "lot", "lot size")
    decide(shown, "batch", "hold")
    assert [row["Note"] for row in shown.table("decisions")] == ["=seen", "=seen"]
    stored = "SELECT disposition, lot_size, sample_size FROM batches WHERE batch = 'B1'"
    assert lab.rows(stored) == [("held", 100, 20)]
    assert "On hold" in shown.text and "No batch is accepted while a pump is in doubt" in shown.text
    settings = lab.rows("SELECT done_by, note FROM audit_log WHERE action = 'change setting'")
    assert settings == [("Planner", "batches.inspection_level = II; batches.aql_pct = 2.5")]


def test_a_release_lists_the_pumps_that_it_does_not_cover_and_asks_again(show, lab):
    shown = decide(show(lab, "batch", model="P-1", batch="B1"), "batch", "release")
    assert [row["Pump"] for row in shown.table("held back")] == ["P-101", "P-102"]
    assert "Are you sure" in shown.text and lab.value("SELECT count(disposition) FROM batches") == 0
    shown.app.checkbox("batch_sure").check()
    decide(shown, "batch", "release")
    assert "✓ Released" in shown.text and "They stay held back" in shown.text and len(shown.table("held back")) == 2
    assert "Sign and issue" not in [each.label for each in shown.app.button]


def test_one_click_answers_a_question_and_a_double_click_saves_it_once(show, lab, monkeypatch):
    lab.drop("one.csv", pump_file("Y", serial="P-200"))
    lab.drop("other.csv", pump_file("X", 0.8, serial="P-200"))
    lab.ingest()
    shown = show(lab, "worklist", list="questions")
    assert "Which test came last?" in shown.text and "Give your name" in shown.press("The pass came last").text
    shown.app.text_input("signature_by").set_value("NA")
    with monkeypatch.context() as patch:  # the second click ends the script before its run
        patch.setattr("dashboard.widgets.decisions.load", lambda *_: False)
        shown.press("The pass came last")
    assert "There are none" in shown.press("The pass came last").text
    assert len(list(lab.home.inbox.glob("decisions/*"))) == 1
    assert lab.rows("SELECT done_by, subject FROM audit_log WHERE action = 'came last'") == [
        ("NA", "P-1, serial P-200, test Y")
    ]
    shown = show(lab, "pump", key=lab.value("SELECT test_key FROM units WHERE serial = 'P-200'"))
    assert "✓ Conforms" in shown.text
    row_id = lab.value("SELECT row_id FROM decisions WHERE decision = 'came last'")
    assert "Which test came last?" in decide(shown, f"answer{row_id}", "undo came last").text


def test_a_pump_is_found_accepted_by_concession_and_has_its_void_undone(show, lab):
    keys = dict(lab.rows("SELECT serial, test_key FROM units"))
    found = show(lab, "search", serial="p 101")
    assert [row["Serial"] for row in found.table("tests")] == ["P-101"]
    assert any(f"pump?key={keys['P-101']}" in link for link in found.links)
    shown = decide(show(lab, "pump", key=keys["P-101"]), "pump", "concession")
    assert [row["What"][:5] for row in shown.table("story")] == ["Test:", "Accep"]
    assert "Accepted by concession" in shown.text and "✗ Failed" in shown.text
    shown = show(lab, "pump", key=keys["P-102"])
    assert "Needs a retest" in shown.text and "Gauge stuck" in shown.text
    row_id = lab.value("SELECT row_id FROM decisions WHERE decision = 'void'")
    assert "✓ Conforms" in decide(shown, f"void{row_id}", "undo void").text
    assert "No pump is on record" in show(lab, "pump", key="x").text
