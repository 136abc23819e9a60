"""Which field a heading names, and in which unit."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from pipelines.readers.parsing.vocabulary import (
    NATIVE,
    PARTIAL,
    SLIP,
    SPELLING,
    SYMBOL,
    fields_named,
    known_words,
    parted,
    respelt,
)
from pipelines.readers.parsing.zones import LAST_WORD_IS_ZONE
from transforms.fields import FIELDS, Field
from transforms.fields.words import FILLERS, words
from transforms.units.convert import conversion, parse_unit

__all__ = ["NATIVE", "PARTIAL", "SLIP", "SPELLING", "SYMBOL"]

# A unit that is a whole heading, such as "RPM", names the one field that it usually measures.
_FIELD_OF_BARE_UNIT = {
    "speed": "speed",
    "flow": "flow",
    "frequency": "frequency",
    "voltage": "voltage",
    "current": "current",
    "torque": "torque",
    "power": "power",
}
_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}|【([^【】]*)】")
# "Q x10^3 [m3/s]" is written both for thousands and for thousandths, so a factor in a name spoils its unit.
_FACTOR = re.compile(
    r"(?i)(?:(?<![a-z])x|[×*·/÷]) ?(?:10+|0[.,]0*1|1e)[-−^*\d⁰¹²³⁴-⁹⁻]*"
    r"|\b10(?:\^|\*\*|[-−⁻¹²³⁴-⁹])[-−\d¹²³⁴-⁹]*|(?<=[(\[])[\d.,]+$|(?:\^ ?\d|[²³])$"
)
# A limit, target, model or scatter of a quantity is not the quantity.
_NOT_THE_QUANTITY = re.compile(
    r"(?i)[±σ]|\+/-|^u ?\(|[(\[] ?(?P<word>min|max|set|sp|spec|tol|ref|std|sd|dev|var|err|loss|sys|fit|th|theo|sim"
    r"|cfd|pred|corr)\.? ?[)\]]"
)


class Match(NamedTuple):
    field: Field
    unit: str  # as written; "" if none
    rank: int
    is_only_for_tests: bool = False

    @property
    def has_usable_unit(self) -> bool:
        return not self.field.is_number or conversion(self.field, self.unit) is not None


def snake_case(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))


def _lookup(name: str) -> list[tuple[Field, int]]:
    if other := _NOT_THE_QUANTITY.search(name):
        # "Current (max)" is a field of its own.
        return [(field, rank) for field, rank in fields_named(words(name)) if other["word"] and rank < PARTIAL]
    return fields_named(words(name))


def splits(text: str) -> Iterator[tuple[str, str]]:
    """Ways to read a heading as name and unit, the likeliest first."""
    for name, unit in _plain_splits(text):
        if name.endswith(tuple("xX×*·")) and unit.startswith("10"):
            continue  # a later split keeps the factor whole
        if factor := _FACTOR.search(name) if unit else None:
            name, unit = name.replace(factor[0], " "), f"{unit.rstrip(')]')} {factor[0]}"
        yield name, unit


def is_factor(cell: str) -> bool:
    """A factor by itself, such as "x10^-3". "X10" and "10-3" are likelier names."""
    bare = cell.strip("[]() ")
    return bare.startswith(("x", "×", "*", "10^", "10⁻")) and bool(_FACTOR.fullmatch(bare))


def _plain_splits(text: str) -> Iterator[tuple[str, str]]:
    text = " ".join(text.replace("（", "(").replace("）", ")").replace("，", ",").split()).strip(":=*： ")
    brackets = [(found, found[found.lastindex or 0].strip()) for found in _BRACKETED.finditer(text)]
    for found, inside in reversed(brackets):
        unit = inside.removeprefix("in ").removeprefix("en ")
        if parse_unit(unit):
            name = f"{text[: found.start()]} {text[found.end() :]}".strip(" /,")
            # "Suction pressure (abs) [bar]" says of its unit what "[bar abs]" does.
            if reference := re.search(r"(?i)\(?\b(?:(abs|absolute|vac|vacuum)|(imp|imperial|uk))\b\.?\)?", name):
                rest = name.replace(reference[0], " ").strip()
                if reference[2] and re.match("(?i)g[pa]", unit):
                    yield rest, f"imp {unit}"
                    return
                if (
                    reference[1]
                    and parse_unit(f"{unit} {reference[1]}")
                    and len(words(rest)) > 1
                    and set(words(rest)) - FILLERS
                ):
                    yield rest, f"{unit} {reference[1]}"
                    return
            yield name, unit
            yield _without_asides(name), unit
            return
    yield text, ""
    if zone := LAST_WORD_IS_ZONE.search(text):
        yield text[: zone.start()], zone[1]
    for gap in re.finditer(r"(?i)\s*[/,]\s*|[ _](?:in|en|em)[ _]|[ _-]+|(?=[%°℃])|(?-i:(?<=[a-z])(?=[A-Z]))", text):
        if gap.start() and parse_unit(text[gap.end() :]):
            yield text[: gap.start()], text[gap.end() :]
            yield _without_asides(text[: gap.start()]), text[gap.end() :]
            if gap[0].lower() == "_in_":  # as in p_in_bar
                yield text[: gap.end()], text[gap.end() :]
    if brackets:
        found, inside = brackets[-1]
        yield f"{text[: found.start()]} {text[found.end() :]}".strip(), inside


def _is_pipe_size(unit_text: str) -> bool:
    unit = parse_unit(unit_text)
    return unit is not None and unit.dimension == "length" and unit.size < 0.1


def _without_asides(name: str) -> str:
    """Drops short bracketed symbols, as in "Total head (Ht)"."""
    if _FACTOR.search(name) or _NOT_THE_QUANTITY.search(name):
        return name
    return _BRACKETED.sub(lambda found: " " if len(found[0]) <= 6 else found[0], name)


def name_and_unit(text: str) -> tuple[str, str]:
    """A heading that names no field, split at its last brackets."""
    found = re.fullmatch(r"(.*\S)\s*[\[(]([^\[\]]*)[\])]", text)
    return (found[1], found[2].strip()) if found else (text, "")


def stated_unit(text: str) -> str:
    """The unit that a heading gives, whatever its name means."""
    return next((unit for _, unit in splits(text) if parse_unit(unit)), "")


def _by_unit_word(text: str) -> Iterator[Match]:
    """A unit may stand for its quantity, as in "Motor Watts" and "RPM (nominal)"."""
    for word in re.finditer(r"[^\s()\[\]_,]{2,}", text):
        unit = parse_unit(word[0])
        if unit and unit.dimension in _FIELD_OF_BARE_UNIT:
            before, after, name = text[: word.start()], text[word.end() :], _FIELD_OF_BARE_UNIT[unit.dimension]
            if words(before + after) and not re.search(r"\d", before + after):
                yield from (Match(field, word[0], PARTIAL) for field, _ in _lookup(f"{before} {after} {name}"))


def _run_together(text: str) -> Iterator[Match]:
    """Such as "inletdensity [kg/m3]" and "FLOWGPM"."""
    for name, unit in splits(text):
        yield from (Match(field, unit, PARTIAL) for field, _ in _lookup(" ".join(parted(words(name)))))
    if known_words().issuperset(words(text)[-1:]):  # a diameter is no "dia" in metres
        return
    for cut in range(1, len(text) - 1):
        if text[cut - 1].isalpha() and text[cut].isalpha() and parse_unit(text[cut:]):
            named = fields_named(parted(words(text[:cut])))
            yield from (Match(field, text[cut:], PARTIAL) for field, rank in named if rank < SYMBOL)


def _with_slip(text: str) -> Iterator[Match]:
    """Names with one wrong letter. A heading needs a unit to be matched in this way."""
    for name, unit in splits(text):
        for mended in respelt(words(name)) if unit and not _NOT_THE_QUANTITY.search(name) else ():
            yield from (Match(field, unit, SLIP) for field, rank in fields_named(mended) if rank != SYMBOL)


def _loose_matches(text: str) -> list[Match]:
    """For a heading that names no field as it stands: the first way that gives a number with its unit."""
    if _NOT_THE_QUANTITY.search(text) or _FACTOR.search(text) or not 3 < len(text) <= 60:
        return []
    for way in (_by_unit_word, _run_together, _with_slip):
        usable = [match for match in way(text) if match.field.is_number and match.unit and match.has_usable_unit]
        if usable and (way is not _with_slip or len({match.field.name for match in usable}) == 1):
            return usable
    return []


def _fits_its_unit(match: Match) -> bool:
    """A symbol means little unless its unit fits, and a date or name has no unit."""
    if match.field.dimension == "text":
        return match.unit in ("", "-")
    if match.field.dimension == "date":
        return parse_unit(match.unit) is None
    if match.rank >= SYMBOL and match.field.dimension in ("pressure", "head") and _is_pipe_size(match.unit):
        return False  # "Suction [mm]" is the size of a pipe
    return match.has_usable_unit or match.rank != SYMBOL or not match.unit


@lru_cache(maxsize=16384)
def matches(text: str) -> tuple[Match, ...]:
    """The fields that a heading may name: those whose unit fits first, then by rank."""
    if len(text) > 160:
        return ()
    names = {"".join(words(name)) for name, _ in splits(text)}

    def is_only_for_tests(field: Field) -> bool:
        return any("".join(words(spelling)) in name for spelling in field.test_spellings for name in names)

    named = (Match(f, unit, rank, is_only_for_tests(f)) for name, unit in splits(text) for f, rank in _lookup(name))
    fitting = list(filter(_fits_its_unit, named))
    bare = text.strip("[]() ")
    unit = parse_unit(bare) if len(bare) > 1 else None
    if unit and unit.dimension in _FIELD_OF_BARE_UNIT and not any(match.rank == SYMBOL for match in fitting):
        field = next((match.field for match in fitting if conversion(match.field, bare)), None)
        fitting.insert(0, Match(field or FIELDS[_FIELD_OF_BARE_UNIT[unit.dimension]], bare, PARTIAL))
    if not any(match.unit or match.has_usable_unit or match.rank < SYMBOL for match in fitting):
        fitting += filter(_fits_its_unit, _loose_matches(text))
    return tuple(sorted(fitting, key=lambda match: (not match.has_usable_unit, match.rank)))


def may_name(text: str, field_name: str) -> bool:
    return any(match.field.name == field_name for match in matches(text))


def obvious_unit(field: Field, unit_text: str) -> str:
    """For a bare number whose unit leaves nothing to choose, else "". A fraction shows in its values."""
    unit = parse_unit(unit_text or "-")
    is_bare = unit is not None and unit.dimension == "ratio"
    return field.unit if is_bare and ("efficiency" in field.name or field.dimension == "frequency") else ""
