"""Single numbers as people write them: fractions, and a value with its unit."""

import re
import unicodedata
from fractions import Fraction

from transforms.errors import Refusal
from transforms.fields import Field
from transforms.units.convert import conversion
from transforms.units.water import RATED_DENSITY_KG_M3, STANDARD_ATMOSPHERE_KPA

_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?:(?:(?P<whole>\d{1,9})[ -]+)?(?P<above>\d{1,3})/(?P<below>[1-9]\d{0,2})"
    r"|(?P<decimal>(?:\d{1,15}\.?\d{0,20}|\.\d{1,20})(?:[eE][+-]?\d{1,2})?))(?![\d.,/])"
)


def leading_number(text: str) -> tuple[Fraction, str] | None:
    """The number that a text starts with, such as `-10`, `.030`, `1 1/4` or `1¼`, and what follows.

    >>> leading_number("1¼ in")
    (Fraction(5, 4), 'in')
    """
    text = re.sub("[¼-¾⅐-⅞]", lambda found: " " + unicodedata.normalize("NFKC", found[0]), text)
    text = " ".join(text.replace("⁄", "/").replace("−", "-").replace("–", "-").split())
    found = _NUMBER.match(text)
    if found is None:
        return None
    if found["decimal"]:
        value = Fraction(found["decimal"])
    elif int(found["above"]) < int(found["below"]):
        value = int(found["whole"] or 0) + Fraction(int(found["above"]), int(found["below"]))
    else:
        return None  # 11/2 is a 1 1/2 that lost its space, or five and a half
    return -value if found["sign"] == "-" else value, text[found.end() :].strip()


def in_stored_unit(value: float, unit: str, field: Field) -> float | None:
    """For water at 20 °C under a standard atmosphere. None if the unit does not suit the field."""
    way = conversion(field, unit)
    if way is None:
        return None
    scaled = value * way.scale * RATED_DENSITY_KG_M3**way.density_power
    return scaled + way.atmospheres * STANDARD_ATMOSPHERE_KPA + way.offset


def read_quantity(text: str, field: Field, bare_unit: str | None = None) -> float:
    """A value such as `12 gpm` in the field's stored unit. A bare number is in `bare_unit`, or refused.

    A foot is 0.3048 m:

    >>> from transforms.fields import FIELDS
    >>> round(read_quantity("100 ft", FIELDS["head"]), 6)
    30.48
    """
    found = leading_number(text)
    if found is None:
        raise Refusal(f'The {field.label} "{text}" is not a number. Write it as in "12.5 {field.unit}".')
    number, unit = found
    if field.unit and not (unit or bare_unit):
        raise Refusal(f'The {field.label} "{text}" has no unit. Write it as in "{text} {field.unit}".')
    value = in_stored_unit(float(number), unit or bare_unit or "", field)
    if value is None:
        raise Refusal(f'"{unit}" is no unit of {field.label}. Use one such as {field.unit or "none at all"}.')
    return value
