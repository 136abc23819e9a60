"""Which tests cannot speak for their model, and why?"""

import streamlit as st

from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose
from dashboard.widgets.doubts import doubt_columns
from dashboard.widgets.elements import caption, heading
from dashboard.widgets.tables import long_table
from warehouse.queries.doubts import doubtful_tests, models_with_doubts


def show(visit: Visit) -> None:
    heading("Tests left out", 1)
    caption(
        "These tests keep their verdicts, and count in the yields. They are left out of what is said about their "
        "model, such as its usual curve, its claims and its datasheet."
    )
    with st.columns(3)[0]:
        model = choose("Model", ["", *visit.ask(models_with_doubts)], "model", text=lambda name: name or "All")
    long_table(visit, doubtful_tests, (model or None,), doubt_columns(visit), "tests left out", "No test is in doubt.")


SCREEN = Screen("doubt", "Tests left out", "Data", 45, show, ":material/filter_alt_off:")
