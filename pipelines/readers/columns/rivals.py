"""Several columns or pairs for one field."""

from collections import defaultdict

from pipelines.readers.columns.mapping import PROFILED
from pipelines.readers.columns.missing import wanted
from pipelines.readers.columns.plan import RIVAL, RIVAL_RESULT
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.grid import Finding, Heading
from pipelines.readers.parsing.names import SYMBOL
from transforms.fields import FIELDS, Field
from transforms.kinds.conditions import POWER_IN_DOUBT, VERDICT_IN_DOUBT
from transforms.remedies import NameColumns, SetColumns

_AGREEMENT = 0.015  # of the largest value; allows for rounding in another unit


@question
def _pairs_differ(resolver: ColumnResolver, first: Heading, second: Heading) -> bool:
    return resolver.value_above(first) != resolver.value_above(second)


def settle_rival_pairs(resolver: ColumnResolver) -> None:
    """Of pairs with equally good names, the last is the nearest to the table."""
    best = {pair.name: pair for pair in sorted(resolver.pairs, key=lambda pair: -pair.rank)}
    for index, pair in enumerate(resolver.pairs):
        taken = best[pair.name]
        if not pair.name or taken is pair:
            continue
        resolver.pairs[index] = pair._replace(field=None)
        if (taken.rank, taken.unit) == (pair.rank, pair.unit) and _pairs_differ(resolver, taken.heading, pair.heading):
            used, other = taken.heading, pair.heading
            message = advice.said_twice(used.text, resolver.value_above(used), other.text, resolver.value_above(other))
            resolver.add_finding("warning", "said_twice", message)


def _merit(resolver: ColumnResolver, index: int, is_number: bool) -> tuple[bool, bool, bool, bool, int]:
    """A key for sorting: the best column has the smallest."""
    column = resolver.columns[index]
    # Two usual names for a reading are equally good, whichever of them happens to be ours.
    rank = max(column.rank - 1, 0) if is_number else column.rank
    is_idle = is_number and resolver.is_idle(index)
    return column.rank != PROFILED, resolver.is_empty(index), is_idle, not column.has_unit, rank


@question
def _differ(resolver: ColumnResolver, first: int, second: int) -> bool:
    column = resolver.columns[first]
    if column.name == "test_id" and column.rank == SYMBOL:  # either serves, if they part the rows alike
        both = set(zip(resolver.cells(first), resolver.cells(second), strict=True))
        return not len(both) == len({a for a, _ in both}) == len({b for _, b in both})
    if column.field and (not column.field.is_number or "free_text" in column.field.roles):
        return column.field.dimension != "date" and resolver.cells(first) != resolver.cells(second)
    if not column.has_unit or resolver.is_empty(first):
        return False  # neither will be used
    values = resolver.paired(first, second)
    scale = max((abs(a) for a, _ in values), default=0)
    return not values or any(abs(a - b) > _AGREEMENT * scale for a, b in values)


def _is_spare_result(resolver: ColumnResolver, field: Field) -> bool:
    raw = {name for name in resolver.usable if not FIELDS[name].is_result}
    return resolver.kind is not None and field.is_result and field.name not in wanted(resolver.kind, raw)


def _warn_of_second(resolver: ColumnResolver, best: int, others: list[int], field: Field) -> None:
    """Two torques may belong to two drives, and two densities to two liquids."""
    live = [
        i for i in others if resolver.columns[i].has_unit and not resolver.is_idle(i) and _differ(resolver, best, i)
    ]
    if live and field.dimension in ("torque", "density"):
        lines = tuple(advice.ignore_line(resolver.key(resolver.columns[index].heading)) for index in live)
        resolver.add_finding(
            "warning",
            "not_applied",
            f"{resolver.title(best)} is used as the {field.label}, and {resolver.title(live[0])} gives another. "
            "If both belong to this pump, the result is wrong. If not,",
            SetColumns(lines),
        )
        doubt = POWER_IN_DOUBT if field.dimension == "torque" else VERDICT_IN_DOUBT
        resolver.add_doubt(resolver.columns[live[0]].heading, doubt)


def settle_rival_columns(resolver: ColumnResolver) -> None:
    """Of several columns for one field, keeps the best. If equally good ones differ, none is used."""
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
        whys = dict.fromkeys(indexes, f"column {resolver.columns[best].heading.position} gives the {field.label}")
        if not rivals:
            del whys[best]
            _warn_of_second(resolver, best, list(whys), field)
        elif _is_spare_result(resolver, field):
            whys = dict.fromkeys(indexes, RIVAL_RESULT)
        elif resolver.kind and {"record", "free_text"} & set(field.roles):
            whys = dict.fromkeys(indexes, f"several columns could be the {field.label}")
            if "free_text" in field.roles or name.startswith("guaranteed"):
                cause = f"{whys[best]}, and they differ, so it counts as unknown."
                resolver.add_finding("warning", "not_understood", cause, NameColumns("Name one {where}."))
        else:
            whys |= dict.fromkeys((best, *rivals), RIVAL)
            places = (
                f"column {resolver.columns[i].heading.position} ({resolver.title(i)})" for i in (best, *rivals[:3])
            )
            message = f"{' and '.join(places)} could each be the {field.label}, and they differ."
            resolver.findings.append(Finding(None, "error", "ambiguous_column", message, subject=name))
        for index, why in whys.items():
            resolver.rule_out(index, why)
