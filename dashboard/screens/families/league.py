"""The yields of the families page: the league, and a period against the one before."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.widgets.elements import caption, folded, heading, notice
from dashboard.widgets.fleets import fleet_of, model_column
from dashboard.widgets.tables import table
from transforms.comparison.league import LEAST_UNITS_FOR_PPK, against_period_before, family_league, model_league
from transforms.comparison.period import Period
from warehouse.queries.comparison import pump_models
from warehouse.queries.league import last_test_day, model_standings, period_figures

c = pl.col
NO_FAMILY = "No family"
_USUAL_DAYS = 91  # a quarter
_LEAGUE_KEY = (
    "Yields count the pumps that passed or failed, in the chosen period or else ever; undecided pumps need a retest. "
    "The order is by the yield that a model has at least (the low end of its 95 % interval). Ppk is the room inside "
    f"the tolerance over the latest batches ({LEAST_UNITS_FOR_PPK} pumps at least): 1.33 is comfortable, and under 1 "
    "gives failures. Efficiency is the median pump's best. Wire-to-water includes the motor. Ppk and state are today's."
)
_YIELDS = [
    Column("decided_units", "Pumps judged"),
    Column("undecided_units", "Undecided"),
    Column("first_pass_yield_pct", "First-pass yield", "%", digits=1),
    Column("first_pass_yield_low_pct", "At least", "%", digits=1),
    Column("final_yield_pct", "Final yield", "%", digits=1),
    Column("ppk", "Lowest Ppk", digits=2),
]
_EFFICIENCIES = [
    Column("pump_efficiency_pct", "Pump efficiency", "%", digits=1),
    Column("overall_efficiency_pct", "Wire-to-water", "%", digits=1),
]
_CHANGES = [
    Column("movement", "Yield is"),
    Column("now_pct", "First-pass yield in these days", "%", digits=1),
    Column("before_pct", "In the days before", "%", digits=1),
    Column("units", "Pumps"),
    Column("undecided_units", "Undecided"),
    Column("units_before", "Pumps before"),
    Column("undecided_units_before", "Undecided before"),
    Column("head_change_pct", "Change in head", "%", 1, is_signed=True),
    Column("efficiency_change_pct", "Change in efficiency", "%", 1, is_signed=True),
]


def all_families(visit: Visit) -> list[str]:
    """The lab's own, in the order that gives each its colour."""
    own = visit.ask(pump_models).filter(c("competitor").is_null())
    return own["family"].fill_null(NO_FAMILY).unique(maintain_order=True).to_list()


def of_families(families: Sequence[str], rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(c("family").fill_null(NO_FAMILY)).filter(c("family").is_in(families))


def show_league(visit: Visit, families: Sequence[str], period: Period) -> None:
    models = of_families(families, model_league(fleet_of(visit, period=period), visit.ask(model_standings, period)))
    if alarms := models.filter(c("state").is_in(["act", "rig"]))["summary"].unique(maintain_order=True).to_list():
        notice("\n".join(alarms), "error", title="Needs attention now")
    heading(f"League table, {_days_text(period)}")
    members = {family: own["model"].to_list() for (family,), own in models.partition_by("family", as_dict=True).items()}
    family = Column("family", "Family", link=lambda row: visit.url("models", model=members[row["family"]]))
    rows = family_league(models)
    has_yields = bool(models["decided_units"].sum() or models["undecided_units"].sum())
    yields = _YIELDS if has_yields else [Column("units", "Pumps")]
    columns = [family, Column("models", "Models"), *yields, *_EFFICIENCIES, Column("changing", "Needs attention")]
    table(visit, rows, filled(rows, columns), "family league")
    if not has_yields:
        caption("There are no yields here, because no pump has been judged against a guarantee.")
    with folded("Each model", is_open=rows.height == 1):
        state = Column(
            "summary", "Trend", link=lambda row: visit.url("trends", model=row["model"], metric=row["metric"])
        )
        columns = [model_column(visit, "honesty"), *yields, Column("weakest", "Ppk is of"), *_EFFICIENCIES, state]
        table(visit, models, filled(models, columns), "model league")
        caption(_LEAGUE_KEY)
    _show_change(visit, models, period)


def _days_text(period: Period) -> str:
    if period.start and period.end:
        return f"{period.start} to {period.end}"
    if period.start:
        return f"since {period.start}"
    return f"all tests up to {period.end or 'today'}"


def _show_change(visit: Visit, models: pl.DataFrame, period: Period) -> None:
    last_day = visit.ask(last_test_day)
    if last_day is None:
        caption("The tests have no dates, so periods cannot be compared.")
        return
    end = period.end or max(last_day, period.start or last_day)
    try:
        now = Period(period.start or end - timedelta(_USUAL_DAYS - 1), end)
        before = now.before()
    except OverflowError:
        now, before = Period(date.min, end), Period(date.min, date.min)
    heading(f"{now.start} to {now.end}, against the period before")
    figures = [visit.ask(period_figures, each) for each in (now, before)]
    for name, title in (("family", "Family"), ("model", "Model")):
        rows = against_period_before(*figures, models.select("model_key", name=name))  # type: ignore[call-arg]
        columns = filled(rows, [Column("name", title), *_CHANGES])
        with folded("Each model against the period before") if name == "model" else st.container():
            table(
                visit,
                rows,
                columns,
                f"{name} periods",
                empty="No pump was tested in either period.",
                is_marked=lambda row: row["movement"] == "worse",
            )
            if name == "family":
                caption(f"Before is {before.start} to {before.end}. A yield is better or worse only beyond chance.")
