"""What the page asks about a file. Each answer goes into its `Answers`, and the file is tried again."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dashboard.screens import Visit
from dashboard.screens.add.answers import OF_THE_MODEL, Answers, edits, matched, profiles_after
from dashboard.screens.add.arrivals import Arrival
from dashboard.widgets.elements import caption, folded, heading, notice, text
from pipelines.inspection.examine import ColumnView, Examination, Proposal, TableView, unit_choices
from pipelines.readers.profiles import IGNORE, Profiles
from transforms.fields import FIELDS
from transforms.statistics.diagnosis.wording import counted
from transforms.units.quantities import read_quantity
from warehouse.queries.adding import file_paths

_GAUGES = ("discharge_pressure", "discharge_gauge", "differential_pressure")
# Values that files often lack. Each has two sets of fields. The page asks for the value if the file has a field of
# the first set (or that set is empty), and no field of the second.
_UNSAID = {
    "model": ((), ()),
    "serial": ((), ()),
    "batch": ((), ()),
    "speed": ((), ("frequency",)),
    "rig": ((), ()),
    "gauge_height_difference": (_GAUGES, ("discharge_gauge_height",)),
    "suction_diameter": (_GAUGES, ("suction_velocity", "velocity_head", "ejector_head")),
    "discharge_diameter": (_GAUGES, ("discharge_velocity", "velocity_head", "ejector_head")),
    "motor_efficiency": (("motor_input", "current"), ("torque", "shaft_power", "ejector_head")),
}
_OPTIONS = {
    "contains": ("The file holds", {"tests": "Tests", "curves": "Catalogue curves", "ratings": "Ratings"}),
    "date_order": ("Dates such as 03/04", {"dmy": "Day first", "mdy": "Month first"}),
    "decimal": ("Decimal mark", {".": "Point", ",": "Comma"}),
}
_MOST_NAMES, _ROWS_IN_VIEW = 8, 11


def _bound(answers: Answers, name: str, value: object, take: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments that make a widget show the value, and hand the user's change to `take`."""
    key = f"{answers.path} {name}"
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: take(st.session_state[key])}


def _put(into: dict[Any, Any], key: object, value: object) -> None:
    if value:
        into[key] = value
    else:
        into.pop(key, None)


def show_proposals(seen: Examination, answers: Answers) -> None:
    """The best one first. None is used until its button is pressed."""
    if not seen.proposals:
        return
    best, *others = seen.proposals
    _show_proposal(best, answers, is_best=True)
    if others:
        with folded("Other proposals"):
            for proposal in others:
                _show_proposal(proposal, answers, is_best=False)


def _show_proposal(proposal: Proposal, answers: Answers, *, is_best: bool) -> None:
    def use() -> None:
        answers.columns |= {(None, key): dict(rule) for key, rule in proposal.columns.items()}

    meanings = (
        f"{key}: {_title(rule.get('field', '')).lower()}" + (f" in {rule['unit']}" if rule.get("unit") else "")
        for key, rule in proposal.columns.items()
    )
    title = "This fits best" if proposal.is_clear else "This may fit. Check it against your gauges"
    with st.container(horizontal=True, vertical_alignment="center"):
        notice(f"{' · '.join(meanings)}\n{proposal.reason}", title=title if is_best else "")
        label = "Use this proposal" if is_best else "Use this one"
        st.button(label, on_click=use, type="primary" if is_best else "secondary", key=f"use {proposal.profile_text}")


def _title(name: str) -> str:
    if name in FIELDS:
        return FIELDS[name].title
    return "Not used" if name == IGNORE else "Not a reading"


def _table_name(table: TableView) -> str:
    return f"{table.sheet}, table at row {table.header_row}" if table.sheet else f"Table at row {table.header_row}"


def show_columns(seen: Examination, answers: Answers) -> None:
    heading("What each column is", 3)
    # Tables with the same headings are answered once.
    by_headers = {tuple(column.header for column in each.columns): each for each in reversed(seen.tables)}
    forms = list(reversed(by_headers.values()))
    if not forms:
        caption("No table was found in this file.")
        return
    form = forms[0]
    if len(forms) > 1:
        form = forms[st.selectbox("Table", range(len(forms)), format_func=lambda index: _table_name(forms[index]))]
    named = {each.key: (each, f"column {each.position}") for each in form.columns}
    named |= {
        each.key: (each, f"value {number + 1} above the table")
        for number, each in enumerate(form.pairs)
        if each.key not in named
    }
    is_long = len(named) > _ROWS_IN_VIEW
    if is_long:
        caption(f"Scroll in the box to see all {len(named)}.")
    with st.container(height=480 if is_long else "content", border=is_long, gap="xsmall"):
        for column, label in named.values():
            # "#3" is another column in a sheet of another form.
            sheet = form.sheet if len(forms) > 1 and column.key.startswith("#") else None
            _show_column(column, label, answers, (sheet, column.key), is_test=form.contents == "tests")


def _show_column(
    column: ColumnView, label: str, answers: Answers, place: tuple[str | None, str], *, is_test: bool
) -> None:
    rule = answers.columns.get(place) or answers.columns.get((None, column.key), {})
    name, unit = rule.get("field") or column.field or "", rule.get("unit") or column.unit or None
    offered = sorted((each for each in FIELDS if FIELDS[each].scope == "test" or not is_test), key=_title)
    title, meaning, measure = st.columns([3, 4, 2.6], vertical_alignment="center", gap="xsmall")
    with title:
        text(column.header or label.capitalize())
    meaning.selectbox(
        f"{label.capitalize()} is",
        list(dict.fromkeys([name, IGNORE, *offered])),
        format_func=_title,
        label_visibility="collapsed",
        **_bound(answers, f"field {place}", name, lambda new: _put(answers.columns, place, new and {"field": new})),
    )
    if name in FIELDS and FIELDS[name].unit:
        measure.selectbox(
            f"Unit of {label}",
            [each for each in dict.fromkeys([unit, *unit_choices(name)]) if each],
            None,
            placeholder="Unit?",
            label_visibility="collapsed",
            **_bound(
                answers,
                f"unit {place}",
                unit,
                lambda new: _put(answers.columns, place, new and {"field": name, "unit": new}),
            ),
        )
    if column.use == "unused" and column.why and name != IGNORE and unit:
        caption(f"Not used: {column.why}")


def show_unsaid(visit: Visit, seen: Examination, answers: Answers) -> None:
    tests = [each for each in seen.tables if each.contents == "tests"]
    said = [
        {column.field for column in (*each.columns, *each.pairs) if column.use == "field" or not column.unit}
        for each in tests
    ]
    asked = [
        name
        for name, (needs, others) in _UNSAID.items()
        if any(each.isdisjoint((name, *others)) and (not needs or not each.isdisjoint(needs)) for each in said)
    ]
    saved = {name: value for each in seen.tables for name, value in each.defaults.items()}
    heading("What the file does not say")
    caption("Fill in what you know. Where the file has a value, that one counts.")
    with st.container(horizontal=True):
        for name in dict.fromkeys([*(asked if tests else ["model"]), *answers.values]):
            _ask_value(visit, answers, name, saved.get(name))
        _ask_option(answers, "contains")
    with folded("More that you can say"), st.container(horizontal=True):
        others = [name for name in FIELDS if FIELDS[name].scope == "test" and name not in (*asked, *answers.values)]
        st.selectbox(
            "Another value",
            sorted(others, key=_title),
            None,
            _title,
            width=260,
            **_bound(answers, "another", None, lambda name: name and answers.values.setdefault(name, "")),
        )
        _ask_option(answers, "date_order")
        _ask_option(answers, "decimal")


def _ask_option(answers: Answers, key: str) -> None:
    label, choices = _OPTIONS[key]
    bound = _bound(answers, key, answers.options.get(key), partial(_put, answers.options, key))
    st.selectbox(label, choices, None, choices.__getitem__, placeholder="As found", width=172, **bound)


def _ask_value(visit: Visit, answers: Answers, name: str, saved: str | None) -> None:
    """`saved` is what a profile says already."""
    field, given = FIELDS[name], answers.values.get(name, "")
    unit = visit.units.label(field.unit)

    def take(new: Any) -> None:
        if new is None:
            answers.values[name] = ""
        else:
            answers.values[name] = f"{new:.12g} {unit}".strip() if field.is_number else new.strip()

    options: dict[str, Any] = {"placeholder": saved or "", "width": 172}
    if field.is_number:
        number = read_quantity(given, field) if given else None
        bound = _bound(answers, name, visit.units.shown(number, field.unit), take)
        st.number_input(visit.units.title(field.title, field.unit), value=None, format="%g", **options, **bound)
    else:
        st.text_input(field.title, max_chars=100, **options, **_bound(answers, name, given, take))


def show_profile(visit: Visit, arrival: Arrival, answers: Answers) -> None:
    planned = edits(visit.home, [answers])
    if not planned:
        return

    def take(pattern: str) -> None:
        answers.match = pattern.strip() or answers.match

    heading("Keep these answers for this rig")
    st.text_input(
        "Use them for files named like this (a star stands for any text)",
        width=460,
        **_bound(answers, "match", answers.match, take),
    )
    known = visit.ask(file_paths)
    others = [
        path
        for path in matched(answers.match, dict.fromkeys([*arrival.contents, *known["path"]]))
        if path != answers.path
    ]
    if not matched(answers.match, [answers.path]):
        notice("This file's own name does not fit, so your answers are not used for it.", "warning")
    if others:
        names = ", ".join(map(arrival.name_of, others[:_MOST_NAMES])) + (" …" if len(others) > _MOST_NAMES else "")
        is_in_use = known.filter("is_loaded")["path"].is_in(others).any()
        words = f"This also fits {counted(len(others), 'other file')}: {names}"
        if is_in_use:
            words += "\nThose that are loaded already will be read again, and their verdicts may change."
        notice(words, "warning" if is_in_use else "info")
    else:
        caption("No other file has such a name yet. Later files with such a name will be read in the same way.")
    last = Profiles(profiles_after(visit.home, planned)).matching(answers.path)[-1:]
    if last and last[0].columns and last[0].names[0] not in (edit.path.name for edit in planned):
        notice(f'The profile for "{last[0].match}" fits this file more closely. Where it differs, it wins.', "warning")
    if any(answers.values.get(name) for name in OF_THE_MODEL):
        bound = _bound(answers, "one model", answers.is_one_model, partial(setattr, answers, "is_one_model"))
        st.checkbox("All files with such a name have this model and speed too", **bound)
