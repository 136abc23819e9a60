"""A model's datasheet, from measured production."""

import polars as pl

from dashboard.charts.bands import AXES, KEY, band_charts
from dashboard.content.blocks import Block, Charts, Facts, Notice, Paragraph, Table, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test import record
from dashboard.content.units import Units
from dashboard.reports.jet_capacities import jet_capacities
from dashboard.reports.models import one_model
from dashboard.reports.printing import Report
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND, best_points, model_curves
from transforms.comparison.datasheet import at_flows, round_steps
from transforms.comparison.fleet import Fleet
from warehouse.queries.origin import synthetic_tests
from warehouse.queries.pump_test import Record, rating_of
from warehouse.storage.snapshot import Snapshot

c = pl.col
_ENDS = (("low", "5 %"), ("high", "95 %"))


def datasheet(snapshot: Snapshot, name: str, units: Units) -> Report:
    fleet = one_model(snapshot, name)
    model = fleet.models.row(0, named=True)
    units = units.for_kind("jet" if model["is_jet"] else "centrifugal")
    curves = model_curves(fleet)
    band = curves.filter(c("source") == "production", c("quantity") != "npshr_m")
    charts = list(band_charts(curves, units, [model["model"]]).values())
    blocks = [
        *_basis(model, units),
        *section("Catalogue rating", record.rating_facts(rating_of(snapshot, model["rating_id"]), units)),
        *(jet_capacities(model, band, units) if model["is_jet"] else []),
        *section("Curves", [Charts(charts), Paragraph(KEY, is_small=True)] if charts else []),
        *section("Measured performance", [*_best_point(fleet, model, units), *_by_flow(model, band, units)]),
        *section("NPSH3", _npsh3(curves.filter(source="production", quantity="npshr_m"))),
    ]
    is_synthetic = synthetic_tests(snapshot, model["model"]) > 0
    return Report("Datasheet", model["model"], blocks, units, is_synthetic=is_synthetic)


def _basis(model: Record, units: Units) -> list[Block]:
    count = model["units"]
    if not count:
        return [Notice("No unit of this model has been tested. All figures are the catalogue's.", "warning")]
    words = f"Measured on {count:,} production unit{'s' * (count > 1)}"
    if model["first_tested_at"]:
        words += f", tested from {model['first_tested_at']:%Y-%m-%d} to {model['last_tested_at']:%Y-%m-%d}"
    words += ". Each counts once, by its last test, whether it passed or failed."
    if model["speed_rpm"]:
        words += f" Figures are corrected to {units.text(model['speed_rpm'], 'rpm', 0)}."
    if model["units_left_out"]:
        words += f" {model['units_left_out']:,} units built to another rated point are left out."
    if count >= LEAST_UNITS_FOR_BAND:
        return [Notice(words)]
    return [Notice(f"{words} So few units do not show how production scatters.", "warning")]


def _best_point(fleet: Fleet, model: Record, units: Units) -> list[Block]:
    return [
        Facts(
            [
                (
                    f"Best {AXES['efficiency_pct', model['power_basis']][0].lower()}",
                    units.text(best["bep_efficiency_pct"], "%", 1),
                ),
                ("Flow at best efficiency", units.text(best["bep_flow_m3h"], "m3/h")),
                ("Head at best efficiency", units.text(best["bep_head_m"], "m")),
            ]
        )
        for best in best_points(fleet).filter(source="production").to_dicts()
    ]


def _by_flow(model: Record, band: pl.DataFrame, units: Units) -> list[Block]:
    if band.is_empty():
        return [Paragraph("No data: no performance test of this model is on record.")]
    scale = units.scale("m3/h")
    ends = band.select(start=c("flow_m3h").min(), stop=c("flow_m3h").max()).row(0)
    rows = at_flows(band, round_steps(ends[0] * scale, ends[1] * scale) / scale)
    has_spread = model["units"] >= LEAST_UNITS_FOR_BAND and not model["is_jet"]  # a jet's is given by depth
    columns = [Column("flow_m3h", "Flow", "m3/h")]
    for (quantity, basis), (name, unit) in AXES.items():
        if basis in (None, model["power_basis"]):
            digits = {"m": 2, "%": 1}.get(unit)
            columns.append(Column(f"{quantity}_value", name, unit, digits))
            if has_spread:
                columns += [Column(f"{quantity}_{end}", title, unit, digits) for end, title in _ENDS]
    key = "Each figure is the median of the units"
    key += "; 90 % of them lie between the 5 % and 95 % beside it." if has_spread else "."
    return [Table("performance", rows, filled(rows, columns)), Paragraph(key, is_small=True)]


def _npsh3(band: pl.DataFrame) -> list[Block]:
    columns = [Column("flow_m3h", "Flow", "m3/h"), Column("value", "NPSH3, median", "m", 2)]
    columns += [*(Column(end, title, "m", 2) for end, title in _ENDS), Column("units", "Units")]
    rows = band.with_columns(pl.when(c("units") >= LEAST_UNITS_FOR_BAND).then(c("low", "high")))
    return [Table("npsh3", rows, filled(rows, columns))] if band.height else []
