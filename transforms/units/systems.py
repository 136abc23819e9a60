"""Metric or US units, and how numbers are written: for pages, reports, calculators and stored sentences."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import polars as pl

from transforms import frames
from transforms.fields import Field
from transforms.units.convert import parse_unit

NO_VALUE = "–"
_US_UNITS = {
    "m3/h": "gpm",
    "l/h": "gpm",
    "l/min": "gpm",
    "l/s": "gpm",
    "m": "ft",
    "cm": "in",
    "mm": "in",
    "m2": "ft2",
    "m3": "gal",
    "l": "gal",
    "m/s": "ft/s",
    "mm/s": "in/s",
    "kW": "hp",
    "kPa": "psi",
    "bar": "psi",
    "N m": "lbf ft",
    "°C": "°F",
    "kg": "lb",
    "kg/h": "lb/h",
    "kg/m3": "lb/ft3",
}
_PLAIN, _RAISED = str.maketrans("²³", "23"), str.maketrans("23", "²³")


@cache
def _scale_and_offset(stored_unit: str, shown_unit: str) -> tuple[float, float]:
    stored, shown = parse_unit(stored_unit), parse_unit(shown_unit)
    if stored is None or shown is None:
        return 1, 0
    return stored.size / shown.size, (stored.offset - shown.offset) / shown.size


def number_text(value: float | None, digits: int | None = None, *, is_signed: bool = False) -> str:
    """With `digits` decimals, or else four significant figures.

    >>> number_text(math.pi), number_text(12345.6), number_text(2.5, 2, is_signed=True)
    ('3.142', '12,346', '+2.50')
    """
    if value is None or not math.isfinite(value):
        return NO_VALUE
    if digits is None:
        digits = _decimals_for_four_figures(value)
    sign = "+" if is_signed else ""
    thousands = "," if abs(value) >= 10_000 else ""
    return format(value, f"{sign}z{thousands}.{digits}f")  # z writes -0.0 as 0.0


def _decimals_for_four_figures(value: float) -> int:
    """At most six, and 0 for a count, or for a value that would show as zero."""
    if isinstance(value, int) or abs(value) < 5e-7:
        return 0
    return min(6, max(0, 3 - math.floor(math.log10(abs(value)))))


@dataclass(frozen=True)
class Units:
    """Every method takes the stored, metric unit. One with no US counterpart, such as %, stays as it is."""

    system: str = "metric"
    metric_flow: str = "m3/h"

    @property
    def is_us(self) -> bool:
        return self.system == "us"

    def for_kind(self, test_type: str) -> "Units":
        """IS 12225 states a jet pump's flow in litres an hour."""
        return replace(self, metric_flow="l/h") if test_type == "jet" else self

    def _conversion(self, unit: str) -> tuple[float, float]:
        return _scale_and_offset(unit, self.label(unit))

    def label(self, unit: str) -> str:
        plain = unit.translate(_PLAIN)
        if plain not in _US_UNITS:
            return unit
        metric = self.metric_flow if plain == "m3/h" else plain
        return (_US_UNITS[plain] if self.is_us else metric).translate(_RAISED)

    def title(self, name: str, unit: str) -> str:
        return f"{name} [{self.label(unit)}]" if unit else name

    def scale(self, unit: str) -> float:
        """The factor for differences, such as a standard deviation."""
        return self._conversion(unit)[0]

    def shown(self, value: Any, unit: str) -> Any:
        """A number, series or polars expression in the unit shown.

        >>> round(Units("us").shown(100, "°C"), 6)
        212.0
        """
        scale, offset = self._conversion(unit)
        return value if value is None or scale == 1 else value * scale + offset

    def stored(self, value: float, unit: str) -> float:
        """A number that the user typed, in the stored unit."""
        scale, offset = self._conversion(unit)
        return (value - offset) / scale

    def text(self, value: float | None, unit: str, digits: int | None = None) -> str:
        number = number_text(self.shown(value, unit), digits)
        return number if number == NO_VALUE else f"{number} {self.label(unit)}".strip()

    def written(self, value: pl.Expr, unit: str, digits: int = 4, *, with_unit: bool = True) -> pl.Expr:
        """A column as text for a sentence, to `digits` significant figures."""
        number = frames.shown(self.shown(value, unit), digits)
        return number + f" {self.label(unit)}" if with_unit else number

    def wording(self, row: Mapping[str, Any], name: str) -> Any:
        """Picks the text in these units from the two that `in_both` stored."""
        if self.is_us and row.get(f"{name}_us"):
            return row[f"{name}_us"]
        return row[name]

    def wording_column(self, frame: pl.DataFrame, name: str) -> pl.Expr:
        return pl.coalesce(f"{name}_us", name).alias(name) if self.is_us and f"{name}_us" in frame else pl.col(name)


METRIC, US = Units(), Units("us")


def in_both(name: str, words: Callable[[Units], pl.Expr]) -> dict[str, pl.Expr]:
    """Words with figures in them as two columns, `name` and `name_us`, each written from the numbers."""
    return {name: words(METRIC), f"{name}_us": words(US)}


class Measure(NamedTuple):
    """A kind of value that a calculator takes or gives. Its metric unit is the stored one."""

    dimension: str
    metric: str
    own_us: str = ""  # where the trade does not use the usual counterpart

    def unit(self, is_us: bool) -> str:
        return (self.own_us or US.label(self.metric)) if is_us else self.metric

    def field(self, name: str) -> Field:
        return Field(name, "", self.dimension, "sheet", self.metric)

    def stored(self, value: float, is_us: bool) -> float:
        scale, offset = _scale_and_offset(self.metric, self.unit(is_us))
        return (value - offset) / scale

    def number(self, value: float, is_us: bool) -> float:
        scale, offset = _scale_and_offset(self.metric, self.unit(is_us))
        return value * scale + offset

    def text(self, value: float, is_us: bool) -> str:
        rounded = float(f"{round(self.number(value, is_us), 9):.4g}") + 0.0  # adding 0.0 turns -0.0 into 0.0
        return f"{rounded:g} {self.unit(is_us)}".strip()


FLOW = Measure("flow", "m³/h")
SOLIDS_FLOW = Measure("flow", "m³/h", "ft³/min")
STEAM_FLOW = Measure("mass_flow", "kg/h")
HEAD = Measure("head", "m")
PRESSURE = Measure("pressure", "kPa", "psig")
ABSOLUTE_PRESSURE = Measure("absolute_pressure", "kPa", "psia")
TEMPERATURE = Measure("temperature", "°C")
LENGTH = Measure("length", "mm")
VISCOSITY = Measure("viscosity", "cP")
RATIO = Measure("ratio", "")
