"""The units in which a command answers, if no flag names them."""

import math

_FOOT_M = 0.3048


def is_in_feet(head: str) -> bool:
    """Whether a typed head or depth, such as "100 ft", is in feet, however the unit is spelt."""
    from transforms.units.quantities import in_stored_unit, leading_number
    from transforms.units.systems import HEAD

    found = leading_number(head)
    if found is None:
        return False
    _, unit = found
    one_unit_m = in_stored_unit(1.0, unit, HEAD.field("head"))
    return one_unit_m is not None and math.isclose(one_unit_m, _FOOT_M)
