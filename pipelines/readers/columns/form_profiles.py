"""Findings on the profiles that know a form by its header: two that disagree, and one whose form has changed."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pipelines.readers.columns.mapping import rule_for
from pipelines.readers.parsing.advice import listed
from pipelines.readers.parsing.form_header import Header, first_difference, is_similar_header
from pipelines.readers.parsing.grid import Finding, Heading, Table
from pipelines.readers.profiles import OPTIONS, ColumnRule, Profile
from pipelines.readers.tables.profiled import with_patterns_resolved
from transforms.fields import FIELDS
from transforms.remedies import GUESS, quoted
from transforms.units.convert import conversion

_MOST_NAMED = 4


def _rules(profile: Profile, table: Table) -> dict[Heading, ColumnRule]:
    """By column or pair, since one profile may call a column "#3" and another by its heading."""
    resolved = with_patterns_resolved(profile, table)
    headings = [*table.headings, *(Heading(entry.name) for entry in (*table.inherited, *table.entries))]
    return {heading: rule for heading in headings if (rule := rule_for(heading, resolved))}


def _units_differ(name: str, first: str, second: str) -> bool:
    first, second = first.removesuffix(GUESS), second.removesuffix(GUESS)
    if not first or not second:
        return False
    if name in FIELDS:
        return conversion(FIELDS[name], first) != conversion(FIELDS[name], second)
    return first != second


def _title(heading: Heading) -> str:
    return quoted(heading.full_text) if heading.full_text else f"column {heading.position}"


def _overruled(wider: Profile, narrower: Profile, table: Table) -> Iterator[str]:
    """What both profiles state, each in its own way. Merged, the narrower one counts."""
    ours, theirs = _rules(wider, table), _rules(narrower, table)
    for heading, rule in ours.items():
        other = theirs.get(heading, rule)
        is_other_field = bool(rule.field and other.field) and rule.field != other.field
        if is_other_field or _units_differ(rule.field or other.field, rule.unit, other.unit):
            yield _title(heading)
    units = dict(narrower.units)
    for name, unit in wider.units:
        if _units_differ(name, unit, units.get(name, "")):
            yield f"the unit of {name}"
    defaults = {default.field: default for default in narrower.test}
    for default in wider.test:
        if defaults.get(default.field, default) != default:
            yield default.field
    for key in OPTIONS:
        if getattr(wider, key) and getattr(narrower, key) not in (None, getattr(wider, key)):
            yield key


def _contradicted(wider: Profile, narrower: Profile, table: Table) -> Iterator[str]:
    """What merging does not settle, because the two profiles say it on different lines, and both lines stay."""
    theirs = _rules(narrower, table)
    ours = {heading: rule for heading, rule in _rules(wider, table).items() if heading not in theirs}
    their_fields = {rule.field for rule in theirs.values()}
    for rule in ours.values():
        if rule.field in FIELDS and rule.field in their_fields:
            yield f"which column is the {FIELDS[rule.field].label}"
    for rules, units in ((ours, dict(narrower.units)), (theirs, dict(wider.units))):
        for rule in rules.values():
            if _units_differ(rule.field, rule.unit, units.get(rule.field, "")):
                yield f"the unit of {rule.field}"


def _disagreement(wider: Profile, narrower: Profile, table: Table) -> Finding | None:
    overruled, contradicted = list(_overruled(wider, narrower, table)), list(_contradicted(wider, narrower, table))
    subjects = list(dict.fromkeys(contradicted + overruled))
    if not subjects:
        return None
    cause = (
        f"the profiles {wider.names[0]} and {narrower.names[0]} are both for this table, and disagree on "
        f"{listed(subjects[:_MOST_NAMED])}."
    )
    if contradicted or wider.narrowness == narrower.narrowness:
        remedy = "Correct or remove one of them, or give each a `match` for the names of its own rig's files."
        return Finding(None, "error", "profiles_disagree", f"{cause} {remedy}")
    # A profile that narrows the same form by name, or is for one file, was written as an exception.
    is_exception = "*" not in narrower.match or (bool(narrower.headings) and wider.match == "*")
    message = f"{cause} {narrower.names[0]} counts, as it is the narrower. If that is wrong, correct it."
    return Finding(None, "info" if is_exception else "warning", "profiles_disagree", message)


def disagreements(profiles: Sequence[Profile], table: Table) -> list[Finding]:
    """`profiles` are those of the table, the narrowest last. Two that match only by name are not compared."""
    pairs = (pair for pair in combinations(profiles, 2) if any(profile.headings for profile in pair))
    return [finding for pair in pairs if (finding := _disagreement(*pair, table))]


def _headings(texts: Header) -> str:
    return listed([quoted(text) for text in texts[:_MOST_NAMED]])


def changed_form(profiles: Sequence[Profile], header: Header) -> list[Finding]:
    """For a table that no profile knows by its header. Without a word, it would lose its rig's answers unseen."""
    for profile in profiles:
        if is_similar_header(profile.headings, header):
            column, old, new = first_difference(profile.headings, header)
            if old and new:
                change = f"has {_headings(new)} in place of {_headings(old)}"
            elif new:
                change = f"also has {_headings(new)}"
            else:
                change = f"lacks {_headings(old)}"
            message = (
                f"the header is nearly that of the profile {profile.names[0]}, but at column {column} it {change}. "
                "So those answers were not used. If the file is from that rig, give them again for this header."
            )
            return [Finding(None, "warning", "form_changed", message)]
    return []
