"""From the laws that hold to the ways in which a table can be read, the likeliest first."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import permutations, product

import numpy as np

from pipelines.readers.arithmetic.laws import SpeedRatio, products, speed_ratios
from pipelines.readers.arithmetic.sample import Column, Floats, median
from pipelines.readers.columns.corrected import EXPONENTS
from transforms.fields import FIELDS
from transforms.physics.credibility import EFFICIENCY_PCT, FLOW_M3H, HEAD_M
from transforms.units.convert import conversion
from transforms.units.usual import usual_units
from transforms.units.water import GRAVITY_M_S2

ROLES = ("flow", "head", "shaft_power", "efficiency")
# Names that say the same of a column's place in the product.
_NAMES = {
    "flow": ("flow", "corrected_flow"),
    "head": ("head", "corrected_head", "differential_pressure"),
    "shaft_power": ("shaft_power", "corrected_shaft_power", "power", "motor_input"),
    "efficiency": ("efficiency", "overall_efficiency"),
}
WATER_KG_M3 = 999.0
_SAME_CONSTANT = 0.012  # labs take water as 995 to 1000 kg/m³, and round g
_SAME_ROW = 0.02  # a row obeys the law within rounding
_LEAST_SHARE = 0.8  # of the rows
_SAME_VALUES = 0.003
_SPEED_RPM = (200, 12_000)
_LARGEST_SPEED_RATIO = 2.6  # a test at 1450 rpm for a rating at 3550 rpm is the furthest that labs go
# No pump with so small a flow reaches this efficiency. This tells m³/h with kW from l/h with W.
_TINY_FLOW_M3H, _TINY_PUMPS_BEST_PCT = 0.3, 40
_USUAL_FLOW_M3H, _USUAL_HEAD_M = (1, 2000), (3, 400)


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to read the table. The mappings are by role."""

    columns: Mapping[str, Column]
    units: Mapping[str, str]
    ratio: SpeedRatio | None
    corrected: frozenset[str]  # the roles whose column is at rated speed
    logs: Mapping[str, Floats]  # at the speed of the test, in stored units
    constant: float
    share: float  # of the rows that obey the law
    scatter: float

    def is_named(self, role: str) -> bool:
        return self.columns[role].named in _NAMES[role]

    @property
    def contradictions(self) -> int:
        """How many headings name another quantity."""
        return sum(bool(self.columns[role].named) and not self.is_named(role) for role in ROLES)

    @property
    def twin_role(self) -> str | None:
        """The role that stands in the table at both speeds."""
        twins = (self.ratio.measured, self.ratio.corrected) if self.ratio else ()
        return next((role for role in EXPONENTS if self.columns[role] in twins), None)

    def differs(self, other: "Reading", role: str) -> bool:
        return not median(np.abs(self.logs[role] - other.logs[role])) <= _SAME_VALUES


@cache
def _size(role: str, unit: str, density_kg_m3: float) -> float:
    """One of this unit, in the stored unit."""
    how = conversion(FIELDS[role], unit)
    return how.scale * density_kg_m3**how.density_power if how else np.nan


def _top(logs: Floats) -> float:
    """The usual highest value of a test. One wild cell does not move it."""
    return float(np.exp(np.nanquantile(logs, 0.9)))


def _has_shape(flow: Column, head: Column, power: Column, efficiency: Column) -> bool:
    """Efficiency goes to nothing with the flow, while head and power stay."""
    if not all(column.may_be(role) for role, column in zip(ROLES, (flow, head, power, efficiency), strict=True)):
        return False
    is_idle = efficiency.values == 0
    if (power.values == 0).sum() > is_idle.sum() / 2 and (power.values == 0).mean() > 0.05:
        return False
    if (head.values == 0).mean() > (flow.values == 0).mean() + 0.05 and flow.named != "flow":
        return False
    top = _top(efficiency.logs)
    is_per_cent = EFFICIENCY_PCT[0] < (100 * top if top <= 1 else top) < EFFICIENCY_PCT[1]
    together = np.diff(flow.logs) * np.diff(head.logs)
    return is_per_cent and (together < 0).sum() >= (together > 0).sum()


def _arrangements(columns: Sequence[Column]) -> Iterator[dict[str, Column]]:
    for found in products(columns):
        for above, below in permutations(found):
            for pair, other_pair in product(permutations(above), permutations(below)):
                if _has_shape(*pair, *other_pair):
                    yield dict(zip(ROLES, (*pair, *other_pair), strict=True))


def _fitting_units(
    columns: Mapping[str, Column], logs: Mapping[str, Floats], constant: float, density_kg_m3: float
) -> Iterator[tuple[dict[str, str], dict[str, float]]]:
    """The units that explain the constant and give a pump, with their sizes."""
    top = {role: _top(logs[role]) for role in ROLES}
    per_cent = 100.0 if top["efficiency"] <= 1 else 1.0
    choices = [(columns[role].unit,) if columns[role].unit else usual_units(FIELDS[role]) for role in EXPONENTS]
    for chosen in product(*choices):
        units = dict(zip(EXPONENTS, chosen, strict=True))
        sizes = {role: _size(role, unit, density_kg_m3) for role, unit in units.items()} | {"efficiency": per_cent}
        stored = constant * sizes["flow"] * sizes["head"] / sizes["shaft_power"] / per_cent
        if not abs(stored * density_kg_m3 * GRAVITY_M_S2 / 36_000 - 1) < _SAME_CONSTANT:
            continue
        flow_m3h, head_m = top["flow"] * sizes["flow"], top["head"] * sizes["head"]
        is_too_good = flow_m3h < _TINY_FLOW_M3H and top["efficiency"] * per_cent > _TINY_PUMPS_BEST_PCT
        if FLOW_M3H[0] < flow_m3h < FLOW_M3H[1] and HEAD_M[0] < head_m < HEAD_M[1] and not is_too_good:
            yield units | {"efficiency": "%"}, sizes


def _at_test_speed(
    columns: Mapping[str, Column], log_ratio: Floats | float, corrected: frozenset[str]
) -> dict[str, Floats]:
    logs = {role: column.logs for role, column in columns.items()}
    return logs | {role: logs[role] - EXPONENTS[role] * log_ratio for role in corrected}


def _log_quotients(logs: Mapping[str, Floats]) -> Floats:
    """Of the rows that have all four values."""
    quotient = logs["flow"] + logs["head"] - logs["shaft_power"] - logs["efficiency"]
    return quotient[np.isfinite(quotient)]


def _readings(
    columns: Mapping[str, Column], ratio: SpeedRatio | None, corrected: frozenset[str], density_kg_m3: float
) -> Iterator[Reading]:
    logs = _at_test_speed(columns, ratio.log_ratio if ratio else 0, corrected)
    quotient = _log_quotients(logs)
    rows_with_flow = np.isfinite(columns["flow"].logs).sum()
    if len(quotient) < max(3, rows_with_flow / 2):
        return
    middle = float(np.median(quotient))
    gaps = np.abs(quotient - middle)
    share, constant = float((gaps < _SAME_ROW).mean()), float(np.exp(middle))
    if share < _LEAST_SHARE:
        return
    for units, sizes in _fitting_units(columns, logs, constant, density_kg_m3):
        stored = {role: logs[role] + np.log(sizes[role]) for role in ROLES}
        yield Reading(columns, units, ratio, corrected, stored, constant, share, float(np.quantile(gaps, 0.7)))


def _ratios(column: Column, role: str, columns: Sequence[Column], has_speed_above: bool) -> list[SpeedRatio]:
    """Any column may be the speed if the ratio follows it. Otherwise only one that is so named counts."""
    speeds: list[Column | None] = [
        each for each in columns if each.may_be("speed") and _SPEED_RPM[0] < median(each.values) < _SPEED_RPM[1]
    ]
    if has_speed_above:
        speeds.append(None)
    alike = [
        each for each in columns if each.may_be(role) and (each.unit == column.unit or not each.unit or not column.unit)
    ]
    return [
        ratio
        for ratio in speed_ratios(column, EXPONENTS[role], alike, speeds)
        if ratio.is_proved or ratio.speed is None or ratio.speed.named == "speed"
        if median(np.abs(ratio.log_ratio)) < np.log(_LARGEST_SPEED_RATIO)
    ]


def _bases(
    columns: Mapping[str, Column], ratios: Mapping[str, Sequence[SpeedRatio]]
) -> Iterator[tuple[SpeedRatio | None, frozenset[str]]]:
    """Each way in which the columns could be measured or corrected, unless a proved ratio speaks against it."""
    proved = [(role, ratio) for role in EXPONENTS for ratio in ratios[role] if ratio.is_proved]
    surely_corrected = {role for role, ratio in proved if ratio.corrected is columns[role]}
    surely_measured = {role for role, ratio in proved if ratio.measured is columns[role]}
    if not surely_corrected:
        yield None, frozenset()
    for twin_role in EXPONENTS:
        for ratio in ratios[twin_role]:
            for flags in product((False, True), repeat=len(EXPONENTS)):
                corrected = frozenset(role for role, flag in zip(EXPONENTS, flags, strict=True) if flag)
                is_twin_right = (twin_role in corrected) == (ratio.corrected is columns[twin_role])
                is_possible = surely_corrected <= corrected and surely_measured.isdisjoint(corrected)
                if corrected and is_twin_right and is_possible:
                    yield ratio, corrected


def _oddness(reading: Reading) -> float:
    """Unusual sizes and units count against a reading. So does a flow that stays high where efficiency is low."""
    odd = 0.0
    for role, (low, high) in (("flow", _USUAL_FLOW_M3H), ("head", _USUAL_HEAD_M)):
        top = _top(reading.logs[role])
        odd += max(np.log(low / top), np.log(top / high), 0)
    for role in EXPONENTS:
        if not reading.columns[role].unit:
            odd += 0.1 * usual_units(FIELDS[role]).index(reading.units[role])
    flow, head, power, efficiency = (reading.columns[role].values for role in ROLES)
    is_low = efficiency <= np.nanquantile(efficiency, 0.1)
    for falling, staying in ((flow, head), (efficiency, power)):
        odd += median(falling[is_low]) / np.nanmax(falling) > median(staying[is_low]) / np.nanmax(staying)
    return float(odd)


def _rank(reading: Reading) -> tuple[float, ...]:
    plainly_named = sum(reading.is_named(role) and role not in reading.corrected for role in EXPONENTS)
    # Sheets give their corrected results to the right of the measured ones.
    is_turned = reading.ratio is not None and reading.ratio.corrected.position < reading.ratio.measured.position
    return (
        reading.contradictions,
        round(_oddness(reading), 1) // 1,
        is_turned,
        -plainly_named,
        len(reading.corrected),
        _oddness(reading),
        -round(reading.share, 3),
        sum(column.position for column in reading.columns.values()),
    )


def tried_on_all_rows(reading: Reading, in_full: Callable[[Column], Column]) -> Reading | None:
    """With its share of the whole table, where it was found on a sample. None if too few rows obey it."""
    log_ratio: Floats | float = 0
    if reading.ratio:
        exponent = EXPONENTS[reading.twin_role or "flow"]
        log_ratio = (in_full(reading.ratio.corrected).logs - in_full(reading.ratio.measured).logs) / exponent
    columns = {role: in_full(column) for role, column in reading.columns.items()}
    quotient = _log_quotients(_at_test_speed(columns, log_ratio, reading.corrected))
    share = float((np.abs(quotient - np.log(reading.constant)) < _SAME_ROW).mean())
    return replace(reading, share=share) if share >= _LEAST_SHARE else None


def readings_of(columns: Sequence[Column], has_speed_above: bool, density_kg_m3: float) -> list[Reading]:
    """The best reading, then those that fit the numbers and the headings as well as it does."""

    @cache
    def ratios_of(column: Column, role: str) -> list[SpeedRatio]:
        return _ratios(column, role, columns, has_speed_above)

    readings: list[Reading] = []
    for arranged in _arrangements(columns):
        ratios = {role: ratios_of(arranged[role], role) for role in EXPONENTS}
        for ratio, corrected in _bases(arranged, ratios):
            readings += _readings(arranged, ratio, corrected, density_kg_m3)
    if not readings:
        return []
    most_rows = max(reading.share for reading in readings)
    readings = [each for each in readings if each.share > most_rows - 0.05]
    least_scatter = min(reading.scatter for reading in readings)
    closest = sorted((each for each in readings if each.scatter <= 3 * least_scatter + 0.001), key=_rank)
    return [each for each in closest if each.contradictions == closest[0].contradictions]
