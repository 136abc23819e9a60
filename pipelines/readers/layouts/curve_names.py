"""What the name of a catalogue curve says: impeller, speed, voltage or a label of its own."""

import re

from pipelines.readers.grid import Entry
from transforms.units import parse_unit

_TRAITS = {"length": "Impeller diameter", "speed": "Speed", "voltage": "Voltage", "frequency": "Frequency"}
_NUMBER = re.compile(r"(?<![A-Za-z\d.,-])(?:[DdØø⌀φΦ] ?=? ?)?(\d+(?:[.,]\d+)?)[ _]?([A-Za-z/\"]*)")
# Too large for inches and too small for a speed.
_IMPELLERS_MM = range(60, 700)


def trait_entries(name: str, source_row: int) -> list[Entry]:
    """The pairs that a curve's name amounts to."""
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
