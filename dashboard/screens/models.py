"""A model's curves beside those of others: as the catalogue promises them and as production delivers them."""

from dataclasses import replace

import polars as pl
import streamlit as st

from dashboard.charts.bands import AXES, KEY, band_charts
from dashboard.content.columns import Column, filled
from dashboard.content.duty_table import in_words
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose, choose_many, remember
from dashboard.widgets.elements import caption, chart, folded, heading, notice
from dashboard.widgets.fleets import (
    choose_period,
    fleet_of,
    known_models,
    model_column,
    quantity,
    say_which_builds,
    say_which_units,
    state_of,
)
from dashboard.widgets.parts import open_model
from dashboard.widgets.report_buttons import datasheet_button
from dashboard.widgets.tables import table
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND, at_speed, best_points, model_curves, normalised
from transforms.comparison.builds import TRUSTED_SPEED, Build
from transforms.comparison.fleet import Fleet
from transforms.comparison.period import Period
from transforms.fields import FIELDS
from warehouse.queries.comparison import pump_models

c = pl.col
_MOST_MODELS = 10  # as many as there are colours
_BOX_PX = 130
_VIEWS = {
    "rated": "Each at its own speed",
    "speed": "At a common speed",
    "bep": "Relative to best efficiency",
}


def show(visit: Visit) -> None:
    known = visit.ask(pump_models)
    usual_models = []
    if known.height:
        family_of_most_tested = c("family").get(c("tests").arg_max())
        usual_models = known.filter(c("family").eq_missing(family_of_most_tested))["model"].head(4).to_list()
    # An address may name several models. The first is the page's, and the others are drawn beside it.
    asked = st.query_params.get_all("model") or usual_models
    if len(asked) > 1 and "with" not in st.query_params:
        remember("with", asked[1:])
    remember("model", asked[:1])
    model = open_model(visit, "models", None)
    if known_models(visit).is_empty():
        return
    if model not in known["model"]:
        notice(f"{model} has no pump curves. Eductors are compared on the Families page.")
        return
    others = choose_many("Compare with", known["model"].to_list(), "with")
    names = list(dict.fromkeys([model, *others]))
    if len(names) > _MOST_MODELS:
        notice(f"Only the first {_MOST_MODELS} models are shown. The Families page shows them all.", "warning")
    row = st.container(horizontal=True, vertical_alignment="bottom")
    view_box, *date_boxes = (row.container(width=width) for width in (240, _BOX_PX, _BOX_PX))
    period = choose_period(date_boxes)
    fleet = fleet_of(visit, names[:_MOST_MODELS], period)
    if fleet.models["is_jet"].all():
        visit = replace(visit, units=visit.units.for_kind("jet"))
    # A model that is built to order has no rated build. It compares fairly only as one stage at a common speed.
    is_to_order = fleet.models.filter("has_several_builds", c("rating_id").is_null()).height > 0
    with view_box:
        usual = "speed" if is_to_order and fleet.models["speed_rpm"].count() > 1 else "rated"
        view = choose("Show", list(_VIEWS), "view", default=usual, text=_VIEWS.__getitem__, clears=("speed",))
    usual_rpm = fleet.models["speed_rpm"].drop_nulls().first() or fleet.catalogue.table["speed_rpm"].max()
    common = Build(1 if is_to_order else None, None, usual_rpm if view == "speed" else None)  # type: ignore[arg-type]
    with row:
        build = _ask_build(visit, fleet.models, common)
    _warn_of_speed(fleet, build.speed_rpm)
    fleet = fleet_of(visit, names[:_MOST_MODELS], period, build)
    curves = _curves(state_of(visit), fleet.models["model"].to_list(), period, build, fleet)
    if view == "speed":
        curves = _at_common_speed(fleet, curves, build.speed_rpm)
    elif view == "bep":
        curves = _noting_losses(curves, normalised(curves, best_points(fleet)), "best-efficiency point")
    say_which_builds(visit, fleet.models)
    _draw(visit, fleet, curves, is_normalised=view == "bep")
    _describe(visit, fleet)
    _offer_datasheet(visit, fleet, build)
    with folded("The curves as numbers"):
        _tabulate(visit, curves, is_normalised=view == "bep")


def _ask_build(visit: Visit, models: pl.DataFrame, usual: Build) -> Build:
    """A box for each trait that these models can differ in. An empty one keeps the usual value."""
    boxes = (
        ("stages", "stages", models["is_multistage"].any()),
        ("impeller", "impeller_diameter", models.height == 1 and models["impeller_mm"].count()),
        ("speed", "speed", usual.speed_rpm or models["has_several_builds"].any()),
    )
    values = []
    for (key, field, is_asked), value in zip(boxes, usual, strict=True):
        given = None
        if is_asked:
            with st.container(width=_BOX_PX):
                given = quantity(visit, key.capitalize(), key, FIELDS[field], value)
        values.append(value if given is None else given)
    return Build(*values)


@st.cache_data(max_entries=32, show_spinner=False)
def _curves(state: str, models: list[str], period: Period, build: Build, _fleet: Fleet) -> pl.DataFrame:
    return model_curves(_fleet)


def _noting_losses(before: pl.DataFrame, after: pl.DataFrame, missing: str) -> pl.DataFrame:
    if lost := sorted(set(before["model"]) - set(after["model"])):
        notice(f"Left out, because the {missing} is not known: {', '.join(lost)}.", "warning")
    return after


def _at_common_speed(fleet: Fleet, curves: pl.DataFrame, speed_rpm: float | None) -> pl.DataFrame:
    if speed_rpm is None:
        return _noting_losses(curves, curves.clear(), "speed")
    caption(f"All curves are taken to {speed_rpm:.0f} rpm by the affinity laws; efficiency is held the same.")
    return _noting_losses(curves, at_speed(curves, speed_rpm, fleet.rules.npsh_exponent), "speed")


def _warn_of_speed(fleet: Fleet, speed_rpm: float | None) -> None:
    speeds = pl.concat(pumps.table.select("model_key", "speed_rpm") for pumps in (fleet.tested, fleet.catalogue))
    near = speeds.filter((pl.lit(speed_rpm, pl.Float64) / c("speed_rpm")).is_between(*TRUSTED_SPEED).fill_null(True))
    far = fleet.models.join(speeds, on="model_key", how="semi").join(near, on="model_key", how="anti")
    if far.height:
        notice(
            f"{speed_rpm:.0f} rpm is outside 50 to 120 % of the speed of {', '.join(far['model'])}. "
            "Use those curves to compare shapes, not as a promise.",
            "warning",
        )


def _draw(visit: Visit, fleet: Fleet, curves: pl.DataFrame, *, is_normalised: bool) -> None:
    charts = band_charts(curves, visit.units, fleet.models["model"].to_list(), is_normalised=is_normalised)
    if not charts:
        notice("There is no curve to draw. Choose other models, another period or another view.")
        return
    caption(KEY)
    for place, drawing in enumerate(charts.values()):
        if place % 2 == 0:
            columns = st.columns(2)
        with columns[place % 2]:
            chart(drawing)


def _describe(visit: Visit, fleet: Fleet) -> None:
    heading("What stands behind the curves")
    best = best_points(fleet).filter(c("variant").is_null()).drop("units", "speed_rpm", "source")
    suction = fleet.npsh3.group_by("model_key").agg(npsh_units=c("test_key").n_unique())
    remark = (
        pl.when(c("competitor").is_not_null())
        .then(pl.format("Competitor: {}", "competitor"))
        .when(c("units") == 0)
        .then(pl.lit("No tested pump: catalogue only"))
        .when(c("units") < LEAST_UNITS_FOR_BAND)
        .then(pl.lit("Too few pumps for a 5–95 % band"))
        .when(c("rating_id").is_null() & ~c("has_catalogue_curve"))
        .then(pl.lit("Not in the catalogue"))
    )
    rows = (
        fleet.models.drop("power_basis")
        .join(best, on="model_key", how="left", maintain_order="left")
        .join(suction, on="model_key", how="left", maintain_order="left")
        .with_columns(c("first_tested_at", "last_tested_at").dt.date(), remark=remark)
    )
    columns = [
        model_column(visit, "honesty"),
        Column("stages", "Stages", digits=0),
        Column("impeller_mm", "Impeller", "mm"),
        Column("speed_rpm", "Speed", "rpm", digits=0),
        Column("units", "Pumps"),
        Column("npsh_units", "Pumps with NPSH3"),
        Column("first_tested_at", "From"),
        Column("last_tested_at", "To"),
        Column("bep_efficiency_pct", "Best efficiency", "%", digits=1),
        Column("power_basis", "Kind of efficiency"),
        Column("bep_flow_m3h", "At flow", "m3/h"),
        Column("bep_head_m", "At head", "m"),
        Column("remark", "Remark"),
    ]
    table(visit, in_words(rows), filled(rows, columns), "models")
    say_which_units(visit, fleet)


def _offer_datasheet(visit: Visit, fleet: Fleet, build: Build) -> None:
    if tested := fleet.models.filter(c("units") > 0, c("competitor").is_null())["model"].to_list():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            with st.container(width=260):
                name = choose("Datasheet of this build and period", tested, "datasheet")
            own = fleet.models.filter(model=name).row(0, named=True)
            applied = Build(*(None if own[trait] is None else value for trait, value in build._asdict().items()))
            datasheet_button(visit, name, period=fleet.period, build=applied)


def _tabulate(visit: Visit, curves: pl.DataFrame, *, is_normalised: bool) -> None:
    parts = [curves.clear().with_columns(quantity=pl.lit(""))]
    for (name, basis), (title, stored_unit) in AXES.items():
        unit = "%" if is_normalised else stored_unit
        rows = curves.filter(c("quantity") == name, c("power_basis").eq_missing(basis))
        values = visit.units.shown(c("low", "value", "high"), unit)
        parts.append(rows.with_columns(values, quantity=pl.lit(visit.units.title(title, unit))))
    rows = in_words(pl.concat(parts))
    columns = [
        Column("model", "Model"),
        Column("variant", "Variant"),
        Column("source", "From"),
        Column("quantity", "Quantity"),
        Column("flow_m3h", "Flow", "%" if is_normalised else "m3/h"),
        Column("low", "5 %"),
        Column("value", "Median or claim"),
        Column("high", "95 %"),
        Column("units", "Pumps"),
    ]
    table(visit, rows, filled(rows, columns), "model curves")


SCREEN = Screen("models", "Models side by side", "Products", 10, show, ":material/stacked_line_chart:")
