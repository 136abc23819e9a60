"""Drafts a commented profile from the way in which a file was read."""

import glob
import re

from pipelines.readers.columns.plan import FIELD, TESTS, ColumnMapping, Plan
from pipelines.readers.general import FileReading
from pipelines.readers.parsing.advice import column_line, quoted
from pipelines.readers.values.tidying import TidyTable
from transforms.fields import FIELDS

# What a rig's files often leave unsaid; each is offered unless the file gives one of the fields beside it.
_OFFERS = {
    'test_type = "centrifugal"': ("test_type",),
    'model = "CP-65"': ("model",),
    'rig = "R1"': ("rig",),
    'speed = "2900 rpm"': ("speed",),
    'gauge_height_difference = "0.35 m"': ("gauge_height_difference", "discharge_gauge_height"),
    'suction_diameter = "80 mm"': ("suction_diameter", "suction_velocity", "velocity_head"),
    'discharge_diameter = "65 mm"': ("discharge_diameter", "discharge_velocity", "velocity_head"),
    'water_temperature = "20 °C"': ("water_temperature", "density"),
    'motor_efficiency = "90 %"': ("motor_efficiency", "torque", "shaft_power"),
}


def _column_lines(tables: list[TidyTable]) -> list[str]:
    lines: dict[str, str] = {}
    for table in tables:
        names = [heading.name for heading in table.headings]
        for heading, slot in zip(table.headings, table.plan.columns, strict=True):
            by_position = heading.field or not heading.name or names.count(heading.name) > 1
            header = f"#{heading.position}" if by_position else heading.name
            lines.setdefault(header, _column_line(header, slot, f"{slot.header}: " if by_position else ""))
    return list(lines.values())


def _column_line(header: str, slot: ColumnMapping, label: str) -> str:
    if slot.use == FIELD:
        return f"# {column_line(header, FIELDS[slot.name], slot.unit)}  # {label}read so already"
    if slot.name in FIELDS and slot.why:
        line = column_line(header, FIELDS[slot.name], slot.unit)
        return f"# {line}  # {label}NOT USED: {slot.why}"
    return f'# {quoted(header)} = {{ field = "?", unit = {quoted(slot.unit or "?")} }}  # {label}not a known name'


def _default_lines(plans: list[Plan]) -> list[str]:
    offers = _OFFERS if not plans or any(plan.target == TESTS for plan in plans) else {'model = "CP-65"': ("model",)}
    return [
        f"# {line}"
        for line, fields in offers.items()
        if not plans or any(plan.fields.isdisjoint(fields) for plan in plans)
    ]


def draft_profile(file_name: str, reading: FileReading) -> str:
    """A valid profile that changes nothing until its lines are uncommented."""
    sheets = list(dict.fromkeys(table.sheet for table in reading.tables if table.sheet))
    family = re.sub(r"\d{2,}", "*", file_name)
    lines = [
        "# Remove the # before each line that you need, and replace every ? and example value with the truth.",
        "# Then check the result with `pumplab inspect`. Field names and units: docs/fields.md.",
        "",
        f"match = {quoted(glob.escape(file_name))}  # * stands for any text, "
        f"as in {quoted(family if '*' in family else 'rig2_*')}",
        *([f"# sheet = {quoted(sheets[0])}  # for only some of the sheets"] if len(sheets) > 1 else []),
        '# contains = "tests"  # or "curves" or "ratings", where the file does not show it',
        '# date_order = "dmy"  # or "mdy"',
        '# decimal = ","  # or "."',
        "",
        "[test]  # what the file does not say; its own values win",
        *_default_lines([table.plan for table in reading.tables]),
        "",
        '[columns]  # by header text, or "#3" for the third; field = "ignore" leaves a column out',
        *_column_lines(reading.tables),
    ]
    return "\n".join(lines) + "\n"
