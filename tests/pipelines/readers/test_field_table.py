"""The registry's names are unambiguous, and docs/fields.md lists them.

Run as a module, this file brings that list up to date.
"""

from collections import defaultdict
from pathlib import Path

import pytest

from pipelines.readers.parsing.names import matches
from transforms.fields import FIELDS
from transforms.fields.words import words

DOCUMENT = Path(__file__).parents[3] / "docs" / "fields.md"
MARK = "<!-- Made from transforms/fields by `python -m tests.pipelines.readers.test_field_table`. -->\n"
TITLES = {"test": "Fields of a test", "rating": "Fields of a rating", "sheet": "Fields of other sheets"}


def field_tables():
    lines = []
    for scope, title in TITLES.items():
        lines += [
            "",
            f"## {title}",
            "",
            "| Field | Unit | Range | Meaning | Also written |",
            "|---|---|---|---|---|",
        ]
        for field in sorted((f for f in FIELDS.values() if f.scope == scope), key=lambda f: f.name):
            unit = field.unit or ("" if field.is_number else field.dimension)
            span = "{:,.10g} to {:,.10g}".format(*field.range) if field.range else ""
            names = ", ".join((*field.spellings, *field.test_spellings, *(f"*{symbol}*" for symbol in field.symbols)))
            lines.append(f"| `{field.name}` | {unit} | {span} | {field.description} | {names} |")
    return "\n".join(lines) + "\n"


def test_the_document_is_current():
    assert DOCUMENT.read_text(encoding="utf-8").partition(MARK)[2] == field_tables(), MARK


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
    DOCUMENT.write_text(prose + MARK + field_tables(), encoding="utf-8")
