"""Sizing an eductor, and the orifice plates of a jet pump's test rig."""

from collections.abc import Mapping

import streamlit as st

from dashboard.content.columns import Column
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import add_missing_unit, choose, typed
from dashboard.widgets.elements import caption, facts, heading, notice, text
from dashboard.widgets.tables import table
from transforms.eductors.charts import chart_reach
from transforms.eductors.duty import NEEDED, duty_measures, read_duty
from transforms.eductors.sizing import size_eductor
from transforms.errors import Refusal
from transforms.physics.orifice import PIPEWORK_MEASURES, size_plates
from transforms.units.systems import LENGTH, Measure
from warehouse.writes.loading import sheets_in_force

_TOOLS = {"eductor": "Eductor sizing", "orifice": "Orifice plates (IS 12225, Annex C)"}
_MEDIA = {
    "liquid": "Liquid, driven by liquid",
    "steam": "Liquid, driven by steam",
    "solids": "Solids, washed down",
}
_DUTY_LABELS = {
    "flow": "Flow to pump",
    "lift": "Lift (negative below the jet)",
    "head": "Discharge head",
    "pressure": "Motive pressure",
    "temperature": "Liquid temperature",
    "supply": "Motive flow available",
    "specific_gravity": "Specific gravity, pumped",
    "motive_specific_gravity": "Specific gravity, motive",
    "viscosity": "Viscosity",
    "particle": "Largest particle",
    "friction": "Suction line friction",
    "vessel_pressure": "Absolute vessel pressure",
    "vapour_pressure": "Vapour pressure",
}
_NOT_ASKED = {"solids": ("lift", "friction", "vessel_pressure"), "steam": ("motive_specific_gravity",)}
_TWIN_LABELS = {
    "delivery_pipe_size": "Delivery or inner pipe, nominal",
    "pressure_pipe_size": "Pressure pipe, nominal",
    "field_pipe_length": "Whole length in the field",
    "rig_pipe_length": "Whole length on the rig",
}
_CONCENTRIC_LABELS = {
    "outer_pipe_size": "Outer pipe, nominal",
    "field_annulus_length": "Concentric part in the field",
    "rig_annulus_length": "Concentric part on the rig",
}
_TWIN_OVERRIDES = {
    "delivery_pipe_bore": "Delivery pipe bore",
    "pressure_pipe_bore": "Pressure pipe bore",
    "orifice_recovery_factor": "K",
}
_CONCENTRIC_OVERRIDES = {
    "outer_pipe_bore": "Outer pipe bore",
    "inner_pipe_outside_diameter": "Inner pipe, outside",
}
# A pipe needs no nominal size if its bore is given.
_BORE_OF = {
    "delivery_pipe_size": "delivery_pipe_bore",
    "pressure_pipe_size": "pressure_pipe_bore",
    "outer_pipe_size": "outer_pipe_bore",
}
_REACH_COLUMNS = [
    Column("model", "Model"),
    Column("least_lift_m", "Lift from", "m", digits=1),
    Column("most_lift_m", "Lift to", "m", digits=1),
    Column("least_head_m", "Head from", "m", digits=1),
    Column("most_head_m", "Head to", "m", digits=1),
    Column("least_pressure_kpa", "Pressure from", "kPa", digits=0),
    Column("most_pressure_kpa", "Pressure to", "kPa", digits=0),
]
_PER_ROW = 4


def _inputs(visit: Visit, labels: Mapping[str, str], measures: Mapping[str, Measure]) -> dict[str, str]:
    """What is typed in each box. Empty boxes are left out."""
    texts = {}
    for place, (name, label) in enumerate(labels.items()):
        if place % _PER_ROW == 0:
            columns = st.columns(_PER_ROW)
        unit = measures[name].unit(visit.units.is_us)
        add_missing_unit(name, unit)
        with columns[place % _PER_ROW]:
            texts[name] = typed(label, name, placeholder=unit)
    return {name: given for name, given in texts.items() if given}


def _explain(sections: Mapping[str, list[str]]) -> None:
    for title, lines in sections.items():
        heading(title, 3)
        for line in lines:
            text(line)


def _size_eductor(visit: Visit, medium: str) -> None:
    measures, needed = duty_measures(medium), NEEDED[medium]
    optional = [name for name in _DUTY_LABELS if name not in (*needed, *_NOT_ASKED.get(medium, ()))]
    texts = _inputs(visit, {name: _DUTY_LABELS[name] for name in needed}, measures)
    with st.expander("Supply, other liquids and particles", expanded=any(n in st.query_params for n in optional)):
        texts |= _inputs(visit, {name: _DUTY_LABELS[name] for name in optional}, measures)
    if missing := [_DUTY_LABELS[name].lower() for name in needed if name not in texts]:
        notice(f"Fill in: {', '.join(missing)}. A value may have any unit, as in 12 gpm or 3.5 bar.")
        return
    duty = read_duty(medium, texts, visit.units.system)
    sizing = size_eductor(duty, visit.ask(sheets_in_force), is_us=visit.units.is_us)
    notice(f"Use {sizing.choice.summary}", "success")
    _explain(sizing.sections())


def _show_eductors(visit: Visit, medium: str) -> None:
    try:
        _size_eductor(visit, medium)
    except Refusal as refusal:  # caught here, so that the table below can show what is in reach
        notice(str(refusal), "error")
    heading("Charts loaded", 3)
    empty = "No eductor chart is loaded. Put the maker's chart and capacity factors in the inbox."
    table(visit, chart_reach(visit.ask(sheets_in_force)), _REACH_COLUMNS, "eductor charts", empty=empty)


def _show_plates(visit: Visit, is_concentric: bool) -> None:
    labels = _TWIN_LABELS | (_CONCENTRIC_LABELS if is_concentric else {})
    overrides = _TWIN_OVERRIDES | (_CONCENTRIC_OVERRIDES if is_concentric else {})
    texts = _inputs(visit, labels, PIPEWORK_MEASURES)
    with st.expander("Other bores, or another K", expanded=any(name in st.query_params for name in overrides)):
        texts |= _inputs(visit, overrides, PIPEWORK_MEASURES)
    caption("A whole length is depth to water, submergence and the pipe above ground, with bends counted in.")
    missing = [label.lower() for name, label in labels.items() if name not in texts and _BORE_OF.get(name) not in texts]
    if missing:
        notice(f"Fill in: {'; '.join(missing)}.")
        return
    plates = size_plates(texts, is_us=visit.units.is_us)
    facts(
        (
            (f"Plate in the {plate.pipe} pipe", LENGTH.text(plate.plate_bore_mm, visit.units.is_us))
            for plate in (plates.delivery, plates.pressure)
        ),
        is_large=True,
    )
    _explain({"Working": plates.working(visit.units.is_us)})


def show(visit: Visit) -> None:
    heading("Calculators", 1)
    left, right = st.columns(2)
    with left:
        tool = choose("Calculator", list(_TOOLS), "tool", text=_TOOLS.__getitem__)
    with right:
        if tool == "eductor":
            case = choose("Duty", list(_MEDIA), "medium", text=_MEDIA.__getitem__, clears=("flow", "supply"))
        else:
            case = choose("Arrangement", ["twin", "duplex", "packer"], "arrangement", text=str.capitalize)
    if tool == "eductor":
        _show_eductors(visit, case)
    else:
        _show_plates(visit, case != "twin")


SCREEN = Screen("calculators", "Calculators", "Tools", 20, show, ":material/calculate:")
