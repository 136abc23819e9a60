"""Says all that a table lacks, in one round: units and needed columns. The remedy is added once the values are read."""

import difflib
from functools import lru_cache

from pipelines.readers.columns.corrected import only_corrected, shows_speed_ratio
from pipelines.readers.columns.mapping import CURVE_QUANTITIES, PROFILED, Candidate
from pipelines.readers.columns.plan import CURVES, NO_UNIT, RIVAL, TESTS
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.grid import Finding
from pipelines.readers.parsing.names import SLIP, matches, name_and_unit, snake_case, stated_unit
from transforms.fields import FIELDS, READING_FIELDS, Field, fields_with
from transforms.fields.words import words
from transforms.kinds import Kind, kind_for_fields, kinds
from transforms.remedies import Say, SetColumns, SetTestValue
from transforms.sheets import sheet_kinds

COUNTERS, RECORDS = fields_with("counter"), fields_with("record")
_MOST_KILOVOLTS = 15


def wanted(kind: Kind | None, present: set[str]) -> set[str]:
    """Fields that could supply something which the test lacks."""
    return {name for need in (kind.unmet(present) if kind else ()) for way in need.ways for name in way}


@question
def _is_too_high_for_kilovolts(resolver: ColumnResolver, index: int) -> bool:
    return max(resolver.numbers(index), default=0) > _MOST_KILOVOLTS


def settle_bare_voltage(resolver: ColumnResolver) -> None:
    """No pump's motor runs on 48 kV, so there is no unit to choose."""
    for index in resolver.having("voltage", "rated_voltage"):
        if not resolver.columns[index].unit and _is_too_high_for_kilovolts(resolver, index):
            resolver.retake(index, resolver.columns[index].name, unit="V")


def _rule_out_unitless(resolver: ColumnResolver) -> list[tuple[Candidate, Field]]:
    """Returns those that have values. A cell of a test that is filled in freely may bring its own unit."""
    unitless = []
    for group in (resolver.columns, resolver.pairs):
        for index, each in enumerate(group):
            if not each.name or not each.field or each.has_unit:
                continue
            if group is resolver.columns and resolver.is_empty(index):
                group[index] = each._replace(why_not="empty")
            elif resolver.target != TESTS or "free_text" not in each.field.roles:
                group[index] = each._replace(why_not=NO_UNIT)
                unitless.append((each, each.field))
    return unitless


def _would_mislead(field: Field, usable: set[str]) -> bool:
    """Whether leaving a test's reading out would change a head or a verdict."""
    if field.is_result or field.name in RECORDS:
        return False
    shapes_head = field.dimension in ("length", "head", "velocity", "density", "pressure") and "head" not in usable
    return shapes_head or "model" in usable


def check_units(resolver: ColumnResolver) -> None:
    """A number without a known unit is left out. If a result depends on it, the whole table is set aside."""
    usable, is_test = resolver.usable | only_corrected(resolver.usable), resolver.target == TESTS
    needed = wanted(resolver.kind, usable) if is_test else {"flow", "rated_flow", "rated_head"}
    # Where a profile names some columns, the lab has looked at the others and passed over them.
    is_reviewed = any(column.rank == PROFILED for column in resolver.columns)
    unitless = [(each, field) for each, field in _rule_out_unitless(resolver) if field.name not in usable | COUNTERS]
    if not unitless:
        return
    is_error = any(
        field.name in needed or (not is_reviewed and (not is_test or _would_mislead(field, usable)))
        for _, field in unitless
    )
    unitless.sort(key=lambda item: item[1].name not in needed)
    message = advice.no_unit([(each.heading, field, each.unit) for each, field in unitless], is_left_out=not is_error)
    resolver.add_finding("error" if is_error else "warning", "missing_unit", message)


def _named(resolver: ColumnResolver) -> set[str]:
    """The fields that are usable, or whose lack has its own finding."""
    doubtful = (each for each in (*resolver.columns, *resolver.pairs) if each.why_not in (NO_UNIT, RIVAL))
    return resolver.usable | only_corrected(resolver.usable) | {each.field.name for each in doubtful if each.field}


def _refuse_if_only_maxima(resolver: ColumnResolver) -> bool:
    headings = (resolver.columns[index].heading.text for index in resolver.unknown())
    maxima = (
        " ".join(word for word in words(name_and_unit(text)[0]) if word != "max")
        for text in headings
        if "max" in words(text)
    )
    named = {match.field.name for text in maxima for match in matches(text)[:1]}
    has_only_maxima = named >= {"flow", "head"} and _named(resolver).isdisjoint(("flow", "rated_flow", "rated_head"))
    if has_only_maxima:
        resolver.findings.clear()  # nothing else about it is worth mending
        resolver.add_finding(
            "error",
            "only_maxima",
            "the table gives only maxima of flow and head, which a pump never reaches together. It has no duty point "
            "and no curve. Add each model's Rated flow and Rated head, or the points of its curve.",
        )
    return has_only_maxima


def _report_corrected(resolver: ColumnResolver) -> None:
    usable = resolver.usable
    if not (lacking := only_corrected(usable)):
        return
    labels = " and ".join(FIELDS[name].label for name in sorted(lacking))
    cause = f"the file gives the {labels} only as corrected to rated speed."
    if shows_speed_ratio(usable):
        resolver.add_finding("info", "corrected_results", f"{cause} That was taken back to the speed of the test.")
    elif "rated_speed" in usable:
        resolver.add_finding("info", "corrected_results", f"{cause} The test counts as run at that speed.")
    else:
        message = f"{cause} It does not say which speed that is, so the test has no speed. To give it one,"
        resolver.add_finding("warning", "corrected_results", message, SetTestValue("rated_speed", "2900 rpm"))


def question_of_test_type(named: set[str]) -> Finding | None:
    """For the readings of a test that needs no flow, such as a casing's.

    It is only asked, since a performance test whose headings are unknown may note its casing test too.
    """
    kind = next((each for each in kinds().values() if not each.is_performance and not each.unmet(named)), None)
    if kind is None or "flow" in named:
        return None
    cause = f"the file has no flow, and names no Test type. If it is a {kind.label.lower()} test,"
    remedy = Say(f'add "Test type" with the value "{kind.name}" above the readings, and save the file again.')
    return Finding(None, "error", "missing_test_type", cause, (remedy,))


def check_needs(resolver: ColumnResolver) -> None:
    """A test must have what its kind needs. Where the kind changes from row to row, each test is asked later."""
    _report_corrected(resolver)
    named = _named(resolver)
    kind = resolver.kind if resolver.type_text else kind_for_fields(named)
    is_unclear = any(finding.code == "ambiguous_sign" and finding.severity == "error" for finding in resolver.findings)
    if not kind or is_unclear or "test_type" in resolver.names or not (unmet := kind.unmet(named)):
        return
    if not resolver.type_text and (asked := question_of_test_type(resolver.names)):
        resolver.findings.append(asked)
    elif not _refuse_if_only_maxima(resolver):
        spare = [resolver.columns[index].heading.text for index in resolver.unknown()]
        resolver.add_finding("error", "missing_field", advice.missing(unmet, named, list(filter(None, spare))))


def check_sheet(resolver: ColumnResolver) -> None:
    """A reference sheet must have one of its kind's sets of fields."""
    named, target = _named(resolver) | {"model"}, resolver.target  # the file's name stands in for the model
    marks = [("flow", name) for name in CURVE_QUANTITIES] if target == CURVES else sheet_kinds()[target].recognised_by
    if not _refuse_if_only_maxima(resolver) and not any(named.issuperset(mark) for mark in marks):
        lacking = " and no ".join(FIELDS[name].label for name in marks[0] if name not in named)
        resolver.add_finding("error", "missing_field", f"the table has no {lacking}.")


@lru_cache(maxsize=4096)
def _near_miss(text: str) -> str | None:
    name, unit = name_and_unit(text)
    if matches(text) or not stated_unit(text) or not unit:
        return None
    readings = [field.name for field in READING_FIELDS if field.is_measured]
    close = difflib.get_close_matches(snake_case(name), readings, n=1, cutoff=0.85)
    return close[0] if close else None


def report_slips(resolver: ColumnResolver) -> None:
    """Reports names that were taken despite one wrong letter, and warns of unused names close to a known one."""
    for each in (*resolver.columns, *resolver.pairs):
        text = each.heading.text
        if each.name and each.rank == SLIP:
            message = f'"{text}" was taken as the {FIELDS[each.name].label}, whose name differs by one letter.'
            resolver.add_finding("info", "assumed_name", message)
        elif each.is_unknown and (name := _near_miss(text)) and name not in resolver.usable:
            line = advice.column_line(resolver.key(each.heading), FIELDS[name], stated_unit(text))
            resolver.add_finding(
                "warning",
                "unknown_name",
                f'"{text}" is not a known name, so it is not used. If it is the {FIELDS[name].label}, correct it, or',
                SetColumns((line,)),
            )
