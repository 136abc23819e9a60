"""Says what a table lacks: units, needed columns, and names that are nearly right."""

import difflib
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache

from pipelines.readers.columns.mapping import CURVE_QUANTITIES, Candidate
from pipelines.readers.columns.plan import CURVES, RATINGS
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.columns.unused_ratings import warn_of_unused_promises
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.names import matches, name_and_unit, snake_case, stated_unit
from pipelines.readers.profiles import ColumnRule
from transforms.fields import FIELDS, READING_FIELDS, Field, fields_with
from transforms.kinds import Kind
from transforms.sheets import sheet_kinds

COUNTERS, RECORDS = fields_with("counter"), fields_with("record")


def wanted(kind: Kind | None, present: set[str]) -> set[str]:
    """Fields that could supply something which the test lacks."""
    return {name for need in (kind.unmet(present) if kind else ()) for way in need.ways for name in way}


def _without_unit(resolver: ColumnResolver, above: list[Candidate], is_test: bool) -> Iterator[tuple[Candidate, Field]]:
    """Rules out the numbers that have no usable unit, and yields those that have values."""
    for group in (resolver.columns, above):
        for index, found in enumerate(group):
            # A cell that is filled in freely may bring its own unit.
            if found.name and found.field and not found.has_unit and not (is_test and "free_text" in found.field.roles):
                is_empty = group is resolver.columns and not resolver.texts(index)
                group[index] = found._replace(why_not="empty" if is_empty else "no known unit")
                yield from () if is_empty else [(found, found.field)]


def _would_mislead(field: Field, usable: set[str]) -> bool:
    """Whether leaving a test's reading out would change a head or a verdict."""
    if field.is_result or field.name in RECORDS:
        return False
    shapes_head = field.dimension in ("length", "head", "velocity", "density") and "head" not in usable
    return shapes_head or "model" in usable


def check_units(
    resolver: ColumnResolver,
    above: list[Candidate],
    usable: set[str],
    kind: Kind | None,
    *,
    is_test: bool,
    is_reviewed: bool,
) -> None:
    """A number without a known unit is left out, which sets the table aside where a result hangs on it.

    `is_reviewed` says that a profile names some columns, so that the lab has passed over the others.
    """
    unitless = [
        (c, field) for c, field in _without_unit(resolver, above, is_test) if field.name not in (*usable, *COUNTERS)
    ]
    if not unitless:
        return
    needed = wanted(kind, usable) if is_test else {"flow", "rated_flow", "rated_head"}
    is_grave = any(
        field.name in needed or (not is_reviewed and (not is_test or _would_mislead(field, usable)))
        for _, field in unitless
    )
    unitless.sort(key=lambda item: item[1].name not in needed)
    message = advice.no_unit([(c.heading, field, c.unit) for c, field in unitless], is_left_out=not is_grave)
    resolver.add_finding("error" if is_grave else "warning", "missing_unit", message)
    named = usable | {field.name for _, field in unitless}
    if is_grave and kind and (unmet := kind.unmet(named)):
        spare = [column.heading.text for column in resolver.columns if not column.field and column.heading.name]
        resolver.add_finding("error", "missing_field", advice.missing(unmet, named, spare))


@lru_cache(maxsize=4096)
def _near_miss(text: str) -> str | None:
    name, unit = name_and_unit(text)
    if matches(text) or not stated_unit(text) or not unit:
        return None
    return next(iter(difflib.get_close_matches(snake_case(name), [f.name for f in READING_FIELDS], 1, 0.85)), None)


def warn_of_near_misses(resolver: ColumnResolver, above: list[Candidate], usable: set[str]) -> None:
    """A slip in a name must not cost a reading unseen."""
    for unknown in (*resolver.columns, *above):
        heading = unknown.heading
        name = None if unknown.field or unknown.why_not else _near_miss(heading.text)
        if name and name not in usable:
            line = advice.column_line(heading.name, FIELDS[name], stated_unit(heading.text))
            resolver.add_finding(
                "warning",
                "unknown_name",
                f'"{heading.text}" is not a known name, so it is not used. '
                f"If it is the {FIELDS[name].label}, "
                f"correct it, or put {line} under [columns] in a profile.",
            )


def warn_of_idle_rules(resolver: ColumnResolver, rules: Sequence[ColumnRule], named: Collection[str]) -> None:
    """A line of a profile that finds no column usually has a slip in it."""
    idle = [advice.quoted(rule.header) for rule in rules if rule.field in FIELDS and rule.field not in named]
    if idle:
        message = f"the profile names {advice.listed(idle)}, but no column is so called. Check its [columns]."
        resolver.add_finding("warning", "idle_profile_line", message)


def check_sheet(resolver: ColumnResolver, target: str, usable: set[str]) -> None:
    """A reference sheet must have one of its kind's sets of fields."""
    usable = usable | {"model"}  # the file's name stands in
    marks = [("flow", name) for name in CURVE_QUANTITIES] if target == CURVES else sheet_kinds()[target].recognised_by
    is_refused = any(finding.severity == "error" for finding in resolver.findings)
    if not is_refused and not any(usable.issuperset(mark) for mark in marks):
        lacking = [FIELDS[name] for name in marks[0] if name not in usable]
        resolver.add_finding(
            "error",
            "missing_field",
            f"the table has no {' and no '.join(field.label for field in lacking)}. Name its column under "
            f"[columns] in a profile, like {advice.column_line('its header', lacking[0])}.",
        )
    unknown = [
        index
        for index, column in enumerate(resolver.columns)
        if column.heading.name and not column.field and not column.why_not and resolver.texts(index)
    ]
    warned = warn_of_unused_promises(resolver, unknown, usable) if target == RATINGS else set()
    if others := [resolver.columns[index].heading.full_text for index in unknown if index not in warned]:
        resolver.add_finding("info", "unused_column", advice.unused(others))
