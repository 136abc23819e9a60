"""The monthly quality review."""

import datetime as dt

import streamlit as st

from dashboard.content.review import month_text, review_blocks
from dashboard.reports.review import month_named
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose
from dashboard.widgets.drawing import draw
from dashboard.widgets.elements import heading, notice
from dashboard.widgets.report_buttons import review_buttons
from warehouse.queries.review import months, review

_SHOWN_ROWS = 8  # of each list; the workbook has them all


def show(visit: Visit) -> None:
    heading("Monthly review", 1)
    names = [f"{month:%Y-%m}" for month in visit.ask(months)]
    if not names:
        notice("No test has a date yet, so there is no month to review.")
        return
    last_full_month = next((name for name in names if name < f"{dt.date.today():%Y-%m}"), names[0])
    left, right = st.columns([1, 2], vertical_alignment="bottom")
    with left:
        month = month_named(
            choose("Month", names, "month", default=last_full_month, text=lambda n: month_text(month_named(n)))
        )
    with right:
        review_buttons(visit, month)
    draw(visit, review_blocks(visit.ask(review, month), _SHOWN_ROWS))


SCREEN = Screen("review", "Monthly review", "Production", 90, show, ":material/calendar_month:")
