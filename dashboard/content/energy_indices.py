"""An energy index as a maker would declare it."""

import math

from transforms.energy.rules import MEI_STEPS


def declared_mei_text(declared: float) -> str:
    """As the EU asks: a lower bound with two decimals.

    >>> declared_mei_text(0.4), declared_mei_text(0.0)
    ('≥ 0.40', '< 0.10')
    """
    return f"< {MEI_STEPS[0]:.2f}" if declared < MEI_STEPS[0] else f"≥ {declared:.2f}"


def declared_pei_text(declared: float) -> str:
    """Rounded up, since a lower PEI is better.

    >>> declared_pei_text(0.951)
    '0.96'
    """
    return f"{math.ceil(round(100 * declared, 6)) / 100:.2f}"
