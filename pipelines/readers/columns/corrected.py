"""Which readings a table gives only as results that the lab has corrected to rated speed."""

from collections.abc import Set

from pipelines.readers.parsing.corrected_marks import is_marked
from transforms.kinds import needs

# The affinity laws: each goes with this power of the speed ratio.
EXPONENTS = {"flow": 1, "head": 2, "shaft_power": 3}
SHAFT_POWERS = ("shaft_power", "corrected_shaft_power")
# Speeds this near are one speed: a motor's slip changes by as much between shut-off and full load.
SAME_SPEED = 0.02
_WAYS = {"flow": needs.FLOW.ways, "head": needs.HEAD.ways, "shaft_power": (("shaft_power",), ("torque",))}


def corrected_name(name: str) -> str:
    return f"corrected_{name}"


def as_marked(name: str, heading: str) -> str:
    """The field to advise for a column that holds this quantity."""
    return corrected_name(name) if name in EXPONENTS and is_marked(heading) else name


def shows_speed_ratio(fields: Set[str]) -> bool:
    """Whether the table has both speeds, or one quantity at both speeds."""
    return fields >= {"speed", "rated_speed"} or any(fields >= {name, corrected_name(name)} for name in EXPONENTS)


def only_corrected(fields: Set[str]) -> set[str]:
    """The readings that must be taken from the corrected results.

    Without a speed ratio, flow and head are used only together, so that both are at one speed.
    """
    lacking = {
        name
        for name, ways in _WAYS.items()
        if corrected_name(name) in fields and not any(fields >= set(way) for way in ways)
    }
    return lacking if lacking >= {"flow", "head"} or (lacking and shows_speed_ratio(fields)) else set()
