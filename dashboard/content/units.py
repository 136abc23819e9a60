"""Units and numbers, as pages and reports write them."""

from transforms.units.systems import NO_VALUE, Units, number_text

__all__ = ["NO_VALUE", "Units", "number_text"]
