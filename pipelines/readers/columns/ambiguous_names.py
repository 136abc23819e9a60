"""Names that can mean several things, settled by the other columns and by the values."""

import re
from itertools import pairwise
from math import inf, sqrt
from statistics import mean

from pipelines.readers.columns.figures import Outside, figure_of_each_row, figures, outside_of
from pipelines.readers.columns.mapping import PROFILED, Candidate
from pipelines.readers.columns.plan import CURVES, KEY_FIELDS, TIME_OF_DAY
from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing.builds import number_in
from pipelines.readers.parsing.cells import is_clock, unit_in
from pipelines.readers.parsing.corrected_marks import is_marked, is_not_as_read, without_marks
from pipelines.readers.parsing.dates import is_date
from pipelines.readers.parsing.names import NATIVE, PARTIAL, SYMBOL, matches, name_and_unit, snake_case, stated_unit
from transforms.fields import FIELDS
from transforms.fields.words import words
from transforms.physics.credibility import CLEAR_TREND
from transforms.remedies import ChooseField, ChooseSign, SetColumns
from transforms.units.convert import conversion, parse_unit

TANK_FIELDS = frozenset(("collected_volume", "collected_mass"))
_SUPPLY = {"voltage", "current", "power_factor", "phases"}
_LEAST_MOTOR_LOSS = 0.02  # of its input: even the best motor loses more
_AT_RATED_SPEED = {"qn": "corrected_flow", "hn": "corrected_head", "pn": "corrected_shaft_power"}
_TAG = re.compile(r"(?i)(?!n[sq]$)[a-z]{1,3}[-_ ]?\d{0,4}")


def _rated_result(column: Candidate) -> str:
    """The corrected result that a rating's symbol, such as Qn, stands for among readings. Empty for other names."""
    symbol = name_and_unit(column.heading.name)[0].replace("_", "")
    name = _AT_RATED_SPEED.get(symbol.lower(), "")
    return name if name and conversion(FIELDS[name], stated_unit(column.heading.text)) else ""


def _is_tag(column: Candidate, dimension: str) -> bool:
    if not column.is_unknown or not _TAG.fullmatch(name_and_unit(column.heading.name)[0]):
        return False
    unit = parse_unit(stated_unit(column.heading.text))
    return unit is not None and unit.dimension == dimension and not _rated_result(column)


def settle_tags(resolver: ColumnResolver) -> None:
    """A tag such as FT101 names no field. But if only one such column is in m³/h and has values, it is the flow."""
    for name in sorted({"flow", "speed", "torque"} - resolver.names - resolver.outside):
        live = [i for i, column in enumerate(resolver.columns) if _is_tag(column, name) and not resolver.is_idle(i)]
        if len(live) == 1:
            [index] = live
            resolver.retake(index, name, unit=stated_unit(resolver.columns[index].heading.text), rank=PARTIAL)
            message = f"{resolver.title(index)} was taken as the {name}, as no other live column has such a unit."
            resolver.add_finding("info", f"assumed_{name}", message)


def settle_bare_length(resolver: ColumnResolver) -> None:
    """In a table of "GPM" and "Feet", the feet are head."""
    units = {index: unit_in(resolver.columns[index].heading.text) for index in resolver.unknown()}
    bare = [(index, unit) for index, unit in units.items() if unit and conversion(FIELDS["suction_diameter"], unit)]
    has_head = any(column.field and column.field.dimension in ("head", "pressure") for column in resolver.columns)
    if bare and resolver.having("flow") and not has_head:
        for index, unit in bare:  # several are rivals, which must agree
            resolver.retake(index, "head", unit=unit, rank=PARTIAL)
        message = f"{resolver.title(bare[0][0])} was taken as the head, as no other column gives it."
        resolver.add_finding("info", "assumed_head", message)


def settle_two_efficiencies(resolver: ColumnResolver) -> None:
    """A catalogue has one efficiency curve. It is the set's only where the pump's is not given."""
    given = [index for index in resolver.having("efficiency") if not resolver.is_empty(index)]
    of_set = [
        index
        for index in given
        if resolver.columns[index].rank != PROFILED
        and any(match.field.name == "overall_efficiency" for match in matches(resolver.columns[index].heading.text)[:1])
    ]
    if len(of_set) < len(given):
        for index in of_set:
            resolver.rule_out(index, "another column gives the pump's own efficiency")


@question
def _is_diameter(resolver: ColumnResolver, pair: Candidate) -> bool:
    number, unit = number_in(resolver.value_above(pair.heading), pair.name) or (0, "")
    how = conversion(FIELDS[pair.name], unit or pair.unit)
    least, most = FIELDS[pair.name].range or (0, inf)
    return least <= number * how.scale <= most if how else bool(number)


def settle_unclear_impeller(resolver: ColumnResolver) -> None:
    """An impeller's code above a curve does not cost the curve. It becomes its name, so that curves stay apart."""
    for index, pair in enumerate(resolver.pairs):
        if pair.name == "impeller_diameter" and not _is_diameter(resolver, pair):
            is_named = "variant" in resolver.outside
            resolver.pairs[index] = pair._replace(field=None if is_named else FIELDS["variant"], unit="")
            message = (
                f'the impeller diameter "{resolver.value_above(pair.heading)[:40]}" was not understood, and counts as '
                "unknown. Write one number with its unit."
            )
            resolver.add_finding("warning", "not_understood", message)


def settle_corrections(resolver: ColumnResolver) -> None:
    """On the report form of IS 12225, each gauge is followed by its "Correction on head"."""
    for index, (gauge, column) in enumerate(pairwise(resolver.columns), 1):
        height = gauge.field.correction if gauge.name and gauge.field else ""
        if height and column.is_unknown and "correction" in column.heading.full_text.lower():
            resolver.retake(index, height, unit=stated_unit(column.heading.text), rank=PARTIAL)


def settle_by_neighbours(resolver: ColumnResolver) -> None:
    """A short name such as Z1 belongs to one field only beside another; the registry says which."""
    names = {each.name for each in (*resolver.columns, *resolver.pairs)}
    for group in (resolver.columns, resolver.pairs):
        for index, each in enumerate(group):
            if not each.field or not each.name or each.rank <= NATIVE:
                continue
            for neighbour, meant in each.field.beside:
                if neighbour in names:
                    group[index] = each._replace(field=FIELDS[meant])
                    break


@question
def _mostly_changes(resolver: ColumnResolver, index: int) -> bool:
    values = resolver.numbers(index)
    return len(values) > 1 and sum(a != b for a, b in pairwise(values)) > len(values) / 2


def settle_corrected_results(resolver: ColumnResolver) -> None:
    """A "Rated head" that changes with every reading of one test is the lab's head at rated speed."""
    has_flow, names_tests = "flow" in resolver.names, not resolver.names.isdisjoint(KEY_FIELDS)
    symbols = {name: index for index, each in enumerate(resolver.columns) if (name := _rated_result(each))}
    if not has_flow and symbols.keys() >= {"corrected_flow", "corrected_head"}:
        for name, index in symbols.items():
            column = resolver.columns[index]
            if column.rank != PROFILED and not column.why_not and _mostly_changes(resolver, index):
                resolver.retake(index, name, unit=stated_unit(column.heading.text), rank=PARTIAL)
    for index in resolver.unknown():
        heading = resolver.columns[index].heading
        text = heading.full_text
        # Beside the readings, "Head corr." may be a correction to add, and "Head at 1450 rpm" another test.
        is_spelt_out = is_not_as_read(text) and not re.search(r"(?i)[ck]orr(?![a-z])", text)
        is_corrected = is_marked(text) and (is_spelt_out or not has_flow)
        if not is_corrected and (names_tests or not is_spelt_out):
            continue
        unit = stated_unit(without_marks(heading.text)) or stated_unit(without_marks(text))
        plain = without_marks(name_and_unit(heading.name)[0])
        for match in matches(f"{plain} [{unit}]" if unit else plain)[:1]:
            name = f"corrected_{match.field.name}"
            # A power without a unit is taken too, so that its unit is asked for. The test would load without it.
            is_bare_power = name == "corrected_shaft_power" and not unit and not has_flow
            if name in FIELDS and (match.has_usable_unit or is_bare_power) and _mostly_changes(resolver, index):
                resolver.retake(index, name, unit=unit, rank=PARTIAL)


@question
def _kind_of_time(resolver: ColumnResolver, index: int) -> str:
    texts = resolver.texts(index)[:20]
    if not texts:
        return ""
    if all(map(is_date, texts)):
        return "date"
    return "clock" if all(map(is_clock, texts)) else ""


def settle_times(resolver: ColumnResolver) -> None:
    """A "time" may be a date, a time of day, a logger's seconds or the time taken to fill a tank."""
    has_tank = not TANK_FIELDS.isdisjoint(resolver.outside | resolver.names)
    for index in resolver.having("tested_at", "collection_time"):
        column = resolver.columns[index]
        if column.rank == PROFILED or (column.rank < SYMBOL and "stamp" not in column.heading.name.lower()):
            continue
        kind_of_time = _kind_of_time(resolver, index)
        if kind_of_time == "date":
            resolver.retake(index, "tested_at", unit="")
        elif has_tank:
            resolver.retake(index, "collection_time")
        elif kind_of_time == "clock":
            resolver.rule_out(index, TIME_OF_DAY)
        else:
            resolver.retake(index, "elapsed_time" if column.name == "collection_time" else None)


@question
def _counts_rows(resolver: ColumnResolver, index: int) -> bool:
    cells = resolver.texts(index)
    counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    return len(cells) == len(counts) > 1 and sum(b == a + 1 for a, b in pairwise(counts)) > len(cells) * 0.6


@question
def _never_repeats(resolver: ColumnResolver, index: int) -> bool:
    cells = resolver.texts(index)
    return len(set(cells)) == len(cells) > 1


def settle_counters(resolver: ColumnResolver) -> None:
    """A "Test no" or "Serial no" often only counts the rows, and a "Run" need not name a test."""
    for index in resolver.having("test_id", "serial", "model"):
        column = resolver.columns[index]
        if column.rank <= NATIVE or (column.name == "model" and column.rank != SYMBOL):
            continue
        if _counts_rows(resolver, index):
            resolver.retake(index, "point_no")
        elif column.rank == SYMBOL and (column.name in ("model", *resolver.outside) or _never_repeats(resolver, index)):
            resolver.retake(index, None)


@question
def _is_higher(resolver: ColumnResolver, first: int, second: int) -> bool:
    return sum(b - a for a, b in resolver.paired(first, second)) > 0


def settle_numbered_gauges(resolver: ColumnResolver) -> None:
    """P1 and P2 are suction and discharge only as a pair, alone, with the second the higher."""
    tags = {index for index, c in enumerate(resolver.columns) if re.match(r"p\d\b", " ".join(words(c.heading.name)))}
    gauges = [index for name in ("suction_pressure", "discharge_pressure") for index in resolver.having(name)]
    vague = [index for index in gauges if index in tags and resolver.columns[index].rank == SYMBOL]
    if not (len(tags) == len(vague) == 2 and _is_higher(resolver, *vague)):
        for index in vague:
            resolver.retake(index, None)


@question
def _is_what_the_supply_gives(resolver: ColumnResolver, index: int, outside: Outside) -> bool:
    """P = √3·V·I·cos φ, or V·I·cos φ on one phase."""
    supply = (figure_of_each_row(resolver, name, outside) for name in ("voltage", "current", "power_factor"))
    rows = zip(resolver.values(index), *supply, strict=True)
    ratios = [
        1000 * kw / (volts * amps * factor) for kw, volts, amps, factor in rows if kw and volts and amps and factor
    ]
    factors = (sqrt(3),) if 3 in figures(resolver, "phases", outside) else (sqrt(3), 1)
    return len(ratios) > 2 and any(all(abs(ratio / k - 1) < _LEAST_MOTOR_LOSS for ratio in ratios) for k in factors)


def settle_electrical_power(resolver: ColumnResolver) -> None:
    """A power that equals what the supply gives is the motor's input, whatever it is called."""
    if not resolver.names | resolver.outside >= {"voltage", "current", "power_factor"}:
        return
    for index in resolver.having("shaft_power"):
        if resolver.columns[index].rank != PROFILED and _is_what_the_supply_gives(
            resolver, index, outside_of(resolver)
        ):
            cause = (
                f"{resolver.title(index)} was taken as the motor input, as it equals the power from voltage, "
                "current and power factor. If it is the shaft power,"
            )
            resolver.add_finding("warning", "assumed_power", cause, SetColumns((resolver.line(index, "shaft_power"),)))
            resolver.retake(index, "motor_input")


def settle_powers(resolver: ColumnResolver) -> None:
    """Tells measured power from the lab's own sums, and settles a power that does not say which it is."""
    named = [index for index in resolver.having("shaft_power") if resolver.columns[index].rank > NATIVE]
    bare, is_curve = resolver.having("power"), resolver.target == CURVES
    if not named and not bare:
        return
    telling = {*_SUPPLY, "motor_input", "shaft_power", "torque", "speed", "model"}
    telling |= {"efficiency", "motor_efficiency", "overall_efficiency"}
    given = (i for i in resolver.having(*telling) if i not in named and not resolver.is_empty(i))
    known = (resolver.outside - ({"voltage"} if is_curve else set())) | {resolver.columns[i].name for i in given}
    has_input = "motor_input" in known or known >= _SUPPLY
    has_shaft = "shaft_power" in known or known >= {"torque", "speed"} or (has_input and "motor_efficiency" in known)
    if has_shaft:
        for index in named:
            resolver.retake(index, "power")
    elif not has_input and not named:
        for index in bare:
            _settle_bare_power(resolver, index, known)
    if is_curve:
        for index in resolver.having("power"):
            resolver.rule_out(index, "another column gives the power")


def _settle_bare_power(resolver: ColumnResolver, index: int, known: set[str]) -> None:
    kind_name, has_unit = resolver.kind.name if resolver.kind else "", resolver.columns[index].has_unit
    is_curve = resolver.target == CURVES
    if not has_unit and not is_curve:
        return
    is_input = kind_name == "jet" or bool(known & {"voltage", "current", "motor_efficiency", "overall_efficiency"})
    name, other = ("motor_input", "shaft_power") if is_input else ("shaft_power", "motor_input")
    if kind_name == "centrifugal" and "model" in known and not is_input and "efficiency" not in known:
        resolver.add_finding(  # a verdict would hang on the guess
            "warning",
            "ambiguous_power",
            f"{resolver.title(index)} does not say whether it is shaft power or motor input, so it is not used.",
            ChooseField((resolver.line(index, name), resolver.line(index, other))),
        )
        return
    if kind_name != "jet" and has_unit:
        resolver.add_finding(
            "info" if is_curve else "warning",
            "assumed_power",
            f"{resolver.title(index)} was taken as the {FIELDS[name].label}. If it is the {FIELDS[other].label},",
            SetColumns((resolver.line(index, other),)),
        )
    resolver.retake(index, name)


def _may_lack_its_sign(column: Candidate) -> bool:
    """The registry lists the names and units with which labs leave the sign out, or turn it round."""
    if not column.field or not column.has_unit or column.rank == PROFILED or re.search("(?i)abs|vac|hga", column.unit):
        return False
    if column.name == "suction_vacuum":
        return column.rank > NATIVE
    return any(
        re.search(pattern, snake_case(f"{column.heading.name} {column.unit}")) for pattern in column.field.unsigned
    )


@question
def _trend_if_unsigned(resolver: ColumnResolver, index: int) -> int | None:
    """1 if it rises with the flow, −1 if it falls, else 0. None if its sign is as the name would have it."""
    values = resolver.numbers(index)
    is_vacuum = resolver.columns[index].name == "suction_vacuum"
    if not any(values) or (max(values) > 0 if is_vacuum else min(values) < 0):
        return None
    values = [value for flow in resolver.having("flow")[:1] for _, value in sorted(resolver.paired(flow, index))]
    third = max(len(values) // 3, 1)
    rise = (mean(values[-third:]) - mean(values[:third])) / max(map(abs, values)) if any(values) else 0
    if rise > CLEAR_TREND:
        return 1
    return -1 if rise < -CLEAR_TREND else 0


def settle_suction_sign(resolver: ColumnResolver) -> None:
    """Pressure at the suction falls as flow rises, so a reading that rises is a vacuum."""
    for index in resolver.having("suction_pressure", "suction_vacuum"):
        trend = _trend_if_unsigned(resolver, index) if _may_lack_its_sign(resolver.columns[index]) else None
        if trend is None:
            continue
        name = "suction_vacuum" if trend > 0 else "suction_pressure"
        if trend == 0:
            has_head = any(resolver.columns[head].has_unit for head in resolver.having("head"))
            resolver.add_finding(
                "warning" if has_head else "error",
                "ambiguous_sign",
                f"{resolver.title(index)} could be a vacuum or a pressure, so it cannot be used.",
                ChooseSign((resolver.line(index, "suction_vacuum"), resolver.line(index, "suction_pressure"))),
            )
            resolver.rule_out(index, "its sign is not clear")
        elif name != resolver.columns[index].name:
            resolver.add_finding(
                "warning",
                "assumed_sign",
                f"{resolver.title(index)} {'rises' if trend > 0 else 'falls'} with the flow, so it was taken as the "
                f"{FIELDS[name].label}. If that is wrong,",
                SetColumns((resolver.line(index, resolver.columns[index].name),)),
            )
            resolver.retake(index, name)
