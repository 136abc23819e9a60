"""Names that can mean several things, settled by the other columns and by the values.

`outside` is always the set of fields that stand above the table or in the profile.
"""

import re
from collections.abc import Collection
from itertools import pairwise
from statistics import mean

from pipelines.readers.columns.mapping import PROFILED, Candidate
from pipelines.readers.columns.plan import TIME_OF_DAY
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.parsing.cells import is_clock, unit_in
from pipelines.readers.parsing.dates import is_date
from pipelines.readers.parsing.names import NATIVE, PARTIAL, SYMBOL, name_and_unit, snake_case, stated_unit
from transforms.fields import FIELDS
from transforms.fields.words import words
from transforms.units.convert import conversion, parse_unit

TANK_FIELDS = frozenset(("collected_volume", "collected_mass"))
_SUPPLY = {"voltage", "current", "power_factor", "phases"}
_TAG = re.compile(r"(?i)(?!n[sq]$)[a-z]{1,3}[-_ ]?\d{0,4}")
_HEIGHT_OF_GAUGE = {"ejector_head": "ejector_gauge_height", "discharge_gauge": "discharge_gauge_height"}
_CLEAR_TREND = 0.05  # of the largest value


def drop_words_under_numbers(resolver: ColumnResolver) -> None:
    """A column of words is no reading, whatever its name suggests."""
    for index, column in enumerate(resolver.columns):
        if resolver.has_values and column.field and column.field.is_number and column.rank > NATIVE:
            texts = resolver.texts(index)[:20]
            start = r".*\d" if "free_text" in column.field.roles else r"[-+(−.,]?\d"
            if texts and not any(re.match(start, text) and not is_clock(text) for text in texts):
                resolver.retake(index, None)


def _is_tag(column: Candidate, dimension: str) -> bool:
    if column.field or column.why_not or not _TAG.fullmatch(name_and_unit(column.heading.name)[0]):
        return False
    unit = parse_unit(stated_unit(column.heading.text))
    return unit is not None and unit.dimension == dimension


def settle_tags(resolver: ColumnResolver, outside: Collection[str]) -> None:
    """An instrument's tag says nothing, but the only live channel in m³/h is the flow."""
    for name in sorted({"flow", "speed", "torque"} - resolver.names - set(outside)):
        units = {index: stated_unit(c.heading.text) for index, c in enumerate(resolver.columns) if _is_tag(c, name)}
        live = [(index, unit) for index, unit in units.items() if not resolver.is_idle(index)]
        if len(live) == 1:
            index, unit_text = live[0]
            resolver.columns[index] = resolver.columns[index]._replace(field=FIELDS[name], unit=unit_text, rank=PARTIAL)
            message = f"{resolver.title(index)} was taken as the {name}, as no other live column has such a unit."
            resolver.add_finding("info", f"assumed_{name}", message)


def settle_bare_length(resolver: ColumnResolver) -> None:
    """In a table of "GPM" and "Feet", the feet are head."""
    unknown = [index for index, column in enumerate(resolver.columns) if not column.field and not column.why_not]
    bare = [
        (i, text)
        for i in unknown
        if (text := unit_in(resolver.columns[i].heading.text)) and conversion(FIELDS["suction_diameter"], text)
    ]
    if (
        len(bare) == 1
        and resolver.having("flow")
        and not any(c.field and c.field.dimension in ("head", "pressure") for c in resolver.columns)
    ):
        index, unit = bare[0]
        resolver.columns[index] = resolver.columns[index]._replace(field=FIELDS["head"], unit=unit, rank=PARTIAL)
        resolver.add_finding(
            "info",
            "assumed_head",
            f"{resolver.title(index)} was taken as the head, as no other column gives it.",
        )


def settle_corrections(resolver: ColumnResolver) -> None:
    """On the report form of IS 12225, each gauge is followed by its "Correction on head"."""
    for index, (gauge, column) in enumerate(pairwise(resolver.columns), 1):
        name, unit = _HEIGHT_OF_GAUGE.get(gauge.name), stated_unit(column.heading.text)
        if name and not column.field and not column.why_not and "correction" in column.heading.full_text.lower():
            resolver.columns[index] = column._replace(field=FIELDS[name], unit=unit, rank=PARTIAL)


def settle_first_height(columns: list[Candidate], above: list[Candidate]) -> None:
    """Z1 is the height of a jet's gauge in IS 12225, and that of the suction gauge where there is no jet."""
    names = {found.name for found in (*columns, *above)}
    if "ejector_head" in names or names.isdisjoint(("suction_pressure", "suction_vacuum")):
        return
    for group in (columns, above):
        for index, found in enumerate(group):
            if found.name == "ejector_gauge_height" and found.rank > NATIVE:
                group[index] = found._replace(field=FIELDS["suction_gauge_height"])


def settle_times(resolver: ColumnResolver, outside: Collection[str]) -> None:
    """A "time" may be a date, a time of day, a logger's seconds or the time taken to fill a tank."""
    has_tank = not TANK_FIELDS.isdisjoint({*outside, *resolver.names})
    for index in resolver.having("tested_at", "collection_time"):
        column = resolver.columns[index]
        if column.rank == PROFILED or (column.rank < SYMBOL and "stamp" not in column.heading.name.lower()):
            continue
        texts = resolver.texts(index)[:20]
        if texts and all(map(is_date, texts)):
            resolver.columns[index] = column._replace(field=FIELDS["tested_at"], unit="")
        elif texts and all(map(is_clock, texts)) and not has_tank:
            resolver.rule_out(index, TIME_OF_DAY)
        elif has_tank:
            resolver.retake(index, "collection_time")
        else:
            resolver.retake(index, "elapsed_time" if column.name == "collection_time" else None)


def settle_counters(resolver: ColumnResolver, outside: Collection[str]) -> None:
    """A "Test no" or "Serial no" often only counts the rows, and a "Run" need not name a test."""
    for index in resolver.having("test_id", "serial", "model"):
        column = resolver.columns[index]
        if column.rank <= NATIVE or (column.name == "model" and column.rank != SYMBOL):
            continue
        cells = resolver.texts(index)
        counts = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
        if len(cells) == len(counts) > 1 and sum(b == a + 1 for a, b in pairwise(counts)) > len(cells) * 0.6:
            resolver.retake(index, "point_no")
        elif column.rank == SYMBOL and (column.name in ("model", *outside) or len(set(cells)) == len(cells) > 1):
            resolver.retake(index, None)


def settle_numbered_gauges(resolver: ColumnResolver) -> None:
    """P1 and P2 are suction and discharge only as a pair, alone, with the second the higher."""
    tags = {index for index, c in enumerate(resolver.columns) if re.match(r"p\d\b", " ".join(words(c.heading.name)))}
    gauges = [index for name in ("suction_pressure", "discharge_pressure") for index in resolver.having(name)]
    vague = [index for index in gauges if index in tags and resolver.columns[index].rank == SYMBOL]
    if not (len(tags) == len(vague) == 2 and sum(b - a for a, b in resolver.paired(*vague)) > 0):
        for index in vague:
            resolver.retake(index, None)


def settle_powers(resolver: ColumnResolver, outside: Collection[str], kind_name: str) -> None:
    """Tells measured power from the lab's own sums, and settles a power that does not say which it is."""
    named = [index for index in resolver.having("shaft_power") if resolver.columns[index].rank > NATIVE]
    bare = resolver.having("power")
    if not named and not bare:
        return
    others = (c.name for i, c in enumerate(resolver.columns) if c.name and i not in named and resolver.texts(i))
    known = {*outside, *others}
    has_input = "motor_input" in known or known >= _SUPPLY
    has_shaft = "shaft_power" in known or known >= {"torque", "speed"} or (has_input and "motor_efficiency" in known)
    for index in named if has_shaft else ():
        resolver.retake(index, "power")
    for index in bare if not (has_input or has_shaft or named) else ():
        if resolver.columns[index].has_unit or kind_name == "catalogue":
            _settle_bare_power(resolver, index, known, kind_name)


def _settle_bare_power(resolver: ColumnResolver, index: int, known: set[str], kind_name: str) -> None:
    is_input = kind_name == "jet" or bool(known & {"voltage", "current", "motor_efficiency", "overall_efficiency"})
    name, other = ("motor_input", "shaft_power") if is_input else ("shaft_power", "motor_input")
    if kind_name == "centrifugal" and "model" in known and not is_input and "efficiency" not in known:
        resolver.add_finding(  # a verdict would hang on the guess
            "warning",
            "ambiguous_power",
            f"{resolver.title(index)} does not say whether it is shaft "
            "power or motor input, so it is not used. "
            f"Say which under [columns] in a profile, like {resolver.line(index, name)}.",
        )
        return
    if kind_name != "jet" and resolver.columns[index].has_unit:
        resolver.add_finding(
            "info" if kind_name == "catalogue" else "warning",
            "assumed_power",
            f"{resolver.title(index)} was taken as the {FIELDS[name].label}. "
            f"If it is the {FIELDS[other].label}, "
            f"put {resolver.line(index, other)} under [columns] in a profile.",
        )
    resolver.retake(index, name)


def _has_doubtful_sign(resolver: ColumnResolver, index: int) -> bool:
    """A gauge in mercury or named "head" is often a vacuum, and a "vacuum" is often written negative."""
    column = resolver.columns[index]
    name, is_vacuum = snake_case(column.heading.name), column.name == "suction_vacuum"
    is_suspect = (
        column.rank > NATIVE if is_vacuum else "hg" in column.unit.lower() or "head" in name or name[:2] == "hs"
    )
    if not is_suspect or column.rank == PROFILED or not column.has_unit or re.search("(?i)abs|vac|hga", column.unit):
        return False
    values = [value for value in resolver.values(index) if value is not None]
    return any(values) and (max(values) <= 0 if is_vacuum else min(values) >= 0)


def _rise_with_flow(resolver: ColumnResolver, index: int) -> float:
    """From the lowest flows to the highest, as a share of the largest value; 0 where there is no telling."""
    values = [value for flow in resolver.having("flow")[:1] for _, value in sorted(resolver.paired(flow, index))]
    third = max(len(values) // 3, 1)
    return (mean(values[-third:]) - mean(values[:third])) / max(map(abs, values)) if any(values) else 0


def settle_suction_sign(resolver: ColumnResolver) -> None:
    """Pressure at the suction falls as flow rises, so a reading that rises is a vacuum."""
    for index in resolver.having("suction_pressure", "suction_vacuum"):
        if not _has_doubtful_sign(resolver, index):
            continue
        rise = _rise_with_flow(resolver, index)
        name, other = ("suction_vacuum", "suction_pressure")[:: 1 if rise > 0 else -1]
        if abs(rise) > _CLEAR_TREND and name != resolver.columns[index].name:
            resolver.add_finding(
                "warning",
                "assumed_sign",
                f"{resolver.title(index)} {'rises' if rise > 0 else 'falls'} "
                "with the flow, so it was taken as the "
                f"{FIELDS[name].label}. "
                f"If that is wrong, put {resolver.line(index, other)} under [columns] in a profile.",
            )
            resolver.retake(index, name)
        elif abs(rise) <= _CLEAR_TREND:
            has_head = any(resolver.columns[head].has_unit for head in resolver.having("head"))
            resolver.add_finding(
                "warning" if has_head else "error",
                "ambiguous_sign",
                f"{resolver.title(index)} could be a vacuum or a pressure, so it cannot be used. "
                "Under [columns] in a "
                f"profile, put {resolver.line(index, 'suction_vacuum')} if positive means vacuum, or "
                f"{resolver.line(index, 'suction_pressure')} if negative does.",
            )
            resolver.rule_out(index, "its sign is not clear")
