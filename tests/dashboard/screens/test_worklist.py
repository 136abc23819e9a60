from urllib.parse import parse_qs, urlsplit

import pytest

from dashboard import access
from tests.dashboard.driving import local_request
from tests.lab import catalogue, csv_text, pump_file

pytestmark = pytest.mark.slow


def figures(shown):
    """The worklist's cards: from title to count and list."""
    cards = shown.html.xpath("//nav/a")
    return {
        card[0].tail.strip(): (int(card[0].text), parse_qs(urlsplit(card.get("href")).query)["list"]) for card in cards
    }


def test_each_figure_leads_to_its_rows_and_an_editors_decision_takes_one_off(show, lab, monkeypatch):
    lab.configure('[lab]\nmaker = "Us"\n[editors]\nnames = ["Quality"]\nheader = "X-Remote-User"')
    rival = csv_text(
        {}, ["Model", "Maker", "Grade", "Rated flow [m3/h]", "Rated head [m]"], [["R-1", "Them", "2B", 100, 30]]
    )
    files = {
        "catalogue.csv": catalogue(),
        "rival.csv": rival,
        "good.csv": pump_file("T-1"),
        "low.csv": pump_file("T-2", 0.8),
        "void.csv": pump_file("T-3", 1.01),
        "voids.csv": "Test ID,Void reason\nT-3,Gauge stuck\n",
        "theirs.csv": pump_file("T-4", 0.7, model="R-1"),
        "bad.csv": "Flow,Head\n1,x\n",
    }
    for name, text in files.items():
        lab.drop(name, text)
    lab.ingest()
    overview = show(lab, "")
    expected = {
        "Pumps that failed": ["S-T-2"],
        "Pumps that need a retest": ["S-T-3"],
        "Batches to decide": ["B1"],
        "Files to fix": ["bad.csv"],
    }
    assert set(figures(overview)) == set(expected)
    assert (overview.facts["Tests that arrived"], overview.facts["Of those, failed"]) == ("3", "1")  # not the rival's
    for title, (count, name) in figures(overview).items():
        rows = show(lab, "worklist", list=name).table(title.lower()) if count else []
        assert ([next(iter(row.values())) for row in rows], count) == (expected.get(title, []), len(rows))
    assert overview.facts["First-pass yield"].startswith("50") and "1 undecided" in overview.facts["Final yield"]
    assert "R-1" not in overview.text

    request = local_request(host="pumps.test", origin="https://pumps.test", x_remote_user="Quality")
    monkeypatch.setattr(access, "current_request", lambda: request)
    pump = show(lab, "pump", key=lab.value("SELECT test_key FROM tests WHERE test_id = 'T-2'"))
    assert pump.app.text_input("pump_by").disabled
    pump.app.text_input("pump_note").set_value("- cracked")
    pump.app.session_state["pump_about"] = {"Serial": "shown before a run"}
    pump.app.button("pump_scrap").click()
    assert "this page has changed" in pump.run().text
    pump.app.button("pump_scrap").click()
    assert "Saved" in pump.run().text
    assert lab.rows("SELECT decision, serial, decided_by, note FROM decisions") == [
        ("scrap", "S-T-2", "Quality", "- cracked")
    ]
    assert "Pumps that failed" not in figures(show(lab, ""))
    assert figures(show(lab, "worklist"))["Pumps that failed"][0] == 0
