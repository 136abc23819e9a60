"""An eductor's datasheet, from the maker's charts."""

from collections.abc import Mapping

import polars as pl

from dashboard.charts.eductor_range import capacity_chart
from dashboard.content.blocks import Block, Charts, Notice, Paragraph, Table, section
from dashboard.content.columns import Column, filled
from dashboard.reports.printing import Report
from transforms.comparison.eductors import Conditions, eductor_range, typical_conditions
from transforms.eductors.charts import Sheets, factor_of
from transforms.eductors.trends import AXES, chart_breaks
from transforms.units.systems import Units

c = pl.col
_AXES = {
    "lift_m": Column("lift_m", "Lift (negative below the jet)", "m", 1),
    "head_m": Column("head_m", "Discharge head", "m", 1),
    "temperature_c": Column("temperature_c", "Water temperature", "°C", 0),
}
_AXIS_WORDS = {
    "lift_m": ("lift", "m"),
    "head_m": ("head", "m"),
    "pressure_kpa": ("motive pressure", "kPa"),
    "temperature_c": ("water", "°C"),
}


def eductor_datasheet(sheets: Sheets, cells: pl.DataFrame, units: Units, *, customer: bool) -> Report:
    """`cells` are the `pumping_cells` of one model. Those that break the chart's trend are not printed."""
    model = cells.row(0, named=True)
    size = cells["size"].mode().sort()[0]
    charted = cells.filter(c("size").eq_missing(size))
    key = ["model_key", "size", "quantity", *AXES]
    trusted = charted.join(chart_breaks(sheets["eductor_chart"]), on=key, how="anti", nulls_equal=True)
    if trusted.is_empty():
        trusted = charted
    duty = typical_conditions(trusted)
    medium = "steam" if model["is_steam"] else "liquid"
    blocks: list[Block] = [Paragraph(f"Eductor driven by {medium}. Figures are for water, from the design charts.")]
    if trusted.height < charted.height and not customer:
        count = charted.height - trusted.height
        blocks.append(Notice(f"Chart values left out because they break the chart's trend: {count}.", "warning"))
    line = trusted.filter(c("lift_m").eq_missing(duty.lift_m), c("temperature_c").eq_missing(duty.temperature_c))
    of_size = f" of size {size}" if size else ""
    title = f"Capacity{of_size} at {_in_words(duty, units, 'lift_m', 'temperature_c')}"
    blocks += [
        *section(title, [Charts([capacity_chart(line, units)], across=1, height_px=280)] if line.height > 1 else []),
        *section(f"Sizes, at {_in_words(duty, units, *AXES)}", _sizes(sheets, cells, duty, model)),
        *section(f"Capacity{of_size} at each motive pressure", _capacities(trusted, units)),
        *section("Dimensions", _dimensions(sheets["eductor_dimensions"], model["model_key"])),
    ]
    return Report("Datasheet", model["model"], blocks, units, is_for_customer=customer)


def _in_words(duty: Conditions, units: Units, *axes: str) -> str:
    parts = []
    for axis in axes:
        name, unit = _AXIS_WORDS[axis]
        value = getattr(duty, axis)
        if value is not None:
            parts.append(f"{name} {units.text(value, unit, 1)}")
    return ", ".join(parts)


def _sizes(sheets: Sheets, cells: pl.DataFrame, duty: Conditions, model: Mapping[str, object]) -> list[Block]:
    sizes = eductor_range(sheets, cells, duty)
    clearances = sheets["eductor_clearances"].select("model_key", "size", particle_mm="value")
    rows = sizes.with_columns(factor=factor_of(sizes, "size", sheets)).join(
        clearances, on=["model_key", "size"], how="left", maintain_order="left"
    )
    motive_title, motive_unit = ("Motive steam", "kg/h") if model["is_steam"] else ("Motive liquid", "m3/h")
    columns = [
        Column("size", "Size"),
        Column("factor", "Capacity factor", digits=2),
        Column("suction_flow_m3h", "Capacity", "m3/h"),
        Column("motive", motive_title, motive_unit),
        Column("particle_mm", "Largest particle", "mm", 2),
    ]
    return [Table("sizes", rows, filled(rows, columns))]


def _capacities(cells: pl.DataFrame, units: Units) -> list[Block]:
    pressures = cells["pressure_kpa"].unique().sort().to_list()
    rows = cells.group_by(*_AXES).agg(
        c("value").filter(c("pressure_kpa").eq_missing(each)).mean().alias(f"at {each}") for each in pressures
    )
    columns = [Column(f"at {each}", units.text(each, "kPa", 0), "m3/h") for each in pressures]
    key = "A dash: it does not pump there, or the chart gives no figure. Other sizes go by their capacity factors."
    rows = rows.sort(c("lift_m").abs(), *_AXES)
    return [Table("capacities", rows, filled(rows, [*_AXES.values(), *columns])), Paragraph(key, is_small=True)]


def _dimensions(dimensions: pl.DataFrame, model_key: str) -> list[Block]:
    own = dimensions.filter((c("model_key") == model_key).fill_null(True))
    if own.is_empty():
        return []
    letters = own["letter"].unique().sort().to_list()
    rows = own.group_by("body", "size", maintain_order=True).agg(
        c("value").filter(letter=letter).first().alias(f"at {letter}") for letter in letters
    )
    columns = [Column("size", "Size"), Column("body", "Body")]
    return [Table("dimensions", rows, filled(rows, columns + [Column(f"at {each}", each, "mm") for each in letters]))]
