"""Durations that a stopwatch or a spreadsheet writes as a time, such as 0:01:00."""

import re

from pipelines.readers.parsing.cells import cell_text
from pipelines.readers.parsing.grid import Entry, Table
from pipelines.readers.parsing.names import SYMBOL, matches, may_name
from transforms.units.convert import conversion

# Hours, minutes and seconds; or minutes and seconds with a fraction. A bare 1:30 could be either, and is left alone.
_DURATION = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)|()(\d+):([0-5]\d[.,]\d+)")


def _as_number(cell: str, name: str, has_tank: bool) -> str:
    """A duration as a number in the unit of its name, else in seconds. Any other cell stays as it is.

    A plain "Time" is a duration only if the test fills a tank. Otherwise it is the time of day.
    """
    parts = _DURATION.fullmatch(cell)
    if not parts:
        return cell
    named = next((m for m in matches(name) if m.field.dimension == "time" and (has_tank or m.rank < SYMBOL)), None)
    if named is None or (named.rank >= SYMBOL and re.search("(?i)stamp|date|clock", name)):
        return cell
    hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in parts.groups() if part is not None)
    total_s = 3600 * hours + 60 * minutes + seconds
    own, in_seconds = conversion(named.field, named.unit), conversion(named.field, "s")
    if own and in_seconds:
        return cell_text(round(total_s * in_seconds.scale / own.scale, 9))
    return f"{cell_text(total_s)} s"


def convert_durations(table: Table) -> None:
    names = [heading.text for heading in table.headings] + [entry.name for entry in table.entries]
    has_tank = any(may_name(name, "collected_volume") or may_name(name, "collected_mass") for name in names)
    for at, heading in enumerate(table.headings):
        if any(match.field.dimension == "time" for match in matches(heading.text)):
            for row in table.rows:
                row[at] = _as_number(row[at], heading.text, has_tank)
    table.entries = [Entry(name, _as_number(value, name, False), row) for name, value, row in table.entries]
