"""How a heading, a title or a remark shows that results are no longer at the speed of the test."""

import re
from collections.abc import Iterator

from transforms.fields import FIELDS
from transforms.units.convert import conversion, parse_unit

_WORD = (
    r"(?<!not )(?<!nicht )(?<![^\W_])"
    r"(?:[ck]orr(?:ected|igiert|ig[eé]e?s?|egid[oa]s?|igid[oa]s?|ett[aeio])?|convert(?:ed|id[oa]s?)|conversion"
    r"|umgerechnet|referred|translated|scaled|normali[sz]ed)(?![^\W_])\.?"
)
_RATED_SPEED = "|".join(
    (
        r"(?:rated|nominal|specified|design|duty|guaranteed?) (?:speed|frequency)",
        *map(re.escape, FIELDS["rated_speed"].spellings),
    )
)
_SPEED = rf"(?:{_RATED_SPEED}|\d{{3,5}} ?(?:rpm|[1ru]/min))"
# The word is at most two words from the speed. In German it stands last.
_STATEMENT = re.compile(rf"(?i){_WORD}(?: \w+){{1,2}} {_SPEED}|{_SPEED} umgerechnet")
# Weaker signs, which are enough to ask: the word beside any "speed", a reference to the rated one, or the laws by name.
_HINT = re.compile(
    rf"(?i)\b(?:speed|rpm|drehzahl)[ -]?{_WORD}|{_WORD} (?:for|to|by) (?:speed|rpm)\b|speed correction"
    rf"|(?:{_WORD}|\b(?:r[ei]f[eé]r[ié]|ramen[eé]|rapport[eé]|bezogen|привед|пересчит)\w*)(?: \w+){{1,3}} {_SPEED}"
    r"|\b(?:af+ini[td]|similarity law|ähnlichkeitsgesetz)\w*(?: laws?)?"
)
_DENIAL = re.compile(r"(?i)\b(?:no|not|non|without|before|nicht|ohne|keine?|sin|sem|sans|não|не|без)\b")
_MARK = re.compile(rf"(?i){_WORD}|(?:@ ?|\b(?:at|to) ){_SPEED}")
_NOT_AS_READ = re.compile(rf"(?i){_WORD}|\b(?:rated|guaranteed?|specified|nominal|design|limits?|tolerances?)\b")
# After "at", "auf", "à" or any other such short word. A nameplate's speed follows a model or a power.
_SPEED_AFTER_A_LINK = re.compile(r"(@|(?<!\S)[^\W\d]{1,4} ) ?(\d{3,5}) ?([^\s,;.)\]]+)")


def statement_of_correction(text: str) -> str:
    """The words that say that results are corrected to another speed. Empty if there are none.

    >>> statement_of_correction("All values are converted to rated speed."), statement_of_correction("Serial corrected")
    ('converted to rated speed', '')
    """
    found = _STATEMENT.search(text)
    return found[0] if found else ""


def hint_of_correction(text: str) -> str:
    """As `statement_of_correction`, and also words that only suggest it.

    >>> hint_of_correction("Affinity laws applied"), hint_of_correction("Affinity laws not applied")
    ('Affinity laws', '')
    """
    found = _HINT.search(text)
    if found and _DENIAL.search(text, max(found.start() - 12, 0), found.end() + 12):
        found = None
    return statement_of_correction(text) or (found[0] if found else "")


def is_marked(heading: str) -> bool:
    """As "Flow corr.", "Corrected head" and "Head @ 2950 rpm" are."""
    return _MARK.search(heading) is not None


def is_not_as_read(heading: str) -> bool:
    """Whether it is corrected or promised. A speed alone does not show that: it may be the speed of the test."""
    return _NOT_AS_READ.search(heading) is not None


def without_marks(heading: str) -> str:
    return _NOT_AS_READ.sub(" ", _MARK.sub(" ", heading)).strip()


def speeds_named(text: str, rated_rpm: float | None) -> Iterator[tuple[str, float]]:
    """Each speed at which the text may say that something holds, in any language: the words, and the speed in rpm.

    >>> list(speeds_named("Valeurs ramenées à 2950 tr/min", None)), list(speeds_named("CP-65 3 kW 2900 rpm", None))
    ([('à 2950 tr/min', 2950.0)], [])
    """
    for found in _SPEED_AFTER_A_LINK.finditer(text):
        link, digits, unit = found[1].strip(), found[2], found[3]
        is_link = link == "@" or (link.islower() and link not in ("hp", "kw"))
        if is_link and parse_unit(unit) and (how := conversion(FIELDS["speed"], unit)):
            yield found[0], float(digits) * how.scale
    if rated_rpm and (named := re.search(f"(?i){_RATED_SPEED}", text)):
        yield named[0], rated_rpm
