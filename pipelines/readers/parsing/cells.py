"""What a single cell holds."""

import re
import unicodedata
from datetime import datetime, timedelta
from functools import lru_cache

from pipelines.readers.parsing.dates import is_date
from pipelines.readers.parsing.grid import Exact
from pipelines.readers.parsing.zones import ZONE
from transforms.units.convert import parse_unit

# In lower case.
BLANKS = frozenset(
    (
        "",
        "-",
        "--",
        "---",
        "----",
        "–",
        "—",
        "null",
        "(null)",
        "\\n",
        "nan",
        "n/a",
        "n.a.",
        "na",
        "<na>",
        "nat",
        # Word's prompts, which stay as plain text when a form is copied or exported.
        "click or tap here to enter text.",
        "click here to enter text.",
        "click or tap to enter a date.",
        "click here to enter a date.",
        "choose an item.",
    )
)
SPREADSHEET_ERRORS = frozenset(
    ("#name?", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#null!", "#nv", "#wert!", "#¡valor!", "#н/д")
)
_WORDS_FOR_NO_NUMBER = frozenset(("none", "nil", "n/d", "nd", "n.d.", "/", "...", "…", "."))

LEVELS = {"+": "1", "-": "-1", "−": "-1", "–": "-1"}  # of a factor in a designed experiment

SUMMARY = re.compile(
    r"(?i)(?:(?:grand |sub ?)?totals?|sum|summe|gesamt|average|avg|mean|median|min(?:imum)?|max(?:imum)?|"
    r"std\.? ?dev\w*|mittelwert|promedio|m[eé]dia|итого|среднее|合计|平均值?)(?: values?)?[.:]?"
)
# Labels of a row that holds the guarantee. "Rated" and "Duty" also name measured points, so they say less.
PROMISE = re.compile(
    r"(?i)(?:(?P<plain>guaranteed?|specified|declared|required|name ?plate|catalog(?:ue)?|tolerance|garantie|"
    r"garantizado)|rated|duty|design|nominal)(?: (?:duty|point|duty point|values?|data))?[.:]?"
)
# Words that a lab writes on a test that must not count. `void_marks` tells them from a form's small print.
# Both Python and polars use this pattern.
DISOWNED = r"(?i)\b(?:void(?:ed)?|invalid|not valid|do not use|ungültig|anulad[oa]|annulé|недействител\w+)\b|作废"
PLAIN_NUMBER = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,3})?")
_DIGITS = r"(?:[0-9]+(?:[.,'’][0-9]+| [0-9]{3}(?![0-9]))*[.]?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_QUANTITY = re.compile(rf"(?:\(({_DIGITS})\)|([-+]?) ?({_DIGITS})(-$)?) ?(.*)")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.(?:\d\d){1,2}|\d{4}\.\d\d?\.\d\d?")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff\xad]")
_CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?" + f"(?i: ?(?:{ZONE}))?")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def clean(cell: str) -> str:
    """Without padding, invisible characters, or the wrapping that keeps Excel from eating leading zeros."""
    if not (cell.isascii() and cell.isprintable()):
        cell = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).translate(_FULL_WIDTH).split())
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1].strip()
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def is_no_number(cell: str) -> bool:
    """Stands for a number that is not there."""
    lowered = cell.lower()
    return lowered in BLANKS or lowered in SPREADSHEET_ERRORS or lowered in _WORDS_FOR_NO_NUMBER


@lru_cache(maxsize=16384)
def quantity(cell: str) -> tuple[str, str] | None:
    """Signed digits, their marks still as written, and the unit after them; None for other cells."""
    found = _QUANTITY.fullmatch(cell.replace("−", "-").replace("–", "-")) if len(cell) < 60 else None
    if found is None or _DOTTED_DATE.fullmatch(cell):
        return None
    bracketed, sign, digits, trailing_minus, unit = found.groups()
    if (unit and (unit in ("1", "-") or parse_unit(unit) is None)) or (sign and trailing_minus):
        return None
    return ("-" if bracketed or trailing_minus or sign == "-" else "") + (bracketed or digits), unit


def is_number(cell: str) -> bool:
    """A number in any spelling, with or without a unit."""
    return bool(cell) and (type(cell) is Exact or bool(PLAIN_NUMBER.fullmatch(cell) or quantity(cell)))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


@lru_cache(maxsize=16384)
def is_word(cell: str) -> bool:
    """Text that is no number, date or mark for a blank."""
    return not (is_number(cell) or is_no_number(cell) or is_clock(cell) or is_date(cell))


def unit_in(cell: str) -> str | None:
    """The unit of a cell that holds nothing else."""
    bare = cell.lstrip("# ")
    if bare[:1] in "[(" and bare[-1:] in "])":
        bare = bare[1:-1].strip()
    bare = bare.removeprefix("in ")
    return bare if bare and not bare.isdigit() and parse_unit(bare) else None


def filled(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def cell_text(value: object) -> str:
    """A typed value of a workbook or a measurement file, as a cell."""
    if isinstance(value, float) or (isinstance(value, int) and not isinstance(value, bool)):
        text = repr(value).removesuffix(".0")
        return Exact(text) if text[-1].isdigit() else text
    if isinstance(value, str):
        return clean(value) if value else ""
    if isinstance(value, bool) or value is None:
        return "" if value is None else str(value).lower()
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return clean(str(value))
