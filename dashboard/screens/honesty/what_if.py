"""The what-if of the honesty page: the yield under another rating or grade."""

from typing import Any, NamedTuple

import polars as pl
import streamlit as st

from dashboard.content.columns import Column
from dashboard.screens import Visit
from dashboard.widgets.address import choose
from dashboard.widgets.elements import caption, notice
from dashboard.widgets.fleets import fleet_of, quantity, state_of
from dashboard.widgets.tables import table
from transforms.comparison.builds import Build
from transforms.comparison.claims import claim_values, summarise_claims
from transforms.comparison.period import Period
from transforms.comparison.what_if import Changes, failures_by_criterion, judge_under, unit_yields
from transforms.core.criteria import criterion_name
from transforms.fields import FIELDS
from transforms.standards.grades import GRADES
from warehouse.queries.what_if import load_trial

# Fields of the rating that can be tried, where the model declares them.
_LABELS = {
    "rated_flow": "Rated flow",
    "rated_head": "Rated head",
    "rated_dlwl": "Rated depth",
    "rated_power": "Rated power",
    "rated_motor_input": "Rated motor input",
    "rated_efficiency": "Pump efficiency",
    "rated_overall_efficiency": "Wire-to-water efficiency",
    "max_current": "Maximum current",
    "rated_npshr": "Rated NPSHr",
}
TRIED_KEYS = (*_LABELS, "grade")
_PER_ROW = 6
_YIELDS = [
    Column("case", "Rating"),
    Column("decided_units", "Pumps decided"),
    Column("undecided_units", "Undecided"),
    Column("first_pass_yield_pct", "First-pass yield", "%", digits=1),
    Column("first_pass_yield_low_pct", "At least", "%", digits=1),
    Column("first_pass_yield_high_pct", "At most", "%", digits=1),
    Column("final_yield_pct", "Final yield", "%", digits=1),
    Column("failed", "Pumps failing at first, by criterion"),
]


class Outcome(NamedTuple):
    claims: pl.DataFrame
    yields: pl.DataFrame


@st.cache_data(max_entries=64, show_spinner=False)
def _outcome(state: str, model: str, period: Period, build: Build, changes: Changes, _visit: Visit) -> Outcome | None:
    fleet = fleet_of(_visit, [model], period, build)
    trial = load_trial(_visit.snapshot, fleet)
    if trial is None:
        return None
    judged = judge_under(trial, changes)
    failures = failures_by_criterion(trial, judged).filter(pl.col("failures") > 0)
    failed = "; ".join(f"{criterion_name(name)}: {count}" for name, count in failures.iter_rows())
    yields = unit_yields(trial, judged).with_columns(failed=pl.lit(failed or "none"))
    return Outcome(summarise_claims(claim_values(judged, trial.chosen, fleet.models.row(0, named=True))), yields)


def outcome(visit: Visit, model: str, period: Period, build: Build, changes: Changes) -> Outcome | None:
    """The model's pumps judged under its rating with these changes; None if it has none."""
    return _outcome(state_of(visit), model, period, build, changes, visit)


def show_what_if(visit: Visit, rating: dict[str, Any], period: Period, build: Build) -> None:
    caption(
        "The same pumps are judged again by the standard, with its tolerances. Nothing is stored. "
        "An empty box keeps the present figure."
    )
    changes = _ask_changes(visit, rating)
    cases: dict[str, Changes] = {"Present": {}}
    if changes:
        cases["What if"] = changes
    parts = []
    for case, tried in cases.items():
        if found := outcome(visit, rating["model"], period, build, tried):
            parts.append(found.yields.with_columns(case=pl.lit(case), is_changed=pl.lit(bool(tried))))
    rows = pl.concat(parts)
    rows = rows.with_columns(undecided_units=pl.col("units") - pl.col("decided_units"))
    table(visit, rows, _YIELDS, "what if", is_marked=lambda row: row["is_changed"])
    caption("At least and at most are the 95 % interval of the first-pass yield.")
    if (lost := rows["undecided_units"][-1] - rows["undecided_units"][0]) > 0:
        notice(
            f"{lost} more pumps cannot be judged under this rating, and are outside the yield: "
            "their tests do not reach the new point, or lie too far from it to be believed.",
            "warning",
        )


def _ask_changes(visit: Visit, rating: dict[str, Any]) -> Changes:
    changes: dict[str, float | str] = {}
    names = [name for name in _LABELS if rating[FIELDS[name].column] is not None]
    # One box for each figure, and one more for the grade.
    boxes = [box for _ in range(0, len(names) + 1, _PER_ROW) for box in st.columns(_PER_ROW)]
    for name, box in zip(names, boxes, strict=False):
        field = FIELDS[name]
        with box:
            value = quantity(visit, _LABELS[name], name, field, rating[field.column])
        if value is not None:
            changes[field.column] = value
    if not rating["is_jet"]:
        present = rating["grade"] or "none"
        grades = list(dict.fromkeys([*GRADES, *visit.settings.judging.grades, present]))
        with boxes[len(names)]:
            grade = choose("Grade", grades, "grade", default=present)
        if grade != present:
            changes["grade"] = grade
    return changes
