from datetime import timedelta

import pytest

from warehouse.storage.run_log import RunRecord, recent_runs, utc_now, write_run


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
    for path in ("runs", "pump", "compare"):
        (banner,) = show(lab, path).html.xpath("//*[@role='alert']")
        assert words in banner.text_content()


def test_the_banner_reads_the_log_back_to_the_last_run_of_the_inbox(lab):
    now = utc_now()
    for run_id, trigger in enumerate(["schedule", "schedule", "browser", "rebuild"]):
        write_run(lab.home, RunRecord(run_id, trigger, now))
        write_run(lab.home, RunRecord(run_id, trigger, now, now, "succeeded"))
    write_run(lab.home, RunRecord(4, "schedule", now))
    found = [(run.run_id, run.status) for run in recent_runs(lab.home)]
    assert found == [(1, "succeeded"), (2, "succeeded"), (3, "succeeded"), (4, "running")]
