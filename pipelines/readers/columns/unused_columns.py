"""Columns whose names are unknown, judged by their unit and their values.

Where those leave one meaning, the column is read. Where it could change a result, it gets a warning.
"""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from pipelines.readers.columns.corrected import as_marked
from pipelines.readers.columns.mapping import CURVE_QUANTITIES, PROFILED, Candidate
from pipelines.readers.columns.other_liquid import WATER_KG_M3, density_doubt
from pipelines.readers.columns.plan import CURVES, TESTS
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.corrected_marks import is_not_as_read
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import PARTIAL, matches, name_and_unit, stated_unit
from pipelines.readers.parsing.numbers import rough_values
from transforms.fields import FIELDS, fields_with
from transforms.kinds.conditions import POWER_IN_DOUBT, VERDICT_IN_DOUBT
from transforms.remedies import Remedy, Say, SetColumns, quoted
from transforms.units.convert import conversion, parse_unit
from transforms.units.water import RATED_DENSITY_KG_M3

_M3H_M_PER_KW = 367.1  # water's flow × head for each kW of water power
_ROUNDING = 0.03  # of the largest value: covers three figures, and a speed that sags along the curve
_LIQUID_KG_M3 = (400, 3000)  # outside this it is air, mercury or a metal
_SAME_FLOW = 0.03  # two meters of one flow agree as well as this
_MOST_STEADY_SHARE = 1 / 3  # of the largest flow. A larger steady figure is the duty, or a meter's range.
_LEAST_FLOW_SHARE = 0.03  # less is a leak or a flush, and within a flow meter's error
# Above a table, "Min flow" is a limit of the pump. A "Min flow line" carries water.
_FLOW_LIMIT = re.compile(r"(?i)(?!.*(?:line|valve|bypass)).*(?:min|mcsf)")
_METER_NUMBER = re.compile(r"\d+|\b[A-D]$")
_POWERS = ("shaft_power", "motor_input", "power", "torque")


def are_proportional(first: Sequence[float | None], second: Sequence[float | None]) -> bool:
    """Whether one is the other in another unit, or at another speed.

    >>> are_proportional([0, 10, 20], [0, 36, 72]), are_proportional([0, 10, 20], [22, 38, 55])
    (True, False)
    """
    pairs = [(a, b) for a, b in zip(first, second, strict=False) if a is not None and b is not None]
    ratios = [a / b for a, b in pairs if b]
    if not ratios:
        return False
    ratio, largest = median(ratios), max(abs(a) for a, _ in pairs)
    return all(abs(a - ratio * b) <= _ROUNDING * largest for a, b in pairs)


def _unit(each: Candidate) -> str:
    return stated_unit(each.heading.text)


def _with_unit_of(
    resolver: ColumnResolver, name: str, has_pairs: bool = False
) -> Iterator[tuple[Candidate, int | None]]:
    """The unknown columns whose unit suits the field, with their index. A pair has no index."""
    found: list[tuple[Candidate, int | None]] = [(resolver.columns[index], index) for index in resolver.unknown()]
    if has_pairs:
        found += [(pair, None) for pair in resolver.pairs if pair.is_unknown]
    for each, index in found:
        is_promise = is_not_as_read(each.heading.full_text)
        if _unit(each) and conversion(FIELDS[name], _unit(each)) and not is_promise:
            yield each, index


def _unnamed(resolver: ColumnResolver, name: str) -> list[int]:
    """As `_with_unit_of`, without the columns that name a field of another kind of table, such as NPSHa."""
    found = _with_unit_of(resolver, name)
    return [index for each, index in found if index is not None and not matches(each.heading.text)]


def _values(resolver: ColumnResolver, heading: Heading, index: int | None, name: str) -> list[float]:
    """As if they were of this field, roughly in its stored unit."""
    how = conversion(FIELDS[name], stated_unit(heading.text))
    cells = [resolver.value_above(heading)] if index is None else resolver.cells(index)
    scale = how.scale * RATED_DENSITY_KG_M3**how.density_power if how else 1
    return [value * scale for value in rough_values(cells) if value is not None]


@question
def _varies(resolver: ColumnResolver, index: int) -> bool:
    values = resolver.numbers(index)
    return len(values) > 1 and max(values) - min(values) > _ROUNDING * max(map(abs, values))


def _say_taken(resolver: ColumnResolver, each: Candidate, name: str, proof: str) -> None:
    cause = f"{quoted(each.heading.full_text)} was taken as the {FIELDS[name].label}, as {proof}. If that is wrong,"
    remedy = SetColumns((advice.ignore_line(resolver.key(each.heading)),))
    resolver.add_finding("info", f"assumed_{name}", cause, remedy)


def settle_viscosity(resolver: ColumnResolver) -> None:
    """Nothing else is measured in cP or cSt. Of several such columns, none is known to be the liquid's."""
    found = list(_with_unit_of(resolver, "viscosity", has_pairs=True))
    if len(found) != 1 or "viscosity" in resolver.usable:
        return
    [(each, index)] = found
    taken = each._replace(field=FIELDS["viscosity"], unit=_unit(each), rank=PARTIAL)
    if index is None:
        resolver.pairs[resolver.pairs.index(each)] = taken
    else:
        resolver.columns[index] = taken
    _say_taken(resolver, each, "viscosity", "it has the unit of one")


@question
def _falls_with_flow(resolver: ColumnResolver, flow: int, index: int) -> bool:
    points = sorted(resolver.paired(flow, index))
    return len(points) > 1 and points[0][1] > points[-1][1] >= 0


def settle_pressure_as_head(resolver: ColumnResolver) -> None:
    """In a catalogue curve without a head, the one pressure that falls with the flow is the head."""
    flows = resolver.having("flow")
    if not flows or resolver.having("head", "dlwl"):
        return
    pressures = [
        (each, index)
        for each, index in _with_unit_of(resolver, "head")
        if index is not None and (unit := parse_unit(_unit(each))) and unit.dimension != "length"
    ]
    if len(pressures) == 1 and _falls_with_flow(resolver, flows[0], pressures[0][1]):
        [(each, index)] = pressures
        resolver.retake(index, "head", unit=_unit(each), rank=PARTIAL)
        _say_taken(resolver, each, "head", "it falls with the flow and no other column gives the head")


@question
def _gives_the_efficiency(resolver: ColumnResolver, index: int, flow: int, head: int, efficiency: int) -> bool:
    how = conversion(FIELDS["power"], _unit(resolver.columns[index]))
    rows = zip(*(resolver.values(at) for at in (flow, head, index, efficiency)), strict=True)
    ratios = [100 * q * h / (_M3H_M_PER_KW * p * how.scale * e) for q, h, p, e in rows if how and q and h and p and e]
    return len(ratios) > 1 and all(abs(ratio - 1) < _ROUNDING for ratio in ratios)


def settle_power_by_efficiency(resolver: ColumnResolver) -> None:
    """The power from which the table's own efficiency was worked out is a power of the pump or its motor."""
    given = [resolver.having("flow"), resolver.having("head"), resolver.having("efficiency", "overall_efficiency")]
    if resolver.having(*_POWERS) or any(len(found) != 1 or not resolver.columns[found[0]].has_unit for found in given):
        return
    [flow], [head], [efficiency] = given
    for index in _unnamed(resolver, "power"):
        if _gives_the_efficiency(resolver, index, flow, head, efficiency):
            resolver.retake(index, "power", unit=_unit(resolver.columns[index]), rank=PARTIAL)
            return


@question
def _is_another_liquid(resolver: ColumnResolver, heading: Heading, index: int | None) -> bool:
    values = _values(resolver, heading, index, "density")
    liquids = [value for value in values if _LIQUID_KG_M3[0] < value < _LIQUID_KG_M3[1]]
    return any(not WATER_KG_M3[0] <= value <= WATER_KG_M3[1] for value in liquids)


@question
def _may_act_on_the_shaft(resolver: ColumnResolver, heading: Heading, index: int | None, shaft: int | None) -> bool:
    """A torque that follows the load may be a second drive's, and a small steady one a tare. A bolt's is neither."""
    if index is not None and (shaft is None or _varies(resolver, index)):
        return not resolver.is_idle(index)
    least = min(resolver.numbers(shaft), default=0) if shaft is not None else 0
    return any(0 < abs(value) < least for value in _values(resolver, heading, index, "torque"))


@question
def _is_another_flow(
    resolver: ColumnResolver, heading: Heading, index: int | None, flow: int, may_be_at_another_speed: bool
) -> bool:
    """A bypass takes a share of the flow, or a small steady flow. The same flow in another unit is no other."""
    largest = max(_values(resolver, heading, index, "flow"), default=0)
    main = max(resolver.numbers(flow), default=0)
    if largest <= _LEAST_FLOW_SHARE * main:
        return False
    if index is None or not _varies(resolver, index):
        is_limit = _FLOW_LIMIT.match(name_and_unit(heading.text)[0])
        return not is_limit and largest < _MOST_STEADY_SHARE * main
    is_same_size = may_be_at_another_speed or abs(largest - main) < _SAME_FLOW * main
    return not (is_same_size and are_proportional(resolver.values(index), resolver.values(flow)))


def _warn(resolver: ColumnResolver, each: Candidate, name: str, effect: str, doubt: str | None) -> None:
    cause = f"{quoted(each.heading.full_text)} is not applied: {effect}. If it is the {FIELDS[name].label},"
    line = advice.column_line(resolver.key(each.heading), FIELDS[as_marked(name, each.heading.full_text)], _unit(each))
    resolver.add_finding("warning", "not_applied", cause, SetColumns((line,)))
    if doubt:
        resolver.add_doubt(each.heading, doubt)


def _warn_of_liquid(resolver: ColumnResolver) -> None:
    usable = resolver.usable
    if "viscosity" not in usable:
        for each, _ in _with_unit_of(resolver, "viscosity", has_pairs=True):
            _warn(resolver, each, "viscosity", "the liquid is taken for water", VERDICT_IN_DOUBT)
    if usable.isdisjoint(("density", "specific_gravity")):
        doubt = density_doubt(resolver)
        for each, index in _with_unit_of(resolver, "density", has_pairs=True):
            if _is_another_liquid(resolver, each.heading, index):
                _warn(resolver, each, "density", "the density is taken as water's", doubt)


def _warn_of_drive(resolver: ColumnResolver) -> None:
    shaft = next(iter(resolver.having("torque")), None)
    for each, index in _with_unit_of(resolver, "torque", has_pairs=True):
        if not _may_act_on_the_shaft(resolver, each.heading, index, shaft):
            continue
        if shaft is None:
            _warn(resolver, each, "torque", "the power is worked out without it", POWER_IN_DOUBT)
            continue
        # To name it in a profile would only swap one part of the torque for the other.
        message = (
            f"{quoted(each.heading.full_text)} is not applied: the power is worked out from {resolver.title(shaft)} "
            "alone. If it acts on the pump too, give the whole torque in one column, and save the file again."
        )
        resolver.add_finding("warning", "not_applied", message)
        resolver.add_doubt(each.heading, POWER_IN_DOUBT)
    if resolver.usable.isdisjoint(("speed", "frequency")):
        for index in _unnamed(resolver, "speed"):
            if not resolver.is_idle(index):
                _warn(resolver, resolver.columns[index], "speed", "the test has no speed", VERDICT_IN_DOUBT)


def _are_numbered_alike(first: Candidate, second: Candidate) -> bool:
    """As "Flow 1" and "Flow 2" are. Meters in parallel may well read the same."""
    one, other = (name_and_unit(each.heading.full_text)[0] for each in (first, second))
    is_alike = _METER_NUMBER.sub("", one).strip() == _METER_NUMBER.sub("", other).strip()
    return one != other and is_alike and _unit(first) == _unit(second)


def _spare_flows(resolver: ColumnResolver) -> Iterator[tuple[Candidate, int | None]]:
    for each, index in _with_unit_of(resolver, "flow", has_pairs=resolver.target == TESTS):
        if not matches(each.heading.text):
            yield each, index
    for index, each in enumerate(resolver.columns):  # those that lost to a better name
        is_lost = each.field and each.why_not and conversion(FIELDS["flow"], _unit(each))
        if is_lost and (resolver.target == CURVES or each.field is FIELDS["flow"]):
            yield each, index


def _warn_of_second_flow(resolver: ColumnResolver) -> None:
    """It may be a second outlet's, or the flow at which another column holds. A flow that a profile names is sure."""
    flows = resolver.having("flow")
    if not flows or resolver.columns[flows[0]].rank == PROFILED:
        return
    # The flow at another speed comes with the head at that speed.
    has_second_head = bool(resolver.having("corrected_head")) or any(
        _varies(resolver, index) for index in _unnamed(resolver, "head")
    )
    for each, index in _spare_flows(resolver):
        if index is not None and resolver.target == TESTS and _are_numbered_alike(each, resolver.columns[flows[0]]):
            is_another = not resolver.is_idle(index)
        elif resolver.target == CURVES and index is not None and not _varies(resolver, index):
            is_another = False
        else:
            is_another = _is_another_flow(resolver, each.heading, index, flows[0], has_second_head)
        if not is_another:
            continue
        effect = f"{resolver.title(flows[0])} is taken as the whole flow"
        if resolver.target == CURVES:
            effect = f"the other curves may hold at this flow, so only the head is read, at {resolver.title(flows[0])}"
            for other in resolver.having(*CURVE_QUANTITIES.keys() - {"head", "dlwl"}):
                resolver.rule_out(other, "it is not known at which flows it holds")
        cause = f"{quoted(each.heading.full_text)} is not applied: {effect}. If it does not matter,"
        remedies: list[Remedy] = [SetColumns((advice.ignore_line(resolver.key(each.heading)),))]
        if resolver.target == TESTS:
            remedies.append(Say("If it passes through the pump too, give the whole flow in one column."))
        resolver.add_finding("warning", "not_applied", cause, *remedies)
        resolver.add_doubt(each.heading, VERDICT_IN_DOUBT)


def _warn_of_missing_curves(resolver: ColumnResolver) -> None:
    """Without the column, the curve is only missing, so no verdict is in doubt."""
    for name, others in (("head", ("dlwl", *fields_with("head_gauge"))), ("shaft_power", _POWERS)):
        if "flow" in resolver.usable and resolver.usable.isdisjoint((name, *others)):
            for index in _unnamed(resolver, name):
                if _varies(resolver, index):
                    _warn(resolver, resolver.columns[index], name, f"there is no {FIELDS[name].label} curve", None)


def warn_of_unused(resolver: ColumnResolver) -> None:
    if any(finding.severity == "error" for finding in resolver.findings):
        return  # nothing is loaded, and the error says what to do
    _warn_of_liquid(resolver)
    if resolver.target == TESTS and not (resolver.kind and resolver.kind.is_flow_sweep):
        return
    _warn_of_second_flow(resolver)
    _warn_of_missing_curves(resolver)
    if resolver.target == TESTS:
        _warn_of_drive(resolver)
