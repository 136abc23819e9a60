"""Headings, pairs and a profile to a plan."""

from collections.abc import Sequence

from pipelines.readers.columns.mapping import PROFILED, Candidate, candidate
from pipelines.readers.columns.plan import (
    ATTRIBUTE,
    CURVES,
    FIELD,
    FREE,
    RIVAL_RESULT,
    TELLS_APART,
    TESTS,
    UNUSED,
    ColumnMapping,
    Plan,
)
from pipelines.readers.columns.resolver import ColumnResolver, Rows, question
from pipelines.readers.columns.rules import apply_rules
from pipelines.readers.columns.table_kind import TARGETS, choose_target
from pipelines.readers.parsing.cells import LEVELS, is_number
from pipelines.readers.parsing.grid import Contents, Finding, Heading
from pipelines.readers.parsing.names import (
    NATIVE,
    SLIP,
    SPELLING,
    SYMBOL,
    name_and_unit,
    snake_case,
    stated_unit,
)
from pipelines.readers.profiles import Profile

_HOW = {
    PROFILED: "by the profile",
    NATIVE: "by name",
    SPELLING: "by name",
    SYMBOL: "by its short name",
    SLIP: "by a name that differs in one letter",
}


def _mapping(resolver: ColumnResolver, each: Candidate) -> ColumnMapping:
    return _use_of(resolver, each)._replace(decision=each.decision)


def _use_of(resolver: ColumnResolver, each: Candidate) -> ColumnMapping:
    header, key = each.heading.full_text, resolver.key(each.heading)
    if each.why_not == TELLS_APART:
        name, unit = each.attribute
        return ColumnMapping(header, ATTRIBUTE, name or "variant", unit, TELLS_APART, key)
    if each.why_not:
        # The lab's rival results are carried along, so that ours can be compared with each.
        use = ATTRIBUTE if each.why_not == RIVAL_RESULT else UNUSED
        return ColumnMapping(header, use, each.field.name if each.field else "", each.unit, each.why_not, key)
    if each.field:
        why = _HOW.get(each.rank, "by part of its name")
        return ColumnMapping(header, FIELD, each.name, each.unit if each.field.is_number else "", why, key)
    name, unit = each.attribute
    if name and (resolver.target == TESTS or (resolver.target == CURVES and each.heading.position)):
        return ColumnMapping(header, ATTRIBUTE, name, unit, key=key)
    return ColumnMapping(header, UNUSED, "", stated_unit(header), "not a known name" if name else "no heading", key)


@question
def _is_variable(resolver: ColumnResolver, index: int) -> bool:
    texts = resolver.texts(index)
    return sum(is_number(text) or text in LEVELS for text in texts) > len(texts) / 2


def _free_mappings(resolver: ColumnResolver) -> list[ColumnMapping]:
    """In an experiment every column of numbers is data, under its own name."""
    mappings: list[ColumnMapping] = []
    for index, column in enumerate(resolver.columns):
        (name, unit), key = name_and_unit(column.heading.text), resolver.key(column.heading)
        is_identity = column.field is not None and not column.field.is_number and column.rank <= SPELLING
        if snake_case(name) in ("run", "run_no") or column.name == "point_no":
            is_second = any(mapping.name == "point_no" for mapping in mappings)
            use, field, why = (UNUSED, "", "counts the runs") if is_second else (FIELD, "point_no", "")
            mappings.append(ColumnMapping(name, use, field, "", why, key))
        elif name and not column.why_not and not is_identity and _is_variable(resolver, index):
            mappings.append(ColumnMapping(column.heading.text, FREE, name, unit, key=key))
        else:
            mappings.append(_mapping(resolver, column if is_identity else column._replace(field=None)))
    return mappings


@question
def _stated_type(resolver: ColumnResolver, above: tuple[Heading, ...]) -> str | None:
    stated = [cell for index in resolver.having("test_type") for cell in resolver.cells(index)[:1]]
    return next(filter(None, [*stated, *map(resolver.value_above, above)]), None)


def _type_text(resolver: ColumnResolver) -> str | None:
    above = tuple(pair.heading for pair in resolver.pairs if pair.name == "test_type")
    by_profile = (default.value for default in reversed(resolver.profile.test) if default.field == "test_type")
    return _stated_type(resolver, above) or next(by_profile, None)


def make_plan(
    columns: Sequence[Heading],
    above: Sequence[tuple[Heading, str]],
    rows: Rows,
    profile: Profile,
    contents: Contents | None = None,
    words: str = "",
    stated: Profile | None = None,
) -> Plan:
    """`above` are the pairs with their values; `words`, the titles and the names of sheet and file.

    `stated` is the profile as the lab wrote it, where `profile` also has units that the file gives apart.
    """
    resolver = ColumnResolver([Candidate(heading) for heading in columns], rows, dict(above), words, stated or profile)
    contents = profile.contains or contents
    assumed: list[Finding] = []
    if contents:
        resolver.target = TARGETS[contents]
    else:
        resolver.target, assumed = choose_target(resolver, tuple(dict(above)), profile)
    resolver.columns = [candidate(heading, profile, resolver.target) for heading in columns]
    resolver.pairs = [candidate(heading, profile, resolver.target) for heading, _ in above]
    resolver.type_text = _type_text(resolver)
    if resolver.type_text and resolver.kind and resolver.kind.has_free_columns:
        mappings = _free_mappings(resolver)
        resolver.pairs = [pair if pair.has_unit else pair._replace(field=None) for pair in resolver.pairs]
    else:
        apply_rules(resolver)
        mappings = [_mapping(resolver, column) for column in resolver.columns]
    pairs = tuple(_mapping(resolver, pair) for pair in resolver.pairs)
    findings = (*assumed, *resolver.findings)
    questions, doubts = tuple(resolver.questions), tuple(resolver.doubts.items())
    return Plan(resolver.target, tuple(mappings), pairs, resolver.defaults, findings, questions, doubts)
