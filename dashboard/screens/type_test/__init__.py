"""Type a test at the rig, and see its curve and verdict after each row."""

import threading
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
import streamlit as st

from dashboard.charts.specification import page_specification
from dashboard.content.blocks import Block, Charts
from dashboard.content.columns import time_text
from dashboard.content.pump_test import results, verdict
from dashboard.content.pump_test.trim import trim_advice
from dashboard.content.typed_test.draft import Draft, native_file
from dashboard.content.typed_test.outlook import Outlook, look_ahead, next_flow_text
from dashboard.screens import Screen, Visit
from dashboard.screens.type_test.choices import choose_columns, choose_pump
from dashboard.screens.type_test.readings import Typed, read_cells, show_constants, show_readings, with_typed_cells
from dashboard.screens.type_test.saved import is_saved, save, show_saved
from dashboard.screens.type_test.session import current_draft, keep, start_again
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import caption, folded, heading, notice, text
from dashboard.widgets.saving import may_write, signature, signer
from pipelines.parallel import workers
from pipelines.preview import home_sheets
from transforms.catalogue.guarantees import ORDER, ORDER_SHEET
from transforms.errors import Refusal
from warehouse.queries.pump_test import Dossier
from warehouse.queries.typed_tests import tests_of_serial
from warehouse.storage.snapshot import Snapshot

_OUTLOOK = "outlook"


def show(visit: Visit) -> None:
    heading("Type a test", 1)
    if not may_write(visit):
        return
    _warm_up()
    # Each container keeps its place on the page, so that the grid keeps the keyboard's focus.
    with st.container():
        draft = with_typed_cells(current_draft())
    if draft.rows and is_saved(visit, draft):
        keep(draft)
        show_saved(visit, draft)
        return
    draft = choose_pump(visit, draft)
    if not draft.columns:
        keep(draft)
        text("Choose the rig, or type the name of a new one.")
        return
    above = st.container()
    with st.container(key="typing"):
        left, right = st.columns([5, 4], gap="medium")
    grid_place, save_place, trim_place = left.container(), left.container(), st.container()
    draft = choose_columns(visit, draft)
    keep(draft)

    typed = read_cells(draft)
    outlook = _outlook(visit, draft, typed)
    with above:
        show_constants(draft, typed)
        caption(" ".join([draft.origin, _carried_guarantee(draft)]))
    with grid_place:
        show_readings(draft, typed, outlook.marks if outlook else {})
        if outlook and outlook.dossier:
            text(next_flow_text(outlook.dossier, draft))
        else:
            caption("Enter goes to the next cell. You can paste cells from a spreadsheet.")
    with save_place:
        _offer_saving(visit, draft, typed, outlook)
    with folded("Discard these readings"):
        st.button("Empty the grid", on_click=start_again, args=(draft,))
    trim = trim_advice(outlook.dossier, visit.units, visit.settings.judging) if outlook and outlook.dossier else []
    with right:
        _show_outlook(visit, draft, typed, outlook, trim[:1])
    with trim_place:
        draw(visit, trim[1:])


@st.cache_resource(show_spinner=False)
def _warm_up() -> None:
    """Loads the checks and the ingest while the tester sets up, so that Save need not wait for them."""
    workers.start_checker()
    threading.Thread(target=_load_ingest, daemon=True).start()


def _load_ingest() -> None:
    with workers.lasting_objects():
        from pipelines.ingestion import warm_up

        warm_up()


def _carried_guarantee(draft: Draft) -> str:
    figures = ", ".join(f"{label} {value}" for label, value in draft.guarantee.items() if value)
    return f"The guarantee of the first test still holds: {figures}." if figures else ""


def _file(visit: Visit, draft: Draft, typed: Typed) -> bytes:
    now = datetime.now(ZoneInfo(visit.settings.schedule.zone_name))
    return native_file(draft, typed.constants, list(typed.rows.values()), now)


def _sheets(snapshot: Snapshot) -> dict[str, pl.DataFrame]:
    return dict(home_sheets(snapshot.home))


def _outlook(visit: Visit, draft: Draft, typed: Typed) -> Outlook | None:
    """Worked out again only when a finished row, or something else that it rests on, has changed."""
    sheets = visit.ask(_sheets)  # asked before the first row, which then need not wait for them
    if not typed.rows or typed.constant_marks:
        return None
    basis = (draft.model_dump(exclude={"rows", "tester"}), typed.rows, visit.snapshot.generation, visit.settings)
    kept = st.session_state.setdefault(_OUTLOOK, {})
    if kept.get("basis") != basis:
        try:
            file = _file(visit, draft, typed)
            found = look_ahead(visit.snapshot, visit.settings, sheets, draft, file, list(typed.rows))
        except Refusal as refusal:
            found = Outlook(None, [str(refusal)], {})
        # Not through st.session_state, where Streamlit would stop this run if another key was pressed meanwhile.
        kept.update(basis=basis, outlook=found, charts={})
    outlook: Outlook = kept["outlook"]
    return outlook


def _show_outlook(visit: Visit, draft: Draft, typed: Typed, outlook: Outlook | None, trim: list[Block]) -> None:
    dossier = outlook.dossier if outlook else None
    with st.container():
        if typed.constant_marks:
            notice("Correct the marked constant.", "warning", title="No verdict yet")
        elif outlook is None:
            notice("The curve, the guarantee and the verdict show here after the first full row.")
        elif dossier is None:
            notice("\n".join(outlook.errors), "warning", title="No verdict yet")
        else:
            _show_verdict(visit, dossier, typed, has_marks=bool(outlook.marks))
            draw(visit, trim)
        _show_earlier_tests(visit, draft, dossier)
    if dossier:
        for specification in _head_charts(visit, dossier):
            st.vega_lite_chart(spec=specification, theme=None, width="stretch")
        draw(visit, verdict.warnings(verdict.worded_for_page(dossier)))
        caption("This verdict rests on these readings alone. Save also checks the pump's other tests and the rig.")


def _head_charts(visit: Visit, dossier: Dossier) -> list[dict[str, Any]]:
    """Kept with the outlook, since the page runs again after each cell and a chart is slow to make."""
    by_units: dict[str, list[dict[str, Any]]] = st.session_state[_OUTLOOK]["charts"]
    if visit.units.system not in by_units:
        blocks = results.charts(dossier, visit.units, visit.settings.judging, only=["head_m"])
        drawings = [block.charts[0] for block in blocks if isinstance(block, Charts) and block.charts]
        by_units[visit.units.system] = [page_specification(drawing.properties(height=300)) for drawing in drawings]
    return by_units[visit.units.system]


def _show_verdict(visit: Visit, dossier: Dossier, typed: Typed, *, has_marks: bool) -> None:
    said = verdict.verdict_notice(verdict.worded_for_page(dossier), visit.units)
    count = len(typed.rows)
    words = f"{said.text}\nFrom {count} {'row' if count == 1 else 'rows'}."
    if typed.open_rows:
        words += f" Not counted yet: row {', '.join(map(str, typed.open_rows))}."
    if has_marks:
        words += " Check the marked readings before you rely on this."
    draw(visit, [said._replace(title=f"So far: {said.title}", text=words)])


def _show_earlier_tests(visit: Visit, draft: Draft, dossier: Dossier | None) -> None:
    if not draft.serial:
        return
    earlier = visit.ask(tests_of_serial, draft.serial, draft.model)
    if earlier.is_empty():
        return
    last = earlier.row(0, named=True)
    when = f" on {time_text(last['tested_at'])}" if last["tested_at"] else ""
    caption(f"This serial was tested before{when}: {last['verdict']}.")
    ordered = earlier.filter(pl.col("order_no").is_not_null() | pl.col("guarantee_source").is_in([ORDER, ORDER_SHEET]))
    if ordered.height and not (dossier and dossier.test["guarantee_source"] == ORDER_SHEET):
        order = f"order {ordered['order_no'][0]}" if ordered["order_no"][0] else "a guarantee of its own"
        words = f"An earlier test of this serial was held to {order}. Save may hold this test to it too"
        notice(f"{words}, and then give another verdict.", "warning")


def _offer_saving(visit: Visit, draft: Draft, typed: Typed, outlook: Outlook | None) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed_name = signature(visit, "typed", draft.tester)
        is_pressed = st.button("Save the test", type="primary")
    draft.tester = " ".join(typed_name.split())
    keep(draft)
    if not is_pressed:
        return
    try:
        if obstacle := _obstacle(draft, typed, outlook):
            raise Refusal(f"Nothing was saved. {obstacle}")
        draft.tester = signer(visit, typed_name)
        save(visit, draft, _file(visit, draft, typed))
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    st.rerun()


def _obstacle(draft: Draft, typed: Typed, outlook: Outlook | None) -> str | None:
    if not (draft.rig and draft.serial and (draft.model or draft.order_no)):
        return "Give the rig, the model or order, and the serial."
    if typed.constant_marks:
        return "Correct the marked constant."
    if typed.open_rows:
        return f"Finish or empty row {', '.join(map(str, typed.open_rows))}."
    if outlook is None:
        return "Type the readings first."
    return " ".join(outlook.errors) or None


SCREEN = Screen("type", "Type a test", "Data", 5, show, ":material/keyboard:")
