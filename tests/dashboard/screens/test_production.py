"""The overview, trends, batch, search and rigs pages."""

import json
import re
from datetime import timedelta
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from dashboard.reports.spreadsheets import csv_bytes
from pipelines.demo import BAD_LOT, DRIFT, RERATING, RIG_BIAS
from tests.dashboard.driving import settled
from tests.lab import catalogue, csv_text, pump_file
from warehouse.queries.peers import ratings_from_production
from warehouse.storage.run_log import RunRecord, utc_now, write_run
from warehouse.storage.snapshot import open_snapshot

MARKUP = "<img src=x> *a* [b](c) =1&d"


def alerts(shown):
    return shown.html.xpath("//div[contains(@class, 'pl-error')]/strong/text()")


def follow(show, lab, shown, words):
    address = urlsplit(shown.html.xpath("//a[contains(., $words)]/@href", words=words)[0])
    return show(lab, address.path.removeprefix("./"), **dict(parse_qsl(address.query)))


def test_the_overview_names_the_stories_and_leads_to_the_units(show, demo_lab):
    overview = show(demo_lab, "")
    lot, rig, drift = alerts(overview)
    # One pump with a dead stage is an odd pump, and no change of its line.
    assert demo_lab.rows("SELECT doubt, is_odd FROM tests WHERE serial = 'HP50-0282'") == [("build", True)]
    assert BAD_LOT.lot in lot
    assert f"Rig {RIG_BIAS.rig} reads head" in rig
    assert f"{DRIFT.model}: head is drifting down" in drift
    assert "Impeller pattern repaired" in overview.text
    assert len(overview.charts) == 2
    newest = demo_lab.value("SELECT arg_max(test_id, tested_at) FROM tests WHERE verdict = 'fail'")
    assert overview.table("latest failures")[0]["Test"] == newest

    trends = follow(show, demo_lab, overview, "See the trend")
    assert {row["Most suspect"] for row in trends.table("causes")[:2]} == {BAD_LOT.supplier, BAD_LOT.lot}
    in_lot = "SELECT serial FROM tests JOIN attributes USING (test_key) WHERE value = ? AND test_type = 'jet'"
    touched = {row["Serial"] for row in trends.table("affected pumps")}
    assert touched == {serial for (serial,) in demo_lab.rows(in_lot, BAD_LOT.lot)}


def test_the_overview_warns_when_ingestion_has_stopped(show, lab):
    lab.drop("a.csv", pump_file())
    lab.ingest()
    assert alerts(show(lab, "")) == []
    then = utc_now() - timedelta(days=3)
    write_run(lab.home, RunRecord(1, "schedule", then, then, "succeeded"))
    shown = show(lab, "")
    assert alerts(shown) == ["These figures may be out of date"]
    assert "Ingestion has stopped" in shown.text


def test_a_new_baseline_for_an_unknown_model_is_pointed_out(show, lab):
    lab.configure('[batches.baseline_from]\n"p -1" = 2026-01-01\n"P-9" = 2026-01-01')
    lab.drop("a.csv", pump_file())
    lab.ingest()
    assert "names no tested model: P-9." in show(lab, "").text


def test_trends_are_filtered_by_rig_and_days(show, demo_lab):
    rows = demo_lab.rows(
        """SELECT batch, min(tested_at)::DATE, avg(head_dev_pct) FILTER (rig = 'R1') FROM tests
           WHERE model = ? AND test_type = 'centrifugal' AND batch IN ('B040', 'B041') GROUP BY 1
               ORDER BY 1 DESC""",
        DRIFT.model,
    )
    days = {"from": rows[1][1], "to": rows[0][1]}
    shown = show(demo_lab, "trends", model=DRIFT.model.lower(), rig="R1", **days)
    found = [(row["Batch"], float(row["Mean [%]"])) for row in shown.table("batches")]
    assert found == [(batch, pytest.approx(mean, abs=0.006)) for batch, _, mean in rows]
    assert "Widen the filters" in show(demo_lab, "trends", to="2001-01-01").text
    assert "is not a day" in show(demo_lab, "trends", to="soon").text


def test_trends_show_events_a_change_of_rating_and_a_faulty_rig(show, demo_lab):
    shown = show(demo_lab, "trends", model=RERATING.model)
    for words in ("New impeller; rated head raised", "The rating changed", "the fault is the rig's"):
        assert words in shown.text
    assert "Impeller pattern repaired" not in shown.text
    assert set(shown.facts) == {"Cp", "Cpk", "Pp", "Ppk", "Since", "Pumps", "Likely cause"}


def test_a_family_in_the_address_opens_one_of_its_models(show, demo_lab):
    shown = show(demo_lab, "trends", family="JT twin", metric="yield")
    assert shown.app.selectbox(key="address_model").value in ("JT-110", "JT-75")
    assert any("Failures by criterion" in chart for chart in shown.charts)


def test_the_samples_have_too_few_batches_for_limits_and_say_so(show, sample_lab):
    assert "Too few tests with a batch or a date to see a change in" in show(sample_lab, "").text
    assert (
        "Limits need 4 batches and 10 pumps; this chart has 1 batch," in show(sample_lab, "trends", model="JT-75").text
    )


def test_every_trend_page_has_the_colour_of_its_models_state(show, demo_lab):
    for model, state in demo_lab.rows("SELECT min(model), state FROM model_states GROUP BY state"):
        assert bool(alerts(show(demo_lab, "trends", model=model))) == (state in ("act", "rig")), model


def test_a_maker_without_catalogue_or_batches_gets_odd_pumps_an_alarm_to_close_and_ratings(show, lab):
    """Pumps of 4 to 6 stages, of which one has a dead stage and the last twelve are 3 % low."""
    rng = np.random.default_rng(0)
    rows = []
    for number in range(54):
        stages = 4 + number % 3
        head = (stages - (number == 2)) * rng.normal(0.97 if number >= 42 else 1, 0.004)
        rows += [
            [f"T{number}", stages, flow, head * (40 - 0.008 * flow**2), stages * (2 + 0.05 * flow)]
            for flow in range(0, 60, 10)
        ]
    header = ["Test ID", "Stages", "Flow [m3/h]", "Head [m]", "Shaft power [kW]"]
    lab.drop("export.csv", csv_text({"Model": "MS", "Speed [rpm]": 2900}, header, rows))
    lab.configure('[batches]\nundated_order = "rows"')
    lab.ingest()
    (odd,) = show(lab, "odd").table("odd pumps")
    assert (odd["Test"], odd["Likely reason"][:26]) == ("T2", "Head fits 5 stages, not 6.")
    shown = show(lab, "trends")
    assert "in the order that the settings give" in shown.text and "The limits are provisional" in shown.text
    assert float(re.search(r"MS: head is (\S+) % low", alerts(shown)[0])[1]) == pytest.approx(3, abs=0.4)
    shown.app.text_input("alarm0_by").set_value("Quality")
    shown.app.text_input("alarm0_note").set_value("Pattern mended")
    shown.app.button("alarm0_dealt with").click()
    assert alerts(shown.run()) == []
    assert shown.facts["Action"].startswith("Pattern mended (Quality, ")
    assert shown.facts["Did it work?"].startswith("Too early, about ")
    assert lab.rows("SELECT note, baseline_since::DATE = decided_at::DATE FROM decisions") == [("Pattern mended", True)]
    lab.drop("ratings.csv", csv_bytes(ratings_from_production(open_snapshot(lab.home))).decode())
    lab.ingest()
    assert lab.rows("SELECT test_id, verdict FROM tests WHERE verdict <> 'pass'") == [("T2", "fail")]


def test_a_batch_is_compared_with_the_one_before_or_any_other(show, demo_lab):
    shown = show(demo_lab, "batch", model=BAD_LOT.model, batch="B041")
    assert "Mean of B040" in shown.table("means")[0]
    assert BAD_LOT.lot in shown.table("signals")[0]["Cause"]
    assert len(shown.table("units")) == int(shown.facts["Pumps"])
    assert sum(row["Retest"] == "yes" for row in shown.table("retests")) == int(shown.facts["Retests"]) > 0
    assert json.loads(shown.charts[0])["title"] == "Total head"
    head = show(demo_lab, "batch", model=BAD_LOT.model, batch="B041", against="B002").table("means")[0]
    assert float(head["Difference"]) == pytest.approx(float(head["Mean"]) - float(head["Mean of B002"]), abs=0.011)


def test_search_finds_every_test_of_a_unit(show, demo_lab):
    serial = demo_lab.value("SELECT min(serial) FROM tests WHERE test_id LIKE '%-R'")
    rows = show(demo_lab, "search", serial=f" {serial.lower()[:3]} {serial[3:]}").table("tests")
    assert [(row["Serial"], row["Retest"]) for row in rows] == [(serial, "no"), (serial, "yes")]
    assert "No serial number holds" in show(demo_lab, "search", serial="%' OR 1=1").text


def test_rigs_are_compared_on_the_models_that_they_share(show, demo_lab):
    shown = show(demo_lab, "rigs")
    own = [row for row in shown.table("rigs by model") if row["Rig"] == RIG_BIAS.rig]
    assert len(own) == 5
    for row in own:
        reach = 2 * float(row["± (95 %) [% of rated]"])
        assert float(row["Against the other rigs [% of rated]"]) == pytest.approx(RIG_BIAS.head_pct, abs=reach)
    verdicts = {row["Test"]: row["Verdict"] for row in shown.table(f"tests on {RIG_BIAS.rig}")}
    suspects = {test_id for (test_id,) in demo_lab.rows("SELECT test_id FROM suspect_tests")}
    assert len(verdicts) > 50
    assert set(list(verdicts)[: len(suspects)]) == suspects
    assert verdicts["T-CP40-04106"] == "! suspect"


def test_names_from_files_stay_text(show, lab):
    lab.drop("catalogue.csv", catalogue(MARKUP))
    for number in range(4):
        lab.drop(f"{number}.csv", pump_file(f"T{number}", 0.9, model=MARKUP, batch=MARKUP, above={"Rig": MARKUP}))
    lab.ingest()
    overview = show(lab, "")
    assert alerts(overview) == [f"▲ {MARKUP}: first-pass yield is only 0 %"]
    for shown in (overview, follow(show, lab, overview, "Batch "), show(lab, "trends"), show(lab, "rigs")):
        assert MARKUP in shown.text
        assert shown.html.xpath("//img") == []


def test_a_manager_walks_from_the_overview_to_a_source_row(page, demo_lab):
    page.goto("/")
    settled(page).get_by_role("link", name="See the trend and the pumps").first.click()
    expect(page.locator("h1")).to_have_text(BAD_LOT.model)
    point = settled(page).locator("[aria-roledescription=point][aria-label*='Batch: B041']").first
    point.click()
    expect(page.locator("h1")).to_have_text(f"{BAD_LOT.model}, batch B041")
    link = settled(page).get_by_role("table", name="units").get_by_role("link", name=re.compile("^T-")).first
    test_id = link.inner_text()
    link.click()
    expect(page.locator("h1")).to_have_text(f"Test {test_id}")
    path, row = demo_lab.rows("SELECT source_file, source_row FROM points WHERE test_id = ?", test_id)[0]
    line = (demo_lab.home.inbox / path).read_text(encoding="utf-8-sig").splitlines()[row - 1]
    expect(settled(page).locator("pre")).to_contain_text(f"{row}  {line}")
