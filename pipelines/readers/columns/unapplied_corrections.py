"""What a test form notes that would change the result, and that is not applied."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pipelines.readers.columns.resolver import ColumnResolver, question
from pipelines.readers.parsing.cells import is_no_number
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import name_and_unit, stated_unit
from transforms.fields import FIELDS, fields_with
from transforms.fields.words import words
from transforms.kinds.conditions import POWER_IN_DOUBT, VERDICT_IN_DOUBT
from transforms.remedies import GUESS, NameColumns, Remedy, SetColumns, quoted
from transforms.units.convert import conversion, parse_unit

_ZERO, _ONE = r"[-+]?0+(?:[.,]0*)?(?: ?[^\d\s.,].*)?|nil|none", r"1(?:[.,]0*)?(?: ?: ?1)?"
_WATER = (
    r"(?!.*(?:sea|sal[tzai]|meer|\bm[ae]re?\b|gl[yi][ck]ol|brine|морск|海))"
    r".*(?:water|wasser|[aá]gua|acqua|[wv]oda|вод|水|h2o|\beau\b|\bsu\b).*"
)
_WATER_DENSITY = r"(?:99\d|1[.,]?000|62)(?:[.,]\d*)?|0[.,]99\d*|1(?:[.,]0?|[.,]00[0-2]?0*)?"
_GIVE_DENSITY = "the density is taken as water's. Add the liquid's Density or Specific gravity to the file."
_HEIGHTS = ("gauge_height_difference", "suction_gauge_height", "discharge_gauge_height")
_TAKEN_AS_LEVEL = "the gauges are taken as level."
_NAME_THE_HEIGHT = NameColumns(
    "Name it {where}: gauge_height_difference if it is the "
    "discharge gauge's height above the suction gauge, else suction_gauge_height or discharge_gauge_height."
)
_DISCHARGE_GAUGES = ("discharge_pressure", "discharge_gauge")
_NO_NEED_OF_SUCTION = ("suction_pressure", "suction_vacuum", "suction_lift", "ejector_head", "dlwl", "head")
_ONLY_OF_POWER = re.compile(r"\b(?:torque|wattmeter|ammeter|power|[cp] ?t ratio)\b")


class _Correction(NamedTuple):
    name: str  # pattern, on the words of a heading
    harmless: str  # pattern of a value that changes nothing
    effect: str  # what follows from leaving it out, and what to do in the file
    unless: tuple[str, ...] = ()  # fields that leave no need for it
    unit_of: str = ""  # a field whose kind of unit the heading must have
    remedy: Remedy | None = None


_CORRECTIONS = (
    _Correction(
        r"multipl\w+ factor|multiplier|(?:meter|calibration) (?:constant|factor)|\b(?:m ?f|[cp] ?t ratio)\b",
        _ONE,
        "readings are taken as they stand. If they still need it, multiply them and save the file again.",
    ),
    _Correction(
        r"\bzero (?:offset|error|correction|reading)|(?:gauge|pressure|torque|flow) offset|\btare\b|no load torque",
        _ZERO,
        "readings are taken as they stand. If they still hold it, take it off and save the file again.",
    ),
    _Correction(
        r"\b(?:pulley|gear|gearbox|belt|transmission) ratio",
        _ONE,
        "speed and torque are taken as the pump's. If they are the motor's, convert them and save the file again.",
    ),
    _Correction(
        r"^(?:motor )?slip$",
        _ZERO,
        "the speed is taken as it stands. If that is the synchronous speed, give the running speed in its place.",
    ),
    _Correction(
        r"(?:gauges?|tappings?|transducers?) (?:height|distance|elevation|level)|^(?:datum|z)$"
        r"|(?:height|distance|elevation|level) .*(?:gauge|tapping|transducer)",
        _ZERO,
        _TAKEN_AS_LEVEL,
        _HEIGHTS,
        remedy=_NAME_THE_HEIGHT,
    ),
    _Correction(
        r"^(?:(?:test|pumped|working|forder|pruf) ?)?(?:liquid[oe]?|fluid[oe]?|medium|flussigkeit|жидкость|介质)"
        r"(?: (?:type|name|used|pumped|de \w+|di \w+|bombeado))?$",
        _WATER,
        _GIVE_DENSITY,
        ("density", "specific_gravity"),
    ),
    _Correction(
        r"(?:specific|unit) weight",
        r"(?:9[.,]?[78]|99\d|1[.,]?000|62)\S*(?: .*)?",  # water's, in any usual unit
        _GIVE_DENSITY,
        ("density", "specific_gravity"),
    ),
    _Correction(
        r"^(?!.*\b(?:air|mercury|manometer|rated|reference)\b).*\b(?:s ?g|sp\w* gr\w*|densit[eya]|dichte)\b",
        rf"{_WATER_DENSITY}|\D.*",  # SG iron is a material
        _GIVE_DENSITY,
        ("density", "specific_gravity"),
    ),
    _Correction(
        r"^(?!.*\b(?:site|sea|tank|impeller|vane|blade|notch|weir|overall|max|shaft|range|size|dial|diameter)\b).*"
        r"(?:height|elevation|to gauge|gauge (?:position|to)|gauge correction|\bz ?\w?\b|hohe|cota|высот|高度)",
        _ZERO,
        _TAKEN_AS_LEVEL,
        _HEIGHTS,
        "gauge_height_difference",
        remedy=_NAME_THE_HEIGHT,
    ),
)


def _unknown(resolver: ColumnResolver) -> Iterator[tuple[Heading, str, int | None]]:
    """Each heading that names no field, with its words and the index of its column."""
    for index, each in (*enumerate(resolver.columns), *((None, pair) for pair in resolver.pairs)):
        if each.is_unknown:
            yield each.heading, " ".join(words(name_and_unit(each.heading.name)[0])), index


def _texts(resolver: ColumnResolver, heading: Heading, index: int | None) -> list[str]:
    cells = [resolver.value_above(heading)] if index is None else resolver.cells(index)
    return [cell for cell in cells if not is_no_number(cell)]


@question
def _is_harmless(resolver: ColumnResolver, heading: Heading, index: int | None, pattern: str) -> bool:
    return all(re.fullmatch(pattern, text, re.IGNORECASE) for text in _texts(resolver, heading, index))


def _applies(correction: _Correction, heading: Heading, name: str, usable: set[str]) -> bool:
    if correction.unit_of:
        unit = stated_unit(heading.text)
        is_of_use = not usable.isdisjoint(fields_with("head_gauge"))
        is_named = (
            is_of_use and unit and conversion(FIELDS[correction.unit_of], unit) and re.search(correction.name, name)
        )
    elif conversion(FIELDS["density"], stated_unit(heading.text)):
        return False  # its values tell: see unused_columns.py
    else:  # the brackets may hold more than a unit: "Ammeter (CT ratio)"
        is_named = re.search(correction.name, name) or re.search(correction.name, " ".join(words(heading.text)))
    return bool(is_named) and usable.isdisjoint(correction.unless)


def warn_of_unapplied(resolver: ColumnResolver) -> None:
    usable = resolver.usable
    for heading, name, index in _unknown(resolver):
        correction = next((each for each in _CORRECTIONS if _applies(each, heading, name, usable)), None)
        if correction and not _is_harmless(resolver, heading, index, correction.harmless):
            remedies = [correction.remedy] if correction.remedy else []
            cause = f"{quoted(heading.text)} is not applied: {correction.effect}"
            resolver.add_finding("warning", "not_applied", cause, *remedies)
            is_of_power = _ONLY_OF_POWER.search(" ".join(words(heading.text)))
            resolver.add_doubt(heading, POWER_IN_DOUBT if is_of_power else VERDICT_IN_DOUBT)


def warn_of_spare_gauge(resolver: ColumnResolver) -> None:
    """A test may do without a suction gauge, as a submersible's does, but not because its name is unknown."""
    usable, is_refused = resolver.usable, any(finding.severity == "error" for finding in resolver.findings)
    if is_refused or usable.isdisjoint(_DISCHARGE_GAUGES) or not usable.isdisjoint(_NO_NEED_OF_SUCTION):
        return
    for index in resolver.unknown():
        written = stated_unit(resolver.columns[index].heading.text)
        if (unit := parse_unit(written)) and unit.dimension == "pressure" and not resolver.is_idle(index):
            resolver.add_finding(
                "warning",
                "not_applied",
                f"{resolver.title(index)} is not applied, and the test has no suction pressure. If this is it,",
                SetColumns((resolver.line(index, "suction_pressure", written + GUESS),)),
            )
