"""A model's datasheet, from measured production."""

import polars as pl

from dashboard.blocks import Block, Charts, Facts, Notice, Paragraph, Table, section
from dashboard.charts.bands import AXES, KEY, band_charts
from dashboard.columns import Column, filled
from dashboard.dossier import record
from dashboard.reports.models import one_model
from dashboard.reports.printing import Report
from dashboard.units import Units
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND, best_points, model_curves
from transforms.comparison.fleet import Fleet
from transforms.datasheet import at_depths, at_flows, round_steps
from warehouse.queries.dossier import Record, rating_of
from warehouse.queries.origin import synthetic_tests
from warehouse.snapshot import Snapshot

c = pl.col
_USUAL_DEPTHS_M = (9.0, 15.0, 25.0)  # of IS 12225, Tables 1 and 2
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
        *(_jet_tables(model, band, units) if model["is_jet"] else []),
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
    columns = [Column("flow_m3h", "Flow", "m3/h")]
    for (quantity, basis), (name, unit) in AXES.items():
        if basis in (None, model["power_basis"]):
            digits = {"m": 2, "%": 1}.get(unit)
            columns.append(Column(f"{quantity}_value", name, unit, digits))
            if model["units"] >= LEAST_UNITS_FOR_BAND and not model["is_jet"]:
                columns += [Column(f"{quantity}_{end}", title, unit, digits) for end, title in _ENDS]
    key = "Each figure is the median of the units"
    key += "; 90 % of them lie between the 5 % and 95 % beside it." if len(columns) > 8 else "."
    return [Table("performance", rows, filled(rows, columns)), Paragraph(key, is_small=True)]


def _npsh3(band: pl.DataFrame) -> list[Block]:
    columns = [Column("flow_m3h", "Flow", "m3/h"), Column("value", "NPSH3, median", "m", 2)]
    columns += [*(Column(end, title, "m", 2) for end, title in _ENDS), Column("units", "Units")]
    rows = band.with_columns(pl.when(c("units") >= LEAST_UNITS_FOR_BAND).then(c("low", "high")))
    return [Table("npsh3", rows, filled(rows, columns))] if band.height else []


def _jet_tables(model: Record, band: pl.DataFrame, units: Units) -> list[Block]:
    """Table 1 of IS 12225 for a twin type, and Table 2 for a packer or duplex type."""
    is_concentric = any(word in (model["arrangement"] or "").lower() for word in ("packer", "duplex"))
    title = "Performance of a packer or duplex type" if is_concentric else "Performance of a twin type"
    title += f" centrifugal jet pump (IS 12225, Table {2 if is_concentric else 1})"
    if "dlwl_m" not in band["quantity"]:
        return section(title, [Paragraph("No data: no performance test of this model is on record.")])
    declared = {model[name] for name in ("dlwl_min_m", "rated_dlwl_m", "dlwl_max_m")} - {None}
    least, most = model["dlwl_min_m"] or 0, model["dlwl_max_m"] or float("inf")
    depths = sorted(declared | {depth for depth in _USUAL_DEPTHS_M if least <= depth <= most})
    rows = at_depths(band, depths)
    pipes = {"pressure_pipe_size_mm": "Pressure pipe", "delivery_pipe_size_mm": "Delivery pipe"}
    if is_concentric:
        pipes = {
            "outer_pipe_size_mm": "Outer pipe",
            "delivery_pipe_size_mm": "Inner pipe",
            "pressure_pipe_size_mm": "Pressure pipe",
        }
    digits = 2 if units.is_us else 0
    line = {
        **model,
        "rating_kw": model["rated_motor_input_kw"] or model["rated_power_kw"],
        **dict.fromkeys(("clear_bore_mm", "operating_head_m")),
        **{f"capacity_{place}": flow for place, flow in enumerate(rows["flow_value"])},
    }
    columns = [
        Column("rating_kw", "Rating", "kW", 2),
        Column("model", "Jet unit code"),
        *(
            Column(name, f"{label} (mm)", digits=0)
            for name, label in {**pipes, "discharge_pipe_size_mm": "Discharge pipe"}.items()
        ),
        Column("clear_bore_mm", "Minimum clear bore", "mm"),
        Column("operating_head_m", "Minimum operating head", "m"),
        *(
            Column(f"capacity_{place}", f"Capacity at {record.stated(depth, 'm', units)}", "m3/h", digits)
            for place, depth in enumerate(depths)
        ),
    ]
    spread = [Column(f"flow_{end}", name, "m3/h", digits) for end, name in _ENDS]
    details = [
        Column("depth_m", "Depth to low water level", "m", 1),
        Column("flow_value", "Capacity", "m3/h", digits),
        *(spread if model["units"] >= LEAST_UNITS_FOR_BAND else []),
        Column("head_m_value", "Total head", "m", 2),
        Column("power_kw_value", AXES["power_kw", model["power_basis"] or "input"][0], "kW", 3),
    ]
    key = (
        "Capacities are the median unit's, at each depth to low water level. A dash stands for a figure "
        "that the catalogue does not declare, or a depth that the tests did not reach."
    )
    table = Table("capacities", pl.DataFrame([{each.name: line[each.name] for each in columns}]), columns)
    return section(
        title, [table, Paragraph(key, is_small=True), Table("depths", rows, filled(rows, details))]
    )
