"""What people decided about the stories, and the new evidence that undoes it."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.wording import Row

c = pl.col
DEALT_WITH, NEW_BASELINE = "dealt with", "new baseline"
CLOSED = "closed"


def _is_about(decision: Row, story: Row) -> bool:
    is_same_model = decision["model_key"] == story.get("model_key")
    if decision["decision"] == NEW_BASELINE:
        return is_same_model and story["kind"] == "change"
    return is_same_model and (decision["alarm"] or story["alarm"]).casefold() == story["alarm"].casefold()


def with_decision(story: Row, decisions: Sequence[Row], evidence: pl.DataFrame) -> dict[str, Any]:
    """Closes the story if the latest of the decisions in force says so, unless evidence has come in since.

    `evidence` has the schema EVIDENCE.
    """
    decision = next((each for each in reversed(decisions) if _is_about(each, story)), None)
    if decision is None or story["state"] == "past":
        return dict(story)
    is_about_story = c("change").is_in(story["changes"])
    if story["kind"] == "rig":
        is_about_story |= c("rig") == story["rig"]
    elif story["kind"] != "change":
        is_about_story |= c("model_key") == story["model_key"]
    own = evidence.filter(is_about_story)
    # Evidence is new if it came in a later run than the decision, or was tested on a later day.
    day = decision["decided_at"].date() if decision["decided_at"] else None
    is_new = (c("run_id") > decision["run_id"]) | (c("tested_at").dt.date() > pl.lit(day, pl.Date)).fill_null(False)
    new = own.filter(is_new)
    if new.height and new.height == own.height and story["kind"] == "change":
        return dict(story)  # all its evidence is new, so the decision was about an earlier fault
    reopened_in_run = new["run_id"].clip(decision["run_id"]).min()
    return {
        **story,
        "state": story["state"] if new.height else CLOSED,
        "detail": f"{story['detail']} {wording.decided(decision, is_reopened=new.height > 0)}",
        "reopened_in_run": reopened_in_run,
    }
