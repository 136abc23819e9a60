"""A sheet for a customer: one pump of the duty search, in the very build that the search chose."""

from dataclasses import replace

import polars as pl

from dashboard.charts.bands import AXES
from dashboard.charts.duty import quotation_charts
from dashboard.content.blocks import Block, Charts, Notice, Paragraph, known, section
from dashboard.content.duty_table import meeting_text, pump_text
from dashboard.content.energy_indices import declared_mei_text, declared_pei_text
from dashboard.content.production import drift_warning
from dashboard.reports.printing import Report
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND
from transforms.comparison.builds import Build
from transforms.comparison.duty import Duty
from transforms.comparison.fleet import Fleet
from transforms.comparison.selection import Found
from transforms.energy.estimates import energy_of
from transforms.energy.rules import EnergyRules
from transforms.statistics.diagnosis.wording import counted
from transforms.units.systems import Units
from warehouse.queries.comparison import load_fleet
from warehouse.queries.league import model_states
from warehouse.queries.origin import synthetic_tests
from warehouse.queries.pump_test import Record
from warehouse.storage.snapshot import Snapshot

c = pl.col
_STACK_PX = 600  # leaves room on the page for the figures above the curves
_Facts = list[tuple[str, str | None]]


def quotation(snapshot: Snapshot, found: Found, rank: int, duty: Duty, units: Units, rules: EnergyRules) -> Report:
    chosen = found.rows.filter(rank=rank)
    pump = chosen.row(0, named=True)
    units = units.for_kind("jet" if pump["is_jet"] else "centrifugal")
    curves = found.curves(chosen, duty, ("efficiency_pct", "power_kw")).sort("flow_m3h")
    curves = curves.with_columns(pl.when(c("units") >= LEAST_UNITS_FOR_BAND).then(c("low", "high")))
    # An energy index belongs to the speed that the pump is built for, whatever a drive makes of it.
    built_rpm = pump["speed_rpm"] and 100 * pump["speed_rpm"] / (pump["speed_pct"] or 100)
    fleet = load_fleet(snapshot, [pump["model"]], build=Build(speed_rpm=built_rpm))
    indices, index_note = _indices(fleet, rules, units)
    charts = quotation_charts(curves, chosen, duty, units)
    blocks = [
        *_warnings(snapshot, fleet, pump, duty, units),
        *section("Your duty", known(_duty_facts(duty, units))),
        *section(pump_text(pump, units), known([*_pump_facts(pump, curves, units), *indices])),
        Charts(charts, across=1, height_px=_STACK_PX // len(charts)),
        Paragraph(f"{_key(pump, duty)} {index_note}".strip(), is_small=True),
    ]
    report = Report("Quotation sheet", pump["model"], blocks, units, is_for_customer=True, is_one_page=True)
    return replace(report, is_synthetic=synthetic_tests(snapshot, pump["model"]) > 0)


def _text(units: Units, value: float | None, unit: str, digits: int | None = None) -> str | None:
    return None if value is None else units.text(value, unit, digits)


def _warnings(snapshot: Snapshot, fleet: Fleet, pump: Record, duty: Duty, units: Units) -> list[Block]:
    sentences = [pump["remarks"], drift_warning(model_states(snapshot), fleet, for_customer=True)]
    if pump["is_short"]:
        at_flow = units.text(duty.flow_m3h, "m3/h")
        sentences.insert(0, f"At {at_flow} it gives {-pump['excess_head_pct']:.2g} % less than you ask for.")
    words = " ".join(filter(None, sentences))
    return [Notice(words, "warning")] if words else []


def _duty_facts(duty: Duty, units: Units) -> _Facts:
    return [
        ("Flow", _text(units, duty.flow_m3h, "m3/h")),
        ("Total head", _text(units, duty.head_m, "m")),
        ("Depth to water", _text(units, duty.depth_m, "m")),
        ("Static head", _text(units, duty.static_head_m, "m")),
        ("NPSH available", _text(units, duty.npsh_available_m, "m")),
        ("Running hours a year", f"{duty.hours:,g}"),
    ]


def _pump_facts(pump: Record, curves: pl.DataFrame, units: Units) -> _Facts:
    basis = pump["power_basis"] or "shaft"
    power, efficiency = (AXES[quantity, basis][0] for quantity in ("power_kw", "efficiency_pct"))
    motor = pump["motor_hp" if units.is_us else "motor_kw"]
    most_kw = curves.filter(quantity="power_kw").select(c("value").max()).item()
    energy = "Energy a year, at the shaft" if basis == "shaft" else "Electric energy a year"
    return [
        ("Operating flow", _text(units, pump["flow_m3h"], "m3/h")),
        ("Head at that flow", _text(units, pump["head_m"], "m")),
        ("Depth at that flow", _text(units, pump["dlwl_m"], "m")),
        (efficiency, _text(units, pump["efficiency_pct"], "%", 1)),
        (power, _text(units, pump["power_kw"], "kW")),
        ("Most power on the curve", _text(units, most_kw, "kW")),
        ("Motor for this point", motor and f"{motor:g} {units.label('kW')}"),
        (energy, pump["energy_kwh"] and f"{pump['energy_kwh']:,.0f} kWh"),
        ("Of best-efficiency flow", _text(units, pump["bep_flow_pct"], "%", 0)),
        ("NPSH required", _text(units, pump["npshr_m"], "m", 2)),
        ("NPSH margin", _text(units, pump["npsh_margin_m"], "m", 2)),
        ("Tested pumps that meet it", meeting_text(pump)),
    ]


def _indices(fleet: Fleet, rules: EnergyRules, units: Units) -> tuple[_Facts, str]:
    """The figures, and what they rest on. One pump shows no scatter, so it supports no index."""
    (model,) = energy_of(fleet, rules).to_dicts()
    facts: _Facts = []
    if (mei := model["declared_mei"]) is not None and model["mei_units"] > 1:
        missed = f", under the limit of {rules.least_mei:.2f}" if mei < rules.least_mei else ""
        facts.append((f"MEI (EU), at {model['mei_speed_rpm']:.0f} rpm", declared_mei_text(mei) + missed))
    if (pei := model["declared_pei"]) is not None and model["pei_units"] > 1 and units.is_us:
        missed = f", over the limit of {rules.most_pei:.2f}" if pei > rules.most_pei else ""
        facts.append((f"PEI (US), at {model['pei_speed_rpm']:.0f} rpm", declared_pei_text(pei) + missed))
    if not facts:
        return [("MEI (EU)", "Not stated")], ""
    return facts, "An energy index is for the full impeller. It is estimated from production tests, not certified."


def _key(pump: Record, duty: Duty) -> str:
    if pump["source"] == "production":
        sentences = [f"Solid line: the median of {counted(pump['units'], 'tested pump')}, converted to this build."]
        if pump["units"] >= LEAST_UNITS_FOR_BAND:
            sentences.append("The band holds 90 % of them.")
    else:
        sentences = ["Dashed line: the design curve."]
    sentences.append("Cross: your duty. Dot: the operating point.")
    if duty.static_head_m is not None:
        sentences.append("Dotted line: your system curve.")
    else:
        sentences.append("A valve is taken to hold the pump at the duty flow.")
        if duty.head_m is not None and not pump["is_jet"]:
            sentences.append("Dotted line: a system with no static head, as none was given.")
    sentences.append("Figures are for clean, cold water. They are typical values, not a guarantee.")
    return " ".join(sentences)
