"""Alarms with the forms that decide on them, and whether each fix worked."""

from collections.abc import Sequence

import polars as pl
import streamlit as st

from dashboard.content.blocks import Tone
from dashboard.content.fixes import fix_figures, fix_result, fix_subject, why_unknown
from dashboard.visit import Visit
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.elements import caption, facts, folded, heading, links, text
from dashboard.widgets.production import Row, card_headline, show_story
from transforms.statistics.diagnosis import wording
from transforms.statistics.diagnosis.decided import DEALT_WITH, NEW_BASELINE
from transforms.statistics.diagnosis.fixes import FAILED, WORKED
from warehouse.queries.fixes import Fix, fixes_of
from warehouse.queries.signals import decisions_on_alarms

_MOST_DECISIONS = 10  # each has a form of its own
_TONES: dict[str, Tone] = {WORKED: "success", FAILED: "warning"}


def show_alarms(visit: Visit, stories: pl.DataFrame, *, has_links: bool = False, key: str = "alarm") -> None:
    """Each story as a card, with its buttons while it is open. `key` is unique on the page."""
    for number, story in enumerate(stories.iter_rows(named=True)):
        with st.container(border=True):
            show_story(visit, story, has_links=has_links)
            for fix in visit.ask(fixes_of, story["model"]):
                is_since = story["since"] is None or story["since"].date() <= fix.day
                if is_since and fix.alarm.casefold() == (story["alarm"] or "").casefold():
                    facts([("Action", _action(fix)), ("Did it work?", fix_result(fix))])
            if story["state"] in ("act", "watch"):
                _buttons(visit, story, f"{key}{number}")


def _buttons(visit: Visit, story: Row, key: str) -> None:
    about = {"Model": story["model"], "Batch": story["baseline_batch"], "Alarm": story["alarm"]}
    with st.container(horizontal=True):
        with st.popover("Close with an action"):
            caption("The pumps tested after it will show whether it worked. New evidence opens the alarm again.")
            decision_form(visit, {DEALT_WITH: "Close the alarm"}, about, key=key, is_action=True)
        if story["baseline_batch"]:
            with st.popover("Accept as the new baseline"):
                caption(f"If the change is meant to stay. Limits start again at {story['baseline_batch']}.")
                decision_form(visit, {NEW_BASELINE: "Accept it"}, about, key=f"{key}_baseline")


def _action(fix: Fix) -> str:
    return f"{fix.action or 'Not written down'} ({fix.by}, {wording.day_text(fix.day)})"


def show_fixes(visit: Visit, fixes: Sequence[Fix], *, has_links: bool = True) -> None:
    if not fixes:
        return
    heading("Did our fixes work?")
    for fix in fixes:
        with st.container(border=True):
            card_headline(f"{fix_subject(fix)}. {fix_result(fix)}", _TONES.get(fix.outcome.verdict, "info"))
            facts([("Action", _action(fix)), *fix_figures(fix)])
            if why := why_unknown(fix):
                caption(why)
            if has_links and fix.model:
                links({"See the trend": visit.url("trends", model=fix.model, metric=fix.metric)})
            elif has_links:
                links({"Compare the rigs": visit.url("rigs", metric=fix.metric)})
    caption("In brackets: the 99 % interval. A fix has worked once the whole interval meets the goal.")


def show_decisions(visit: Visit, model: str | None) -> None:
    """A model's fixes and the decisions on its alarms, each with a form that undoes it. With no model: the rigs'."""
    show_fixes(visit, visit.ask(fixes_of, model), has_links=False)
    decisions = visit.ask(decisions_on_alarms, model).head(_MOST_DECISIONS)
    if decisions.is_empty():
        return
    with folded("Decisions on alarms"):
        for number, row in enumerate(decisions.iter_rows(named=True)):
            text(f"{row['alarm'] or 'All alarms'}: {wording.decided(row, is_reopened=False)}")
            about = {"Model": row["model"], "Batch": row["batch"], "Alarm": row["alarm"]}
            decision_form(visit, {f"undo {row['decision']}": "Undo this decision"}, about, key=f"undo{number}")
