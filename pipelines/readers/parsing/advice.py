"""Causes and remedies that several readers give."""

from collections.abc import Collection, Sequence

from pipelines.readers.parsing.grid import Heading
from transforms.fields import FIELDS, Field
from transforms.kinds import Need
from transforms.remedies import BLANK, Choose, ChooseColumn, ChooseUnits, ColumnLine, NameColumns, quoted
from transforms.units.convert import conversion
from transforms.units.usual import usual_units

MARKED_VOID = (
    'the file says "{}". The test was judged, but a pass counts only once it is confirmed on the To do page. '
    "If the test should not count, void it on its page."
)
NAME_THE_COLUMN = Choose("column")
USE_A_COLUMN = NameColumns("To use a column, name its field {where}.")


def figure(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 100 else f"{value:.2g}"


def listed(texts: Sequence[str], most: int = 8) -> str:
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def column_line(key: str, field: Field, unit: str = "") -> ColumnLine:
    """Reads a column as this field. A unit that is not known is left to fill in."""
    if not field.unit:
        return ColumnLine(key, field.name, label=field.label)
    return ColumnLine(key, field.name, unit if unit and conversion(field, unit) else BLANK, field.label)


def ignore_line(key: str) -> ColumnLine:
    return ColumnLine(key, "ignore", label="not used")


def ignore_if_not(key: str) -> str:
    return f'If not, put {quoted(key)} = "ignore" under [columns] in a profile.'


def unused(headers: Sequence[str]) -> str:
    return f"not used: {listed([quoted(header) for header in headers])}."


def said_twice(name: str, value: str, other_name: str, other_value: str) -> str:
    return (
        f'{name} "{value}" was used, and not {other_name} "{other_value}". If that is wrong, give the one that is not '
        "the pump's another name, or remove it, and save the file again."
    )


def no_unit(columns: Sequence[tuple[Heading, Field, str]], *, is_left_out: bool = False) -> str:
    """For headings whose unit is absent, unknown or of the wrong kind."""
    bare = [f"the {field.label}" if h.field else quoted(h.full_text) for h, field, unit in columns if not unit]
    causes = [f"{listed(bare)} {'has' if len(bare) == 1 else 'have'} no unit"] if bare else []
    causes += [f'"{unit}" in "{h.full_text}" is not a unit of {field.label}' for h, field, unit in columns if unit]
    return f"{', and '.join(causes)}{', and cannot be used' if is_left_out else ''}."


def give_units(columns: Sequence[tuple[str, Field, str]]) -> ChooseUnits:
    """For keys of a profile, with their field and the unit as written."""
    if any(unit for _, _, unit in columns):
        section, lines = "columns", [column_line(key, field) for key, field, _ in columns]
    else:
        section, lines = "units", [ColumnLine(key, field.name, BLANK) for key, field, _ in columns]
    _, first, _ = columns[0]
    usual = usual_units(first)[:5] if len(columns) == 1 and first.unit else ()
    return ChooseUnits(section, tuple(lines), tuple(usual))


def choose_a_column(columns: Sequence[tuple[str, Field, str]]) -> ChooseColumn:
    line = column_line(*columns[0])
    return ChooseColumn(tuple(key for key, _, _ in columns[:4]), line.field, line.unit)


def missing(needs: Sequence[Need], present: Collection[str], spare: Sequence[str], empty: Collection[str] = ()) -> str:
    """What a test lacks, by the nearest way to supply it. `empty` fields have a column but no value."""
    lacking: list[Field] = []
    causes = []
    for need in needs:
        way = max(need.ways, key=lambda names: sum(name in present or name in empty for name in names))
        absent = [FIELDS[name] for name in way if name not in present]
        lacking += absent
        labels = " and ".join(field.label for field in absent)
        if need.what == "head" and way == ("head",) and "head" not in empty:
            labels = "head, nor suction and discharge pressure"
        causes.append(f"no {labels}" if labels.startswith(need.what) else f"no {labels}, which {need.what} needs")
    cause = f"the test has {', and '.join(causes)}."
    if all(field.name in empty for field in lacking):
        return f"{cause} The cells are empty: fill them in and save the file again."
    return cause + (f" Columns not used: {listed([quoted(header) for header in spare])}." if spare else "")
