"""Saving a typed test, and the page that follows: its stored verdict, and the next pump."""

import threading

import streamlit as st

from dashboard.content.pump_test import verdict
from dashboard.content.pump_test.trim import trim_advice
from dashboard.content.typed_test.draft import FOLDER, Draft, heading_of, next_serial, written
from dashboard.content.typed_test.rig_form import BUILD, CONDITIONS
from dashboard.screens.type_test.session import start_again
from dashboard.verdicts import verdict_text
from dashboard.visit import Visit
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import facts, links, notice, text
from dashboard.widgets.saving import load, log_deed, save_file
from transforms.catalogue.guarantees import CATALOGUE, SCALED
from transforms.fields import FIELDS, fields_with
from warehouse.queries.adding import stored_file, tests_under
from warehouse.queries.pump_test import Dossier, read_dossier

_CRITERIA_OF_DUTY = {"flow_head", "power", "efficiency"}  # those that a test's own file can state
# After a double click, two runs of the page can be under way at once.
_saving = threading.Lock()


def is_saved(visit: Visit, draft: Draft) -> bool:
    return (visit.home.inbox / draft.path).exists() or stored_file(visit.snapshot, draft.path) is not None


def save(visit: Visit, draft: Draft, file: bytes) -> None:
    with _saving:
        if not is_saved(visit, draft):
            save_file(visit, visit.home.inbox / FOLDER, f"{draft.test_id}.csv", file)
            log_deed(visit, draft.tester, "type a test", draft.path)


def show_saved(visit: Visit, draft: Draft) -> None:
    file = stored_file(visit.snapshot, draft.path)
    if file is None and st.session_state.get("tried_to_load") != draft.path:
        load(visit, [visit.home.inbox / draft.path])
        st.session_state["tried_to_load"] = draft.path
        st.rerun()
    keys = tests_under(visit.snapshot, draft.path)["test_key"]
    dossier = read_dossier(visit.snapshot, keys[0]) if keys.len() else None
    text(f"Test {draft.test_id} of serial {draft.serial} is saved.")
    if dossier:
        dossier = verdict.worded_for_page(dossier)
        notices = [verdict.verdict_notice(dossier, visit.units), *verdict.warnings(dossier)]
        draw(visit, [*notices, *verdict.other_failures(dossier)])
        facts([("This pump", dossier.unit_status and verdict_text(dossier.unit_status))])
        pump_url, test_url = (visit.url(page, key=keys[0]) for page in ("pump", "test"))
        links({"The pump and its certificate": pump_url, "The whole test": test_url})
    elif file is None:
        notice("It is not loaded yet. The next run will load it.", "warning")
    else:
        notice(file["page_reason"] or "It no longer counts.", "warning")
    _offer_next_test(draft, dossier)
    if dossier:
        draw(visit, trim_advice(dossier, visit.units, visit.settings.judging))


def _offer_next_test(draft: Draft, dossier: Dossier | None) -> None:
    def emptied(*names: str) -> dict[str, str]:
        return {name: "" if name in names else text for name, text in draft.constants.items()}

    origin = f"Columns and constants are from test {draft.test_id}, which was just saved."
    new_pump = {
        "serial": next_serial(draft.serial),
        "constants": emptied(*CONDITIONS, *BUILD),
        "origin": origin,
        "guarantee": {},
    }
    retest: dict[str, object] = {"constants": emptied(*CONDITIONS), "origin": origin}
    if dossier and dossier.test["trim_to_mm"]:
        # Only the tester knows what the impeller was really cut to.
        retest = {
            "constants": emptied(*CONDITIONS) | {"impeller_diameter": ""},
            "origin": "This is a retest. If the impeller was cut, type its new diameter.",
            "guarantee": draft.guarantee or _guarantee_after_trim(dossier),
        }
    with st.container(horizontal=True):
        st.button("Next pump", type="primary", on_click=start_again, args=(draft,), kwargs=new_pump)
        st.button("Retest this pump", on_click=start_again, args=(draft,), kwargs=retest)


def _guarantee_after_trim(dossier: Dossier) -> dict[str, str]:
    """A catalogue's rating holds only for its own diameter, so the retest states the same guarantee itself."""
    rating, test = dossier.rating, dossier.test
    is_for_one_diameter = test["guarantee_source"] in (CATALOGUE, SCALED) and rating.get("listed_impeller_mm")
    # A retest must never pass on fewer limits than the first test. Without these figures it is unrated.
    is_whole = set(dossier.criteria["criterion"]) <= _CRITERIA_OF_DUTY and not rating.get("rated_density_kg_m3")
    if not (is_for_one_diameter and is_whole):
        return {}
    fields = [FIELDS[name] for name in (*fields_with("duty"), "rated_speed", "rated_frequency")]
    figures = {
        heading_of(field.name, field.unit): written(rating[field.column])
        for field in fields
        if rating.get(field.column)
    }
    return figures | {"Standard": test["judged_by"] or "", "Grade": test["grade"] or ""}
