"""The one form for every decision."""

import datetime as dt
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import streamlit as st

from dashboard.visit import Visit
from dashboard.widgets.elements import caption, notice
from dashboard.widgets.saving import editor, load, may_write, save_sheet, tell
from transforms.errors import Refusal
from warehouse.queries.origin import problems_of_file
from warehouse.storage.snapshot import open_snapshot

_HEADINGS = ("Decision", "Model", "Batch", "Serial", "Test ID", "By", "At", "Note")
_NAME = "decided_by"


def decision_form(
    visit: Visit,
    choices: Mapping[str, str],
    about: Mapping[str, object],
    *,
    key: str,
    pick: tuple[str, Mapping[Any, str]] | None = None,
) -> None:
    """`choices` go from a decision's word to its button's label, and `about` from a heading of the sheet to its value.

    `pick` is one more heading, whose value the user picks: its values with their labels.
    """
    if not may_write(visit):
        return
    # A run may have put another subject in this place since the user saw it. Their click is not meant for that one.
    is_as_seen = st.session_state.get(f"{key}_about") == about
    st.session_state[f"{key}_about"] = about
    with st.form(f"{key}_form", enter_to_submit=False):
        if pick:
            heading, labels = pick
            about = {**about, heading: st.selectbox(heading, labels, format_func=labels.__getitem__, key=f"{key}_pick")}
        left, right = st.columns([1, 2])
        known_as = editor(visit)
        name = known_as or st.session_state.get(_NAME, "")
        typed = left.text_input("Your name", name, max_chars=100, key=f"{key}_by", disabled=bool(known_as))
        note = right.text_input("Note", max_chars=1000, key=f"{key}_note", placeholder="The reason for your decision")
        with st.container(horizontal=True):
            pressed = [word for word, label in choices.items() if st.form_submit_button(label, key=f"{key}_{word}")]
        caption("It is kept with your name and the time. A later decision can undo it; none is ever erased.")
        if pressed and not is_as_seen:
            notice("Nothing was saved, because this page has changed. Read it again, then decide.", "error")
        elif pressed:
            try:
                _decide(visit, {**about, "Decision": pressed[0]}, typed, note)
            except Refusal as refusal:
                notice(str(refusal), "error")
            else:
                del st.session_state[f"{key}_note"]
                st.rerun()


def save_decisions(visit: Visit, decisions: Sequence[Mapping[str, object]], by: str) -> Path:
    at = f"{dt.datetime.now(ZoneInfo(visit.settings.schedule.zone_name)):%Y-%m-%d %H:%M:%S}"
    rows = [{**dict.fromkeys(_HEADINGS), **decision, "By": by, "At": at} for decision in decisions]
    return save_sheet(visit, "decisions", rows)


def _decide(visit: Visit, decision: Mapping[str, object], typed_name: str, note: str) -> None:
    by, note = editor(visit) or " ".join(typed_name.split()), " ".join(note.split())
    if not by or not note:
        raise Refusal("Nothing was saved. Give your name and a short note, then press the button again.")
    st.session_state[_NAME] = by
    path = save_decisions(visit, [{**decision, "Note": note}], by)
    if load(visit, [path]):
        problems = problems_of_file(open_snapshot(visit.home), f"decisions/{path.name}")
        if problems:
            tell(f"Your decision is saved, but please check it: {' '.join(problems)}", "warning")
        else:
            tell("Saved. Your decision counts from now on.")
