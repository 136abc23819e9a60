"""A model's datasheet, from measured production."""

from dataclasses import replace

import polars as pl

from dashboard.charts.bands import AXES, KEY, band_charts, stacked_charts
from dashboard.content.blocks import Block, Charts, Notice, Paragraph, Table, known, section
from dashboard.content.columns import Column, filled
from dashboard.content.production import build_text, drift_warning, units_text
from dashboard.content.pump_test import record
from dashboard.reports.eductor_datasheet import eductor_datasheet
from dashboard.reports.jet_capacities import jet_capacities
from dashboard.reports.models import one_model
from dashboard.reports.printing import Report
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND, best_points, model_curves
from transforms.comparison.builds import OWN_BUILD, Build
from transforms.comparison.datasheet import at_flows, round_steps
from transforms.comparison.eductors import pumping_cells
from transforms.comparison.fleet import Fleet
from transforms.comparison.period import PRESENT, Period
from transforms.errors import Refusal
from transforms.fields import name_key
from transforms.statistics.doubt import left_out_words
from transforms.units.systems import Units
from warehouse.queries.doubts import doubt_counts
from warehouse.queries.league import model_states
from warehouse.queries.origin import synthetic_tests
from warehouse.queries.pump_test import Record, rating_of
from warehouse.storage.snapshot import Snapshot
from warehouse.writes.loading import sheets_in_force

c = pl.col
_ENDS = (("low", "5 %"), ("high", "95 %"))
_STACK_PX = 720  # leaves room on the page for the figures above the curves, and the table below
_DECLARED = {
    "stages": ("Stages", ""),
    "impeller_mm": ("Impeller diameter", "mm"),
    "speed_rpm": ("Speed", "rpm"),
    "rated_flow_m3h": ("Rated flow", "m3/h"),
    "rated_head_m": ("Rated head", "m"),
    "rated_dlwl_m": ("Rated depth", "m"),
    "rated_power_kw": ("Rated power", "kW"),
    "rated_motor_input_kw": ("Rated motor input", "kW"),
    "rated_efficiency_pct": ("Rated efficiency", "%"),
    "rated_overall_efficiency_pct": ("Rated wire-to-water efficiency", "%"),
    "rated_npshr_m": ("NPSH required", "m"),
    "rated_voltage_v": ("Voltage", "V"),
    "grade": ("Acceptance grade", ""),
}


def datasheet(
    snapshot: Snapshot,
    name: str,
    units: Units,
    *,
    customer: bool = False,
    period: Period = PRESENT,
    build: Build = OWN_BUILD,
) -> Report:
    """Of a centrifugal pump, a jet pump or an eductor. A customer's holds nothing that is internal to the lab."""
    sheets = sheets_in_force(snapshot)
    cells = pumping_cells(sheets).filter(c("model_key") == name_key(pl.lit(name)))
    if cells.height:
        model = cells["model"][0]
        report = eductor_datasheet(sheets, cells, units, customer=customer)
    else:
        fleet = one_model(snapshot, name, period, build)
        model = fleet.models["model"][0]
        report = _pump_datasheet(snapshot, fleet, units, customer=customer)
    return replace(report, is_synthetic=synthetic_tests(snapshot, model) > 0)


def _pump_datasheet(snapshot: Snapshot, fleet: Fleet, units: Units, *, customer: bool) -> Report:
    model = fleet.models.row(0, named=True)
    units = units.for_kind("jet" if model["is_jet"] else "centrifugal")
    curves = model_curves(fleet)
    band = curves.filter(c("source") == "production", c("quantity") != "npshr_m")
    drift = drift_warning(model_states(snapshot), fleet, for_customer=customer)
    warnings = [Notice(drift, "warning")] if drift else []
    jet_tables = jet_capacities(model, band, units, is_brief=customer) if model["is_jet"] else []
    if customer:
        blocks = [*warnings, *_for_customer(fleet, model, curves, units), *jet_tables]
        return Report("Datasheet", model["model"], blocks, units, is_for_customer=True, is_one_page=True)
    charts = list(band_charts(curves, units, [model["model"]]).values())
    blocks = [
        *_basis(model, units),
        *_left_out(snapshot, fleet),
        *warnings,
        *section("Catalogue rating", record.rating_facts(rating_of(snapshot, model["rating_id"]), units)),
        *jet_tables,
        *section("Curves", [Charts(charts), Paragraph(KEY, is_small=True)] if charts else []),
        *section("Measured performance", [*known(_best_point(fleet, model, units)), *_by_flow(model, band, units)]),
        *section("NPSH3", _npsh3(curves.filter(source="production", quantity="npshr_m"))),
    ]
    return Report("Datasheet", model["model"], blocks, units)


def _for_customer(fleet: Fleet, model: Record, curves: pl.DataFrame, units: Units) -> list[Block]:
    """The layout that pump makers use: the main figures, and the curves stacked on one flow axis."""
    if model["competitor"]:
        raise Refusal(f'"{model["model"]}" is a pump of {model["competitor"]}, so it gets no datasheet of ours.')
    is_measured = (c("source") == "production") & (c("quantity") != "npshr_m")
    is_replaced = (c("source") == "catalogue") & is_measured.any().over("quantity")
    # A customer must plan with the catalogue's NPSH, which has a margin over that of the median pump.
    is_replaced |= (c("source") == "production") & ~is_measured & (c("source") == "catalogue").any().over("quantity")
    curves = curves.filter(~is_replaced).with_columns(
        pl.when(c("units") >= LEAST_UNITS_FOR_BAND).then(c("low", "high"))
    )
    curves = curves.filter((c("source") != "rating").any().over("quantity", "power_basis"))
    if curves.is_empty():
        raise Refusal(f'"{model["model"]}" has no curve in this period and build. Load its tests or catalogue curves.')
    charts = stacked_charts(curves, units)
    declared = [
        (title, record.stated(model[column] and _rounded(model[column]), unit, units))
        for column, (title, unit) in _DECLARED.items()
    ]
    facts = [("Family", model["family"]), *declared]
    blocks = [
        *known([*facts, *_best_point(fleet, model, units)]),
        Charts(charts, across=1, height_px=_STACK_PX // len(charts)),
        Paragraph(_customer_key(model, curves), is_small=True),
    ]
    band = curves.filter(is_measured)
    return [*blocks, _across(model, band, units)] if band.height and not model["is_jet"] else blocks


def _customer_key(model: Record, curves: pl.DataFrame) -> str:
    """What the lines in a customer's charts mean."""
    sentences = [
        f"Solid line: the median of {units_text(model)}." if model["units"] else "No pump was tested for this sheet."
    ]
    if model["units"] >= LEAST_UNITS_FOR_BAND:
        sentences.append("The band holds 90 % of them.")
    if "catalogue" in curves["source"]:
        sentences.append("Dashed line: the design curve.")
    if "rating" in curves["source"]:
        sentences.append("Diamond: the rated point.")
    if model["has_several_builds"]:
        sentences.append("Pumps of other builds are converted to this one by the affinity laws.")
    sentences.append("Figures are for clean, cold water. Measured curves are typical values, not a guarantee.")
    return " ".join(sentences)


def _rounded(value: float | str) -> float | str:
    return value if isinstance(value, str) else float(f"{value:.4g}")


def _across(model: Record, band: pl.DataFrame, units: Units) -> Table:
    """The median pump as a catalogue prints it: a column for each flow."""
    rows = _at_round_flows(band, units, most=11)
    columns = filled(rows, [_column(model, quantity, "value") for quantity in ("head_m", "efficiency_pct", "power_kw")])
    flows = [f"{units.shown(flow, 'm3/h'):.6g}" for flow in rows["flow_m3h"]]
    cells = [[each.heading(units), *(each.text(value, units) for value in rows[each.name])] for each in columns]
    names = [units.title("Flow", "m3/h"), *flows]
    return Table("performance", pl.DataFrame(cells, names, orient="row"), [Column(name, name) for name in names])


def _basis(model: Record, units: Units) -> list[Block]:
    count = model["units"]
    if not count:
        return [
            Notice(
                "No pump of this model has been tested for this sheet. All figures are the catalogue's.",
                "warning",
            )
        ]
    words = f"Measured on {units_text(model)}. Each counts once, by its last test, whether it passed or failed."
    if build := build_text(model, units):
        words += f" Every pump is converted to {build}."
    if model["rating_id"] is not None and not model["is_rated_build"]:
        words += " The catalogue rating below is that of another build."
    if model["units_left_out"]:
        words += f" Left out, as built to an earlier rated point: {model['units_left_out']:,}."
    if model["units_of_other_builds"]:
        words += f" Left out, as their build is unknown or too different: {model['units_of_other_builds']:,}."
    if count >= LEAST_UNITS_FOR_BAND:
        return [Notice(words)]
    return [Notice(f"{words} So few pumps do not show how production scatters.", "warning")]


def _left_out(snapshot: Snapshot, fleet: Fleet) -> list[Block]:
    counts = doubt_counts(snapshot, fleet.models["model_key"].to_list(), fleet.period)
    return [Paragraph(left_out_words(counts), is_small=True)] if counts else []


def _best_point(fleet: Fleet, model: Record, units: Units) -> list[tuple[str, str]]:
    name, _ = AXES["efficiency_pct", model["power_basis"] or "shaft"]
    facts = []
    for best in best_points(fleet).filter(source="production").to_dicts():
        facts += [
            (f"Best {name.lower()}", units.text(best["bep_efficiency_pct"], "%", 1)),
            ("Flow at best efficiency", units.text(best["bep_flow_m3h"], "m3/h")),
            ("Head at best efficiency", units.text(best["bep_head_m"], "m")),
        ]
    return facts


def _at_round_flows(band: pl.DataFrame, units: Units, most: int = 12) -> pl.DataFrame:
    scale = units.scale("m3/h")
    start, stop = band.select(start=c("flow_m3h").min(), stop=c("flow_m3h").max()).row(0)
    return at_flows(band, round_steps(start * scale, stop * scale, most) / scale)


def _column(model: Record, quantity: str, part: str) -> Column:
    name, unit = AXES.get((quantity, None)) or AXES[quantity, model["power_basis"] or "shaft"]
    return Column(f"{quantity}_{part}", dict(_ENDS).get(part, name), unit, {"m": 2, "%": 1}.get(unit))


def _by_flow(model: Record, band: pl.DataFrame, units: Units) -> list[Block]:
    if band.is_empty():
        return [Paragraph("No data: no performance test of this model is on record.")]
    rows = _at_round_flows(band, units)
    has_spread = model["units"] >= LEAST_UNITS_FOR_BAND and not model["is_jet"]  # jet pumps show it by depth
    parts = ("value", "low", "high") if has_spread else ("value",)
    quantities = ("head_m", "dlwl_m", "efficiency_pct", "power_kw")
    columns = [
        Column("flow_m3h", "Flow", "m3/h"),
        *(_column(model, name, part) for name in quantities for part in parts),
    ]
    key = "Each figure is the median of the pumps"
    key += "; 90 % of them lie between the 5 % and 95 % beside it." if has_spread else "."
    return [Table("performance", rows, filled(rows, columns)), Paragraph(key, is_small=True)]


def _npsh3(band: pl.DataFrame) -> list[Block]:
    columns = [Column("flow_m3h", "Flow", "m3/h"), Column("value", "NPSH3, median", "m", 2)]
    columns += [*(Column(end, title, "m", 2) for end, title in _ENDS), Column("units", "Pumps")]
    rows = band.with_columns(pl.when(c("units") >= LEAST_UNITS_FOR_BAND).then(c("low", "high")))
    return [Table("npsh3", rows, filled(rows, columns))] if band.height else []
