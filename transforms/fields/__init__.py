"""The field registry: every field is defined once, in a TOML file of this folder."""

import re
import tomllib
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Any

import polars as pl

_SUFFIXES = {"%": "pct", "°C": "c", "m3/h": "m3h", "N m": "nm"}
# What the readers need to know of a field, so that they keep no lists of their own.
ROLES = {
    "counter": "only counts the readings",
    "record": "kept on record; a doubt about it never costs the test",
    "declared": "says what the pump is or should do, and was not measured",
    "duty": "holds at one duty point only",
    "free_text": "filled in freely; a cell that is not understood keeps its text",
    "name": "a person's name; letters such as NA are kept, and not read as a blank",
    "gauge": "a raw reading, which marks a table as a test",
    "head_gauge": "a gauge that rises with the head",
    "flow_gauge": "a gauge that rises with the flow",
}


@dataclass(frozen=True)
class Field:
    name: str
    description: str
    dimension: str
    scope: str  # "test": may stand in a test file; "rating": in a catalogue; "sheet": in other sheets
    unit: str = ""
    range: tuple[float, float] | None = None
    spellings: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()  # short names, such as Q; they count only with a unit that suits the field
    test_spellings: tuple[str, ...] = ()  # names that mean this field in a test file, but not in a catalogue
    pair_symbols: tuple[str, ...] = ()  # symbols of a text field that also count above the table
    qualifiers: tuple[str, ...] = ()  # words beside its name that leave the meaning alone; "*" for any one word
    not_with: tuple[str, ...] = ()  # words that do change the meaning, beside a symbol or in spite of "*"
    usual: tuple[float, float] | None = None  # narrower than the range; only rules out units for a proposal
    unsigned: tuple[str, ...] = ()  # patterns of name and unit with which labs may leave the sign out
    correction: str = ""  # the field that a column "Correction" right after this one is
    also_given_by: tuple[str, ...] = ()  # fields that say the same in another way
    beside: tuple[tuple[str, str], ...] = ()  # (other field, meaning): the first one present sets the meaning
    is_result: bool = False  # we compute it too, so the lab's figure is stored as stated_*
    most_of: str = ""  # the measured field of which this one is the declared maximum
    fails_on: str = ""  # of a check that is answered with yes or no: the answer that fails the test
    roles: tuple[str, ...] = ()  # of ROLES
    means: tuple[tuple[str, str], ...] = ()  # by kind of table: the field that this one's names stand for there

    @property
    def is_measured(self) -> bool:
        return self.is_number and "counter" not in self.roles and "declared" not in self.roles

    @property
    def is_number(self) -> bool:
        return self.dimension not in ("text", "date")

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    @property
    def title(self) -> str:
        return re.sub(r"(?i)\b(?:npsh|dlwl|mei|pei|id\b)", lambda word: word[0].upper(), self.label.capitalize())

    @cached_property
    def column(self) -> str:
        """Name of the stored column, ending in its unit."""
        suffix = _SUFFIXES.get(self.unit) or re.sub(r"\W+", "_", self.unit.lower())
        name = f"stated_{self.name}" if self.is_result else self.name
        return f"{name}_{suffix}" if suffix else name

    @property
    def dtype(self) -> pl.DataType:
        if self.is_number:
            return pl.Float64()
        return pl.Datetime("us") if self.dimension == "date" else pl.String()


def _frozen(value: Any) -> Any:
    """TOML's tables and lists as tuples, so that a Field can be hashed."""
    if isinstance(value, dict):
        return tuple(value.items())
    return tuple(value) if isinstance(value, list) else value


def _load() -> dict[str, Field]:
    registry: dict[str, Field] = {}
    for resource in sorted(files(__name__).iterdir(), key=lambda entry: entry.name):
        if not resource.name.endswith(".toml"):
            continue
        entries = tomllib.loads(resource.read_text(encoding="utf-8"))
        scope = entries.pop("scope")
        for name, entry in entries.items():
            if name in registry:
                raise ValueError(f"field {name} is defined twice")
            if unknown := set(entry.get("roles", ())) - ROLES.keys():
                raise ValueError(f"field {name} has the unknown role {unknown.pop()}")
            frozen = {key: _frozen(value) for key, value in entry.items()}
            registry[name] = Field(name=name, **{"scope": scope, **frozen})
    return registry


FIELDS = _load()
READING_FIELDS = tuple(f for f in FIELDS.values() if f.scope == "test" and f.is_number)
IDENTITY_FIELDS = tuple(f for f in FIELDS.values() if f.scope == "test" and not f.is_number)
MAXIMA = tuple(f for f in FIELDS.values() if f.most_of)
CHECKS = tuple(f for f in FIELDS.values() if f.fails_on)


def fields_with(role: str) -> frozenset[str]:
    """The names of the fields that have one of ROLES."""
    if role not in ROLES:
        raise KeyError(role)
    return frozenset(field.name for field in FIELDS.values() if role in field.roles)


_NULL_READINGS = {f.column: pl.lit(None, pl.Float64).alias(f.column) for f in READING_FIELDS}


def with_all_readings(readings: pl.DataFrame) -> pl.DataFrame:
    """Add the reading columns that a frame lacks, as nulls, so that formulas can name any field."""
    present = set(readings.columns)
    return readings.with_columns(null for column, null in _NULL_READINGS.items() if column not in present)


def name_key(name: pl.Expr) -> pl.Expr:
    """A model or rig name with case and spaces folded, for matching."""
    return name.str.to_lowercase().str.replace_all(r"\s+", "")
