"""The columns of a table while it is being settled what each is."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Concatenate, NamedTuple, ParamSpec, TypeVar

from pipelines.readers.columns.mapping import Candidate, field_for
from pipelines.readers.columns.plan import TESTS, Decision
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.cells import is_no_number
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.profiles import Default, Profile
from transforms.fields import FIELDS
from transforms.kinds import Kind, kind_for_fields, kind_named
from transforms.remedies import ColumnLine, Remedy, quoted
from transforms.units.convert import Conversion, conversion
from transforms.units.water import RATED_DENSITY_KG_M3

P = ParamSpec("P")
T = TypeVar("T")
Rows = Sequence[list[str]]
_SAMPLE_ROWS = 2000
_PLAIN = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")


class Question(NamedTuple):
    """A look at a table's values. Another table of the same headings that answers all alike has the same plan."""

    ask: Callable[..., object]
    columns: tuple[Candidate, ...]
    arguments: tuple[object, ...]
    answer: object

    def holds_for(self, rows: Rows, above: Mapping[Heading, str], words: str) -> bool:
        return self.ask(ColumnResolver(list(self.columns), rows, above, words), *self.arguments) == self.answer


def question(ask: Callable[Concatenate["ColumnResolver", P], T]) -> Callable[Concatenate["ColumnResolver", P], T]:
    """For a function that looks at a table's values, changes nothing and has a small answer.

    It is recorded if it did look, so that it can be asked again of another table with the same headings.
    """

    @wraps(ask)
    def recorded(resolver: "ColumnResolver", /, *arguments: P.args, **keywords: P.kwargs) -> T:
        earlier, looks = resolver.questions, resolver.looks
        resolver.questions = []  # those within this one need no record
        answer = ask(resolver, *arguments, **keywords)
        if resolver.looks > looks:
            earlier.append(Question(recorded, tuple(resolver.columns), arguments, answer))
        resolver.questions = earlier
        return answer

    return recorded


class ColumnResolver:
    """Rules change `columns` and `pairs` in place. A question may use only the first four arguments."""

    def __init__(
        self,
        columns: list[Candidate],
        rows: Rows,
        above: Mapping[Heading, str],
        words: str = "",
        profile: Profile = Profile(),  # noqa: B008 - frozen
    ) -> None:
        self.columns, self._rows, self._above, self._words = columns, rows, above, words
        self.profile = profile
        self.pairs: list[Candidate] = []
        self.target = TESTS
        self.type_text: str | None = None
        self.findings: list[Finding] = []
        self.questions: list[Question] = []
        self.doubts: dict[str, str] = {}  # see Plan.doubts
        self.looks = 0

    def _look(self) -> Rows:
        self.looks += 1
        return self._rows

    def starts_with_number(self, index: int) -> bool:
        """Not a `question`: if a form's specimen starts this column with a plain number, all its files do."""
        return bool(self._rows and _PLAIN.fullmatch(self._rows[0][index]))

    @question
    def rows(self) -> Rows:
        return self._look()

    @question
    def cells(self, index: int) -> list[str]:
        return [row[index] for row in self._look()[:_SAMPLE_ROWS]]

    @question
    def value_above(self, heading: Heading) -> str:
        self._look()
        return self._above[heading]

    @question
    def words(self) -> str:
        """The titles, and the names of sheet and file."""
        self._look()
        return self._words

    def texts(self, index: int) -> list[str]:
        return [cell for cell in self.cells(index) if not is_no_number(cell)]

    def values(self, index: int) -> list[float | None]:
        """Roughly in the stored unit."""
        column = self.columns[index]
        how = (conversion(column.field, column.unit) if column.field else None) or Conversion()
        scale = how.scale * RATED_DENSITY_KG_M3**how.density_power
        return [None if value is None else value * scale + how.offset for value in rough_values(self.cells(index))]

    def numbers(self, index: int) -> list[float]:
        return [value for value in self.values(index) if value is not None]

    def paired(self, first: int, second: int) -> list[tuple[float, float]]:
        both = zip(self.values(first), self.values(second), strict=True)
        return [(a, b) for a, b in both if a is not None and b is not None]

    @question
    def is_empty(self, index: int) -> bool:
        return not self.starts_with_number(index) and all(map(is_no_number, self.cells(index)))

    @question
    def is_idle(self, index: int) -> bool:
        """Empty or all zeros, as a channel that is not connected."""
        return not any(rough_values(self.cells(index)))

    @property
    def names(self) -> set[str]:
        """The fields of the columns that have not been ruled out."""
        return {column.name for column in self.columns} - {""}

    @property
    def kind(self) -> Kind | None:
        """None for a reference sheet, or a test type that is unknown."""
        if self.target != TESTS:
            return None
        return kind_named(self.type_text) if self.type_text else kind_for_fields(self.names)

    @property
    def defaults(self) -> tuple[Default, ...]:
        """A profile's value must not override what the file says in another way. What is no field is an attribute."""
        own = {each.name for each in (*self.columns, *self.pairs)} if self.profile.test else set()
        kept = []
        for name, default in {default.field: default for default in self.profile.test}.items():
            field = field_for(name, self.target)
            if field and own.isdisjoint(field.also_given_by):
                kept.append(default._replace(field=field.name))
            elif not field and self.target == TESTS:
                kept.append(default)
        return tuple(kept)

    @property
    def outside(self) -> set[str]:
        """Fields given above the table or by the profile."""
        return {pair.name for pair in self.pairs if pair.has_unit} | {default.field for default in self.defaults}

    @property
    def usable(self) -> set[str]:
        return (self.outside | {column.name for column in self.columns if column.has_unit}) & FIELDS.keys()

    def having(self, *names: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.name in names]

    def unknown(self) -> list[int]:
        """The columns that name no field."""
        return [index for index, column in enumerate(self.columns) if column.is_unknown]

    def apply(self, rule: Callable[["ColumnResolver"], None]) -> None:
        """Runs a rule, and notes it on each column and pair that it changes."""
        columns, pairs = list(self.columns), list(self.pairs)
        rule(self)
        for before, after in ((columns, self.columns), (pairs, self.pairs)):
            for index, (old, new) in enumerate(zip(before, after, strict=True)):
                if new is not old and new != old:
                    after[index] = new._replace(decision=Decision(rule.__name__, old.name))

    def rule_out(self, index: int, why: str) -> None:
        self.columns[index] = self.columns[index]._replace(why_not=why)

    def retake(self, index: int, name: str | None, **changes: str | int) -> None:
        self.columns[index] = self.columns[index]._replace(field=FIELDS[name] if name else None, **changes)  # type: ignore[arg-type]

    def add_finding(self, severity: str, code: str, message: str, *remedies: Remedy) -> None:
        self.findings.append(Finding(None, severity, code, message, remedies))

    def add_doubt(self, heading: Heading, doubt: str) -> None:
        self.doubts.setdefault(doubt, heading.full_text)

    def title(self, index: int) -> str:
        return quoted(self.columns[index].heading.full_text)

    def key(self, heading: Heading) -> str:
        """What a profile calls a column or a pair."""
        namesakes = sum(other.heading.name == heading.name for other in self.columns)
        is_named = heading.name and not heading.field and namesakes == 1
        return heading.name if is_named or not heading.position else f"#{heading.position}"

    def line(self, index: int, name: str, unit: str = "") -> ColumnLine:
        """The profile line that makes a column this field."""
        column = self.columns[index]
        return advice.column_line(self.key(column.heading), FIELDS[name], unit or column.unit)
