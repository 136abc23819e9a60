"""The form for a decision, and the buttons that answer a question."""

import datetime as dt
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import streamlit as st

from dashboard.visit import Visit
from dashboard.widgets.elements import caption, notice
from dashboard.widgets.saving import load, may_write, save_sheet, signature, signer, tell, unique_name
from transforms.errors import Refusal
from warehouse.queries.origin import problems_of_file
from warehouse.storage.snapshot import open_snapshot

Decision = Mapping[str, object]  # from a heading of the sheet to its value
_HEADINGS = ("Decision", "Model", "Batch", "Serial", "Test ID", "By", "At", "Note")
_LAST_SAVED = "last_decision"
# The second click of a double click reaches a busy server within this time.
_DOUBLE_CLICK_S = 10
_CHANGED = "Nothing was saved, because this page has changed. Read it again, then decide."


def decision_form(
    visit: Visit,
    choices: Mapping[str, str],
    about: Decision,
    *,
    key: str,
    pick: tuple[str, Mapping[Any, str]] | None = None,
    to_confirm: tuple[str, str] | None = None,
    is_action: bool = False,
) -> None:
    """`choices` go from a decision's word to its button's label.

    `pick` is one more heading, whose value the user picks: its values with their labels. `to_confirm` is a word, and
    the label of a box that must be ticked for it. With `is_action`, the note is the action taken, and has its day.
    """
    if not may_write(visit):
        return
    is_as_seen = _is_as_seen(key, (about, to_confirm) if to_confirm else about)
    with st.form(f"{key}_form", enter_to_submit=False):
        if pick:
            heading, labels = pick
            about = {**about, heading: st.selectbox(heading, labels, format_func=labels.__getitem__, key=f"{key}_pick")}
        left, right = st.columns([1, 2])
        with left:
            typed_name = signature(visit, key)
        label, hint = ("Action taken", "What you changed") if is_action else ("Note", "The reason for your decision")
        note = right.text_input(label, max_chars=1000, key=f"{key}_note", placeholder=hint)
        if is_action:
            today = dt.datetime.now(ZoneInfo(visit.settings.schedule.zone_name)).date()
            day = st.date_input("Done on", today, max_value=today, format="YYYY-MM-DD", key=f"{key}_day")
            caption("Pumps tested after this day count as fixed. If older stock is still to be tested, close it later.")
            about = {**about, "Since": str(day or today)}
        unconfirmed = to_confirm[0] if to_confirm and not st.checkbox(to_confirm[1], key=f"{key}_sure") else None
        with st.container(horizontal=True):
            pressed = [word for word, label in choices.items() if st.form_submit_button(label, key=f"{key}_{word}")]
        caption("It is kept with your name and the time. A later decision can undo it; none is ever erased.")
        if not pressed:
            return
        if not is_as_seen:
            notice(_CHANGED, "error")
        elif not note.strip() or not typed_name.strip():
            notice("Nothing was saved. Give your name and a short note, then press the button again.", "error")
        elif pressed[0] == unconfirmed:
            notice("Nothing was saved yet. Are you sure? Then tick the box, and press the button again.", "warning")
        elif _decide(visit, {**about, "Decision": pressed[0], "Note": " ".join(note.split())}, typed_name):
            del st.session_state[f"{key}_note"]
            st.session_state.pop(f"{key}_sure", None)
            st.rerun()


def answer_buttons(visit: Visit, answers: Mapping[str, Decision], typed_name: str, *, key: str) -> None:
    """A button for each answer, by its label. One click saves it."""
    is_as_seen = _is_as_seen(key, answers)
    with st.container(horizontal=True):
        pressed = [answer for label, answer in answers.items() if st.button(label, key=f"{key}_{label}")]
    if pressed and not is_as_seen:
        notice(_CHANGED, "error")
    elif pressed and _decide(visit, pressed[0], typed_name):
        st.rerun()


def _is_as_seen(key: str, subject: object) -> bool:
    """A run may have put another subject in this place since the user saw it. Their click is not meant for that one."""
    is_same = st.session_state.get(f"{key}_about") == subject
    st.session_state[f"{key}_about"] = subject
    return bool(is_same)


def save_decisions(visit: Visit, decisions: Sequence[Decision], by: str) -> Path:
    """The second click of a double click gets the file of the first."""
    earlier, saved_at, path = st.session_state.get(_LAST_SAVED, (None, 0.0, None))
    if earlier == (decisions, by) and time.monotonic() - saved_at < _DOUBLE_CLICK_S and path.exists():
        return Path(path)
    at = f"{dt.datetime.now(ZoneInfo(visit.settings.schedule.zone_name)):%Y-%m-%d %H:%M:%S}"
    rows = [{**dict.fromkeys(_HEADINGS), **decision, "By": by, "At": at} for decision in decisions]
    # The place is noted first, since Streamlit may end this script at the next use of its state.
    path = visit.home.inbox / "decisions" / f"{unique_name()}.csv"
    st.session_state[_LAST_SAVED] = ((decisions, by), time.monotonic(), path)
    return save_sheet(visit, path, rows)


def _decide(visit: Visit, decision: Decision, typed_name: str) -> bool:
    """Returns whether it was saved."""
    try:
        path = save_decisions(visit, [decision], signer(visit, typed_name))
    except Refusal as refusal:
        notice(str(refusal), "error")
        return False
    if load(visit, [path]):
        problems = problems_of_file(open_snapshot(visit.home), f"decisions/{path.name}")
        if problems:
            tell(f"Your decision is saved, but please check it: {' '.join(problems)}", "warning")
        else:
            tell("Saved. Your decision counts from now on.")
    return True
