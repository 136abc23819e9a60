"""What a profile says of the shape of a sheet: which table it is for, and which columns pair up."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher
from itertools import pairwise

from pipelines.readers.parsing.grid import Entry, Heading, Table
from pipelines.readers.profiles import IGNORE, ColumnRule, Profile, fits
from pipelines.readers.tables.sideways import part_of


def is_for(profile: Profile, table: Table, number: int) -> bool:
    """`number` counts the tables of a sheet from 1."""
    if profile.table is None or profile.table.isdecimal():
        return profile.table in (None, str(number))
    pairs = [text for name, value, _ in table.entries for text in (name, value, f"{name}: {value}", f"{name} {value}")]
    return any(fits(text, profile.table) for text in (table.label, *table.titles, *pairs))


def named_positions(profiles: Sequence[Profile]) -> set[int]:
    """The columns that lines such as "#3" name, which need no heading."""
    headers = (rule.header for profile in profiles for rule in profile.columns)
    return {int(header[1:]) for header in headers if re.fullmatch(r"#\d{1,4}", header)}


def _names(rule: ColumnRule, heading: Heading) -> bool:
    return rule.header in (f"#{heading.position}", heading.full_text, heading.text, heading.name)


def with_patterns_resolved(profile: Profile, table: Table) -> Profile:
    """A line such as "x*" becomes one for each column that it fits and that has no line of its own."""
    free = [h for h in table.headings if h.name and not any(_names(rule, h) for rule in profile.columns)]
    rules = []
    for rule in profile.columns:
        is_pattern = "*" in rule.header and not any(_names(rule, heading) for heading in table.headings)
        fitting = [h for h in free if is_pattern and (fits(h.name, rule.header) or fits(h.full_text, rule.header))]
        rules += [rule._replace(header=f"#{heading.position}") for heading in fitting] or [rule]
    return replace(profile, columns=tuple(rules))


def without_lines_of(others: Sequence[Table], table: Table, profile: Profile) -> Profile:
    """The profile without the lines that name only columns of other tables, so that they are not reported as unused."""

    def serves(rule: ColumnRule, served: Table) -> bool:
        return any(_names(rule, heading) for heading in served.headings)

    kept = (rule for rule in profile.columns if serves(rule, table) or not any(serves(rule, each) for each in others))
    return replace(profile, columns=tuple(kept))


def _shared_name(first: Heading, second: Heading) -> str:
    """What the names of a pair have in common, as x120 and y120 have 120."""
    common = SequenceMatcher(None, first.full_text, second.full_text).find_longest_match()
    return first.full_text[common.a : common.a + common.size].strip(" _-[]()")


def _field_of(heading: Heading, profile: Profile) -> str:
    """The field that the profile gives this column, or "". The last line that names it counts."""
    for rule in reversed(profile.columns):
        if _names(rule, heading):
            return rule.field
    return ""


def pairs_apart(table: Table, profile: Profile) -> list[Table]:
    """Splits a table into one table for each column that the profile calls flow.

    Each flow takes the columns on its right. If the last named column is a flow, each takes those on its left.
    """
    given = [_field_of(heading, profile) for heading in table.headings]
    named = {at: field for at, field in enumerate(given) if field not in ("", IGNORE)}
    flows = [at for at, field in named.items() if field == "flow"]
    if len(flows) < 2:
        return [table]
    if flows[-1] == max(named):
        edges = [max(2 * flows[0] - flows[1] + 1, 0), *(at + 1 for at in flows)]
    else:
        edges = [*flows, len(table.headings)]
    runs = [list(range(start, end)) for start, end in pairwise(edges)]
    values = [[at for at in run if at in named and at not in flows] for run in runs]
    if not all(values):
        return [table]
    shared = [at for at in range(len(table.headings)) if not edges[0] <= at < edges[-1]]
    pairs = list(zip(flows, (columns[0] for columns in values), strict=True))
    # The second head and the second efficiency belong to the second curve, which takes its name from the first field.
    names = [_shared_name(table.headings[x], table.headings[y]) for x, y in pairs if named[y] == named[pairs[0][1]]]
    parts, seen = [], Counter[str]()
    for run, (_, value) in zip(runs, pairs, strict=True):
        seen[named[value]] += 1
        number = seen[named[value]]
        is_named = all(names) and number <= len(names) == len(set(names))
        label = names[number - 1] if is_named else f"curve {number}"
        part = part_of(table, shared, [at for at in run if at in named or table.headings[at].name], label)
        part.entries = [Entry("Variant", label, table.header_row)] if len(names) > 1 else []
        if part.rows:
            parts.append(part)
    return parts
