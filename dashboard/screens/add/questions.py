"""What the page asks about a file. Each answer goes into its `Answers`, and the file is tried again."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from dashboard.screens import Visit
from dashboard.screens.add.answers import Answers, OneTable, Place
from dashboard.widgets.elements import caption, folded, heading, text
from pipelines.inspection.examine import ColumnView, Examination, TableView, unit_choices
from pipelines.readers.profiles import IGNORE
from transforms.fields import FIELDS
from transforms.units.quantities import read_quantity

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
_ROWS_IN_VIEW = 11


def bound(answers: Answers, name: str, value: object, take: Callable[[Any], object]) -> dict[str, Any]:
    """Arguments that make a widget show the value, and hand the user's change to `take`."""
    key = f"{answers.path} {name}"
    st.session_state[key] = value
    return {"key": key, "on_change": lambda: take(st.session_state[key])}


def _put(into: dict[Any, Any], key: object, value: object) -> None:
    if value:
        into[key] = value
    else:
        into.pop(key, None)


def field_title(name: str) -> str:
    if name in FIELDS:
        return FIELDS[name].title
    return "Not used" if name == IGNORE else "Not a reading"


def _table_name(table: TableView) -> str:
    return f"{table.sheet}, table at row {table.header_row}" if table.sheet else f"Table at row {table.header_row}"


def _is_in(table: TableView, place: Place) -> bool:
    """Whether the answer is for only this sheet, or for only one of its tables."""
    part = place[0]
    if isinstance(part, OneTable):
        return part.sheet in (None, table.sheet)
    return part is not None and part == table.sheet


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
            place: Place = (sheet, column.key)
            if column.rule == "profile":  # a correction must replace a proposal that was for only a part of the file
                narrow = (each for each in answers.columns if each[1] == column.key and _is_in(form, each))
                place = place if place in answers.columns else next(narrow, place)
            _show_column(column, label, answers, place, is_test=form.contents == "tests")


def _show_column(column: ColumnView, label: str, answers: Answers, place: Place, *, is_test: bool) -> None:
    rule = answers.columns.get(place) or answers.columns.get((None, column.key), {})
    name, unit = rule.get("field") or column.field or "", rule.get("unit") or column.unit or None

    def take(new_rule: dict[str, str] | None) -> None:
        _put(answers.columns, place, new_rule)
        answers.guesses -= {place, (None, column.key)}

    offered = sorted((each for each in FIELDS if FIELDS[each].scope == "test" or not is_test), key=field_title)
    row = st.container(gap=None)  # keeps the reason close to its own column
    title, meaning, measure = row.columns([3, 4, 2.6], vertical_alignment="center", gap="xsmall")
    with title:
        text(column.header or label.capitalize())
    meaning.selectbox(
        f"{label.capitalize()} is",
        list(dict.fromkeys([name, IGNORE, *offered])),
        format_func=field_title,
        label_visibility="collapsed",
        **bound(answers, f"field {place}", name, lambda new: take({"field": new} if new else None)),
    )
    if name in FIELDS and FIELDS[name].unit:
        measure.selectbox(
            f"Unit of {label}",
            [each for each in dict.fromkeys([unit, *unit_choices(name)]) if each],
            None,
            placeholder="Unit?",
            label_visibility="collapsed",
            **bound(
                answers,
                f"unit {place}",
                unit,
                lambda new: take({"field": name, "unit": new} if new else None),
            ),
        )
    if reason := _reason(column, is_answered=bool(rule), is_guess=place in answers.guesses):
        with row:
            caption(reason)


def _reason(column: ColumnView, *, is_answered: bool, is_guess: bool) -> str:
    """Which rule decided the column."""
    if is_guess:
        return "Only a guess so far: please confirm it above."
    if column.rule == "profile":
        return "By your answer." if is_answered else "By a saved answer."
    if column.use == "field":
        return f"Recognised: {column.why}." if column.why else ""
    if column.rule == "unknown_name":
        return "Its name is not known."
    return f"Not used: {column.why}." if column.why else ""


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
            sorted(others, key=field_title),
            None,
            field_title,
            width=260,
            **bound(answers, "another", None, lambda name: name and answers.values.setdefault(name, "")),
        )
        _ask_option(answers, "date_order")
        _ask_option(answers, "decimal")


def _ask_option(answers: Answers, key: str) -> None:
    label, choices = _OPTIONS[key]
    binding = bound(answers, key, answers.options.get(key), partial(_put, answers.options, key))
    st.selectbox(label, choices, None, choices.__getitem__, placeholder="As found", width=172, **binding)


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
        binding = bound(answers, name, visit.units.shown(number, field.unit), take)
        st.number_input(visit.units.title(field.title, field.unit), value=None, format="%g", **options, **binding)
    else:
        st.text_input(field.title, max_chars=100, **options, **bound(answers, name, given, take))
