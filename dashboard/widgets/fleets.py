"""What the comparison pages share: their inputs, the loaded models, and notes on which pumps were used."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.columns import Column
from dashboard.content.production import build_text
from dashboard.visit import Visit
from dashboard.widgets.address import add_missing_unit, typed
from dashboard.widgets.doubts import say_left_out
from dashboard.widgets.elements import caption, notice
from transforms.comparison.builds import OWN_BUILD, Build
from transforms.comparison.fleet import MOST_UNITS, Fleet
from transforms.comparison.period import PRESENT, RECENT_DAYS, Period
from transforms.errors import Refusal
from transforms.fields import Field
from transforms.units.quantities import read_quantity
from warehouse.queries.comparison import load_fleet, pump_models


@st.cache_resource(max_entries=8, show_spinner=False)
def _fleet(state: str, models: tuple[str, ...] | None, period: Period, build: Build, _visit: Visit) -> Fleet:
    return load_fleet(_visit.snapshot, models, period, build=build)


def state_of(visit: Visit) -> str:
    """All that a fleet depends on, beside its models and period: a key for caches."""
    return f"{visit.snapshot.path} {date.today()} {visit.settings.judging}"


def fleet_of(
    visit: Visit, models: Sequence[str] | None = None, period: Period = PRESENT, build: Build = OWN_BUILD
) -> Fleet:
    """All visits share one object. `visit.ask` would copy it, and it can hold the curves of 20,000 pumps."""
    return _fleet(state_of(visit), None if models is None else tuple(models), period, build, visit)


def known_models(visit: Visit) -> pl.DataFrame:
    """All pump models, or a notice of how to get one."""
    models = visit.ask(pump_models)
    if models.is_empty():
        notice("There is no pump model yet. Put a catalogue sheet in the inbox, or tests that name their model.")
    return models


def choose_period(columns: Sequence[Any], labels: Sequence[str] = ("Tested from", "Tested up to")) -> Period:
    """Two boxes for days, in these two layout columns."""
    days: list[date | None] = []
    for column, label, key in zip(columns, labels, ("from", "to"), strict=True):
        with column:
            given = typed(label, key, placeholder="YYYY-MM-DD")
        try:
            days.append(date.fromisoformat(given) if given else None)
        except ValueError:
            raise Refusal(f'"{given}" is not a day. Write it as in 2026-03-31.') from None
    start, end = days
    if start and end and start > end:
        raise Refusal("The period ends before it starts. Swap the two days.")
    return Period(start, end)


def quantity(visit: Visit, label: str, key: str, field: Field, hint: float | None = None) -> float | None:
    """A box for a value in any unit; the result is in the field's own. It is None while the box is empty."""
    unit = visit.units.label(field.unit)
    add_missing_unit(key, unit)
    given = typed(label, key, placeholder=unit if hint is None else visit.units.text(hint, field.unit))
    return read_quantity(given, field) if given else None


def model_column(visit: Visit, path: str = "models") -> Column:
    return Column("model", "Model", link=lambda row: visit.url(path, model=row["model"]))


def say_which_builds(visit: Visit, models: pl.DataFrame) -> None:
    """For those of a fleet's models that are made in several builds."""
    if rows := models.filter("has_several_builds").to_dicts():
        builds = "; ".join(f"{row['model']} as {build_text(row, visit.units)}" for row in rows)
        caption(f"Builds are never mixed: each pump is converted to one build. Shown: {builds}.")


def say_which_units(visit: Visit, fleet: Fleet) -> None:
    sentences = ["Each pump counts once, by its last test."]
    if not fleet.period.start:
        sentences.append(f"This is recent production: each model's last {RECENT_DAYS} days, and tests without a date.")
    if others := fleet.models["units_of_other_builds"].sum():
        sentences.append(f"Pumps left out because their build is unknown or too different: {others}.")
    if capped := fleet.models.filter(pl.col("units_in_period") > MOST_UNITS)["model"].to_list():
        which = "a sample from across the period" if fleet.period.start else "the newest"
        sentences.append(f"Of {_listed(capped)}, {MOST_UNITS} pumps each are used: {which}.")
    if rerated := fleet.models.filter(pl.col("units_left_out") > 0)["model"].to_list():
        sentences.append(f"Pumps of {_listed(rerated)} built to an earlier rated point are left out.")
    caption(" ".join(sentences))
    say_left_out(visit, fleet.models, fleet.period)


def _listed(names: list[str], most: int = 6) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
