"""Families: how well they are built, what they cover, and how they stand against competitors."""

import polars as pl
import streamlit as st

from dashboard.screens import Screen, Visit
from dashboard.screens.families.coverage import show_competitors, show_coverage, show_hydraulics
from dashboard.screens.families.eductors import charted_cells, show_eductors
from dashboard.screens.families.league import all_families, show_league
from dashboard.widgets.address import choose_many
from dashboard.widgets.elements import folded, heading
from dashboard.widgets.fleets import choose_period, fleet_of, known_models, say_which_units
from warehouse.queries.comparison import pump_models

c = pl.col


def show(visit: Visit) -> None:
    heading("Families", 1)
    cells = visit.ask(charted_cells)
    known = visit.ask(pump_models) if cells.height else known_models(visit)
    if known.height:
        own = known.filter(c("competitor").is_null())
        everyone = all_families(visit)
        first, *others = st.columns([2, 1, 1])
        with first:
            families = choose_many("Families (all, if none is chosen)", everyone, "family") or everyone
        period = choose_period(others)
        show_league(visit, families, period)
        show_coverage(visit, families, period)
        if own.height < known.height:
            show_competitors(visit, period)
        with folded("Efficiency against specific speed"):
            show_hydraulics(visit, families, period)
        with folded("Which pumps count"):
            say_which_units(visit, fleet_of(visit, period=period))
    if cells.height:
        with folded("Eductors by capacity and motive use", is_open=known.is_empty() or "medium" in st.query_params):
            show_eductors(visit, cells)


SCREEN = Screen("families", "Families", "Products", 20, show, ":material/account_tree:")
