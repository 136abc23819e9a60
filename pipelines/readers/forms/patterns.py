"""What may stand where the specimen of a form has a value: only cells that call for no judgement."""

import re
from functools import lru_cache

from pipelines.readers.forms.texts import BEFORE_EXACT
from pipelines.readers.parsing import cells
from pipelines.readers.parsing.names import matches, may_name
from pipelines.readers.tables.headers import is_speed_label
from pipelines.readers.tables.pairs import is_label

EXACT = BEFORE_EXACT + r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?"
NUMBERS = {".": EXACT.removeprefix(BEFORE_EXACT), ",": "-?[0-9]+(?:,[0-9]+)?"}  # by decimal mark
UNDECIDED = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}(?:[eE].*)?$"  # a decimal in one country and a thousand in another
HAS_MARK = r"^-?[0-9]+[.,][0-9]+$"
SLIP = r"[0-9A-Za-z.?]{1,20}"
# A pattern and its replacement. Our checks of a text treat all long numbers alike, so one check serves many serials.
SHAPE = ("[0-9]{3,}", "777")
CLOCK = r"(?:[01]?[0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9])?(?: ?[AaPp][Mm])?"
DAY_AND_CLOCK = re.compile(rf"([^:]{{6,30}}?)(?:[ T]({CLOCK}))?")


def literal(text: str) -> str:
    """Escaped for polars, which unlike Python refuses an escape that is not needed."""
    return re.sub(r"[\\.+*?()|\[\]{}^$#&~-]", r"\\\g<0>", text)


def text(separator: str, *, is_beside_name: bool) -> str:
    """Words with single spaces. Beside a name, a colon or a comma with a space might begin another pair."""
    letter = rf'[^\s,;|"\x00-\x1f{":=" if is_beside_name else ""}]'
    if separator == ",":
        gap = " "
    elif is_beside_name:
        gap = "[ ,]"
    else:
        gap = "(?: |, ?)"
    return f"{letter}+(?:{gap}{letter}+)*"


def day_like(day: str) -> str:
    """Any day that is spelt like this one. Whether it is a day is seen afterwards."""
    parts = re.findall(r"[0-9]+|[^\W\d_]+|.", day)
    return "".join("[0-9]{1,4}" if part.isdigit() else r"\pL+" if part.isalpha() else literal(part) for part in parts)


@lru_cache(maxsize=4096)
def is_plain(cell: str) -> bool:
    """Kept just as it is written, wherever it stands."""
    is_marked = cell.startswith(("#", "=")) or cell.endswith(":")
    return cells.clean(cell) == cell and not cells.is_no_number(cell) and not is_marked and len(cell) < 150


@lru_cache(maxsize=4096)
def may_end_table(cell: str) -> bool:
    """At the start of a row."""
    return bool(cells.SUMMARY.fullmatch(cell)) or is_label(cell) or may_name(cell, "flow")


@lru_cache(maxsize=4096)
def traits(value: str) -> tuple[object, ...]:
    """All that the search for tables and pairs asks of a value."""
    unit = (cells.quantity(value) or ("", None))[1]
    names = is_label(value), bool(matches(value)), any(match.field.is_number for match in matches(value))
    return is_plain(value), cells.is_word(value), unit, cells.unit_in(value), is_speed_label([value]), *names
