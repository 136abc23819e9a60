"""Rows of a reference sheet that hold several duty points or curves, and cells that hold a range."""

import re
from collections import defaultdict
from dataclasses import replace

from pipelines.readers.columns.mapping import CURVE_QUANTITIES, candidate, field_for
from pipelines.readers.columns.plan import CURVES
from pipelines.readers.parsing.cells import is_no_number
from pipelines.readers.parsing.grid import Heading, Table
from pipelines.readers.parsing.names import PARTIAL, matches, name_and_unit, stated_unit
from pipelines.readers.profiles import Profile
from transforms.fields import FIELDS, fields_with
from transforms.fields.words import words
from transforms.units.convert import parse_unit

_POINT_NUMBER = re.compile(
    r"(?i)(?:\b(?:duty point|duty|point|no\.?) ?)?[#(]?(?<![\d^/-])(?<!cm)(?<![\[(/ _]m)(\d)\)?(?![\d/])"
)
_RANGE = re.compile(r"(?i)(\d[\d.,]*) ?[a-z]{0,2}? ?(?:to|-|–|~|\.\.\.?|…) ?(\d[\d.,]*) ?([a-z]*)")
_AT_A_POINT = fields_with("duty")
_MAY_DIFFER = _AT_A_POINT | {"grade", "guaranteed_grade"}


def _numbered(heading: Heading, profile: Profile, target: str) -> tuple[int, Heading, str] | None:
    """For "Rated flow 2": the number, the heading without it, and its field."""
    text = " ".join((*heading.groups, heading.name))
    found = _POINT_NUMBER.search(text)
    if not found or any(match.rank < PARTIAL for match in matches(heading.text)):  # P2 and NPSH3 are names in full
        return None
    plain = heading._replace(name=f"{text[: found.start()]} {text[found.end() :]}".strip(), groups=())
    name = candidate(plain, profile, target).name
    return (int(found[1]), plain, name) if name in _MAY_DIFFER else None


def with_duty_points(table: Table, profile: Profile, target: str) -> Table:
    """A row for each duty point. What holds at one point only is never repeated for another."""
    numbered = {i: found for i, heading in enumerate(table.headings) if (found := _numbered(heading, profile, target))}
    if field_for("duty_point", target) is None or not any(n > 1 and "flow" in f for n, _, f in numbered.values()):
        return table
    names = [
        numbered[i][2] if i in numbered else candidate(h, profile, target).name for i, h in enumerate(table.headings)
    ]
    points: dict[int, dict[str, int]] = defaultdict(dict)  # by number, the column of each field
    for index, name in enumerate(names):
        if name not in _MAY_DIFFER:
            continue
        number = numbered[index][0] if index in numbered else 1
        if name in points[number]:
            return table  # two columns for one figure are for the lab to settle
        points[number][name] = index
    if "duty_point" in names:
        return table
    kept = [i for i, name in enumerate(names) if name not in _MAY_DIFFER or i == names.index(name)]

    def cell(row: list[str], index: int, point: dict[str, int]) -> str:
        own = point.get(names[index])
        if own is None or is_no_number(row[own]):
            return "" if names[index] in _AT_A_POINT else row[index]
        unit = stated_unit(table.headings[own].text)
        has_other_unit = unit != stated_unit(table.headings[index].text) and row[own][-1].isdigit()
        return f"{row[own]} {unit}".rstrip() if has_other_unit else row[own]

    rows, row_numbers = [], []
    for row, row_number in zip(table.rows, table.row_numbers, strict=True):
        for number, point in sorted(points.items()):
            if number == min(points) or any(not is_no_number(row[i]) for n, i in point.items() if n in _AT_A_POINT):
                rows.append([*(cell(row, index, point) for index in kept), str(number)])
                row_numbers.append(row_number)
    headings = [numbered[i][1] if i in numbered else table.headings[i] for i in kept]
    headings.append(Heading("Duty point", field="duty_point"))
    return replace(table, headings=headings, rows=rows, row_numbers=row_numbers, odd_lengths={}, may_be_cut=False)


def _quantity_at(heading: Heading, profile: Profile) -> str:
    """For "Efficiency flow [m3/h]" or "Flow for NPSHr [l/s]", the field of the quantity that holds at this flow."""
    unit, parts = stated_unit(heading.text), words(name_and_unit(heading.full_text)[0])
    taken = candidate(heading, profile, CURVES)
    if not unit or taken.has_unit or taken.why_not:
        return ""
    rest = [
        word
        for word in parts
        if word not in ("at", "for", "of") and candidate(Heading(word, unit), profile, CURVES).name != "flow"
    ]
    if len(rest) == len(parts):
        return ""
    return candidate(Heading(" ".join(rest)), profile, CURVES).name


def with_own_flows(table: Table, profile: Profile) -> Table:
    """A curve that has a flow column of its own gets rows of its own, with that flow in the table's flow column."""
    names = [candidate(heading, profile, CURVES).name for heading in table.headings]
    flows_of = [_quantity_at(heading, profile) for heading in table.headings]
    quantities = [i for i, name in enumerate(names) if name in (*CURVE_QUANTITIES, "power") and not flows_of[i]]
    own_flows = {index: flows_of.index(names[index]) for index in quantities if names[index] in flows_of}
    if not own_flows or names.count("flow") != 1:
        return table
    flow = names.index("flow")
    units = {parse_unit(stated_unit(table.headings[index].text)) for index in (flow, *own_flows.values())}
    has_slipped = any(length > len(table.headings) for length in table.odd_lengths.values())
    if len(units) > 1 or has_slipped:
        return table  # it gets a warning, and only its head is read
    rows, row_numbers = [], []
    for source in dict.fromkeys((flow, *own_flows.values())):
        held = [index for index in quantities if own_flows.get(index, flow) == source]
        for row, row_number in zip(table.rows, table.row_numbers, strict=True):
            if all(is_no_number(row[index]) for index in held):
                continue
            cells = ["" if index in quantities and index not in held else cell for index, cell in enumerate(row)]
            cells[flow] = row[source]
            rows.append([cell for index, cell in enumerate(cells) if index not in own_flows.values()])
            row_numbers.append(row_number)
    headings = [heading for index, heading in enumerate(table.headings) if index not in own_flows.values()]
    return replace(table, headings=headings, rows=rows, row_numbers=row_numbers, odd_lengths={}, may_be_cut=False)


def _ends(text: str) -> tuple[str, ...]:
    """For "DLWL range", the fields of its two ends."""
    name, count = re.subn(r"(?i)[ _]range\b|\brange of ", "", name_and_unit(text)[0])
    ends = [(f"{match.field.name}_min", f"{match.field.name}_max") for match in matches(name)[:count]]
    return ends[0] if ends and ends[0][0] in FIELDS else ()


def _split(cell: str) -> list[str]:
    found = _RANGE.fullmatch(cell)
    return [f"{found[end]} {found[3]}".rstrip() for end in (1, 2)] if found else [cell, cell]


def with_range_ends(table: Table) -> Table:
    """A cell such as "18 to 30" becomes two."""
    for index, heading in reversed(list(enumerate(table.headings))):
        if ends := _ends(heading.name):
            both = [heading._replace(field=name) for name in ends]
            rows = [[*row[:index], *_split(row[index]), *row[index + 1 :]] for row in table.rows]
            headings = [*table.headings[:index], *both, *table.headings[index + 1 :]]
            table = replace(table, headings=headings, rows=rows)
    return table
