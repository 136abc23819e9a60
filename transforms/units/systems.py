"""The metric and US units in which the calculators take and give values."""

from typing import NamedTuple

from transforms.fields import Field
from transforms.units.quantities import in_stored_unit


class Measure(NamedTuple):
    """A kind of value, with its unit in each system. The metric one is the stored one."""

    dimension: str
    metric: str
    us: str

    def unit(self, is_us: bool) -> str:
        return self.us if is_us else self.metric

    def field(self, name: str) -> Field:
        return Field(name, "", self.dimension, "sheet", self.metric)

    def stored(self, value: float, is_us: bool) -> float:
        return in_stored_unit(value, self.unit(is_us), self.field("")) or 0.0

    def number(self, value: float, is_us: bool) -> float:
        zero = self.stored(0, is_us)
        return (value - zero) / (self.stored(1, is_us) - zero)

    def text(self, value: float, is_us: bool) -> str:
        rounded = float(f"{round(self.number(value, is_us), 9):.4g}") + 0.0
        return f"{rounded:g} {self.unit(is_us)}".strip()


FLOW = Measure("flow", "m³/h", "gpm")
SOLIDS_FLOW = Measure("flow", "m³/h", "ft³/min")
STEAM_FLOW = Measure("mass_flow", "kg/h", "lb/h")
HEAD = Measure("head", "m", "ft")
PRESSURE = Measure("pressure", "kPa", "psig")
ABSOLUTE_PRESSURE = Measure("absolute_pressure", "kPa", "psia")
TEMPERATURE = Measure("temperature", "°C", "°F")
LENGTH = Measure("length", "mm", "in")
VISCOSITY = Measure("viscosity", "cP", "cP")
RATIO = Measure("ratio", "", "")
