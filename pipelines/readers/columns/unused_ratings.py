"""Columns of a ratings sheet that are not used, although a verdict may hang on them."""

import re
from collections.abc import Collection

from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.parsing.names import stated_unit
from transforms.fields import FIELDS
from transforms.fields.words import words
from transforms.units.convert import conversion

# By the words of a heading: what it may promise, and the fields that would promise the same.
_PROMISES = (
    (r"\b(?:overall|wire).*\befficiency", ("rated_overall_efficiency", "rated_efficiency")),
    (r"^(?!.*motor).*\b(?:efficiency|eta)\b", ("rated_efficiency", "rated_overall_efficiency")),
    (r"\binput\b", ("rated_motor_input", "rated_power")),
    (r"^(?!.*motor).*\b(?:power|bkw|bhp)\b", ("rated_power", "rated_motor_input")),
    (r"npsh", ("rated_npshr",)),
    (r"\b(?:current|amps)\b", ("max_current",)),
    (r"^(?!.*(?:suction|shut|max|min)).*\bhead\b", ("rated_head",)),
)


def _advice(resolver: ColumnResolver, index: int, usable: Collection[str]) -> str | None:
    heading = resolver.columns[index].heading
    name, unit = " ".join(words(heading.full_text)), stated_unit(heading.text)
    if re.search(r"\btol(?:erances?)?\b", name):
        return "Tolerances come from the grade. For your own, define a grade under [judging.grades] in pumplab.toml."
    for pattern, fields in _PROMISES:
        field = FIELDS[fields[0]]
        if re.search(pattern, name) and (not unit or conversion(field, unit)):
            is_judged = field.name != "max_current" or "rated_dlwl" in usable  # only a jet pump's current is
            if not is_judged or any(other in usable for other in fields):
                return None
            return (
                f"Tests are judged without it. If it is the {field.label} before any tolerance, "
                f"put {resolver.line(index, field.name, unit)} under [columns] in a profile."
            )
    return None


def warn_of_unused_promises(resolver: ColumnResolver, unknown: Collection[int], usable: Collection[str]) -> set[int]:
    """Returns the columns that it warned of."""
    warned = set()
    for index in unknown:
        if advice := _advice(resolver, index, usable):
            resolver.add_finding("warning", "unused_promise", f"{resolver.title(index)} is not used. {advice}")
            warned.add(index)
    return warned
