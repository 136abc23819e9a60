"""What a test form notes that would change the result, and that is not applied."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pipelines.readers.columns.mapping import Candidate
from pipelines.readers.columns.resolver import ColumnResolver
from pipelines.readers.parsing import advice
from pipelines.readers.parsing.cells import is_no_number
from pipelines.readers.parsing.grid import Heading
from pipelines.readers.parsing.names import name_and_unit
from transforms.fields import fields_with
from transforms.fields.words import words

_ZERO, _ONE = r"[-+]?0+(?:[.,]0*)?(?: ?[^\d\s.,].*)?|nil|none", r"1(?:[.,]0*)?(?: ?: ?1)?"
_WATER = r"(?!.*(?:sea|salt|glycol|brine)).*(?:water|wasser|[aá]gua|вод|水|h2o|\beau\b).*"
_GIVE_DENSITY = "the density is taken as water's. Add the liquid's Density or Specific gravity to the file."
_NOTE = re.compile(r"(?:notes?|remarks?|comments?)")
_CORRECTED = re.compile(
    r"(?i)(?<!not )\b(?:corrected|converted|referred|translated|normali[sz]ed) (?:to|for|at) "
    r"(?:the )?(?:(?:rated|nominal|specified|design) (?:speed|frequency)|\d{3,5} ?rpm)"
)


class _Correction(NamedTuple):
    name: str  # pattern, on the words of a heading
    harmless: str  # pattern of a value that changes nothing
    remedy: str
    unless: tuple[str, ...] = ()  # fields that leave no need for it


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
        "the gauges are taken as level. Name it under [columns] in a profile: gauge_height_difference if it is the "
        "discharge gauge's height above the suction gauge, else suction_gauge_height or discharge_gauge_height.",
        ("gauge_height_difference", "suction_gauge_height", "discharge_gauge_height"),
    ),
    _Correction(
        r"^(?:(?:test|pumped|working) )?(?:liquid|fluid|medium)$",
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
)


def _unknown(resolver: ColumnResolver, above: Sequence[Candidate]) -> Iterator[tuple[Heading, str, int | None]]:
    """Each heading that names no field, with its words and the index of its column."""
    for index, found in (*enumerate(resolver.columns), *((None, entry) for entry in above)):
        if not found.field and not found.why_not:
            yield found.heading, " ".join(words(name_and_unit(found.heading.name)[0])), index


def warn_of_unapplied(resolver: ColumnResolver, above: Sequence[Candidate], usable: set[str], titles: str) -> None:
    def values(heading: Heading, index: int | None) -> list[str]:
        return [resolver.value_above(heading)] if index is None else resolver.texts(index)

    is_corrected_again = usable >= {"head", "speed"} and usable.isdisjoint(fields_with("head_gauge"))
    notes = [titles]
    for heading, name, index in _unknown(resolver, above):
        if is_corrected_again and _NOTE.fullmatch(name):
            notes += values(heading, index)
        whole = " ".join(words(heading.text))  # the brackets may hold more than a unit: "Ammeter (CT ratio)"
        for correction in _CORRECTIONS:
            is_named = re.search(correction.name, name) or re.search(correction.name, whole)
            if is_named and usable.isdisjoint(correction.unless):
                stated = [value for value in values(heading, index) if not is_no_number(value)]
                if not all(re.fullmatch(correction.harmless, value, re.IGNORECASE) for value in stated):
                    message = f"{advice.quoted(heading.text)} is not applied: {correction.remedy}"
                    resolver.add_finding("warning", "not_applied", message)
    if is_corrected_again and (said := _CORRECTED.search(" ".join(notes))):
        message = (
            f'the file says "{said[0]}", but flow and head are taken as measured at the speed that it gives. If they '
            "are corrected already, give the speed that they were corrected to, and save the file again."
        )
        resolver.add_finding("warning", "may_be_corrected", message)
