"""Letters put together as words and phrases, and what a phrase says about an axis or a curve."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pipelines.readers.parsing.names import matches
from pipelines.readers.tracing.drawing import Box, Colour, Letter, gap
from transforms.units.convert import conversion, parse_unit

HEAD, POWER, EFFICIENCY, NPSHR, FLOW = "head_m", "power_kw", "efficiency_pct", "npshr_m", "flow_m3h"
MOTOR_INPUT, SHAFT_POWER, OVERALL_EFFICIENCY, OTHER = "motor_input_kw", "shaft_power", "overall_efficiency", "other"
_QUANTITY_OF_FIELD = {
    **dict.fromkeys(("head", "differential_pressure"), HEAD),
    **dict.fromkeys(("npsh", "rated_npshr"), NPSHR),
    **dict.fromkeys(("suction_lift", "suction_pressure", "velocity_head", "dlwl"), OTHER),
    **dict.fromkeys(("speed", "current", "torque", "motor_efficiency"), OTHER),
    "power": POWER,
    "shaft_power": SHAFT_POWER,
    "motor_input": MOTOR_INPUT,
    "efficiency": EFFICIENCY,
    "overall_efficiency": OVERALL_EFFICIENCY,
}
_PLAIN_QUANTITY = {SHAFT_POWER: POWER, MOTOR_INPUT: POWER, OVERALL_EFFICIENCY: EFFICIENCY}
# Words of charts that the readers of tables do not know.
_NPSH = re.compile(r"(?i)npsh|haltedruck|кав\w* ?запас|[Δ∆]h ?(?:д|тр)|[汽气]蚀余量|\b[ace]npa\b")
_MOTOR = re.compile(r"(?i)\bmot(?:or|eur)|двигател|\b[eé]l[eé][ck]?tri")
_OVERALL = re.compile(r"(?i)overall|global|\bges\b|\bgroupe|\bgrup|агрегат|\+ ?mot|(?:pump|pomp|bomb)\w* .*mot")
_PER_STAGE = re.compile(r"(?i)(?:/ ?|\b(?:per|pro|je|par|por|на) )(?:stage|stufe|[eé]tage|etapa|stadio|ступень)\b")
_AXIS_DIMENSIONS = ("flow", "length", "water_column", "pressure", "power", "percent")
_LONGEST_UNIT, _LONGEST_TITLE = 5, 10  # in words
_FEWEST_STACKED = 4  # letters, as in HEAD
# Gaps, as parts of the size of the letters. A space is about 0.28.
_LETTER_GAP, _THOUSANDS_GAP, _WORD_GAP = 0.17, 0.4, 0.8


class Word(NamedTuple):
    text: str
    box: Box
    size: float
    turns: int
    colour: Colour


def _along(item: Letter | Word) -> tuple[float, float]:
    """Its start and end in the direction of reading."""
    low, high = item.box.span(item.turns % 2 == 0)
    return (low, high) if item.turns < 2 else (-high, -low)


def _follows(first: Word, second: Letter | Word, widest: float) -> bool:
    size, is_level = max(first.size, second.size), first.turns % 2 == 0
    return (
        first.turns == second.turns
        and -0.45 * size < _along(second)[0] - _along(first)[1] < widest * size
        and gap(first.box.span(not is_level), second.box.span(not is_level)) < 0.25 * size
    )


def _joined(first: Word, second: Letter | Word, between: str = "") -> Word:
    one, other = first.box, second.box
    box = Box(
        min(one.left, other.left), min(one.top, other.top), max(one.right, other.right), max(one.bottom, other.bottom)
    )
    return first._replace(text=first.text + between + second.text, box=box)


def _once(letters: Sequence[Letter]) -> Iterator[Letter]:
    """Bold is often made by drawing a letter twice, which would turn 100 into 110000."""
    seen: dict[tuple[str, int], list[Box]] = defaultdict(list)
    for letter in letters:
        box, row, near = letter.box, round(letter.box.top), 0.15 * letter.size
        earlier = (other for each in (row - 1, row, row + 1) for other in seen[letter.text, each])
        is_second_f = letter.text == "f" and seen["f", row][-1:] == [box]  # of the ligature "ff"
        if is_second_f or not any(
            abs(box.left - other.left) < near and abs(box.top - other.top) < near for other in earlier
        ):
            seen[letter.text, row].append(box)
            yield letter


def _is_ligature(word: Word, letter: Letter) -> bool:
    """The letters of "ft" or "fi" may be one sign, and then share its place."""
    return word.turns == letter.turns and word.text[-1] == "f" and abs(_along(word)[1] - _along(letter)[1]) < 0.01


def words_of(letters: Sequence[Letter]) -> list[Word]:
    words: list[Word] = []
    is_open = False
    for letter in _once(letters):
        if letter.text.isspace():
            is_open = False
        elif is_open and (_follows(words[-1], letter, _LETTER_GAP) or _is_ligature(words[-1], letter)):
            is_exponent = words[-1].text == "10" and letter.size < 0.85 * words[-1].size
            words[-1] = _joined(words[-1], letter, "^" if is_exponent else "")
        else:
            words.append(Word(*letter))
            is_open = True
    whole: list[Word] = []
    for word in words:
        is_thousands = whole and re.fullmatch(r"[1-9]\d? \d[05]0", f"{whole[-1].text} {word.text}")
        if is_thousands and _follows(whole[-1], word, _THOUSANDS_GAP):
            whole[-1] = _joined(whole[-1], word)
        else:
            whole.append(word)
    return whole


def _with_columns_joined(words: Sequence[Word]) -> list[Word]:
    """Older sheets write the title of an upright axis downwards, one capital under another."""
    others, columns = [], list[list[Word]]()
    for word in sorted(words, key=lambda word: word.box.top):
        if len(word.text) > 1 or not word.text.isupper() or word.turns:
            others.append(word)
            continue
        for column in columns:
            last = column[-1].box
            if gap(last.span(True), word.box.span(True)) == 0 and 0 < word.box.top - last.bottom < 2.5 * word.size:
                column.append(word)
                break
        else:
            columns.append([word])
    for column in columns:
        if len(column) < _FEWEST_STACKED:
            others += column
            continue
        steps = [below.box.top - above.box.top for above, below in pairwise(column)]
        title = column[0]
        for step, word in zip(steps, column[1:], strict=True):
            title = _joined(title, word, " " if step > 1.3 * min(steps) else "")
        others.append(title._replace(turns=1))
    return others


def phrases_of(words: Sequence[Word]) -> list[Word]:
    phrases: list[Word] = []
    for word in sorted(_with_columns_joined(words), key=lambda word: _along(word)[0]):
        index = next((index for index, phrase in enumerate(phrases) if _follows(phrase, word, _WORD_GAP)), None)
        if index is None:
            phrases.append(word)
        else:
            phrases[index] = _joined(phrases[index], word, " ")
    return phrases


class Title(NamedTuple):
    units: list[str]
    quantity: str | None
    has_number: bool  # as in "12.1 m" or "gpm x 100"


def plain_quantity(name: str | None) -> str | None:
    """Shaft power and motor input are both a power, and an overall efficiency is an efficiency."""
    return _PLAIN_QUANTITY.get(name or "", name)


def is_per_stage(text: str) -> bool:
    return bool(_PER_STAGE.search(text))


def _is_axis_unit(text: str) -> bool:
    unit = parse_unit(text)
    # "in" is a word too, and no head is given in inches or millimetres.
    return unit is not None and unit.dimension in _AXIS_DIMENSIONS and (unit.dimension != "length" or unit.size > 0.3)


def is_before_unit(number: Word, words: Sequence[Word]) -> bool:
    return any(_follows(number, word, _WORD_GAP) and _is_axis_unit(word.text) for word in words)


def read_title(text: str) -> Title:
    """
    >>> read_title("Total head in feet"), read_title("Q/m³/h").units
    (Title(units=['feet'], quantity='head_m', has_number=False), ['m³/h'])
    """
    text = _PER_STAGE.sub(" ", text)
    text = re.sub("/1['’′]", "/min", text)  # as Italian makers write it
    text = re.sub(r"(?i)\b(?<!/)(Q|H|P\d?|NPSH\w?|η|eta|Δp|head|flow|power) ?/", r"\1 ", text)
    text = re.sub(r"(?<=[A-Za-z]{4})[-–](?=[A-Za-z])", " ", text)  # as in "Capacity-GPM"
    parts = re.findall(r"\d+(?:[.,]\d+)+|%|[^\s\[\](){}（）,;:=%]+", text)
    if len(parts) > _LONGEST_TITLE:
        return Title([], None, False)
    units, rest = [], []
    while parts:
        count = next((n for n in range(_LONGEST_UNIT, 0, -1) if _is_axis_unit(" ".join(parts[:n]))), 0)
        if count:
            units.append(" ".join(parts[:count]))
        else:
            rest.append(parts[0])
        parts = parts[count or 1 :]
    has_number = any(re.fullmatch(r"[x×*]?[\d.,/^]*\d[x×]?", part) for part in rest)
    return Title(units, _quantity(rest, units), has_number)


def _known_name(text: str, units: list[str]) -> str | None:
    """The unit chooses among the meanings of a symbol: N is a speed, but in kW it is a power."""
    fields = [match.field for match in matches(text)]
    fitting = [field for field in fields if field.is_number and any(conversion(field, unit) for unit in units)]
    return next((_QUANTITY_OF_FIELD.get(field.name) for field in fitting or fields), None)


def _quantity(parts: list[str], units: list[str]) -> str | None:
    name = " ".join(parts)
    if _NPSH.search(name.replace(".", "")):
        return OTHER if re.search(r"(?i)npsh ?(a|disp)|vorh", name) else NPSHR
    if re.search(r"\bP ?[1₁]\b", name):
        return POWER if re.search(r"\bP ?[2₂]\b", name) else MOTOR_INPUT
    names = [known for text in (name, *parts) if (known := _known_name(text, units))]
    first = names[0] if names else None
    if first == POWER and SHAFT_POWER in names:
        return SHAFT_POWER
    if first == POWER and _MOTOR.search(name):
        return MOTOR_INPUT
    if first == EFFICIENCY and _OVERALL.search(name):
        return OVERALL_EFFICIENCY
    return OTHER if first == EFFICIENCY and _MOTOR.search(name) else first


def shared_titles(text: str) -> list[Title]:
    """The parts of a title that names several quantities, such as "H, NPSH [m]". Empty for any other title."""
    parts = [title for title in map(read_title, re.split(r"[,;&]| / | and ", text)) if title.quantity]
    if len({plain_quantity(title.quantity) for title in parts}) < 2:
        return []
    return [title._replace(units=title.units or read_title(text).units) for title in parts]


def stated(phrases: Sequence[Word], dimension: str) -> set[float]:
    """The values of a dimension that the page states, as in "1033 kg/m³", in the base unit of `parse_unit`."""
    values = set()
    for phrase in phrases:
        for number, after in re.findall(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?(?=(\S+))", phrase.text):
            unit = parse_unit(after.rstrip(",;)"))
            if unit and unit.dimension == dimension:
                is_thousands = unit.size == 1 and re.fullmatch(r"[1-9][.,]\d{3}", number)
                values.add(float(re.sub("[.,]", "" if is_thousands else ".", number)) * unit.size)
    return values
