"""The search box of every page, and the list of what it found."""

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled
from dashboard.content.pump_story import STATUS_COLUMNS
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import go_to
from dashboard.widgets.elements import caption, heading
from dashboard.widgets.fleets import model_column
from dashboard.widgets.production import FAILED_ON, Row, batch_column, unit_columns
from dashboard.widgets.tables import long_table, table
from warehouse.queries.batch import find_tests, name_patterns
from warehouse.queries.certificates import pumps_of_order
from warehouse.queries.search import MOST_NAMES, find_names

c = pl.col
_WHAT = "serial, test, batch, order, model or certificate"


def search_box(visit: Visit) -> None:
    """Goes straight to the one thing that has the typed name, or else to the list."""

    def take() -> None:
        st.session_state["searched"] = st.session_state["search_box"].strip()
        st.session_state["search_box"] = ""

    st.text_input(
        "Search",
        placeholder=f"Find a {_WHAT}",
        icon=":material/search:",
        label_visibility="collapsed",
        key="search_box",
        on_change=take,
    )
    text = st.session_state.pop("searched", "")
    if not name_patterns(text):
        return
    exact = visit.ask(find_names, text).filter("is_whole")
    path, selection = _address(exact.row(0, named=True)) if exact.height == 1 else ("search", {"serial": text})
    go_to(path, **selection)


def _address(found: Row) -> tuple[str, dict[str, object]]:
    addresses: dict[str, tuple[str, dict[str, object]]] = {
        "Pump": ("pump", {"key": found["test_key"]}),
        "Test": ("test", {"key": found["test_key"]}),
        "Batch": ("batch", {"model": found["model"], "batch": found["name"]}),
        "Order": ("search", {"order": found["name"]}),
        "Model": ("trends", {"model": found["name"]}),
        "Certificate": ("worklist", {"list": "certificates", "number": found["name"]}),
    }
    return addresses[found["kind"]]


def show(visit: Visit) -> None:
    text = st.query_params.get("serial", "").strip()
    if order := st.query_params.get("order"):
        _show_order(visit, order)
    elif name_patterns(text):
        _show_found(visit, text)
    else:
        heading("Search", 1)
        caption(f"Type a {_WHAT} in the box above, and press Enter. Case, spaces and hyphens do not count.")


def _show_found(visit: Visit, text: str) -> None:
    def link(row: Row) -> str:
        path, selection = _address(row)
        return visit.url(path, **selection)

    heading(f'Search for "{text}"', 1)
    found = visit.ask(find_names, text)
    names = found.filter(c("test_key").is_null())
    empty = ""
    if names.height:
        columns = [Column("name", "Name", link=link), Column("kind", "What"), Column("model", "Model")]
        table(visit, names, filled(names, columns), "names")
        if found.height == MOST_NAMES:
            caption("There may be more. Type more of the name.")
    else:
        empty = (
            f'No serial number holds "{text}", and nothing else has that name. Try a part of it. '
            "If its file was set aside, see Problems on the Data page."
        )
    columns = [
        *unit_columns(visit),
        model_column(visit, "trends"),
        batch_column(visit),
        Column("test_type", "Kind"),
        Column("tested_at", "Tested"),
        Column("rig", "Rig"),
        Column("is_retest", "Retest"),
        Column("verdict", "Verdict", is_verdict=True),
        FAILED_ON,
        *STATUS_COLUMNS,
    ]
    long_table(visit, find_tests, (text,), columns, "tests", empty)


def _show_order(visit: Visit, order: str) -> None:
    heading(f"Order {order}", 1)
    pumps = visit.ask(pumps_of_order, order)
    columns = [
        *unit_columns(visit),
        model_column(visit, "trends"),
        batch_column(visit),
        Column("customer", "Customer"),
        Column("tested_at", "Tested"),
        *STATUS_COLUMNS,
    ]
    table(visit, pumps, filled(pumps, columns), "pumps of the order", empty="No tested pump has this order number.")


SCREEN = Screen("search", "Search", "Production", 40, show, ":material/search:")
