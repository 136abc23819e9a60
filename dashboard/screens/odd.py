"""Which pumps differ from the others of their model? This needs no catalogue."""

import polars as pl

from dashboard.charts.peers import reference_chart
from dashboard.content.columns import Column, filled
from dashboard.reports.spreadsheets import csv_bytes
from dashboard.screens import Screen, Visit
from dashboard.widgets.doubts import doubt_columns
from dashboard.widgets.elements import caption, chart, download, folded, heading, notice, text
from dashboard.widgets.fleets import model_column
from dashboard.widgets.parts import open_model
from dashboard.widgets.production import METRIC_COLUMNS, unit_columns, with_urls
from dashboard.widgets.tables import long_table, table
from transforms.statistics.diagnosis.wording import counted, listed
from transforms.statistics.metrics import PEER_METRICS
from transforms.statistics.peers.deviations import COMPARED, LEFT_OUT
from transforms.statistics.peers.reference import LEAST_TESTS, REFERENCE_TESTS
from warehouse.queries import peers
from warehouse.queries.doubts import data_to_check

c = pl.col


def odd_columns(visit: Visit) -> list[Column]:
    """For the rows of `odd_pumps`."""
    return [
        *unit_columns(visit),
        model_column(visit, "odd"),
        *(each for each in METRIC_COLUMNS if each.name in PEER_METRICS),
        Column("odd_reason", "Likely reason"),
    ]


def show(visit: Visit) -> None:
    model = open_model(visit, "odd", "")
    states = visit.ask(peers.compared_models)
    if states.is_empty():
        notice(f"Nothing has been compared yet. Each run compares the models with {LEAST_TESTS} or more tests.")
        return
    states = states.filter(model=model) if model else states
    if states.is_empty():
        notice(f"No test of {model} has been compared. That takes {LEAST_TESTS} or more tests.")
        return
    _say_how_many(states)
    build = [Column("stages", "Stages", digits=0), Column("impeller_mm", "Impeller", "mm")]
    columns = [
        *odd_columns(visit),
        *build,
        Column("tested_at", "Tested"),
        Column("verdict", "Verdict", is_verdict=True),
    ]
    long_table(visit, peers.odd_pumps, (model or None,), columns, "odd pumps", "")
    _show_data_to_check(visit, model or None)
    references = states.filter(peer_state=COMPARED)
    if references.height == 1:
        readings = visit.ask(peers.latest_readings, references["model"][0])
        readings = with_urls(readings, lambda row: visit.url("test", key=row["test_key"]))
        chart(reference_chart(references.row(0, named=True), readings, visit.units))
    with folded("Reference curves"):
        _show_references(visit, references)
    _offer_ratings(visit)


def _say_how_many(states: pl.DataFrame) -> None:
    compared, odd = states.filter(peer_state=COMPARED)["state_tests"].sum(), states["odd_tests"].sum()
    how = (
        "Each test is compared with the other pumps of its model, at the same stages, impeller and speed. "
        "This is no verdict: an odd pump may meet its guarantee, and its record may just be wrong."
    )
    if odd:
        notice(how, "warning", title=f"{odd:,} of {counted(int(compared), 'test')} {'is' if odd == 1 else 'are'} odd")
    elif compared:
        notice(how, "success", title=f"No odd pump among {counted(int(compared), 'test')}")
    left_out = states.filter(c("peer_state") != COMPARED).group_by("peer_state").agg(c("state_tests").sum())
    reasons = [f"{count:,} because {LEFT_OUT[why]}" for why, count in left_out.sort("peer_state").iter_rows()]
    if reasons:
        caption(f"Not compared: {'; '.join(reasons)}.")


def _show_data_to_check(visit: Visit, model: str | None) -> None:
    if visit.ask(data_to_check, model, 1).height:
        heading("Data to check")
        caption("These tests are left out of the reference curves. Check the record before the pump.")
        long_table(visit, data_to_check, (model,), doubt_columns(visit), "data to check", "")


def _offer_ratings(visit: Visit) -> None:
    ratings = visit.ask(peers.ratings_from_production)
    if ratings.is_empty():
        return
    heading("Draft ratings")
    text(
        f"The catalogue has no rating for {listed(ratings['Model'].unique().sort().to_list())}. "
        "This sheet rates a model at what its pumps usually give, near their best efficiency. Check the figures and "
        "the grade, then add the sheet like any other file: tests are then judged against it."
    )
    download("Draft ratings sheet", lambda: csv_bytes(ratings), "draft_ratings.csv", key="draft_ratings")


def _show_references(visit: Visit, references: pl.DataFrame) -> None:
    caption(
        f"A curve is fitted to a model's first {REFERENCE_TESTS} tests, and odd ones do not move it. Flow and head go "
        "with the impeller's diameter by the exponents given here: 1 and 2 until there are trims to fit."
    )
    columns = [
        model_column(visit, "odd"),
        Column("state_tests", "Tests compared"),
        Column("odd_tests", "Odd"),
        Column("head_scatter_pct", "Scatter of head", "%", digits=1),
        Column("efficiency_scatter_pct", "Scatter of efficiency", "%", digits=1),
        Column("build_speed_rpm", "Speed", "rpm"),
        Column("build_impeller_mm", "Impeller", "mm"),
        Column("flow_exponent", "Trim exponent of flow", digits=2),
        Column("head_exponent", "Trim exponent of head", digits=2),
    ]
    table(visit, references, filled(references, columns), "reference curves")


SCREEN = Screen("odd", "Odd pumps", "Production", 45, show, ":material/troubleshoot:")
