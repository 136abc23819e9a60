"""Headings to a plan."""

from functools import lru_cache

from pipelines.readers.names import matches, name_and_unit, snake_case, stated_unit
from pipelines.readers.plan import ATTRIBUTE, FIELD, FREE, TESTS, UNUSED, Plan, Slot
from pipelines.readers.profiles import IGNORE, Profile
from transforms.fields import FIELDS
from transforms.sheets import sheet_kinds


def _slot(text: str, position: int, profile: Profile, allowed: set[str]) -> Slot:
    for rule in profile.columns:
        if rule.header in (text, f"#{position}") and rule.field:
            if rule.field == IGNORE:
                return Slot(text, UNUSED)
            return Slot(text, FIELD, rule.field, rule.unit or stated_unit(text))
    for match in matches(text):
        if match.field.name in allowed and match.has_usable_unit:
            return Slot(text, FIELD, match.field.name, match.unit)
    name, unit = name_and_unit(text)
    return Slot(text, ATTRIBUTE, snake_case(name), unit)


@lru_cache(maxsize=1024)
def first_plan(headers: tuple[str, ...], names: tuple[str, ...], profile: Profile, is_free: bool) -> Plan:
    targets = [(k.name, set(k.fields), k.recognised_by) for k in sheet_kinds().values()]
    for target, allowed, marks in [
        *targets,
        (TESTS, {f.name for f in FIELDS.values() if f.scope == "test"}, ((),)),
    ]:
        columns = tuple(_slot(text, i, profile, allowed) for i, text in enumerate(headers, 1))
        if is_free:
            columns = tuple(
                Slot(h, FIELD, "point_no") if h == "Run" else Slot(h, FREE, *name_and_unit(h))
                for h in headers
            )
        plan = Plan(target, columns, tuple(_slot(text, 0, profile, allowed) for text in names), profile.test)
        if any(set(mark) <= plan.column_fields for mark in marks):
            break
    return plan


def plain_plan(headers: tuple[str, ...], names: tuple[str, ...], profile: Profile) -> Plan | None:
    plan = first_plan(headers, names, profile, False)
    return (
        plan
        if plan.target == TESTS and "test_id" in plan.fields and any(s.is_number for s in plan.columns)
        else None
    )
