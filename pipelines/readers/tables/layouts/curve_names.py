"""What the name of a catalogue curve says: impeller, speed, voltage or a label of its own."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from pipelines.readers.parsing.cells import unit_in
from pipelines.readers.parsing.grid import Entry, Finding
from pipelines.readers.parsing.names import name_and_unit, stated_unit
from transforms.fields import FIELDS, Field
from transforms.units.convert import conversion, parse_unit

# In the order in which they are tried.
_QUANTITIES = {
    "npsh": r"npsh[r3]?",
    "efficiency": r"eff(?:iciency)?|(?<![a-z])eta(?![a-z])|η|rendim\w+?o|efici[eê]ncia|wirkungsgrad|кпд|效率",
    "shaft_power": r"shaft[ _]power|brake[ _]power|bhp|(?<![a-z])p2(?!\d)",
    "motor_input": r"motor[ _]input|input[ _]power|power[ _]input",
    "power": r"power|pot[eê]ncia|leistung|мощность|功率|^p(?![a-z])",
    "head": r"(?:total[ _])?head|altura|f[öo]rderh[öo]he|(?<![a-z/])(?:tdh|q?-?hq?)(?![a-z])|напор|扬程",
    "flow": (
        r"flow(?:[ _]?rate)?|capacity|discharge|caudal|vaz[aã]o|"
        r"förderstrom|подача|流量|(?<![a-z])q(?![a-z])"
    ),
}
_FILLER_WORDS = re.compile(
    r"(?i)(?:x|vs\.?[ _-]*)(?:flow|vaz[aã]o|caudal)|(?<![a-z])(?:curve|at|for|impeller|in(?= [a-z]))(?![a-z])"
)
_UNIT_WORDS = re.compile(
    r"(?i)\b(?:m[3³]|l|litres?|liters?|lbs?|kg)\.? ?(?:/|per) ?\w+|\b(?:psig?|barg?|kpa|inch(?:es)?)\b|°[CF]"
    r"|\b(?:(?:us|imp) ?)?(?:[lg]p[hms]|met(?:re|er)s?|feet|ft|mm?|mca|rpm|kw|hp|volts?)\b(?![3³/])|%"
)
_TRAITS = {"length": "Impeller diameter", "speed": "Speed", "voltage": "Voltage", "frequency": "Frequency"}
_NUMBER = re.compile(r"(?<![A-Za-z\d.,-])(?:[DdØø⌀φΦ] ?=? ?)?(\d+(?:[.,]\d+)?)[ _]?([A-Za-z/\"]*)")
# A bare number in this range is a diameter in mm: it is too large for inches and too small for a speed.
_IMPELLERS_MM = range(60, 700)


@lru_cache(maxsize=4096)
def split_name(text: str) -> tuple[str, str, str]:
    """The field that a curve's name speaks of, that field's unit, and the rest: "head", "m", "200 mm"."""
    name, unit = name_and_unit(text)
    if parse_unit(unit) is None:
        name, unit = text, ""
    field = ""
    for candidate, pattern in _QUANTITIES.items():
        if found := re.search(f"(?i){pattern}", name):
            field, name = candidate, name.replace(found[0], " ", 1)
            break
    rest = _FILLER_WORDS.sub(" ", name).replace("_", " ").split()
    if field and not unit:
        unit, rest = _split_off_unit(rest, FIELDS[field])
    return field, unit, " ".join(rest).strip(" -@,/()[]")


def _split_off_unit(words: list[str], field: Field) -> tuple[str, list[str]]:
    """A unit of the field at the start or the end of the words, and the other words.

    A unit after a number belongs to that number, as in "head 200 mm".
    """
    for count in (len(words), 2, 1):
        for taken, others in ((words[:count], words[count:]), (words[-count:], words[:-count])):
            is_after_number = taken == words[-count:] and bool(others) and others[-1][-1].isdigit()
            unit = "_".join(taken)
            if unit and not is_after_number and conversion(field, unit):
                return unit, others
    return "", words


def unit_among(texts: Iterable[str], field: Field) -> str:
    """The first unit in the texts that suits the field."""
    for text in texts:
        for found in (unit_in(text), stated_unit(text), *_UNIT_WORDS.findall(text)):
            unit = (found or "").replace(". /", "/")
            if unit and conversion(field, unit):
                return unit
    return ""


def trait_entries(name: str, source_row: int) -> list[Entry]:
    """The pairs that a curve's name states: "200 mm" gives the impeller diameter. An unknown name is the variant."""
    name = " ".join(name.replace("_", " ").split()).strip(" -@,()[]")
    entries = []
    for digits, unit_text in _NUMBER.findall(name):
        unit = parse_unit(unit_text) if unit_text else None
        if unit and unit.dimension in _TRAITS:
            entries.append(Entry(f"{_TRAITS[unit.dimension]} [{unit_text}]", digits, source_row))
    first = _NUMBER.match(name)
    if not entries and first and not first[2] and int(re.split("[.,]", first[1])[0][:9]) in _IMPELLERS_MM:
        entries.append(Entry("Impeller diameter [mm]", first[1], source_row))
        if (stages := name[first.end() :].strip()).isdecimal():
            entries.append(Entry("Stages", stages, source_row))
    if entries or not name or re.match(r"(?i)all\b|default dataset", name):
        return entries
    return [Entry("Variant", name, source_row)]


def only_curves_read(unused: Sequence[str]) -> list[Finding]:
    """A note on the other columns of a table of curves, if it has any."""
    message = f"only the curves were read, and not: {', '.join(unused)}. Put ratings in a sheet of their own."
    return [Finding(None, "info", "unused_column", message)] if unused else []
