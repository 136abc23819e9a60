"""Naming the pump of some curves, and saving them as a catalogue sheet."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl
import streamlit as st

from dashboard.screens import Visit
from dashboard.screens.add.consequences import show_consequences
from dashboard.screens.add.curves.points import Points
from dashboard.screens.add.curves.sheet import Build, Pump, catalogue_sheet, check_owner, check_sheet, sheet_rows
from dashboard.widgets.elements import caption, links, notice, text
from dashboard.widgets.saving import load, log_deed, save_file, signature, signer, unique_name
from pipelines.readers.profiles import load_profiles
from pipelines.readers.tracing.pages import Page
from pipelines.readers.tracing.text import EFFICIENCY, FLOW, HEAD, POWER
from transforms.errors import Refusal
from transforms.physics.hydraulics import water_power_kw
from transforms.units.water import RATED_DENSITY_KG_M3
from warehouse import editing
from warehouse.queries.charts_waiting import CURVES_FOLDER, HASH_LENGTH, catalogued_builds, model_owners
from warehouse.storage.log import UPLOAD

c = pl.col
_THEIRS, _OURS = "A competitor's", "Ours"
_SAVED = "curve saved"
_MOST_DISAGREEMENT_PCT = 3  # points of efficiency; a maker's own curves agree to about 1


class Origin(NamedTuple):
    name: str  # of the PDF
    sha256: str
    page: Page
    labels: Sequence[str]
    is_typed: bool


def _show_agreement(points: pl.DataFrame, density_kg_m3: float) -> None:
    if {POWER, EFFICIENCY} <= set(points.columns):
        computed = 100 * water_power_kw(c(FLOW), c(HEAD), pl.lit(density_kg_m3)) / c(POWER)
        miss = points.select((computed - c(EFFICIENCY)).abs().max()).item() or 0
        if miss > _MOST_DISAGREEMENT_PCT:
            words = f"Flow, head and power give an efficiency that differs by up to {miss:.0f} points from the curve."
            notice(f"{words} Check the lines, the units and the density.", "warning")


def _impeller_mm(labels: Sequence[str]) -> float | None:
    """Only from a label that holds nothing but one diameter. Under 40, it may be in inches."""
    found = (re.fullmatch(r"[øØ⌀∅] ?(\d+(?:\.\d)?)(?: ?mm)?|(\d+(?:\.\d)?) ?mm", label) for label in labels)
    sizes = {float(match[1] or match[2]) for match in found if match}
    return sizes.pop() if len(sizes) == 1 and min(sizes) >= 40 else None


def _pump_inputs(key: str, is_ours: bool) -> Pump:
    maker = st.text_input("Maker", key=f"maker {key}", max_chars=100, disabled=is_ours, width=200)
    model = st.text_input("Model name", key=f"model {key}", max_chars=100, width=200)
    family = st.text_input("Family", key=f"family {key}", max_chars=100, placeholder="if any", width=150)
    return Pump(model.strip(), None if is_ours else maker.strip(), family.strip())


def _build_inputs(key: str, origin: Origin | None) -> tuple[Build, float]:
    """With the density. What the page states is filled in."""
    impeller_mm, speed_rpm, density = None, None, round(RATED_DENSITY_KG_M3, 1)
    if origin:
        impeller_mm, speed_rpm = _impeller_mm(origin.labels), origin.page.speed_rpm
        density = origin.page.density_kg_m3 or density

    def number(label: str, value: Any, least: float, most: float | None = None) -> Any:
        return st.number_input(label, least, most, value, 1.0, "%g", key=f"{label} {key} {value}", width=140)

    build = Build(number("Impeller (mm)", impeller_mm, 0.0) or None, number("Speed (rpm)", speed_rpm, 0.0) or None)
    return build, number("Density (kg/m³)", density, 400.0, 3000.0)


def _source(origin: Origin | None) -> str:
    if origin is None:
        return "Typed on the page Add data"
    return f"{'Typed' if origin.is_typed else 'Traced'} from {origin.name}, page {origin.page.number}"


def _show_saved(visit: Visit) -> None:
    """Under the button, where the user is looking. The form stays, for the next model of the same PDF."""
    if pump := st.session_state.pop(_SAVED, None):
        notice(f"The curves of {pump.model} are saved, as {'a competitor' if pump.maker else 'our own'}.", "success")
        links({"See the curves": visit.url("models", model=pump.model), "See the family's map": visit.url("families")})


def show_saving(visit: Visit, points: Points, key: str, origin: Origin | None) -> None:
    whose = st.radio("Whose pump is it?", [_THEIRS, _OURS], None, horizontal=True, key=f"whose {key}")
    with st.container(horizontal=True):
        pump = _pump_inputs(key, whose == _OURS)
        build, density_kg_m3 = _build_inputs(key, origin)
    caption("The density is that of the liquid that the curves are drawn for. Power is converted to water.")
    kept: dict[Build, pl.DataFrame] = st.session_state.setdefault(f"kept {key}", {})
    curves, own_maker = dict(kept), visit.settings.lab.maker
    with st.container():
        if whose == _THEIRS and not own_maker:
            own_maker = st.text_input("Our own name as a maker", key=f"own {key}", max_chars=100, width=320).strip()
        if isinstance(points, pl.DataFrame):
            curves[build] = sheet_rows(points, density_kg_m3, _source(origin))
            _show_agreement(points, density_kg_m3)
        if kept:
            text(f"These curves will be saved together: {'; '.join(each.name for each in curves)}.")
            st.button("Forget the kept curves", on_click=kept.clear, key=f"forget {key}")
        if whose == _OURS and pump.model and curves:
            profiles = load_profiles(visit.home.profiles, visit.settings.schedule.zone_name)
            inputs = (pump, [(each, rows.rows()) for each, rows in curves.items()])
            show_consequences(visit, {f"{CURVES_FOLDER}/new.xlsx": catalogue_sheet(pump, curves)}, profiles, inputs)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed_name = signature(visit, f"curve {key}")
        is_pressed = st.button("Save the curves", type="primary", key=f"save {key}")
        st.button(
            "Keep, and add another impeller or speed",
            on_click=kept.update,
            args=(curves,),
            disabled=isinstance(points, Refusal) or build == Build(),
            key=f"keep {key}",
        )
    if not is_pressed:
        _show_saved(visit)
        return
    try:
        if isinstance(points, Refusal):
            raise Refusal(str(points))
        if not (whose and pump.model):
            raise Refusal("Say whose pump it is, and give its model.")
        check_owner(pump, own_maker, visit.ask(model_owners))
        sheet = catalogue_sheet(pump, curves)
        check_sheet(visit.home, sheet, list(curves), visit.ask(catalogued_builds))
        by = signer(visit, typed_name)
        if own_maker != visit.settings.lab.maker:
            editing.change_settings(visit.home, {"lab.maker": own_maker}, by)
        folder = visit.home.inbox / CURVES_FOLDER / (origin.sha256[:HASH_LENGTH] if origin else "typed")
        path = save_file(visit, folder, f"{unique_name()}.xlsx", sheet)
    except Refusal as refusal:
        notice(str(refusal).removeprefix("Nothing was saved. "), "error", title="Nothing was saved")
        return
    log_deed(visit, by, UPLOAD, pump.model, _source(origin), path=path.relative_to(visit.home.inbox).as_posix())
    kept.clear()
    if load(visit, [path]):
        st.session_state[_SAVED] = pump
    st.rerun()
