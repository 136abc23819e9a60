"""Drafts a commented profile from the way in which a file was read."""

import glob
import re

from pipelines.inspection.examine import ColumnView, Examination, Proposal, TableView
from pipelines.readers.columns.plan import FIELD, TESTS
from pipelines.readers.parsing.advice import column_line, ignore_line
from pipelines.readers.profiles import IGNORE
from transforms.fields import FIELDS
from transforms.remedies import BLANK, GUESS, place_lines, profile_line, quoted

# What a rig's files often leave unsaid; each is offered unless the file gives it, or one of the fields beside it.
_OFFERS = {
    "test_type": (),
    "model": (),
    "rig": (),
    "speed": (),
    "gauge_height_difference": ("discharge_gauge_height",),
    "suction_diameter": ("suction_velocity", "velocity_head"),
    "discharge_diameter": ("discharge_velocity", "velocity_head"),
    "water_temperature": ("density",),
    "motor_efficiency": ("torque", "shaft_power"),
}


def _proposed_line(key: str, best: Proposal) -> str:
    """Only a proposal with a proof is in force at once. Its guesses keep their mark."""
    rule = best.columns[key]
    if rule["field"] == IGNORE:
        line = ignore_line(key)
    else:
        line = column_line(key, FIELDS[rule["field"]], rule["unit"] + GUESS if key in best.guesses else rule["unit"])
    return profile_line(line) if best.has_proof else f"# {profile_line(line)}"


def _column_line(column: ColumnView, best: Proposal | None) -> str:
    label = f"{' '.join(column.header.split())}: " if column.key.startswith("#") else ""
    if best and column.key in best.columns:
        return f"{_proposed_line(column.key, best)}  # {label}proposed, see above"
    if not column.field:
        line = f'{quoted(column.key)} = {{ field = "{BLANK}", unit = {quoted(column.unit or BLANK)} }}'
        return f"# {line}  # {label}not a known name"
    state = "read so already" if column.use == FIELD else f"NOT USED: {column.why}"
    return f"# {profile_line(column_line(column.key, FIELDS[column.field], column.unit))}  # {label}{state}"


def _default_lines(tables: list[TableView]) -> list[str]:
    given = [{*t.defaults, *(each.field for each in (*t.columns, *t.pairs) if each.use == FIELD)} for t in tables]
    offers = _OFFERS if not tables or any(table.contents == TESTS for table in tables) else {"model": ()}
    return [
        f"# {name} = {quoted(f'{BLANK} {FIELDS[name].unit}'.strip())}"
        for name, others in offers.items()
        if not given or any(fields.isdisjoint((name, *others)) for fields in given)
    ]


def _scope_lines(examination: Examination) -> list[str]:
    """For every file with this header. If the file has several headers or none, for files with this name."""
    file_name = examination.name.rpartition("/")[2]
    family = re.sub(r"\d{2,}", "*", file_name)
    hint = f"* stands for any text, as in {quoted(family if '*' in family else 'rig2_*')}"
    headers = {table.headings for table in examination.tables}
    if len(headers) != 1 or not all(headers):
        return [f"match = {quoted(glob.escape(file_name))}  # {hint}"]
    return [
        f"headings = [{', '.join(map(quoted, headers.pop()))}]  # for every file with this header",
        f'match = "*"  # to keep it to some of those files, give their name; {hint}',
    ]


def draft_profile(examination: Examination, inspect_command: str) -> str:
    """A valid profile. What the file's own arithmetic shows is in force, and all else waits to be uncommented."""
    best = examination.proposals[0] if examination.proposals else None
    sheets = list(dict.fromkeys(table.sheet for table in examination.tables if table.sheet))
    columns = {column.key: column for table in reversed(examination.tables) for column in table.columns}
    lines = [
        f"# Remove the # before each line that you need, and replace every {BLANK} with the truth.",
        f"# Then check the result with: {' '.join(inspect_command.split())}",
        "# Field names and units: docs/fields.md.",
        "",
        *_scope_lines(examination),
    ]
    if best and (place := place_lines(best.sheet, best.table)):
        lines += [f"{'' if best.has_proof else '# '}{line}  # the proposal is for this table only" for line in place]
    elif len(sheets) > 1:
        lines.append(f"# sheet = {quoted(sheets[0])}  # for only some of the sheets")
    lines += [
        '# contains = "tests"  # or "curves" or "ratings", where the file does not show it',
        '# date_order = "dmy"  # or "mdy" or "ymd"',
        '# decimal = ","  # or "."',
        "",
        "[test]  # what the file does not say; its own values win",
        *_default_lines(examination.tables),
        "",
        '[columns]  # by header text, or "#3" for the third; field = "ignore" leaves a column out',
    ]
    if best:
        caution = "" if best.is_clear else " The numbers do not prove it: check it at the rig."
        lines.append(f"# {best.reason}{caution}")
    lines += [_column_line(column, best) for column in columns.values()]
    return "\n".join(lines) + "\n"
