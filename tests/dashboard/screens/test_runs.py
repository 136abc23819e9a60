from datetime import timedelta

import pytest

from warehouse.storage.run_log import RunRecord, utc_now, write_run


def test_runs_changes_and_digest(show, awkward_lab):
    shown = show(awkward_lab, "runs", run=2)
    assert "Up to date" in shown.text
    assert [(row["Run"], row["Status"]) for row in shown.table("runs")] == [
        ("2", "succeeded"),
        ("1", "succeeded"),
    ]
    causes = {row["Test"]: row["Cause"] for row in shown.table("verdict changes")}
    assert causes == dict(awkward_lab.rows("SELECT test_id, cause FROM verdict_changes"))
    assert "T-2" in causes
    assert shown.html.xpath("//pre")[0].text == max(awkward_lab.home.digests.glob("*.txt")).read_text("utf-8")


@pytest.mark.parametrize(
    ("hours", "status", "words"),
    [(30, "succeeded", "Ingestion has stopped"), (1, "failed", "did not finish")],
)
def test_a_stale_or_failed_run_gets_the_red_banner(show, lab, hours, status, words):
    then = utc_now() - timedelta(hours=hours)
    write_run(lab.home, RunRecord(1, "schedule", then, then, status))
    assert words in show(lab, "runs").html.xpath("//*[@role='alert']")[0].text_content()
