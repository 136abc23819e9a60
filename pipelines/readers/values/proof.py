"""The proposal that a table's own arithmetic leads to, with its proof."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pipelines.readers.arithmetic.labels import impeller_unit, labels_of, starts_of_tests
from pipelines.readers.arithmetic.laws import terms_of
from pipelines.readers.arithmetic.readings import ROLES, WATER_KG_M3, Reading, readings_of
from pipelines.readers.arithmetic.sample import Column, columns_of, median
from pipelines.readers.columns.corrected import EXPONENTS, corrected_name
from pipelines.readers.columns.mapped_table import MappedTable, planned
from pipelines.readers.columns.plan import FIELD, ORDERS, RATINGS, TESTS, UNUSED
from pipelines.readers.parsing.numbers import rough_values
from pipelines.readers.profiles import IGNORE
from pipelines.readers.values.proposals import Line, Proposal
from transforms.fields import FIELDS
from transforms.units.quantities import in_stored_unit

_US_UNITS = frozenset(("gpm", "igpm", "ft", "psi"))
_SURELY_RPM = 500  # a smaller number could be in rad/s


def _density_kg_m3(mapped: MappedTable, decimal_mark: str | None) -> float:
    """As the table, a pair or a profile first gives it, else water's."""
    cells = [*mapped.table.rows[0], *(entry.value for entry in mapped.entries)]
    mappings = mapped.plan.keyed.values()
    stated = [(each.name, cell, each.unit) for each, cell in zip(mappings, cells, strict=False) if each.use == FIELD]
    for name, cell, unit in (*stated, *mapped.plan.defaults):
        if name in ("density", "specific_gravity") and (value := rough_values([cell], decimal_mark)[0]):
            return 1000 * value if name == "specific_gravity" else in_stored_unit(value, unit, FIELDS[name]) or value
    return WATER_KG_M3


def _twin_role(reading: Reading) -> str | None:
    """The role that stands in the table at both speeds."""
    twins = (reading.ratio.measured, reading.ratio.corrected) if reading.ratio else ()
    return next((role for role in EXPONENTS if reading.columns[role] in twins), None)


def _doubtful_roles(best: Reading, others: Sequence[Reading], terms: Sequence[Column]) -> set[str]:
    """The numbers prove a product. They do not prove which factor is which, nor what kind of power it is."""
    doubtful = {role for role in ROLES for other in others if best.differs(other, role)}
    if not (best.is_named("flow") or best.is_named("head") or best.columns["flow"].unit or terms):
        doubtful |= {"flow", "head"}
    if not (best.is_named("efficiency") or best.columns["shaft_power"].named in ("shaft_power", "motor_input")):
        doubtful.add("shaft_power")
    if not (best.ratio and best.ratio.is_proved):
        doubtful |= best.corrected
        # Under a name that we do not know, a result may be corrected already.
        doubtful |= {role for role in ("flow", "head") if not best.is_named(role) and not terms}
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
        if best.ratio and role == _twin_role(best):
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
    has_speed_above = "speed" in plan.fields - plan.column_fields
    readings = readings_of(columns, has_speed_above, _density_kg_m3(mapped, decimal_mark))
    if not readings:
        return None
    best, *others = readings
    head = best.ratio.measured if best.ratio and _twin_role(best) == "head" else best.columns["head"]
    terms = terms_of(head, [column for column in columns if column not in best.columns.values()])
    if terms:  # a sum of gauges is no flow
        others = [other for other in others if other.columns["flow"] is not best.columns["head"]]
    lines = dict(_result_lines(best, _doubtful_roles(best, others, terms)))
    if all(_is_as_read(*item) for item in lines.items()):
        return None
    if speed := _speed(best, columns):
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
    return Proposal(tuple(lines[column] for column in changed), _proof(best, terms, labels), has_proof=True)
