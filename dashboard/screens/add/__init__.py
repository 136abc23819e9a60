"""Add data: drop files, see how they are read, mend that, and load them."""

from functools import partial

import streamlit as st

from dashboard.content.templates import TEMPLATE_TITLES, template
from dashboard.screens import Screen, Visit
from dashboard.screens.add.arrivals import Arrival, stored, uploaded
from dashboard.screens.add.curves import chart_pages, show_chart, show_typed_curve, show_waiting_charts
from dashboard.screens.add.mending import close_corrected, show_ways_out
from dashboard.screens.add.rating import check_rating, rating_inputs, save_rating, show_rating_consequences
from dashboard.screens.add.results import show_results
from dashboard.screens.add.trial import holds_records, show_trial
from dashboard.widgets.address import go_to
from dashboard.widgets.elements import caption, download, folded, heading, notice, text
from dashboard.widgets.saving import load, may_write, signature, signer, tell
from pipelines.steps.scan import inbox_folders
from transforms.errors import Refusal
from warehouse.queries.adding import files_under, tested_models, tests_under
from warehouse.queries.overview import is_empty
from warehouse.storage.snapshot import open_snapshot

_MOST_CHARTS_OF_A_REPORT = 10  # more make a catalogue, whose tables are slow to read


def show(visit: Visit) -> None:
    heading("Add data", 1)
    if place := st.query_params.get("loaded"):
        show_results(visit, place)
        return
    welcome = st.empty()
    if not may_write(visit):
        _show_templates(visit)
    elif path := st.query_params.get("file"):
        show_ways_out(visit, path)
        _show_arrival(visit, stored(visit, path))
    elif files := st.file_uploader("Drop test files, catalogue sheets or a zip here", accept_multiple_files=True):
        _show_arrival(visit, uploaded(visit, files))
    else:
        if visit.ask(is_empty):
            with welcome:
                text("Welcome. There are no tests here yet. Start with one test file, just as your rig writes it.")
        caption("Nothing is saved until you press Load. First you will see how each file is read.")
        show_waiting_charts(visit)
        _show_rating_form(visit)
        show_typed_curve(visit)
        _show_templates(visit)


def _show_arrival(visit: Visit, arrival: Arrival) -> None:
    paths = list(arrival.contents)
    path = paths[0]
    if len(paths) > 1:
        path = st.selectbox(f"Look at one of the {len(paths):,} files", paths, format_func=arrival.name_of)
    is_chart = _show_chart(visit, arrival, path)
    if is_chart and len(paths) == 1:
        return
    is_readable = not is_chart and show_trial(visit, arrival, path)
    with st.bottom, st.container(horizontal=True, vertical_alignment="bottom"):
        typed_name = signature(visit, "load")
        label = "Load" if len(paths) == 1 else f"Load all {len(paths):,} files"
        unsure = [arrival.name_of(each.path) for each in arrival.answers.values() if each.guesses]
        is_pressed = st.button(label, type="primary", disabled=bool(unsure) or (len(paths) == 1 and not is_readable))
        caption(f"First answer the questions on {unsure[0]}." if unsure else "Your answers are saved too.")
    if not is_pressed:
        if not unsure:
            arrival.show_consequences(visit)
        return
    with st.bottom:
        try:
            by = signer(visit, typed_name)
            saved = arrival.save(visit, by) + close_corrected(visit, arrival, by)
        except Refusal as refusal:
            notice(str(refusal), "error")
            return
        is_loaded = load(visit, saved)
    arrival.forget()
    tests = tests_under(open_snapshot(visit.home), arrival.place)
    files = files_under(open_snapshot(visit.home), arrival.place)
    if is_loaded and tests.height == files.height == 1 and not files["error_count"].sum():
        go_to("test", key=tests["test_key"][0])
    go_to("add", loaded=arrival.place)
    st.rerun()


def _show_chart(visit: Visit, arrival: Arrival, path: str) -> bool:
    """Returns whether the file is shown as a chart. A test report may have charts too, and opens at its tables."""
    data = arrival.contents[path]
    with st.container():
        pages = chart_pages(data)
        if not pages:
            return False
        is_report = len(pages) <= _MOST_CHARTS_OF_A_REPORT and holds_records(visit, arrival, path)
        parts = ["Its chart", "Its tables"]
        part = st.radio("What do you want from this PDF?", parts, int(is_report), horizontal=True, key=f"part {path}")
    if part == parts[0]:
        show_chart(visit, path, data, pages)
    return part == parts[0]


def _show_rating_form(visit: Visit) -> None:
    models = visit.ask(tested_models)
    kinds = dict(models.select("model", "test_type").iter_rows())
    if not kinds:
        return
    with folded("Enter a rating, or correct one", is_open="rating" in st.query_params):
        unrated = set(models.filter("has_unrated")["model"])
        model = st.selectbox(
            "Model", kinds, format_func=lambda name: f"{name} (no rating)" if name in unrated else name
        )
        if model not in unrated:
            caption("This takes the place of the whole rating with the same speed, stages and impeller.")
        rating = rating_inputs(visit, model, kinds[model])
        typed_name = signature(visit, "rating")
        if st.button("Save the rating", type="primary"):
            try:
                check_rating(visit, rating or {"Pump type": kinds[model]})
                path = save_rating(visit, rating, signer(visit, typed_name))
            except Refusal as refusal:
                notice(str(refusal), "error")
                return
            if load(visit, [path]):
                tell(f"The rating is saved, and the tests of {model} were judged again.")
            st.rerun()
        else:
            show_rating_consequences(visit, rating)


def _show_templates(visit: Visit) -> None:
    heading("No file yet? Fill in a template")
    with st.container(horizontal=True):
        for title in TEMPLATE_TITLES:
            download(title, partial(template, title), f"{title}.xlsx", key=f"template {title}")
    caption(
        "You may change the units in the brackets. The catalogue holds what you promise for each model.\n"
        f"Files that you or your rigs put in {inbox_folders(visit.home, visit.settings.ingest.inboxes)[0]} "
        "are loaded by the next run."
    )


SCREEN = Screen("add", "Add data", "Data", 5, show, ":material/upload_file:")
