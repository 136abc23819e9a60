"""Columns and pairs that have the name of a reading, and are none."""

import re
from itertools import pairwise

from pipelines.readers.columns.ambiguous_names import TANK_FIELDS
from pipelines.readers.columns.mapping import PROFILED, Candidate
from pipelines.readers.columns.plan import CURVES
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing.builds import number_in
from pipelines.readers.parsing.cells import is_clock, is_no_number
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import NATIVE, PARTIAL, SYMBOL, splits
from pipelines.readers.parsing.numbers import rough_values
from transforms.fields import Field
from transforms.fields.words import words
from transforms.units.convert import Conversion, conversion
from transforms.units.usual import is_motor_size

_ROWS_LOOKED_AT = 5
_BOUNDS = frozenset(("min", "max"))
_PER_MINUTE = re.compile(r"(?i)(?:/ ?|per[ _]|(?<![a-z])(?:l|m3|m³|gal|r|u|rev)[ _.·-])min|min ?\^?[-⁻]")
_NUMBER_START = re.compile(r"[-+(−.,]?\d")


def is_bound(header: str) -> bool:
    """Such as q_min and "Max head". The "min" of l/min is no bound."""
    return not _BOUNDS.isdisjoint(words(_PER_MINUTE.sub("", header)))


def _stem(header: str) -> tuple[str, ...]:
    return words(header)[:1]


def drop_bounds(resolver: ColumnResolver) -> None:
    """A bound is never a reading. One other column that begins like it, as q_text beside q_min, may hold them."""
    for index in resolver.having("flow", "head"):
        column = resolver.columns[index]
        if column.rank == PROFILED or column.has_unit or not is_bound(column.heading.text):
            continue
        name, stem = column.name, _stem(column.heading.text)
        resolver.retake(index, None)
        texts = {other: resolver.columns[other].heading.text for other in resolver.unknown()}
        alike = [other for other, text in texts.items() if _stem(text) == stem and not is_bound(text)]
        if len(alike) == 1 and name not in resolver.names:
            resolver.retake(alike[0], name, unit=dict(resolver.profile.units).get(name, ""), rank=PARTIAL)


@question
def _holds_words(resolver: ColumnResolver, index: int, is_free_text: bool) -> bool:
    if resolver.starts_with_number(index):
        return False
    seen = 0
    for cell in resolver.cells(index):
        if (re.search(r"\d", cell) if is_free_text else _NUMBER_START.match(cell)) and not is_clock(cell):
            return False
        if not is_no_number(cell):
            seen += 1
        if seen == 20:
            break
    return seen > 0


def drop_columns_of_words(resolver: ColumnResolver) -> None:
    """A column of words is no reading, whatever its name suggests."""
    for index, column in enumerate(resolver.columns):
        field = column.field if column.rank > NATIVE else None
        if field and field.is_number and _holds_words(resolver, index, "free_text" in field.roles):
            resolver.retake(index, None)


def _is_bare_letter(candidate: Candidate) -> bool:
    is_read = candidate.name and candidate.field and candidate.field.range and candidate.has_unit
    return (
        bool(is_read) and candidate.rank > NATIVE and any(len(name) == 1 for name, _ in splits(candidate.heading.name))
    )


@question
def _misfits(resolver: ColumnResolver, candidate: Candidate, index: int | None) -> bool:
    field = candidate.field
    assert field and field.range
    how = conversion(field, candidate.unit) or Conversion()
    cells = [resolver.value_above(candidate.heading)] if index is None else resolver.cells(index)[:_ROWS_LOOKED_AT]
    values = [value for value in rough_values(cells) if value is not None]
    if field.unit == "%" and len(values) > 2 and all(b == a + 1 for a, b in pairwise(values)):
        return True  # "n" counts the rows
    stored = (value * how.scale + how.offset for value in values if value and not how.needs_liquid)
    fits = [field.range[0] <= value <= field.range[1] for value in stored]
    return sum(fits) < len(fits) / 2


def drop_unfitting_letters(resolver: ColumnResolver) -> None:
    """An "f" of 0.02 is no frequency. Flow and head stay, since without them there is no test to save."""
    for group in (resolver.columns, resolver.pairs):
        for index, candidate in enumerate(group):
            if candidate.name in ("flow", "head") or not candidate.field or not _is_bare_letter(candidate):
                continue
            if _misfits(resolver, candidate, index if group is resolver.columns else None):
                group[index] = candidate._replace(field=None)
                label, has_unit = candidate.field.label, len(candidate.heading.text) > 1
                message = f'"{candidate.heading.text}" is not used, as its values do not fit a {label}.'
                if has_unit:
                    message += f" If it is the {label}, check its unit."
                resolver.add_finding("warning" if has_unit else "info", "unfit_values", message)


@question
def _holds_motor_sizes(resolver: ColumnResolver, index: int) -> bool:
    values = resolver.numbers(index)
    return bool(values) and all(map(is_motor_size, values))


def drop_motor_sizes(resolver: ColumnResolver) -> None:
    """A "Motor kW" of 7.5 on every row was read off the nameplate."""
    for index in resolver.having("motor_input"):
        if resolver.columns[index].rank >= PARTIAL and _holds_motor_sizes(resolver, index):
            resolver.retake(index, None)


def _may_be_nameplate(field: Field) -> bool:
    return field.is_measured and (field.is_result or field.dimension in ("power", "current"))


@question
def _counts_stages(resolver: ColumnResolver, heading: Heading) -> bool:
    return number_in(resolver.value_above(heading), "stages") is not None


def _is_no_reading(resolver: ColumnResolver, pair: Candidate, is_sweep: bool) -> bool:
    if pair.field is None or pair.rank == PROFILED or not pair.field.is_number:
        return False
    if pair.name == "stages" and pair.rank > NATIVE:  # "Stage: final"
        return not _counts_stages(resolver, pair.heading)
    if _may_be_nameplate(pair.field) and (pair.rank > NATIVE or pair.field.dimension != "power"):
        return is_sweep or pair.rank > SYMBOL
    if pair.field.dimension == "pressure" and pair.rank >= SYMBOL:
        return True
    if pair.name == "collection_time" and pair.rank >= SYMBOL:
        return TANK_FIELDS.isdisjoint(resolver.names)
    is_outdone = pair.name in resolver.names and (pair.rank > NATIVE or not pair.has_unit)
    return is_outdone or pair.name == "point_no"


def drop_nameplate_pairs(resolver: ColumnResolver) -> None:
    """Above a sweep, "Head" and "Motor power" are what the nameplate says."""
    is_sweep = resolver.target == CURVES or bool(resolver.kind and resolver.kind.is_flow_sweep)
    for index, pair in enumerate(resolver.pairs):
        if pair.name and _is_no_reading(resolver, pair, is_sweep):
            resolver.pairs[index] = pair._replace(field=None)
