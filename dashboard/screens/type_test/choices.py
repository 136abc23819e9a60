"""The boxes above the grid: which pump on which rig, and that rig's columns."""

from collections.abc import Iterable

import streamlit as st

from dashboard.content.typed_test.draft import Draft
from dashboard.content.typed_test.rig_form import CONSTANTS, READINGS, with_rig_form
from dashboard.visit import Visit
from dashboard.widgets.elements import caption, folded
from transforms.fields import FIELDS
from transforms.units.usual import usual_units
from warehouse.queries.typed_tests import model_test_types, order_models, rig_names

_PUMP_KINDS = {"centrifugal": "Centrifugal pump", "jet": "Jet pump"}


def choose_pump(visit: Visit, draft: Draft) -> Draft:
    """Another rig or model brings its own form, unless readings are typed already."""
    test_types, orders = visit.ask(model_test_types), visit.ask(order_models)
    before = draft.model_copy()
    rig, model, order, serial, batch = st.container(key="typed_names").columns(5)
    with rig:
        draft.rig = _name_box(draft, "Rig", draft.rig, visit.ask(rig_names))
    with order:
        draft.order_no = _name_box(draft, "Order", draft.order_no, orders)
    if draft.order_no != before.order_no and (ordered_model := orders.get(draft.order_no)):
        draft.model = st.session_state[f"Model {draft.started}"] = ordered_model
    with model:
        draft.model = _name_box(draft, "Model", draft.model, test_types)
    with serial:
        draft.serial = _text_box(draft, "Serial", draft.serial)
    with batch:
        draft.batch = _text_box(draft, "Batch", draft.batch)
    if (draft.model, draft.order_no, draft.serial) != (before.model, before.order_no, before.serial):
        draft.guarantee = {}
    is_other_form = (draft.rig, draft.model) != (before.rig, before.model)
    if draft.rig and (not draft.columns or (is_other_form and not draft.rows)):
        return with_rig_form(visit.snapshot, visit.settings, draft, test_types.get(draft.model))
    if is_other_form and draft.columns:
        draft.origin = "The rig or model was changed after the first reading. Check the units and the constants."
    return draft


def _name_box(draft: Draft, label: str, name: str, known: Iterable[str]) -> str:
    key = f"{label} {draft.started}"
    st.session_state.setdefault(key, name or None)
    options = list(dict.fromkeys([*known, *filter(None, [st.session_state[key]])]))
    chosen = st.selectbox(label, options, None, key=key, accept_new_options=True, placeholder="Choose or type")
    return " ".join((chosen or "").split())


def _text_box(draft: Draft, label: str, text: str) -> str:
    key = f"{label} {draft.started}"
    st.session_state.setdefault(key, text)
    return " ".join(st.text_input(label, key=key, max_chars=100, autocomplete="off").split())


def choose_columns(visit: Visit, draft: Draft) -> Draft:
    """The boxes have the form in their keys, so that they follow when another rig brings its own."""
    with folded("Change the columns, units or constants"):
        key = f"{draft.started} {draft.rig} {draft.model}"
        kinds = list(_PUMP_KINDS)
        test_type = st.radio(
            "Kind of pump",
            kinds,
            kinds.index(draft.test_type),
            format_func=_PUMP_KINDS.__getitem__,
            horizontal=True,
            disabled=bool(draft.rows),
            key=f"kind {key}",
        )
        if test_type != draft.test_type:
            draft = with_rig_form(visit.snapshot, visit.settings, draft, test_type)
        key += f" {test_type}"
        names = _fields_box("Read at each point", READINGS, list(draft.columns), key)
        with st.container(horizontal=True):
            draft.columns = {name: _unit_box(name, draft.columns.get(name), key) for name in names or draft.columns}
        caption("Another unit does not convert the numbers that are typed already.")
        names = _fields_box("The same for the whole test", CONSTANTS, list(draft.constants), key)
        draft.constants = {name: draft.constants.get(name, "") for name in names}
    return draft


def _fields_box(label: str, names: Iterable[str], chosen: list[str], key: str) -> list[str]:
    options = list(dict.fromkeys([*names, *chosen]))
    return st.multiselect(label, options, chosen, format_func=lambda name: FIELDS[name].title, key=f"{label} {key}")


def _unit_box(name: str, unit: str | None, key: str) -> str:
    field = FIELDS[name]
    unit = unit or field.unit
    options = list(dict.fromkeys([*usual_units(field), unit]))
    if len(options) == 1:
        return unit
    return st.selectbox(f"Unit of {field.label}", options, options.index(unit), key=f"unit {name} {key}", width=190)
