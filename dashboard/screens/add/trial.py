"""One file, tried with the user's answers: what it would give, and what is still needed."""

import polars as pl
import streamlit as st

from dashboard.charts.plots import plot_chart
from dashboard.content.blocks import Tone
from dashboard.content.columns import Column, filled
from dashboard.content.remedies import listed_findings
from dashboard.screens import Visit
from dashboard.screens.add import proposals, questions, rig
from dashboard.screens.add.answers import edits, first_answers, profiles_after
from dashboard.screens.add.arrivals import Arrival
from dashboard.screens.add.rating import RATED_KINDS, rating_inputs
from dashboard.verdicts import verdict_text
from dashboard.widgets.elements import caption, chart, folded, heading, notice, text
from dashboard.widgets.tables import table
from pipelines.inspection.examine import Examination, examine
from pipelines.preview import Preview, preview
from pipelines.readers.profiles import Profiles
from transforms.errors import Refusal
from transforms.kinds import Plot
from transforms.statistics.diagnosis.wording import counted
from warehouse.queries.adding import file_paths

c = pl.col
_TRIED = "tried"
_MOST_CURVES, _MOST_RATINGS, _SHEET_ROWS = 6, 3, 60
_PLOTS = {
    "head_m": Plot("Head, as measured", "Flow", "m3/h", "Head", "m"),
    "efficiency_pct": Plot("Efficiency", "Flow", "m3/h", "Efficiency", "%"),
}
_POINT_COLUMNS = (
    Column("test_id", "Test"),
    Column("source_row", "Row"),
    Column("flow_m3h", "Flow", "m3/h"),
    Column("head_m", "Head", "m"),
    Column("power_kw", "Power", "kW"),
    Column("efficiency_pct", "Efficiency", "%"),
)


def show_trial(visit: Visit, arrival: Arrival, path: str) -> bool:
    """Returns whether anything in the file would load."""
    try:
        seen, result = _tried(visit, arrival, path)
    except Refusal as refusal:
        notice(str(refusal), "error", title="That answer cannot be used")
        st.button("Start again", on_click=arrival.answers.clear)
        return False
    if path not in arrival.answers:
        arrival.answers[path] = first_answers(visit.home, path, seen, visit.ask(file_paths))
    answers = arrival.answers[path]
    is_readable = result.files["status"][0] == "loaded"
    # A container keeps the widgets below it in the same position, however many notices it holds.
    with st.container():
        if answers.guesses:
            proposals.show_guesses(seen, answers)
        else:
            _show_answer(arrival.name_of(path), seen, result, is_readable)
            proposals.show_proposals(seen, answers)
        rig.show_answers_used(visit, seen, result.findings)
    left, right = st.columns(2, gap="medium")
    with left:
        questions.show_columns(seen, answers)
    with right:
        _show_curves(visit, seen.points)
    with st.container():
        _show_findings(result.findings.filter(~rig.IS_ON_PROFILES, severity="warning"), "warning")
    _show_sheet(visit, seen)
    questions.show_unsaid(visit, seen, answers)
    with st.container():
        _ask_ratings(visit, arrival, result.tests)
    with st.container():
        rig.show_scope(visit, arrival, answers)
    with folded("The computed points, and what was assumed"):
        table(visit, seen.points, filled(seen.points, _POINT_COLUMNS), "computed points", empty="No points yet.")
        _show_findings(result.findings.filter(~rig.IS_ON_PROFILES, severity="info"), "info")
    return is_readable


def holds_records(visit: Visit, arrival: Arrival, path: str) -> bool:
    """Whether the file's tables give several ratings, or tests of a known pump or day. A datasheet's do not."""
    try:
        with st.spinner("Reading the tables"):
            seen, result = _tried(visit, arrival, path)
    except Refusal:
        return True  # `show_trial` says what is wrong
    is_catalogue = len(seen.readout.sheets.get("ratings", ())) > 1
    return is_catalogue or bool(result.tests["serial"].count() or result.tests["tested_at"].count())


def _tried(visit: Visit, arrival: Arrival, path: str) -> tuple[Examination, Preview]:
    """Only worked out again when something that it rests on has changed."""
    profiles = Profiles(
        profiles_after(visit.home, edits(visit.home, arrival.answers.values())), visit.settings.schedule.zone_name
    )
    basis = (path, arrival.source, profiles.matching(path), visit.snapshot.generation, visit.settings)
    if st.session_state.get(_TRIED, [None])[0] != basis:
        seen = examine(arrival.contents[path], path, profiles=profiles, date_order=visit.settings.date_order)
        st.session_state[_TRIED] = basis, (seen, preview(visit.home, seen.readout))
    tried: tuple[Examination, Preview] = st.session_state[_TRIED][1]
    return tried


def _show_answer(name: str, seen: Examination, result: Preview, is_readable: bool) -> None:
    errors = result.findings.filter(severity="error")
    if seen.status == "ignored":
        notice(f"It is {seen.reason}.", "warning", title=f"{name} holds no data for pumplab")
    elif not is_readable and seen.proposals:
        words = "It does not say enough, or its numbers are impossible as they are read. Check the units."
        notice(words, "warning", title=f"{name} needs your help")
    elif not is_readable:
        notice(listed_findings(errors), "warning", title=f"{name} cannot be loaded yet")
    else:
        verdicts = result.tests.group_by("verdict", maintain_order=True).len().iter_rows()
        found = [f"{counted(count, 'test')}: {verdict_text(verdict)}" for verdict, count in verdicts]
        found += [
            f"{counted(rows.height, 'row')} of {kind.replace('_', ' ')}" for kind, rows in seen.readout.sheets.items()
        ]
        words = f"{'. '.join(found)}. Check that the columns and the curve look right, then press Load."
        if "unrated" in result.tests["verdict"]:
            words += "\nIt gets a verdict at Load if you give its model and rating, further down this page."
        if "warning" in result.findings["severity"]:
            words += "\nRead the warnings under the curve."
        notice(words, "info", title=f"{name} can be loaded" + (", but only in part" if errors.height else ""))
        _show_findings(errors, "error")


def _show_findings(findings: pl.DataFrame, tone: Tone) -> None:
    if findings.height:
        notice(listed_findings(findings), tone)


def _show_curves(visit: Visit, points: pl.DataFrame) -> None:
    heading("The curve", 3)
    names = points["test_id"].unique(maintain_order=True)
    drawn = points.filter(c("test_id").is_in(names.head(_MOST_CURVES).implode())).sort("flow_m3h")
    if not drawn["flow_m3h"].count():
        caption("A curve shows here once flow and head can be worked out.")
    for column, plot in _PLOTS.items():
        rows = drawn.select(series="test_id", x="flow_m3h", y=column, part=0).drop_nulls()
        if rows.height:
            marks = pl.concat(rows.with_columns(mark=pl.lit(mark)) for mark in ("points", "line"))
            chart(plot_chart(plot, marks, visit.units, is_from_zero=True).properties(height=250))
    if names.len() > _MOST_CURVES:
        caption(f"The first {_MOST_CURVES} of {names.len():,} curves.")


def _show_sheet(visit: Visit, seen: Examination) -> None:
    with folded("The file as it is", is_open=True):
        sheets = [sheet for sheet in seen.sheets if sheet.rows]
        if not sheets:
            text("No rows could be read from it.")
            return
        place = (
            st.selectbox("Sheet", range(len(sheets)), format_func=lambda n: sheets[n].name) if len(sheets) > 1 else 0
        )
        sheet = sheets[place]
        rows = sheet.rows[:_SHEET_ROWS]
        names = [str(number) for number in range(1, max(map(len, rows)) + 1)]
        cells = {name: [(row[n] or "") if n < len(row) else "" for row in rows] for n, name in enumerate(names)}
        frame = pl.DataFrame({"Row": sheet.row_numbers[:_SHEET_ROWS], **cells})
        table(visit, frame, [Column(name, name) for name in frame.columns], "the file", total=sheet.row_count)


def _ask_ratings(visit: Visit, arrival: Arrival, tests: pl.DataFrame) -> None:
    unrated = tests.filter(c("verdict") == "unrated", c("test_type").is_in(RATED_KINDS))
    kinds = dict(unrated.drop_nulls("model").select("model", "test_type").iter_rows())
    # Only a rating that is on the page is saved, so none stays behind for a model name that was mistyped.
    arrival.ratings = {}
    if unrated.is_empty():
        return
    heading("Rating")
    if not kinds:
        text("For a verdict, give the pump's model above. If the model is new, you can then type its rating here.")
    elif len(kinds) > _MOST_RATINGS:
        text(f"{len(kinds):,} models here have no rating. You can load the tests now, and add a catalogue later.")
    else:
        for model, kind in kinds.items():
            text(f"{model} has no rating yet, so it gets no verdict. Type it here, or add a catalogue sheet.")
            arrival.ratings[model] = rating_inputs(visit, model, kind)
