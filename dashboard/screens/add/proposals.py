"""How a file's numbers suggest reading it. One button takes a proposal, and each guess in it is then asked about."""

from collections.abc import Iterable, Mapping

import streamlit as st

from dashboard.screens.add.answers import Answers, OneTable, Place
from dashboard.screens.add.questions import field_title
from dashboard.widgets.elements import folded, notice, text
from pipelines.inspection.examine import Examination, Proposal
from pipelines.readers.columns.corrected import SHAFT_POWERS
from pipelines.readers.profiles import IGNORE
from transforms.remedies import GUESS, quoted


def _column_name(seen: Examination, key: str) -> str:
    headers = (column.header for table in seen.tables for column in table.columns if column.key == key)
    header = next(headers, key)
    if key.startswith("#"):
        return f"column {key[1:]} ({quoted(header)})" if header else f"column {key[1:]}"
    return quoted(header)


def _meaning(rule: Mapping[str, str]) -> str:
    title = field_title(rule["field"])
    title = title if title[:2].isupper() else title[0].lower() + title[1:]
    return f"{title} in {rule['unit']}" if rule.get("unit") else title


def _lines(seen: Examination, proposal: Proposal) -> Iterable[str]:
    read = {key: rule for key, rule in proposal.columns.items() if rule["field"] != IGNORE}
    yield " · ".join(
        f"{_column_name(seen, key)}: {_meaning(rule)}" + (f" {GUESS}" if key in proposal.guesses else "")
        for key, rule in read.items()
    )
    if unused := [_column_name(seen, key) for key in proposal.columns if key not in read]:
        yield f"Not used: {', '.join(unused)}"
    if proposal.table:
        yield f"This is only for table {proposal.table}" + (f" of {quoted(proposal.sheet)}." if proposal.sheet else ".")
    yield f"{'Proof' if proposal.has_proof else 'Why'}: {proposal.reason}"
    if proposal.guesses:
        yield f"The numbers do not prove what is marked with {GUESS}. You will be asked about that next."


def show_proposals(seen: Examination, answers: Answers) -> None:
    """The best one first. None is used until its button is pressed."""
    if not seen.proposals:
        return
    best, *others = seen.proposals
    if best.has_proof:
        title = "The file's own numbers show how to read it"
    else:
        title = "This fits best" if best.is_clear else "This may fit. Check it against your gauges"
    _show_proposal(seen, best, answers, title)
    if others:
        with folded("Other proposals"):
            for proposal in others:
                _show_proposal(seen, proposal, answers)


def _show_proposal(seen: Examination, proposal: Proposal, answers: Answers, title: str = "") -> None:
    """Only the best one has a title."""

    def use() -> None:
        part = OneTable(proposal.sheet, proposal.table) if proposal.table else proposal.sheet
        answers.columns |= {(part, key): dict(rule) for key, rule in proposal.columns.items()}
        answers.guesses |= {(part, key) for key in proposal.guesses}

    with st.container(horizontal=True, vertical_alignment="center"):
        notice("\n".join(filter(None, _lines(seen, proposal))), title=title)
        label = "Use this proposal" if title else "Use this one"
        st.button(label, on_click=use, type="primary" if title else "secondary", key=f"use {proposal.profile_text}")


def show_guesses(seen: Examination, answers: Answers) -> None:
    """Nothing can be loaded until each has an answer."""

    def refuse(place: Place) -> None:
        answers.guesses.discard(place)
        del answers.columns[place]

    words = "Another reading fits as well. Check at the rig, then answer here or correct the column below."
    notice(words, "warning", title="The numbers do not prove this")
    for place, rule in answers.columns.items():
        if place in answers.guesses:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.button("Yes", key=f"yes {place}", on_click=answers.guesses.discard, args=(place,))
                st.button("No", key=f"no {place}", on_click=refuse, args=(place,))
                hint = " Answer No if it is the motor's electrical input." if rule["field"] in SHAFT_POWERS else ""
                text(f"Is {_column_name(seen, place[1])} the {_meaning(rule)}?{hint}")
