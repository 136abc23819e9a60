"""What is followed from batch to batch."""

from typing import NamedTuple

YIELD = "yield"
SERIES = ("model_key", "metric")


class Metric(NamedTuple):
    noun: str
    label: str
    unit: str
    criteria: tuple[str, ...] = ()  # those whose limits bound it
    ratings: tuple[str, ...] = ()  # columns of the catalogue that it is measured against


_DUTY = ("rated_flow_m3h", "rated_speed_rpm", "rated_frequency_hz")
_HEAD = (*_DUTY, "rated_head_m")
_POWER = ("rated_power_kw", "rated_motor_input_kw")
_EFFICIENCY = ("rated_efficiency_pct", "rated_overall_efficiency_pct")
_OF_RATED = "% of rated"

# Columns of `tests`. Where several move together, the earlier one tells the story.
METRICS = {
    "head_dev_pct": Metric("head", "Head deviation", _OF_RATED, ("flow_head", "total_head"), _HEAD),
    "dlwl_dev_pct": Metric(
        "depth to low water level", "Depth deviation", _OF_RATED, ("dlwl",), (*_DUTY, "rated_dlwl_m")
    ),
    "power_dev_pct": Metric("power", "Power deviation", _OF_RATED, ("power",), (*_HEAD, *_POWER)),
    "efficiency_dev_pct": Metric(
        "efficiency", "Efficiency deviation", _OF_RATED, ("efficiency",), (*_HEAD, *_EFFICIENCY)
    ),
    "current_dev_pct": Metric(
        "current", "Current deviation", _OF_RATED, ("current",), ("max_current_a", "dlwl_min_m", "dlwl_max_m")
    ),
    "flow_dev_pct": Metric("flow", "Flow deviation", _OF_RATED, (), _HEAD),
    "npsh3_m": Metric("NPSH3", "NPSH3", "m", ("npsh3",), _DUTY),
}
WITH_YIELD = {**METRICS, YIELD: Metric("first-pass yield", "First-pass yield", "%")}
