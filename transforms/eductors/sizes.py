"""Size designations: inches, and a letter for the variants of the smallest."""

import re
from fractions import Fraction

from transforms.units.quantities import leading_number

_NO_LETTER = "~"  # sorts after every letter


def size_order(text: str) -> tuple[Fraction, str] | None:
    """Sorts ½ A before ½ B before ½, as their capacities do. None for a text that is no size."""
    found = leading_number(text)
    if found is None:
        return None
    inches, rest = found
    letter = re.fullmatch(r'(?:"|in(?:ch)?\.?)?\s*([a-z]?)', rest.lower())
    if letter is None or inches <= 0:
        return None
    return inches, letter[1].upper() or _NO_LETTER


def size_name(text: str) -> str | None:
    """One spelling for `1 ¼`, `1-1/4` and `1.25`, and for `½ A` and `1/2A`.

    >>> size_name("1.25"), size_name("½a"), size_name("large")
    ('1 1/4', '1/2 A', None)
    """
    order = size_order(text)
    if order is None:
        return None
    whole, part = divmod(order[0], 1)
    return " ".join(str(word) for word in (whole, part, order[1].strip(_NO_LETTER)) if word)
