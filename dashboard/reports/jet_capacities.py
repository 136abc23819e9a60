"""Tables 1 and 2 of IS 12225: a jet pump's capacity at different depths, for its datasheet."""

import polars as pl

from dashboard.charts.bands import AXES
from dashboard.content.blocks import Block, Paragraph, Table, section
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test.record import stated
from transforms.comparison.bands import LEAST_UNITS_FOR_BAND
from transforms.comparison.datasheet import at_depths
from transforms.standards.is12225_records import IS_CONCENTRIC
from transforms.units.systems import Units
from warehouse.queries.pump_test import Record

_USUAL_DEPTHS_M = (9.0, 15.0, 25.0)
_PIPES_OF_TABLE = {
    1: {"pressure": "Pressure", "delivery": "Delivery", "discharge": "Discharge"},
    2: {"outer": "Outer", "delivery": "Inner", "pressure": "Pressure", "discharge": "Discharge"},
}
_KEY = (
    "Capacities are the median pump's, at each depth to low water level. A dash stands for a figure "
    "that is not on record, or a depth that the tests did not reach."
)


def jet_capacities(model: Record, band: pl.DataFrame, units: Units, *, is_brief: bool = False) -> list[Block]:
    arrangement = (model["arrangement"] or "").lower()
    number = 2 if pl.DataFrame({"arrangement": [arrangement]}).select(IS_CONCENTRIC).item() else 1
    kind = f"{arrangement.removesuffix(' type')} type " if arrangement else ""
    title = f"Performance of a {kind}centrifugal jet pump (IS 12225, Table {number})"
    if "dlwl_m" not in band["quantity"]:
        return section(title, [Paragraph("No data: no performance test of this model is on record.")])
    declared = {model[name] for name in ("dlwl_min_m", "rated_dlwl_m", "dlwl_max_m")} - {None}
    least, most = model["dlwl_min_m"] or 0, model["dlwl_max_m"] or float("inf")
    rows = at_depths(band, sorted(declared | {depth for depth in _USUAL_DEPTHS_M if least <= depth <= most}))
    digits = 2 if units.is_us else 0
    details = [
        Column("depth_m", "Depth to low water level", "m", 1),
        Column("flow_value", "Capacity", "m3/h", digits),
    ]
    if model["units"] >= LEAST_UNITS_FOR_BAND:
        details += [Column("flow_low", "5 %", "m3/h", digits), Column("flow_high", "95 %", "m3/h", digits)]
    details += [
        Column("head_m_value", "Total head", "m", 2),
        Column("power_kw_value", AXES["power_kw", model["power_basis"] or "input"][0], "kW", 3),
    ]
    standard = _standard_table(model, number, rows, units, digits)
    blocks: list[Block] = [standard, Paragraph(_KEY, is_small=True)]
    return section(title, blocks if is_brief else [*blocks, Table("depths", rows, filled(rows, details))])


def _standard_table(model: Record, number: int, depths: pl.DataFrame, units: Units, digits: int) -> Table:
    cells = {
        Column("rating", "Rating", "kW", 2): model["motor_size_kw"],
        Column("code", "Jet unit code"): model["jet_unit_code"],
        **{
            Column(pipe, f"{title} pipe (mm)", digits=0): model[f"{pipe}_pipe_size_mm"]
            for pipe, title in _PIPES_OF_TABLE[number].items()
        },
        Column("clear_bore", "Minimum clear bore", "mm", digits): model["min_clear_bore_mm"],
        Column("operating_head", "Minimum operating head", "m", 1): model["min_operating_head_m"],
        **{
            Column(f"at {depth}", f"Capacity at {stated(depth, 'm', units)}", "m3/h", digits): flow
            for depth, flow in depths.select("depth_m", "flow_value").iter_rows()
        },
    }
    return Table("capacities", pl.DataFrame({each.name: [value] for each, value in cells.items()}), list(cells))
