"""Alarms with the forms that decide on them."""

import polars as pl

from dashboard.visit import Visit
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.elements import caption, folded, text
from dashboard.widgets.production import show_stories
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.decided import DEALT_WITH, NEW_BASELINE
from warehouse.queries.signals import decisions_on_alarms

_MOST_DECISIONS = 10  # each has a form of its own


def show_alarms(visit: Visit, stories: pl.DataFrame) -> None:
    """On a model's or the rigs' own page. Each open story is followed by its form."""
    for number, story in enumerate(stories.iter_rows(named=True)):
        show_stories(visit, stories[number], has_links=False)
        if story["state"] not in ("act", "watch"):
            continue
        choices = {DEALT_WITH: "Take as dealt with"}
        words = "An alarm that is dealt with leaves the worklist. New evidence brings it back."
        if story["baseline_batch"]:
            choices[NEW_BASELINE] = "Accept as the new baseline"
            words += f" If the change is meant to stay, accept it: limits start again at {story['baseline_batch']}."
        with folded("Decide on this alarm"):
            caption(f"{words} No verdict or yield changes.")
            about = {"Model": story["model"], "Batch": story["baseline_batch"], "Alarm": story["alarm"]}
            decision_form(visit, choices, about, key=f"alarm{number}")


def show_decisions(visit: Visit, model: str | None) -> None:
    """The decisions in force on a model's alarms, each with a form that undoes it. With no model: on the rigs'."""
    decisions = visit.ask(decisions_on_alarms, model).head(_MOST_DECISIONS)
    if decisions.is_empty():
        return
    with folded("Decisions on alarms"):
        for number, row in enumerate(decisions.iter_rows(named=True)):
            text(f"{row['alarm'] or 'All alarms'}: {wording.decided(row, is_reopened=False)}")
            about = {"Model": row["model"], "Batch": row["batch"], "Alarm": row["alarm"]}
            decision_form(visit, {f"undo {row['decision']}": "Undo this decision"}, about, key=f"undo{number}")
