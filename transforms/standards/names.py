"""Which standard a text names. The whole text must name it: "not API 610" only mentions API 610."""

import re
from collections.abc import Mapping, Sequence

# For each standard's name, all the ways to write it.
Spellings = Mapping[str, Sequence[str]]

# Words that may stand beside a name without changing what it means. Any other word might, so a person is asked.
_PUBLISHERS = "ansi api asme as nzs astm bis bs csn din en gb gost hi is iso jis ks nbr nen nf pn sans ss ts une uni"
_EDITIONS = (
    "edition editions ed edn ausgabe edición edicion édition edizione rev revision version issue latest "
    "current amd amendment reaffirmed first second third fourth fifth sixth seventh eighth ninth tenth eleventh "
    "twelfth thirteenth st nd rd th"
)
_PARTS = (
    "standard std norm norma norme code spec specification annex annexe anhang anexo appendix table tab clause cl "
    "section sec part para chapter grade gr grado grau class classe clase klasse level класс i ii iii a b c d e u"
)
_LINKS = (
    "acc according accordance as per to in with by of the and for nach gemäß gemäss gem según segun selon secondo "
    "conforme по гост compliant certified listed approved ul fm"
)
_SUBJECTS = (
    "acceptance tolerance tolerances test tests tested testing performance hydraulic rotodynamic centrifugal jet "
    "fire process pump pumps small kw type oh bb vs"
)
_HARMLESS_WORDS = frozenset(f"{_PUBLISHERS} {_EDITIONS} {_PARTS} {_LINKS} {_SUBJECTS}".split())
_WORD = re.compile(r"[^\W\d_]+|[?!≠]")
_GAP = r"[\W_]*"
# A name may run on into a year or a grade, as in ISO99062012, but into no other digit: API 6100 is not API 610.
_END = r"(?=\D|$|(?:19|20)\d\d|[123][ueb])"


def _pattern(spelling: str) -> str:
    """Matches the spelling whatever its spaces and punctuation."""
    return _GAP.join(re.escape(sign) for sign in spelling.lower() if sign.isalnum())


def mentioned(text: str, spellings: Spellings) -> list[str]:
    """The standards whose name occurs anywhere in the text."""
    return [name for name, ways in spellings.items() if any(re.search(_pattern(way), text.lower()) for way in ways)]


def named(text: str, spellings: Spellings) -> str | None:
    """The one standard that the whole text names, with or without an edition or a grade.

    >>> spellings = {"API 610": ["API 610", "ISO 13709"], "NFPA 20": ["NFPA 20"]}
    >>> named("acc. to api-610 / ISO 13709, 11th ed.", spellings)
    'API 610'
    >>> named("not API 610", spellings), named("API 610 or NFPA 20", spellings)
    (None, None)
    """
    found, rest = set(), text.lower()
    # The longest goes first, since a lab's own "API 610 House" contains "API 610".
    patterns = [(_pattern(way), name) for name, ways in spellings.items() for way in ways]
    for pattern, name in sorted(patterns, key=lambda pair: len(pair[0]), reverse=True):
        rest, count = re.subn(pattern + _END, " ", rest)
        if count:
            found.add(name)
    if len(found) == 1 and _HARMLESS_WORDS.issuperset(_WORD.findall(rest)):
        return found.pop()
    return None
