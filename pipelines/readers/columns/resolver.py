"""The columns of a table while it is being settled what each is, and the choice between rivals."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from pipelines.readers.columns.mapping import PROFILED, Candidate
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.cells import is_no_number
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.parsing.numbers import rough_values
from transforms.fields import FIELDS
from transforms.physics.water import RATED_DENSITY_KG_M3
from transforms.units.convert import Conversion, conversion

_SAMPLE_ROWS = 2000
_AGREEMENT = 0.015  # of the largest value; allows for rounding in another unit


class NeedsValues(Exception):
    """The headings alone do not settle the plan."""


class ColumnResolver:
    """Changes `columns` in place. Without `rows`, any look at the values raises NeedsValues."""

    def __init__(
        self, columns: list[Candidate], rows: Sequence[list[str]] | None, above: Mapping[Heading, str]
    ) -> None:
        self.columns, self._rows, self._above = columns, rows, above
        self.findings: list[Finding] = []

    @property
    def has_values(self) -> bool:
        return self._rows is not None

    @property
    def names(self) -> set[str]:
        return {column.name for column in self.columns} - {""}

    def cells(self, index: int) -> list[str]:
        if self._rows is None:
            raise NeedsValues
        return [row[index] for row in self._rows[:_SAMPLE_ROWS]]

    def value_above(self, heading: Heading) -> str:
        if self._rows is None:
            raise NeedsValues
        return self._above[heading]

    def texts(self, index: int) -> list[str]:
        return [cell for cell in self.cells(index) if not is_no_number(cell)]

    def values(self, index: int) -> list[float | None]:
        """Roughly in the stored unit."""
        column = self.columns[index]
        how = (conversion(column.field, column.unit) if column.field else None) or Conversion()
        scale = how.scale * RATED_DENSITY_KG_M3**how.density_power
        return [None if value is None else value * scale + how.offset for value in rough_values(self.cells(index))]

    def paired(self, first: int, second: int) -> list[tuple[float, float]]:
        pairs = zip(self.values(first), self.values(second), strict=True)
        return [(a, b) for a, b in pairs if a is not None and b is not None]

    def is_idle(self, index: int) -> bool:
        """Empty or all zeros, as a channel that is not connected."""
        return not any(rough_values(self.cells(index)))

    def having(self, *names: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.name in names]

    def rule_out(self, index: int, why: str) -> None:
        self.columns[index] = self.columns[index]._replace(why_not=why)

    def retake(self, index: int, name: str | None) -> None:
        self.columns[index] = self.columns[index]._replace(field=FIELDS[name] if name else None)

    def add_finding(self, severity: str, code: str, message: str) -> None:
        self.findings.append(Finding(None, severity, code, message))

    def title(self, index: int) -> str:
        return advice.quoted(self.columns[index].heading.full_text)

    def line(self, index: int, name: str, unit: str = "") -> str:
        """The profile line that makes a column this field."""
        heading = self.columns[index].heading
        is_unique = not heading.field and sum(other.heading.name == heading.name for other in self.columns) == 1
        header = heading.name if is_unique else f"#{heading.position}"
        return advice.column_line(header, FIELDS[name], unit or self.columns[index].unit)


def _merit(resolver: ColumnResolver, index: int, is_number: bool) -> tuple[bool, bool, bool, bool, int]:
    """Less is better."""
    column = resolver.columns[index]
    # Two usual names for a reading are equally good, whichever of them happens to be ours.
    rank = max(column.rank - 1, 0) if is_number else column.rank
    is_idle = is_number and resolver.is_idle(index)
    return column.rank != PROFILED, not resolver.texts(index), is_idle, not column.has_unit, rank


def _differ(resolver: ColumnResolver, first: int, second: int) -> bool:
    column = resolver.columns[first]
    if column.field and not column.field.is_number:
        return column.field.dimension != "date" and resolver.cells(first) != resolver.cells(second)
    if not column.has_unit or not resolver.texts(first):
        return False  # neither will be used
    pairs = resolver.paired(first, second)
    scale = max((abs(a) for a, _ in pairs), default=0)
    return not pairs or any(abs(a - b) > _AGREEMENT * scale for a, b in pairs)


def settle_rivals(resolver: ColumnResolver, dispensable: Collection[str]) -> None:
    """Of several columns for one field, keeps the best. Equals that differ are never chosen between."""
    by_field = defaultdict(list)
    for index, column in enumerate(resolver.columns):
        by_field[column.name].append(index)
    for name, indexes in by_field.items():
        if not name or len(indexes) < 2:
            continue
        field = FIELDS[name]
        merits = {index: _merit(resolver, index, field.is_number) for index in indexes}
        best, *tied = [index for index in indexes if merits[index] == min(merits.values())]
        rivals = [index for index in tied if _differ(resolver, best, index)]
        if rivals and name not in dispensable:
            places = (
                f"column {resolver.columns[i].heading.position} ({resolver.title(i)})" for i in (best, *rivals[:3])
            )
            resolver.add_finding(
                "error",
                "ambiguous_column",
                f"{' and '.join(places)} could each be the {field.label}, and they differ. "
                "Name the right one "
                f"under [columns] in a profile, like {resolver.line(best, name)}.",
            )
        for index in indexes:
            if rivals and name in dispensable:
                resolver.rule_out(index, f"several columns could be the {field.label}")
            elif index != best:
                resolver.rule_out(index, f"column {resolver.columns[best].heading.position} gives the {field.label}")
