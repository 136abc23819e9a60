"""`name, value` pairs and titles in the rows around a table."""

import re

from pipelines.readers.parsing.cells import filled, is_clock, is_number, is_word, unit_in
from pipelines.readers.parsing.dates import is_date
from pipelines.readers.parsing.grid import Entry, Finding
from pipelines.readers.parsing.names import SPELLING, matches, stated_unit
from transforms.fields import FIELDS

MODEL_CODE = re.compile(r"(?=.*\d)(?=.*[A-Za-z]{2})[A-Z][\w./-]*(?: [A-Z\d][\w./-]*){0,2}")
# "Name: value" or "Name = value" in one cell. The colon of a time such as 10:30 does not count.
_INLINE = re.compile(r"([^:=]*[^\W\d][^:=]*?)\s*(?:(?<!\d):|:(?!\d\d)|=)[-=]?(?=\s|[^-=]|$)\s*(.*)")
# The gap between two such pairs in one cell.
_NEXT_INLINE = re.compile(r"\s{2,}(?=[^\W\d][^:=]*[:=])|[;,]\s+(?=[^\W\d][^:=;,]*[:=])")
_DUTY_TITLE = re.compile(
    r"(?i)(?:(?P<guaranteed>guaranteed?|contract(?:ual)?)|design|duty|rated|specified|nominal)"
    r" (?:duty )?(?:point|duty|data|conditions?|values|performance):?"
)
# Fields that such a title makes a promise, with the quantity's name in that promise.
_AT_DUTY = {"flow": "flow", "head": "head", "efficiency": "efficiency", "shaft_power": "power", "speed": "speed"}
_AS_TESTED = re.compile(r"(?i)test|measured|actual")


def is_label(cell: str) -> bool:
    """Plainly the name of something: it ends in a colon, or spells a field."""
    return cell.endswith((":", "=")) or any(match.rank <= SPELLING for match in matches(cell))


def inline_pair(cell: str) -> tuple[str, str] | None:
    found = _INLINE.fullmatch(cell) if len(cell) < 300 and (":" in cell or "=" in cell) else None
    if found is None or not is_word(cell):
        return None
    # The dash of "Height:-0.5 m" is a minus sign. The dash of "Model:- CP" means nothing.
    sign = "-" if re.search(r"[:=]-[\d.]", cell[len(found[1]) :][:4]) and not found[2].startswith("-") else ""
    return found[1].strip(), sign + found[2].partition(" #")[0].strip()


def _spaced(cell: str) -> tuple[str, str] | None:
    """A pair with only a space in it, such as "Suction diameter 80 mm"."""
    parts = cell.split(" ", 8)
    for count in range(len(parts) - 1, 0, -1):
        name, value = " ".join(parts[:count]), " ".join(parts[count:])
        found = [match for match in matches(name) if match.rank <= SPELLING]
        if found and (is_number(value) if found[0].field.is_number else is_date(value)):
            return name, value
        is_code = " " not in value and (name.lower() == "test type" or any(ch.isdigit() for ch in value))
        if found and not found[0].field.is_number and is_code:
            return name, value
    return None


def _take_value(name: str, rest: list[str], separator: str | None) -> tuple[str, str]:
    """Takes a value off the front of `rest`, with a unit in the cell before or after it."""
    if rest[:1] in ([":"], ["="]):
        rest.pop(0)
    if len(rest) > 1 and (unit := unit_in(rest[0])) and unit != "-" and is_number(rest[1]):
        name = name if stated_unit(name) else f"{name} [{unit}]"
        rest.pop(0)
    if not rest or rest[0].endswith(":") or (len(rest) > 1 and is_label(rest[0]) and not is_label(rest[1])):
        return name, ""
    value = rest.pop(0)
    # An unquoted decimal comma cuts a number in two, so the halves are joined again. Any other second number is
    # kept after a slash, so that it is not lost in silence.
    while rest and is_number(value) and is_number(rest[0]):
        value += ("," if separator == "," and "." not in value else " / ") + rest.pop(0)
    if rest and (is_clock(rest[0]) or (separator == "," and is_date(f"{value}, {rest[0]}") and is_word(value))):
        value += f" {rest.pop(0)}"
    return name, value


def read_pairs(row: list[str], row_number: int, separator: str | None) -> tuple[list[Entry], list[str]]:
    """The pairs of a row, and its other cells as titles."""
    rest = [
        part
        for cell in filled(row)
        for part in (_NEXT_INLINE.split(cell) if "  " in cell or ", " in cell or "; " in cell else [cell])
    ]
    if rest:
        rest[0] = rest[0].lstrip("#/% ") or rest[0]
    entries: list[Entry] = []
    titles = []
    while rest and not (entries and rest[0].startswith("# ")):
        cell = rest.pop(0)
        pair = inline_pair(cell)
        if pair and pair[1] and separator == "," and is_number(pair[1]) and rest and is_number(rest[0]):
            pair = pair[0], f"{pair[1]},{rest.pop(0)}"
        if not (pair and pair[1]) and is_word(cell) and (rest or pair or is_label(cell)):
            pair = _take_value(cell.rstrip(":=- "), rest, separator)
        pair = pair or _spaced(cell)
        if pair is None:
            titles.append(cell)
            continue
        name, value = pair
        if rest and is_number(value) and unit_in(rest[0]) and not (len(rest) > 1 and is_number(rest[1])):
            unit = unit_in(rest.pop(0))
            value = value if unit == "-" else f"{value} {unit}"
        entries.append(Entry(name, value, row_number))
    return entries, titles


def duty_title(row: list[str]) -> str:
    """ "Guaranteed" or "Rated" for a title such as "Design point". Empty for any other row."""
    found = _DUTY_TITLE.fullmatch(" ".join(filled(row)))
    if not found:
        return ""
    return "Guaranteed" if found["guaranteed"] else "Rated"


def as_promised(entry: Entry, promise: str) -> Entry:
    """Under a `duty_title`, a plain "Capacity" is the rated or guaranteed flow."""
    match = next((match for match in matches(entry.name) if match.field.name in _AT_DUTY), None)
    if not promise or match is None or match.is_only_for_tests or _AS_TESTED.search(entry.name):
        return entry
    quantity = _AT_DUTY[match.field.name]
    name = f"{promise} {quantity}" if f"{promise.lower()}_{quantity}" in FIELDS else f"Rated {quantity}"
    return entry._replace(name=f"{name} [{match.unit}]" if match.unit else name)


def row_left_out(row: list[str], row_number: int, severity: str) -> Finding:
    text = " | ".join(filled(row))[:80]
    message = f'"{text}" was left out, as it is no row of the table. If it should be one, correct it.'
    return Finding(row_number, severity, "row_left_out", message)
