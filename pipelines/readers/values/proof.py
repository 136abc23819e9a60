"""The proposal that a table's own arithmetic leads to, with its proof."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from pipelines.readers.arithmetic.labels import impeller_unit, labels_of, starts_of_tests
from pipelines.readers.arithmetic.laws import terms_of
from pipelines.readers.arithmetic.readings import ROLES, WATER_KG_M3, Reading, readings_of, tried_on_all_rows
from pipelines.readers.arithmetic.sample import Column, columns_of, in_full, median
from pipelines.readers.columns.corrected import EXPONENTS, SAME_SPEED, corrected_name
from pipelines.readers.columns.mapped_table import MappedTable, planned
from pipelines.readers.columns.other_liquid import bare_density_kg_m3
from pipelines.readers.columns.plan import FIELD, ORDERS, RATINGS, TESTS, UNUSED
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.profiles import IGNORE
from pipelines.readers.values.proposals import Line, Proposal
from transforms.fields import FIELDS
from transforms.fields.words import words
from transforms.units.quantities import in_stored_unit

_US_UNITS = frozenset(("gpm", "igpm", "ft", "psi"))
_MOTOR_EFFICIENCY = (0.4, 0.98)
_MOST_DENSITIES_TRIED = 2  # each costs a whole search
_SURELY_RPM = 500  # a smaller number could be in rad/s


def _stated(mapped: MappedTable, name: str, decimal_mark: str | None) -> float | None:
    """A field's value in its stored unit, as the table, a pair or a profile first gives it."""
    cells = [*mapped.table.rows[0], *(entry.value for entry in mapped.entries)]
    mappings = mapped.plan.keyed.values()
    stated = [(each.name, cell, each.unit) for each, cell in zip(mappings, cells, strict=False) if each.use == FIELD]
    for field, cell, unit in (*stated, *mapped.plan.defaults):
        if field == name and (value := rough_values([cell], decimal_mark)[0]):
            return in_stored_unit(value, unit, FIELDS[name]) or value
    return None


def _is_power_known(best: Reading, columns: Sequence[Column]) -> bool:
    """The law holds for shaft power with the pump's efficiency, and just as well for motor input with the set's."""
    power, efficiency = best.columns["shaft_power"], best.columns["efficiency"]
    if power.named in ("shaft_power", "corrected_shaft_power", "motor_input"):
        return True
    if efficiency.named == "overall_efficiency" or "pump" in words(efficiency.mapping.header):
        return True
    inputs = (column for column in columns if column.named == "motor_input")
    shares = (np.exp(median(best.logs["shaft_power"] - column.logs)) for column in inputs)
    return any(_MOTOR_EFFICIENCY[0] < share < _MOTOR_EFFICIENCY[1] for share in shares)


def _is_off_rated_speed(mapped: MappedTable, speed: Column | None, decimal_mark: str | None) -> bool:
    """Then it matters at which speed the results are, and the law holds at either."""
    rated = _stated(mapped, "rated_speed", decimal_mark)
    tested = median(speed.values) if speed else _stated(mapped, "speed", decimal_mark)
    return bool(rated and tested and abs(tested / rated - 1) > SAME_SPEED)


def _unnamed_density(columns: Sequence[Column]) -> Iterator[tuple[Column, float]]:
    for column in columns:
        values = column.values[np.isfinite(column.values)].tolist()
        if not column.named and column.may_be("density") and (density := bare_density_kg_m3(values)):
            yield column, density


def _found_readings(
    mapped: MappedTable, columns: Sequence[Column], decimal_mark: str | None
) -> tuple[list[Reading], Column | None]:
    """With the stated density or water's. Failing that, with a column that could be the density, which is returned."""
    has_speed_above = "speed" in mapped.plan.fields - mapped.plan.column_fields
    stated = _stated(mapped, "density", decimal_mark) or 1000 * (_stated(mapped, "specific_gravity", decimal_mark) or 0)
    readings = readings_of(columns, has_speed_above, stated or WATER_KG_M3)
    if readings or stated:
        return readings, None
    for column, density_kg_m3 in islice(_unnamed_density(columns), _MOST_DENSITIES_TRIED):
        if readings := readings_of(columns, has_speed_above, density_kg_m3):
            return readings, column
    return [], None


def _doubtful_roles(
    best: Reading, others: Sequence[Reading], terms: Sequence[Column], is_off_rated_speed: bool
) -> set[str]:
    """The numbers prove a product. They do not prove which factor is which, nor at which speed they are."""
    doubtful = {role for role in ROLES for other in others if best.differs(other, role)}
    if not (best.is_named("flow") or best.is_named("head") or best.columns["flow"].unit or terms):
        doubtful |= {"flow", "head"}
    if not (best.ratio and best.ratio.is_proved):
        doubtful |= best.corrected
        # Under a name that we do not know, a result may be corrected already.
        if not terms:
            doubtful |= {role for role in ("flow", "head") if is_off_rated_speed or not best.is_named(role)}
    # A liquid that is denser than water can make odd units fit.
    if (best.units["flow"] in _US_UNITS) != (best.units["head"] in _US_UNITS) or best.units["head"] not in ("m", "ft"):
        doubtful |= {role for role in EXPONENTS if not best.columns[role].unit}
    return doubtful | {role for role in ROLES if best.columns[role].named and not best.is_named(role)}


def _speed(best: Reading, columns: Sequence[Column]) -> Column | None:
    named = [column for column in columns if column.named == "speed" and column.is_numeric]
    if best.ratio:
        return best.ratio.speed
    return named[0] if len(named) == 1 else None


def _result_lines(best: Reading, doubtful: set[str]) -> Iterator[tuple[Column, Line]]:
    power, efficiency = best.columns["shaft_power"], best.columns["efficiency"]
    is_motors = power.named == "motor_input" or efficiency.named == "overall_efficiency"
    for role, column in best.columns.items():
        fields = {
            corrected_name(role) if role in best.corrected or column.named == corrected_name(role) else role: column
        }
        if best.ratio and role == best.twin_role:
            fields = {role: best.ratio.measured, corrected_name(role): best.ratio.corrected}
        elif is_motors and role == "shaft_power":
            fields = {} if role in best.corrected else {"motor_input": column}
        elif is_motors and role == "efficiency":
            fields = {"overall_efficiency": column}
        for name, each in fields.items():
            yield each, Line(each.mapping.key, name, best.units[role], role in doubtful)


def _is_in_the_way(column: Column, fields: set[str]) -> bool:
    """A reading that would be asked about again, or that would be used in place of a proved one."""
    if not column.named or not FIELDS[column.named].is_measured or column.profiled_as:
        return False
    if column.mapping.use == FIELD:
        is_outdone = column.named in fields or corrected_name(column.named) in fields
        return (
            is_outdone
            or (any(column.cells) and not np.isfinite(column.values).any())
            or len(column.mapping.header) == 1
        )
    is_rival = column.named in fields or column.named in ("flow", "head", "shaft_power", "power", "efficiency")
    is_gauge = FIELDS[column.named].dimension in ("pressure", "head", "power", "torque", "current")
    return column.is_numeric and (is_rival or (is_gauge and column.mapping.use == UNUSED))


def _proof(best: Reading, terms: Sequence[Column], labels: dict[str, Column]) -> str:
    flow, head, power, efficiency = (best.columns[role].title for role in ROLES)
    rows = "every row" if best.share == 1 else f"{int(100 * best.share)} % of the rows"
    is_mixed = best.corrected not in (frozenset(), frozenset(EXPONENTS))
    sentences = [
        f"{'At one speed, ' if is_mixed else ''}{flow} × {head} ÷ ({power} × {efficiency}) is {best.constant:.3g} on "
        f"{rows}, as for a flow in {best.units['flow']}, a head in {best.units['head']} and a power in "
        f"{best.units['shaft_power']}."
    ]
    if terms:
        sentences.append(f"The head adds up from {' and '.join(term.title for term in terms)}.")
    if ratio := best.ratio:
        speed = ratio.speed.title if ratio.speed else "the speed of the test"
        verb = "is" if ratio.is_proved else "may be"
        titles = " and ".join(best.columns[role].title for role in EXPONENTS if role in best.corrected)
        sentences.append(
            f"{ratio.corrected.title} {verb} {ratio.measured.title} corrected from {speed} to rated speed. "
            f"So {titles} will be taken back to the speed of the test."
        )
    if names := [f"{each.title} as the {FIELDS[name].label}" for name, each in labels.items() if name != "point_no"]:
        sentences.append(f"These stay the same over whole tests: {', '.join(names)}.")
    return " ".join(sentences)


def _label_line(name: str, column: Column) -> Line:
    if name != "impeller_diameter":
        return Line(column.mapping.key, name)
    unit = impeller_unit(column)
    return Line(column.mapping.key, name, unit or "in", is_guess=not unit)


def _is_as_read(column: Column, line: Line) -> bool:
    return column.mapping.use == FIELD and column.named == line.field


def proved_proposal(mapped: MappedTable, decimal_mark: str | None) -> Proposal | None:
    """None if no law holds, or if the table is read by it already."""
    has_flow = any(each.name.endswith("flow") for each in mapped.plan.keyed.values())
    if mapped.plan.target in (ORDERS, RATINGS) and not has_flow and not mapped.profile.contains:
        # A test whose flow has an unknown name looks like a list of heads.
        mapped = planned(mapped.grid, mapped.table, replace(mapped.profile, contains="tests"), "")
    plan = mapped.plan
    if plan.target != TESTS or not mapped.table.rows:
        return None
    columns = columns_of(mapped, decimal_mark)
    readings, density = _found_readings(mapped, columns, decimal_mark)
    if not readings:
        return None
    best, *others = readings
    if not (tried := tried_on_all_rows(best, lambda column: in_full(column, mapped, decimal_mark))):
        return None
    best = tried
    head = best.ratio.measured if best.ratio and best.twin_role == "head" else best.columns["head"]
    terms = terms_of(head, [column for column in columns if column not in best.columns.values()])
    if terms:  # a sum of gauges is no flow
        others = [other for other in others if other.columns["flow"] is not best.columns["head"]]
    speed, is_power_known = _speed(best, columns), _is_power_known(best, columns)
    doubtful = _doubtful_roles(best, others, terms, _is_off_rated_speed(mapped, speed, decimal_mark))
    if not is_power_known:
        doubtful.add("shaft_power")
    lines = dict(_result_lines(best, doubtful))
    if density:
        unit = density.unit or ("kg/l" if median(density.values) < 10 else "kg/m3")
        lines[density] = Line(density.mapping.key, "density", unit, is_guess=True)
    if all(_is_as_read(*item) for item in lines.items()):
        return None
    if speed:
        is_guess = not speed.unit and median(speed.values) < _SURELY_RPM
        lines[speed] = Line(speed.mapping.key, "speed", speed.unit or "rpm", is_guess)
    fields = {line.field for line in lines.values()}
    rest = [column for column in columns if column not in lines]
    lines |= {each: Line(each.mapping.key, IGNORE) for each in rest if _is_in_the_way(each, fields)}
    flow = np.where(best.columns["flow"].values == 0, 0, np.exp(best.logs["flow"]))
    speeds = np.exp(speed.logs) if speed else np.ones(len(flow))
    spare = [each for each in rest if (each.mapping.use != FIELD or each in lines) and not each.profiled_as]
    labels = labels_of(spare, plan.fields, starts_of_tests(columns, flow), flow / speeds)
    lines |= {column: _label_line(name, column) for name, column in labels.items()}
    changed = [column for column in columns if column in lines and not _is_as_read(column, lines[column])]
    reason = _proof(best, terms, labels)
    if density:
        reason += f" The constant is not water's, but fits {density.title} as the density."
    if not is_power_known:
        reason += f" The numbers do not show whether {best.columns['shaft_power'].title} is shaft power or motor input."
    return Proposal(tuple(lines[column] for column in changed), reason, has_proof=True)
