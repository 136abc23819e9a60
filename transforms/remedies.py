"""Remedies as data: what a person can do about a finding.

They are worded last. `for_terminal` names the line of a profile, and `for_page` names the drop-down on Add data.
A remedy that starts with a small letter ends a sentence that the cause began: "If that is wrong,".
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import get_args

GUESS = "?"  # after a unit in a profile: the numbers did not prove it
BLANK = "…"  # for the lab to fill in
_IN_PROFILE = "under [columns] in a profile"


@dataclass(frozen=True)
class ColumnLine:
    """How to read one column."""

    key: str  # what a profile calls the column
    field: str  # or "ignore"
    unit: str | None = None  # None for a field that has no unit
    label: str = ""  # of the field in a drop-down, where that is not its name


@dataclass(frozen=True)
class Say:
    """Words that are the same for everyone."""

    text: str


@dataclass(frozen=True)
class CorrectCell:
    """One cell is wrong, and the rest of its column is sound."""


@dataclass(frozen=True)
class NameColumns:
    """Our own sentence, with {where} for the place where columns are named. It holds no user's text."""

    sentence: str


@dataclass(frozen=True)
class SetColumns:
    """Read these columns in this way."""

    lines: tuple[ColumnLine, ...]
    is_example: bool = False


@dataclass(frozen=True)
class ChooseField:
    """One column could be read in each of these ways."""

    lines: tuple[ColumnLine, ...]


@dataclass(frozen=True)
class ChooseSign:
    """A suction column could be a vacuum (the first line) or a pressure (the second)."""

    lines: tuple[ColumnLine, ...]


@dataclass(frozen=True)
class ChooseColumn:
    """Each of these columns could be the field."""

    keys: tuple[str, ...]
    field: str
    unit: str | None


@dataclass(frozen=True)
class ChooseUnits:
    """These columns have no unit that we know."""

    section: str  # of a profile: columns or units
    lines: tuple[ColumnLine, ...]
    usual_units: tuple[str, ...]


@dataclass(frozen=True)
class ConfirmProposal:
    """The numbers suggest these lines."""

    section: str  # of a profile: columns or units
    lines: tuple[ColumnLine, ...]
    is_proved: bool
    sheet: str | None = None  # these two are set where the lines would spoil another table of the file
    table: int | None = None


@dataclass(frozen=True)
class SetTestValue:
    """Give a value that holds for the whole test."""

    field: str
    example: str = BLANK


@dataclass(frozen=True)
class SetContents:
    """Say what the file holds."""

    contents: str


@dataclass(frozen=True)
class Choose:
    """The file does not prove this."""

    what: str  # a key of _CHOICES


Remedy = (
    Say
    | CorrectCell
    | NameColumns
    | SetColumns
    | ChooseField
    | ChooseSign
    | ChooseColumn
    | ChooseUnits
    | ConfirmProposal
    | SetTestValue
    | SetContents
    | Choose
)
_TYPES = {each.__name__: each for each in get_args(Remedy)}

# For the terminal, and for the page.
_CHOICES = {
    "column": (
        f"Add the readings, or name their column {_IN_PROFILE}, "
        f'like "its header" = {{ field = "{BLANK}", unit = "{BLANK}" }}.',
        "Add the readings, or name their column on {page}.",
    ),
    "curve_label": (
        'Under [columns] in a profile, give field = "serial" to one that names the tested pump, '
        'or else field = "variant" to each that tells the curves apart.',
        'On {page}, give "serial" to one that names the tested pump, '
        'or else "variant" to each that tells the curves apart.',
    ),
    "absolute_gauge": (
        f'Put abs after the unit of each absolute gauge, in the file or {_IN_PROFILE}, like unit = "bar abs".',
        'Put abs after the unit of each absolute gauge, in the file or on {page}, like "bar abs".',
    ),
    "decimal_mark": (
        'Put decimal = "," or decimal = "." in a profile, for the decimal mark that the file uses.',
        'Choose the decimal mark on {page}, under "More that you can say".',
    ),
    "date_order": (
        'Put date_order = "dmy", "mdy" or "ymd" in pumplab.toml or in a profile.',
        'Choose which on {page}, under "More that you can say".',
    ),
    "speed": (
        'Add the speed to the file, or a line such as speed = "2900 rpm" under [test] in a profile.',
        "Add the speed to the file, or give the speed on {page}.",
    ),
    "table": (
        "To have it read, name its columns in a profile.",
        "To have it read, name its columns on {page}.",
    ),
}


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def profile_line(line: ColumnLine, section: str = "columns") -> str:
    """As it is written in that section of a profile."""
    if section == "units":
        return f"{line.field} = {quoted(line.unit or '')}"
    unit = "" if line.unit is None else f", unit = {quoted(line.unit)}"
    return f'{quoted(line.key)} = {{ field = "{line.field}"{unit} }}'


def place_lines(sheet: str | None, table: int | None) -> list[str]:
    """The lines that keep a profile to one table."""
    lines = [f"sheet = {quoted(sheet)}"] if sheet else []
    if table:
        lines.append(f"table = {table}")
    return lines


def _drop_down_choice(line: ColumnLine) -> str:
    unit = f" in {line.unit.removesuffix(GUESS)}" if line.unit and line.unit != BLANK else ""
    return f"{quoted(line.key)} as {line.label or line.field}{unit}"


def _either_sign(as_vacuum: str, as_pressure: str) -> str:
    return f"{as_vacuum} if positive means vacuum, or {as_pressure} if negative does"


def _true_unit(usual_units: Sequence[str]) -> str:
    examples = f" ({', '.join(usual_units)} or another)" if usual_units else ""
    return f"Write the true unit{examples} in brackets after the name"


def for_terminal(remedy: Remedy) -> str:
    """For someone who writes profiles."""
    match remedy:
        case Say(text):
            return text
        case CorrectCell():
            return "Correct the cell and save the file again."
        case NameColumns(sentence):
            return sentence.format(where=_IN_PROFILE)
        case SetColumns(lines, is_example):
            put = "put a line such as" if is_example else "put"
            return f"{put} {', '.join(map(profile_line, lines))} {_IN_PROFILE}."
        case ChooseField(lines):
            return f"Say which {_IN_PROFILE}, like {' or '.join(map(profile_line, lines))}."
        case ChooseSign(lines):
            return f"Under [columns] in a profile, put {_either_sign(*map(profile_line, lines))}."
        case ChooseColumn(keys, field, unit):
            line = profile_line(ColumnLine(BLANK, field, unit))
            return f"Under [columns] in a profile, fill in {' or '.join(map(quoted, keys))}: {line}."
        case ChooseUnits(section, lines, usual_units):
            texts = ", ".join(dict.fromkeys(profile_line(line, section) for line in lines))
            return f"{_true_unit(usual_units)}, or fill it in under [{section}] in a profile: {texts}."
        case ConfirmProposal(section, lines, is_proved, sheet, table):
            caution = "" if is_proved else f"A {GUESS} marks what the numbers do not prove: check it at the rig. "
            texts = ", ".join(profile_line(line, section) for line in lines)
            place = f" with {' and '.join(place_lines(sheet, table))}" if sheet or table else ""
            return f"{caution}If this is right, say so under [{section}] in a profile{place}, like {texts}."
        case SetTestValue(field, example):
            put = "put" if example == BLANK else "put a line such as"
            return f"{put} {field} = {quoted(example)} under [test] in a profile."
        case SetContents(contents):
            return f"put contains = {quoted(contents)} in a profile."
        case Choose(what):
            return _CHOICES[what][0]


def for_page(remedy: Remedy, page: str = "the Add data page") -> str:
    """For someone who has the drop-downs of Add data, and need not know what a profile looks like."""
    match remedy:
        case Say() | CorrectCell():
            return for_terminal(remedy)
        case NameColumns(sentence):
            return sentence.format(where=f"on {page}")
        case SetColumns(lines):
            return f"choose {', '.join(map(_drop_down_choice, lines))} on {page}."
        case ChooseField(lines):
            return f"Say which on {page}, like {' or '.join(map(_drop_down_choice, lines))}."
        case ChooseSign(lines):
            return f"On {page}, choose {_either_sign(*map(_drop_down_choice, lines))}."
        case ChooseColumn(keys):
            return f"On {page}, choose {' or '.join(map(quoted, keys))}."
        case ChooseUnits(usual_units=usual_units):
            return f"{_true_unit(usual_units)}, or choose it on {page}."
        case ConfirmProposal(is_proved=is_proved, sheet=sheet, table=table):
            caution = "" if is_proved else "The numbers do not prove this: check it at the rig. "
            place = ", for this table only" if sheet or table else ""
            return f"{caution}If this is right, say so on {page}{place}."
        case SetTestValue(field):
            return f"give the {field} on {page}."
        case SetContents():
            return f'change "The file holds" on {page}.'
        case Choose(what):
            return _CHOICES[what][1].format(page=page)


def to_json(*remedies: Remedy) -> str | None:
    """As remedies stand in a frame or a table. None if there are none."""
    if not remedies:
        return None
    return json.dumps([{"type": type(each).__name__, **asdict(each)} for each in remedies], ensure_ascii=False)


def from_json(text: str) -> list[Remedy]:
    remedies = []
    for stored in json.loads(text):
        values = {name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()}
        if "lines" in values:
            values["lines"] = tuple(ColumnLine(**line) for line in values["lines"])
        remedy_type = _TYPES[values.pop("type")]
        remedies.append(remedy_type(**values))
    return remedies
