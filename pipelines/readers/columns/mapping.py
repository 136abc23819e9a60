"""What one heading is taken for, by itself: by the profile first, else by its name and unit."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from pipelines.readers.columns.plan import CURVES, RATINGS, TELLS_APART, TESTS, Decision
from pipelines.readers.parsing.corrected_marks import is_not_as_read
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import (
    NATIVE,
    SLIP,
    SPELLING,
    SYMBOL,
    Match,
    matches,
    name_and_unit,
    obvious_unit,
    snake_case,
    stated_unit,
)
from pipelines.readers.profiles import IGNORE, ColumnRule, Profile
from transforms.fields import FIELDS, Field
from transforms.sheets import sheet_kinds
from transforms.units.convert import conversion, parse_unit

PROFILED = -1  # outranks every match
_RULE_OF_RANK = {PROFILED: "profile", NATIVE: "name", SPELLING: "name", SYMBOL: "short_name", SLIP: "misspelt_name"}
CURVE_QUANTITIES = {
    "head": "head_m",
    "dlwl": "dlwl_m",
    "shaft_power": "power_kw",
    "motor_input": "motor_input_kw",
    "efficiency": "efficiency_pct",
    "npsh": "npshr_m",
    "current": "current_a",
}
CURVE_TRAITS = ("variant", "impeller_diameter", "stages", "speed", "frequency", "voltage")
_MOTOR_SIZE = re.compile(r"(?i)(?!.*input).*motor")  # of a power in a list of ratings


class Candidate(NamedTuple):
    heading: Heading
    field: Field | None = None
    unit: str = ""
    rank: int = NATIVE
    why_not: str = ""  # set once it is ruled out
    decision: Decision = Decision()

    @property
    def name(self) -> str:
        """The name of its field; empty if it has none, or was ruled out."""
        return self.field.name if self.field and not self.why_not else ""

    @property
    def is_unknown(self) -> bool:
        return not self.field and not self.why_not

    @property
    def has_unit(self) -> bool:
        return self.field is not None and (not self.field.is_number or conversion(self.field, self.unit) is not None)

    @property
    def attribute(self) -> tuple[str, str]:
        name, unit = name_and_unit(self.heading.full_text)
        if unit and parse_unit(unit) is None:
            name, unit = self.heading.full_text, ""
        return snake_case(name), unit


@cache
def _allowed(target: str) -> frozenset[str]:
    if target == TESTS:
        return frozenset(field.name for field in FIELDS.values() if field.scope == "test")
    extra = ("flow", "power", *CURVE_QUANTITIES, *CURVE_TRAITS) if target == CURVES else ()
    return frozenset((*sheet_kinds()[target].fields, *extra))


def field_for(name: str, target: str) -> Field | None:
    """The field that a name stands for in a table of this target, if it can hold it."""
    name = dict(FIELDS[name].means).get(target, name) if name in FIELDS else name
    return FIELDS[name] if name in _allowed(target) else None


def _folded(text: str) -> str:
    return "".join(text.casefold().split())


def rule_for(heading: Heading, profile: Profile) -> ColumnRule | None:
    """By position, else by the exact text, else by the text without case, spaces, unit or group."""
    if not profile.columns:
        return None
    exact = (heading.full_text, heading.text, heading.name)
    loose = {_folded(text) for text in (*exact, name_and_unit(heading.name)[0], f"{heading.name}({heading.unit})")}
    loose |= {_folded(f"{group}{end}") for group in heading.groups for end in (heading.name, heading.text)}
    loose |= {_folded(group) for group in heading.groups if heading.name == "Y"}
    for fits in (
        lambda header: header == f"#{heading.position}",
        lambda header: header in exact,
        lambda header: _folded(header) in loose and (len(header) > 2 or len(heading.name) > 2),
    ):
        for rule in reversed(profile.columns):
            if fits(rule.header):
                return rule
    return None


def _matches(heading: Heading) -> list[Match]:
    """A name is tried with the words over it first, since they may narrow it: "Venturi", "Inlet diameter"."""
    if not heading.groups:
        return list(matches(heading.text))
    unit = heading.unit or stated_unit(heading.name) or stated_unit(heading.groups[-1])
    suffix = f" [{unit}]" if unit and not stated_unit(heading.text) else ""
    groups = [name_and_unit(group)[0] if stated_unit(group) else group for group in heading.groups]
    over = [
        " ".join(groups),
        *groups,
        *(word for group in groups if group.count(" ") == 1 for word in group.split()),
    ]
    joined = [match for words in over for match in matches(f"{words} {heading.text}{suffix}") if match.rank <= SPELLING]
    turned = [match for match in matches(f"{heading.name} {groups[-1]} [{unit}]") if match.rank <= SPELLING]
    alone = list(matches(heading.text + suffix))
    if not alone and len(heading.name) <= 4:  # a symbol under its name
        alone = list(matches(heading.groups[-1] + (f" [{unit}]" if unit else "")))
    whole = list(matches(heading.full_text)) if not stated_unit(heading.groups[-1]) else []
    return sorted(joined + turned + alone + whole, key=lambda match: not match.has_usable_unit)


def _suits(match: Match, heading: Heading, target: str) -> bool:
    if match.rank == SYMBOL and not match.field.is_number and not heading.position:
        return snake_case(heading.name) in match.field.pair_symbols  # "Name" and "Type" could be anything
    if match.is_only_for_tests:
        return target == TESTS
    if target == TESTS and not match.field.is_measured and "counter" not in match.field.roles:
        # "D" is likelier a pipe, "Impeller" without a unit a material, and "Guaranteed flow 2" another duty point.
        is_vague = match.rank >= SYMBOL or (match.rank > NATIVE and not match.has_usable_unit)
        return not (match.field.is_number and is_vague)
    if target == RATINGS and match.field.dimension == "power" and match.field.name != "motor_size":
        return match.rank <= SYMBOL or match.field.name != "power"  # a bare "HP" is no promise about the duty point
    return True


def _with_unit(candidate: Candidate, profile: Profile, name: str, target: str) -> Candidate:
    """Supplies the profile's unit for this field, or the only unit that the field can have."""
    field = candidate.field
    if field is None or candidate.has_unit:
        return candidate
    units = dict(profile.units)
    given = units.get(field.name) or units.get(name) or (units.get("head") if field.name == "npsh" else None)
    meant = [power for power in ("shaft_power", "motor_input") if power in units]
    if field.name == "power" and target == CURVES and not given and len(meant) == 1:
        # The profile gives a unit for only one kind of power, so a bare "Power" is of that kind.
        candidate, given = candidate._replace(field=FIELDS[meant[0]]), units[meant[0]]
    if given and parse_unit(candidate.unit) is None:
        return candidate._replace(unit=given)
    return candidate._replace(unit=obvious_unit(field, candidate.unit) or candidate.unit)


@lru_cache(maxsize=16384)
def candidate(heading: Heading, profile: Profile, target: str) -> Candidate:
    found = _candidate(heading, profile, target)
    if found.decision.rule:
        return found
    if found.why_not or found.rank == PROFILED:
        rule = "profile"
    elif not found.field:
        rule = "unknown_name"
    elif heading.field:
        rule = "layout"
    else:
        rule = _RULE_OF_RANK.get(found.rank, "part_of_name")
    return found._replace(decision=Decision(rule))


def _candidate(heading: Heading, profile: Profile, target: str) -> Candidate:
    rule = rule_for(heading, profile)
    if rule and rule.field == IGNORE:
        return Candidate(heading, why_not="the profile says so")
    if rule and rule.field == "variant" and heading.position and target in (TESTS, CURVES):
        return Candidate(heading, rank=PROFILED, why_not=TELLS_APART)
    written = heading.unit or stated_unit(heading.name)
    if rule and heading.field and rule.field not in ("", heading.field) and rule.header in ("X", "Y"):
        rule = None  # one line cannot speak for the curves of all quantities
    if name := (rule and rule.field) or heading.field:
        field = field_for(name, target)
        taken = Candidate(heading, field, (rule and rule.unit) or written, PROFILED if rule else NATIVE)
        return _with_unit(taken, profile, name, target)
    if target == TESTS and any(map(is_not_as_read, heading.groups)):
        return Candidate(heading, decision=Decision("not_as_read"))
    passed_over = Decision()
    named = heading._replace(name=name_and_unit(heading.name)[0], unit=rule.unit) if rule else heading
    for match in _matches(named):
        if target == RATINGS and match.field.dimension == "power" and _MOTOR_SIZE.match(heading.full_text):
            if not match.has_usable_unit:
                break
            match = match._replace(field=FIELDS["motor_size"])
        if (field := field_for(match.field.name, target)) and _suits(match, heading, target):
            taken = _with_unit(Candidate(heading, field, match.unit, match.rank), profile, match.field.name, target)
            if taken.has_unit or match.rank != SYMBOL:
                return taken
            if not passed_over.rule:
                passed_over = Decision("short_name_without_unit", field.name)
    return Candidate(heading, decision=passed_over)
