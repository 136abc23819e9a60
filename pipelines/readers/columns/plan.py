"""What each column and each pair above a table is taken for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pipelines.readers.columns.corrected import only_corrected
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.profiles import Default
from transforms.fields import FIELDS
from transforms.units.convert import Conversion, conversion

TESTS = "tests"
RATINGS = "ratings"
ORDERS = "orders"
CURVES = "catalogue_points"
KEY_FIELDS = ("test_id", "serial", "model", "test_type")  # they tell the tests of a table apart

# What becomes of a mapping.
FIELD, ATTRIBUTE, FREE, UNUSED = "field", "attribute", "free", "unused"

# Why a column is not read as a field, where a later stage must know.
TIME_OF_DAY = "time of day, read with the date"
NO_UNIT = "no known unit"
RIVAL = "another column could be the same, and differs"
RIVAL_RESULT = "one of several results, which ours is held against"
TELLS_APART = "tells curves apart, by the profile"


class Decision(NamedTuple):
    """The rule that had the last word on a column. inspection/reasons.py puts it into words."""

    rule: str = ""  # one of mapping.py's for a heading by itself, or the name of a function in rules.py
    instead_of: str = ""  # the field that the column stood for until then


class ColumnMapping(NamedTuple):
    """One column, or one pair above the table."""

    header: str
    use: str
    name: str = ""  # of the field, attribute or free reading
    unit: str = ""
    why: str = ""  # how it was recognised, or why it is not used
    key: str = ""  # what a profile calls it
    decision: Decision = Decision()

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def is_number(self) -> bool:
        return self.use == FREE or (self.use == FIELD and FIELDS[self.name].is_number and not self.is_free_text)

    @property
    def is_free_text(self) -> bool:
        """Its cells stay text until they are converted."""
        return self.use == FIELD and "free_text" in FIELDS[self.name].roles

    @property
    def is_date(self) -> bool:
        return self.use == FIELD and FIELDS[self.name].dimension == "date"

    @property
    def conversion(self) -> Conversion:
        return conversion(FIELDS[self.name], self.unit) or Conversion()


class Premise(Protocol):
    """Something that was seen in a table's values, and that its plan depends on."""

    def holds_for(self, rows: Sequence[list[str]], above: Mapping[Heading, str], words: str) -> bool:
        """Whether it is also true of another table with the same headings."""


@dataclass(frozen=True)
class Plan:
    target: str  # TESTS or the name of a sheet kind
    columns: tuple[ColumnMapping, ...]
    above: tuple[ColumnMapping, ...]
    defaults: tuple[Default, ...] = ()
    findings: tuple[Finding, ...] = ()
    questions: tuple[Premise, ...] = field(default=(), compare=False, repr=False)
    # What is not applied and could change a verdict: the name of the attribute that tells the judging, and the heading.
    doubts: tuple[tuple[str, str], ...] = ()

    @property
    def keyed(self) -> dict[str, ColumnMapping]:
        """By the name of their cells in a block."""
        columns = {f"c{index}": column for index, column in enumerate(self.columns)}
        return columns | {f"a{index}": pair for index, pair in enumerate(self.above)}

    @property
    def core(self) -> "Plan":
        """Without what may differ between tables that are converted together."""
        above = tuple(pair for pair in self.above if pair.use == FIELD)
        return Plan(self.target, self.columns, above, self.defaults, doubts=self.doubts)

    @property
    def given_fields(self) -> set[str]:
        given = {mapping.name for mapping in (*self.columns, *self.above) if mapping.use == FIELD}
        return given | {default.field for default in self.defaults if default.field in FIELDS}

    @property
    def fields(self) -> set[str]:
        """With the readings that follow from the lab's corrected results."""
        given = self.given_fields
        return given | only_corrected(given)

    @property
    def column_fields(self) -> set[str]:
        return {mapping.name for mapping in self.columns if mapping.use == FIELD} | only_corrected(self.given_fields)

    @property
    def is_refused(self) -> bool:
        return any(finding.severity == "error" for finding in self.findings)
