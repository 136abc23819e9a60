"""The registry's names are unambiguous, and docs/fields.md and docs/fields.csv list them.

Run as a module, this file brings both up to date.
"""

import csv
import io
from collections import defaultdict
from pathlib import Path

import pytest

from pipelines.readers.parsing.names import matches
from transforms.fields import FIELDS
from transforms.fields.words import words

DOCUMENT = Path(__file__).parents[3] / "docs" / "fields.md"
LIST = DOCUMENT.with_suffix(".csv")
MARK = "<!-- Made from transforms/fields by `python -m tests.pipelines.readers.test_field_table`. -->\n"
TITLES = {"test": "A test", "rating": "A rating", "sheet": "Other sheets"}


def fields_of(scope):
    return sorted((field for field in FIELDS.values() if field.scope == scope), key=lambda field: field.name)


def field_table():
    lines = ["", "## All fields", "", "| Of | Fields |", "|---|---|"]
    for scope, title in TITLES.items():
        lines.append(f"| {title} | {', '.join(f'`{field.name}`' for field in fields_of(scope))} |")
    return "\n".join(lines) + "\n"


def field_list():
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["Field", "Of", "Unit", "Range", "Meaning", "Also written", "Symbols"])
    for field in (field for scope in TITLES for field in fields_of(scope)):
        unit = field.unit or ("" if field.is_number else field.dimension)
        span = "from {:.10g} to {:.10g}".format(*field.range) if field.range else ""
        names = ", ".join((*field.spellings, *field.test_spellings))
        writer.writerow([field.name, field.scope, unit, span, field.description, names, ", ".join(field.symbols)])
    return text.getvalue()


def test_the_document_is_current():
    assert DOCUMENT.read_text(encoding="utf-8").partition(MARK)[2] == field_table(), MARK
    assert LIST.read_text(encoding="utf-8-sig") == field_list(), MARK


@pytest.mark.parametrize("scope", TITLES)
def test_every_name_finds_its_field(scope):
    for field in (f for f in FIELDS.values() if f.scope == scope):
        for name in (field.label, *field.spellings, *field.symbols):
            heading = f"{name} [{field.unit}]" if field.unit else name
            assert field in [match.field for match in matches(heading)], heading


def test_no_name_and_unit_fit_two_readings():
    owners = defaultdict(set)
    for field in (f for f in FIELDS.values() if f.scope == "test" and f.is_number):
        dimension = "pressure" if field.dimension == "head" else field.dimension
        for name in (field.name, *field.spellings, *field.symbols):
            owners["".join(words(name)), dimension].add(field.name)
    assert {key: names for key, names in owners.items() if len(names) > 1} == {}


if __name__ == "__main__":
    prose = DOCUMENT.read_text(encoding="utf-8").partition(MARK)[0]
    DOCUMENT.write_text(prose + MARK + field_table(), encoding="utf-8")
    LIST.write_text(field_list(), encoding="utf-8-sig")  # Excel needs the mark to read UTF-8
