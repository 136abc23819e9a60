"""A model's rating, typed in place of a catalogue sheet."""

from datetime import date
from pathlib import Path

import polars as pl
import streamlit as st

from dashboard.reports.spreadsheets import xlsx_bytes
from dashboard.screens import Visit
from dashboard.screens.add.consequences import show_consequences
from dashboard.widgets.elements import caption
from dashboard.widgets.saving import log_deed, save_file, unique_name
from pipelines.preview import preview
from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles, load_profiles
from pipelines.readers.readout import Source
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.standards.grades import GRADES
from warehouse.storage.log import RATE

# By kind of test: the fields without which nothing is judged, and the others.
_FIELDS = {
    "centrifugal": (("rated_flow", "rated_head"), ("rated_speed", "rated_power", "rated_efficiency")),
    "jet": (
        ("rated_flow", "rated_head", "rated_dlwl"),
        ("rated_frequency", "rated_speed", "rated_power", "dlwl_min", "dlwl_max", "max_current"),
    ),
}
_VALID_FROM = FIELDS["valid_from"].title
_EARLIEST, _LATEST = date(1970, 1, 1), date(2100, 1, 1)
RATED_KINDS = tuple(_FIELDS)
Rating = dict[str, object]  # a row of a catalogue sheet, by heading


def rating_inputs(visit: Visit, model: str, kind: str) -> Rating:
    """What has been typed so far; empty if nothing."""
    needed, optional = _FIELDS[kind]
    units, typed = visit.units.for_kind(kind), Rating()
    with st.container(horizontal=True):
        for name in (*needed, *optional, "stages", "impeller_diameter"):
            title = units.title(FIELDS[name].title, FIELDS[name].unit)
            hint = "needed" if name in needed else "if stated"
            typed[title] = st.number_input(
                title, 0.0, value=None, format="%g", placeholder=hint, width=172, key=f"rating {model} {title}"
            )
        if kind == "centrifugal":
            grades = list({**GRADES, **visit.settings.judging.grades})
            typed["Grade"] = st.selectbox("Grade", grades, None, placeholder="needed", width=172, key=f"grade {model}")
        typed[_VALID_FROM] = st.date_input(
            _VALID_FROM, None, _EARLIEST, _LATEST, format="YYYY-MM-DD", width=172, key=f"valid from {model}"
        )
    caption(
        "Type what your catalogue promises, not what a test measured. It holds for all tests of the model, or of "
        "the stages and impeller that you give. With a Valid from, older tests keep the rating that they have."
        + (" The grade is the tolerance of ISO 9906: 1B is narrow, 3B is wide." if kind == "centrifugal" else "")
    )
    given = {title: value for title, value in typed.items() if value is not None}
    if not given:
        return {}
    return {"Model": model, "Pump type": kind, **given}


def show_rating_consequences(visit: Visit, rating: Rating) -> None:
    """Once the rating has all that it needs."""
    if rating and not _lacking(rating):
        profiles = load_profiles(visit.home.profiles, visit.settings.schedule.zone_name)
        show_consequences(visit, {"ratings/typed.xlsx": rating_sheet(rating)}, profiles, rating)


def _lacking(rating: Rating) -> list[str]:
    kind = str(rating["Pump type"])
    needed = [FIELDS[name].title for name in _FIELDS[kind][0]]
    if kind == "centrifugal":
        needed.append("Grade")
    # A heading is the field's title, followed by the unit that the user chose.
    return [title for title in needed if not any(given.startswith(title) for given in rating)]


def check_rating(visit: Visit, rating: Rating) -> None:
    """Refuses one that lacks a value, or that a run would set aside."""
    if lacking := _lacking(rating):
        raise Refusal(f"Nothing was saved. The rating still needs: {', '.join(lacking)}.")
    sheet = Source(0, "rating.xlsx", rating_sheet(rating))
    errors = preview(visit.home, read_sources([sheet], Profiles(), None)).findings.filter(severity="error")
    if errors.height:
        raise Refusal(f"Nothing was saved. Check the rating: {' '.join(errors['message'])}")


def rating_sheet(rating: Rating) -> bytes:
    """As a workbook, in which a model such as "-40 A" needs no apostrophe to stay text."""
    return xlsx_bytes(pl.DataFrame([rating]))


def save_rating(visit: Visit, rating: Rating, by: str) -> Path:
    path = save_file(visit, visit.home.inbox / "ratings", f"{unique_name()}.xlsx", rating_sheet(rating))
    figures = "; ".join(f"{title} = {value}" for title, value in rating.items() if title != "Model")
    log_deed(visit, by, RATE, str(rating["Model"]), figures, path=f"ratings/{path.name}")
    return path
