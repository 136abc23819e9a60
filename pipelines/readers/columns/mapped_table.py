"""A table with everything around it, and its plan."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from pipelines.readers.columns.plan import CURVES, TESTS, TIME_OF_DAY, Plan
from pipelines.readers.columns.recognition import make_plan
from pipelines.readers.columns.unfolding import with_duty_points, with_own_flows, with_range_ends
from pipelines.readers.parsing import advice, cells
from pipelines.readers.parsing.dates import with_zone
from pipelines.readers.parsing.grid import Entry, Finding, Grid, Heading, Table
from pipelines.readers.parsing.names import matches, may_name, stated_unit
from pipelines.readers.parsing.void_marks import is_void_mark
from pipelines.readers.parsing.zones import zone_in_heading
from pipelines.readers.profiles import Default, Profile
from transforms.fields import FIELDS
from transforms.remedies import SetTestValue
from transforms.units.convert import conversion

_NAMED_SPEED = re.compile(r"(?i)(?<![\d.,])(\d{3,5})[ _-]?(?:rpm|r/min|rev/min|1/min|min-1|u/min|об/мин)")
_UNIT_WORD = re.compile(r"(?i)^units?(?: of |[ _]|$)|[ _]units?$")
_SAMPLE_ROWS = 20


class Place(NamedTuple):
    """How a profile tells a table from the others of its file."""

    sheet: str | None = None
    table: int | None = None
    namesakes: int = 1  # how many tables of the file have one of its headings, itself included


@dataclass(eq=False)
class MappedTable:
    grid: Grid
    table: Table
    profile: Profile
    entries: list[Entry]  # one for each of plan.above
    plan: Plan
    header: tuple[str, ...] = ()  # by which a profile can know its form; empty if there is none
    place: Place = Place()  # noqa: RUF009 - a tuple

    def cells(self, index: int) -> list[str]:
        """The cells of a column. Dates get their time of day, if another column holds it."""
        rows, mappings = self.table.rows, self.plan.columns
        clock = next((at for at, mapping in enumerate(mappings) if mapping.why == TIME_OF_DAY), None)
        if mappings[index].name != "tested_at":
            return [row[index] for row in rows]
        zone = zone_in_heading(" ".join(self.table.headings[at].text for at in (index, clock) if at is not None))
        return [with_zone(row[index] if clock is None else _with_time(row[index], row[clock]), zone) for row in rows]

    def date_cells(self) -> list[str]:
        above = [entry.value for entry, mapping in zip(self.entries, self.plan.above, strict=True) if mapping.is_date]
        return above + [
            cell for i, mapping in enumerate(self.plan.columns) if mapping.is_date for cell in self.cells(i)
        ]


def _is_number_name(text: str) -> bool:
    return any(match.field.is_number for match in matches(text))


def _with_time(day: str, time: str) -> str:
    day = day.removesuffix(" 00:00:00")
    is_bare_day = ":" not in day and not cells.is_number(day) and not cells.is_blank(day)
    return f"{day} {time}" if is_bare_day and cells.is_clock(time) else day


def _with_unit_in_name(entry: Entry) -> Entry:
    digits, unit = cells.quantity(entry.value) or ("", "")
    name = f"{entry.name} [{unit}]"
    is_of_liquid = any(conversion(FIELDS[field], unit) for field in ("viscosity", "density"))  # whatever its name
    if unit and not stated_unit(entry.name) and (is_of_liquid or _is_number_name(name)):
        return Entry(name, digits, entry.source_row)
    return entry


def _entries(table: Table) -> list[Entry]:
    """The pairs that have a value, with a time of day joined to its date."""
    latest = {e.name: e for e in (*table.inherited, *table.entries) if not cells.is_blank(e.value)}
    dated = [entry for entry in latest.values() if may_name(entry.name, "tested_at")]
    clocks = [entry for entry in dated if cells.is_clock(entry.value)]
    if clocks:
        clock = clocks[0]
        latest |= {entry.name: entry._replace(value=_with_time(entry.value, clock.value)) for entry in dated}
        del latest[clock.name]
    for entry in (latest[each.name] for each in dated if each.name in latest):
        zone = zone_in_heading(" ".join(each.name for each in (entry, *clocks[:1])))
        latest[entry.name] = entry._replace(value=with_zone(entry.value, zone))
    return [_with_unit_in_name(entry) for entry in latest.values()]


def _with_cell_unit(heading: Heading, sample: list[str]) -> Heading:
    """A unit typed beside the numbers serves a heading that has none."""
    if heading.unit or stated_unit(heading.name) or any(not m.field.is_number for m in matches(heading.name)[:1]):
        return heading
    spelt = [cells.quantity(cell) for cell in sample if not cells.is_no_number(cell)]
    unit = next((parts[1] for parts in spelt if parts and parts[1]), "")
    return heading._replace(unit=unit) if sum(map(bool, spelt)) > len(spelt) / 2 else heading


def _units_apart(table: Table, entries: list[Entry]) -> Iterator[tuple[str, str]]:
    """Fields and their units from "Flow unit" pairs and columns, "Q: l/s" legends and "flow in l/s" notes."""
    pairs = [(entry.name, entry.value) for entry in entries]
    for index, heading in enumerate(table.headings):
        if _UNIT_WORD.search(heading.name) and len(values := {row[index] for row in table.rows} - {""}) == 1:
            name = heading.name if _UNIT_WORD.sub("", heading.name) else table.headings[index - 1].name
            pairs.append((name, values.pop()))
    texts = [f"{_UNIT_WORD.sub('', name)} [{value}]" for name, value in pairs if cells.unit_in(value)]
    notes = [*table.titles, *(entry.value for entry in entries if _UNIT_WORD.fullmatch(entry.name))]
    for text in (*texts, *(part.strip() for note in notes for part in re.split("[,;]| and ", note))):
        for match in matches(text)[:1]:
            if match.field.is_number and match.unit and match.has_usable_unit:
                yield match.field.name, match.unit


def _named_speed(texts: list[str]) -> tuple[Default, Finding] | None:
    """A speed that stands only in a title or in the name of sheet or file."""
    for text in texts:
        if len(speeds := set(_NAMED_SPEED.findall(text))) == 1:
            speed = speeds.pop()
            cause = f'the speed, {speed} rpm, was taken from "{text[:80]}". If that is wrong,'
            remedy = SetTestValue("speed", f"{speed} rpm")
            return Default("speed", speed, "rpm"), Finding(None, "info", "assumed_speed", cause, (remedy,))
    return None


def planned(grid: Grid, table: Table, profile: Profile, stem: str) -> MappedTable:
    entries = _entries(table)
    if units := tuple(_units_apart(table, entries)):
        entries = [entry for entry in entries if not (cells.unit_in(entry.value) and _is_number_name(entry.name))]
    above = [(Heading(entry.name), entry.value) for entry in entries]
    sample = table.rows[:_SAMPLE_ROWS]
    headings = [_with_cell_unit(heading, [row[i] for row in sample]) for i, heading in enumerate(table.headings)]
    texts = [table.label, *reversed(table.titles), grid.sheet or "", stem]

    def plan_of(headed: Table, stated: Profile) -> Plan:
        with_units = replace(stated, units=(*stated.units, *units))
        return make_plan(headed.headings, above, headed.rows, with_units, table.contents, " ".join(texts), stated)

    headed = replace(table, headings=headings)
    plan = plan_of(headed, profile)
    if plan.target == CURVES and (unfolded := with_own_flows(headed, profile)) is not headed:
        table = headed = unfolded
        plan = plan_of(headed, profile)
    if plan.target not in (TESTS, CURVES):
        unfolded = with_range_ends(with_duty_points(headed, profile, plan.target))
        if unfolded is not headed:
            table, plan = unfolded, plan_of(unfolded, profile)
    elif "speed" not in plan.fields and (named := _named_speed(texts)):
        speed, finding = named
        plan = plan_of(headed, replace(profile, test=(*profile.test, speed)))
        plan = replace(plan, findings=(*plan.findings, finding))
    if plan.target == TESTS:
        for title in filter(is_void_mark, table.titles):
            marked = Finding(None, "warning", "marked_void", advice.MARKED_VOID.format(title[:80]))
            plan = replace(plan, findings=(*plan.findings, marked))
    return MappedTable(grid, table, profile, entries, plan)
