"""The number in a cell that a lab fills in freely, such as "6 CHRS" or "STG. 1-5=216/212"."""

import re
from functools import lru_cache

from pipelines.readers.parsing import cells, numbers
from transforms.units.convert import parse_unit
from transforms.units.quantities import leading_number

_NUMBER_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")
_COUNTS = {word: count for count, word in enumerate(_NUMBER_WORDS, 1)} | {"single": 1, "double": 2}
_NUMBER = r"\d+(?:[.,]\d+)?"
_UNIT = r'(?: ?(mm|cm|inch(?:es)?|in\b|"))?'
# Shroud and vane diameter: "216/212", "216x212", "DIA 216 X VD 177".
_TWO_DIAMETERS = re.compile(
    rf"(?i)({_NUMBER})(?: ?mm)? ?(?:x? ?v\.? ?d\b\.?|x ?vd|[/x×*])[^\w/]*(?:[øφ] ?)?({_NUMBER}){_UNIT}"
)
_ONE_DIAMETER = re.compile(
    rf"(?i)(?:full |trim(?:med)?(?: to)? )?(?:dia\w*\.?|[øφ⌀\ufffd]|d ?=)? ?({_NUMBER}){_UNIT}"
    r" ?(?:dia\w*\.?)?(?: ?\(?full(?: dia)?\)?)?\.?"
)
# Vanes are not cut back much further than this, so that "160/60" is a slip.
_DEEPEST_TRIM = 0.6
# What a cell says beside the diameter: a finish in quotation marks, as in 150 x "O" tip, and the stages, as in 1-5=150.
_ASIDES = re.compile(r"""(?i)(?:[x×*] ?)?["']+ ?(?:[a-z]+|0) ?["']+(?: ?tip)?|^\d\d? ?- ?\d\d? ?=""")
# No impeller has so many inches. The mark is then a stray quotation mark.
_MOST_INCHES = 100


def _stages(text: str) -> float | None:
    """One whole number among words. "5+1", "6/7" and "2nd" say something else."""
    counts = [int(digits) for digits in re.findall(r"\d{1,9}", text)]
    counts += [_COUNTS[word] for word in re.findall("[a-z]+", text.lower()) if word in _COUNTS]
    is_unclear = re.search(r"(?i)\d(?:st|nd|rd|th)\b|[?<>+]|^-|suction|dummy|blank", text)
    return counts[0] if len(counts) == 1 and not is_unclear else None


def _diameter(text: str) -> tuple[float, str] | None:
    """Of two diameters the smaller: head follows that of the vanes, which alone are cut in a diffuser pump."""
    if single := _ONE_DIAMETER.fullmatch(text):
        return float(single[1].replace(",", ".")), single[2] or ""
    if (mixed := leading_number(text)) and re.fullmatch(r"\d+[ -]+\d\d?/(?:2|4|8|16|32)\D*|\d+ ?[¼-¾⅛-⅞]\D*", text):
        return (float(mixed[0]), mixed[1]) if not mixed[1] or parse_unit(mixed[1]) else None
    pairs = {(*sorted(float(n.replace(",", ".")) for n in both), unit) for *both, unit in _TWO_DIAMETERS.findall(text)}
    # Other large numbers are the diameters of other stages.
    if len(pairs) != 1 or re.search(r"\d{3}", _TWO_DIAMETERS.sub("", text)):
        return None
    smaller, larger, unit = pairs.pop()
    return (smaller, unit) if smaller >= _DEEPEST_TRIM * larger else None


def _written_number(text: str, field_name: str) -> tuple[float, str] | None:
    if (parts := cells.quantity(text)) and (plain := numbers.plain(parts[0], "." if "." in text else None)):
        if field_name != "stages":
            return float(plain), parts[1]
        return (float(plain), "") if float(plain).is_integer() else None
    if field_name == "stages":
        count = _stages(text)
        return None if count is None else (float(count), "")
    return _diameter(_ASIDES.sub(" ", text).strip()) if field_name == "impeller_diameter" else None


@lru_cache(maxsize=4096)
def number_in(text: str, field_name: str) -> tuple[float, str] | None:
    """The number, and its unit if the cell has one; None where the text leaves any doubt."""
    found = _written_number(text, field_name)
    if found and found[1] == '"' and found[0] >= _MOST_INCHES:
        return None
    return found
