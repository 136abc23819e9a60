"""Columns of a reference sheet that are not used, with a warning where a verdict may hang on one."""

import re

from pipelines.readers.columns.plan import RATINGS
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.names import matches, stated_unit
from transforms.fields import FIELDS
from transforms.fields.words import words
from transforms.remedies import Remedy, Say, SetColumns
from transforms.units.convert import conversion

# By the words of a heading: what it may promise, and the fields that would promise the same.
_PROMISES = (
    (r"\b(?:overall|wire).*\befficiency", ("rated_overall_efficiency", "rated_efficiency")),
    (r"^(?!.*motor).*\b(?:efficiency|eta)\b", ("rated_efficiency", "rated_overall_efficiency")),
    (r"\binput\b", ("rated_motor_input", "rated_power")),
    (r"^(?!.*motor).*\b(?:power|bkw|bhp)\b", ("rated_power", "rated_motor_input")),
    (r"^(?!.*(?:site|system|plant|install|margin)).*npsh(?! ?a)", ("rated_npshr",)),
    (r"\b(?:current|amps)\b", ("max_current",)),
    (r"^(?!.*(?:suction|shut|max|min)).*\bhead\b", ("rated_head",)),
)


def _advice(resolver: ColumnResolver, index: int) -> tuple[Remedy, ...]:
    heading, usable = resolver.columns[index].heading, resolver.usable
    name, unit = " ".join(words(heading.full_text)), stated_unit(heading.text)
    if any(match.is_only_for_tests for match in matches(heading.text)):
        return ()
    if re.search(r"\btol(?:erances?)?\b", name):
        return (
            Say("Tolerances come from the grade. For your own, define a grade under [judging.grades] in pumplab.toml."),
        )
    for pattern, fields in _PROMISES:
        field = FIELDS[fields[0]]
        if re.search(pattern, name) and (not unit or conversion(field, unit)):
            # Only the current of a jet pump or a motor-pump set is judged.
            is_judged = field.name != "max_current" or not usable.isdisjoint(("rated_dlwl", "rated_motor_input"))
            if not is_judged or not usable.isdisjoint(fields):
                return ()
            return (
                Say(f"Tests are judged without it. If it is the {field.label} before any tolerance,"),
                SetColumns((resolver.line(index, field.name, unit),)),
            )
    return ()


def report_unused_columns(resolver: ColumnResolver) -> None:
    others = []
    for index in resolver.unknown():
        if not resolver.columns[index].heading.name or resolver.is_empty(index):
            continue
        if resolver.target == RATINGS and (remedies := _advice(resolver, index)):
            resolver.add_finding("warning", "unused_promise", f"{resolver.title(index)} is not used.", *remedies)
        else:
            others.append(resolver.columns[index].heading.full_text)
    if others:
        resolver.add_finding("info", "unused_column", advice.unused(others), advice.USE_A_COLUMN)
