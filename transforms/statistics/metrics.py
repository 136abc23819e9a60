"""What is followed from batch to batch."""

from typing import NamedTuple

YIELD = "yield"
SERIES = ("model_key", "metric")


class Metric(NamedTuple):
    noun: str
    label: str
    unit: str
    criteria: tuple[str, ...] = ()  # those whose limits bound it
    rated: tuple[str, ...] = ()  # columns of the catalogue that it is a share of
    read_at: tuple[str, ...] = ()  # and those that say where on the curve it is read
    difference_unit: str = "%"  # of a difference between two of its values


_DUTY = ("rated_flow_m3h", "rated_speed_rpm", "rated_frequency_hz")
_HEAD = (*_DUTY, "rated_head_m")
_POWER = ("rated_power_kw", "rated_motor_input_kw")
_EFFICIENCY = ("rated_efficiency_pct", "rated_overall_efficiency_pct")
_OF_RATED = "% of rated"

# Columns of `tests`. Where several move together, the earlier one tells the story.
METRICS = {
    "head_dev_pct": Metric("head", "Head deviation", _OF_RATED, ("flow_head", "total_head"), ("rated_head_m",), _DUTY),
    "peer_head_dev_pct": Metric("head", "Head against peers", "%"),
    "dlwl_dev_pct": Metric(
        "depth to low water level", "Depth deviation", _OF_RATED, ("dlwl",), ("rated_dlwl_m",), _DUTY
    ),
    "power_dev_pct": Metric("power", "Power deviation", _OF_RATED, ("power",), _POWER, _HEAD),
    "efficiency_dev_pct": Metric("efficiency", "Efficiency deviation", _OF_RATED, ("efficiency",), _EFFICIENCY, _HEAD),
    "peer_efficiency_dev_pct": Metric("efficiency", "Efficiency against peers", "%"),
    "current_dev_pct": Metric(
        "current", "Current deviation", _OF_RATED, ("current",), ("max_current_a",), ("dlwl_min_m", "dlwl_max_m")
    ),
    "flow_dev_pct": Metric("flow", "Flow deviation", _OF_RATED, read_at=_HEAD),
    "npsh3_m": Metric("NPSH3", "NPSH3", "m", ("npsh3",), read_at=_DUTY, difference_unit="m"),
}
# Deviations from the model's reference curve, each with its counterpart against the rating.
PEER_METRICS = {"peer_head_dev_pct": "head_dev_pct", "peer_efficiency_dev_pct": "efficiency_dev_pct"}
WITH_YIELD = {**METRICS, YIELD: Metric("first-pass yield", "First-pass yield", "%", difference_unit="points")}
PCT_METRICS = [name for name, metric in METRICS.items() if metric.difference_unit == "%"]
