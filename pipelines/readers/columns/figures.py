"""The numbers of a field, wherever a table gives them: in a column, in a pair above it, or in the profile."""

from collections.abc import Iterator
from typing import NamedTuple

from pipelines.readers.columns.mapping import Candidate
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.parsing.corrected_marks import statement_of_correction
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.profiles import IGNORE, Default
from transforms.fields import FIELDS
from transforms.units.quantities import in_stored_unit


class Outside(NamedTuple):
    """What a table has besides its columns. A `question` needs it as an argument."""

    pairs: tuple[Candidate, ...]
    defaults: tuple[Default, ...]
    ignored: frozenset[str]  # the keys that a profile leaves out


def outside_of(resolver: ColumnResolver) -> Outside:
    ignored = frozenset(rule.header for rule in resolver.profile.columns if rule.field == IGNORE)
    return Outside(tuple(resolver.pairs), resolver.defaults, ignored)


def figures(resolver: ColumnResolver, name: str, outside: Outside) -> list[float]:
    """Roughly in the stored unit."""
    if columns := resolver.having(name):
        return resolver.numbers(columns[0])
    stated = [(resolver.value_above(pair.heading), pair.unit) for pair in outside.pairs if pair.name == name]
    stated += [(default.value, default.unit) for default in outside.defaults if default.field == name]
    values = (in_stored_unit(rough_values([text])[0] or 0, unit, FIELDS[name]) for text, unit in stated)
    return [value for value in values if value]


def figure_of_each_row(resolver: ColumnResolver, name: str, outside: Outside) -> list[float | None]:
    if columns := resolver.having(name):
        return resolver.values(columns[0])
    return [next(iter(figures(resolver, name, outside)), None)] * len(resolver.cells(0))


def remarks(resolver: ColumnResolver, outside: Outside) -> Iterator[tuple[str, str]]:
    """The titles, and the texts under unknown names, each with its key. A title has none."""
    yield "", resolver.words()
    yield from ((pair.heading.name, resolver.value_above(pair.heading)) for pair in outside.pairs if pair.is_unknown)
    for index in resolver.unknown():
        key = resolver.key(resolver.columns[index].heading)
        cells = resolver.cells(index)
        notes = list(dict.fromkeys(cell for cell in cells if " " in cell))
        # A note on a few rows, such as "noise at 1200 rpm", speaks of the table only if it states a correction.
        is_throughout = len(notes) == 1 and all(cells)
        yield from ((key, note) for note in notes if is_throughout or statement_of_correction(note))
