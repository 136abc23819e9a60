"""Curves from a PDF's chart, or typed: a person checks them, and they become a catalogue sheet."""

from pathlib import PurePosixPath

import streamlit as st

from dashboard.screens import Visit
from dashboard.screens.add.curves.choosing import Choice, choose_curves
from dashboard.screens.add.curves.overlay import overlay
from dashboard.screens.add.curves.points import typed_points
from dashboard.screens.add.curves.saving import Origin, show_saving
from dashboard.widgets.decisions import decision_form
from dashboard.widgets.elements import caption, folded, heading, links, notice
from pipelines.readers.tracing.drawing import page_count
from pipelines.readers.tracing.pages import Page, trace
from transforms.errors import Refusal
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries.charts_waiting import waiting_charts
from warehouse.storage.archive import content_hash

_TRACED = "traced"


def chart_pages(data: bytes) -> list[Page]:
    """The pages that may hold a chart, those with read curves first. Empty for a file that is no sound PDF."""
    if not data.startswith(b"%PDF"):
        return []
    sha256 = content_hash(data)
    if st.session_state.get(_TRACED, [None])[0] != sha256:
        bar, pages = st.progress(0.0, "Looking for charts"), []
        try:
            count = page_count(data)
            for page in trace(data):
                bar.progress(page.number / count, f"Looking for charts: page {page.number} of {count}")
                pages.append(page)
        except Refusal:  # the reader of tables says why
            pages = []
        bar.empty()
        found = [page for page in pages if page.curves or page.remark]
        st.session_state[_TRACED] = sha256, sorted(found, key=lambda page: (not page.read_curves, not page.curves))
    traced: list[Page] = st.session_state[_TRACED][1]
    return traced


def _page_title(page: Page) -> str:
    if page.read_curves:
        return f"Page {page.number}: {counted(len(page.read_curves), 'curve')}"
    if page.curves:
        return f"Page {page.number}: lines without readable axes"
    return f"Page {page.number}: {'not traced' if page.problem else 'a picture'}"


def show_chart(visit: Visit, path: str, data: bytes, pages: list[Page]) -> None:
    sha256 = content_hash(data)
    by_title = {_page_title(page): page for page in pages}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        page = by_title[st.selectbox("Page", by_title, key=f"page {sha256}", width=360)]
        key = f"{sha256[:16]} {page.number}"
        is_typed = not page.curves or st.toggle("Type the points instead", key=f"typed {key}")
    words = "Check that each coloured line lies on the curve that you want. Curves that you do not choose are left out."
    notice(page.remark or words, "warning" if page.remark else "info")
    left, right = st.columns([3, 2], gap="medium")
    with right:
        if is_typed:
            heading("The points", 3)
            choice = Choice(typed_points(visit, key), {}, [])
        else:
            heading("The curves of one pump", 3)
            choice = choose_curves(visit, page, key)
    points, chosen, guides = choice
    if not page.problem:
        left.container(key="traced_page").image(overlay(data, page, chosen, guides), width="stretch")
    heading("The pump", 3)
    labels = [label for curve in chosen.values() for label in curve.labels]
    show_saving(visit, points, key, Origin(PurePosixPath(path).name, sha256, page, labels, is_typed))
    for alarm in visit.ask(waiting_charts).filter(path=path)["alarm"]:
        with folded("Nothing is needed from this PDF"):
            decision_form(visit, {"dealt with": "Take it off the list"}, {"Alarm": alarm}, key="chart")


def show_typed_curve(visit: Visit) -> None:
    with folded("Enter a competitor's curve, or one of ours"):
        caption("If you have the maker's PDF, drop it above. Its chart can often be read without typing.")
        show_saving(visit, typed_points(visit, "form"), "form", None)


def show_waiting_charts(visit: Visit) -> None:
    if paths := visit.ask(waiting_charts)["path"].to_list():
        title = f"Waiting for you: {counted(len(paths), 'PDF')} with a chart or a picture"
        notice("Curves are loaded only when a person has checked them. Click a file.", title=title)
        links({path: visit.url("add", file=path) for path in paths})
