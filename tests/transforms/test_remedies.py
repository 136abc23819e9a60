from typing import get_args

import polars as pl
import pytest

from transforms import remedies as r
from transforms.core.judgement import findings_of
from transforms.findings import page_message

LINES = (r.ColumnLine("P {1}", "suction_vacuum", "kPa"), r.ColumnLine("P {1}", "suction_pressure", "kPa"))
EXAMPLES = (
    r.Say("Look again."),
    r.CorrectCell(),
    r.NameColumns("Name one {where}."),
    r.SetColumns(LINES),
    r.ChooseField(LINES),
    r.ChooseSign(LINES),
    r.ChooseColumn(("Q1", "Q2"), "flow", "l/s"),
    r.ChooseUnits("units", LINES, ("kPa", "bar")),
    r.ConfirmProposal("columns", LINES, is_proved=False),
    r.SetTestValue("model"),
    r.SetContents("tests"),
    *map(r.Choose, ("column", "curve_label", "absolute_gauge", "decimal_mark", "date_order", "speed", "table")),
)


def test_every_type_of_remedy_has_an_example():
    assert {type(each) for each in EXAMPLES} == set(get_args(r.Remedy))


@pytest.mark.parametrize("remedy", EXAMPLES)
def test_a_remedy_is_stored_whole_and_a_page_quotes_no_profile(remedy):
    assert r.from_json(r.to_json(remedy)) == [remedy]
    assert " = " not in r.for_page(remedy) and "profile" not in r.for_page(remedy)


def test_only_the_remedy_differs_between_terminal_and_page():
    cause = '"under [columns] in a profile" is no model. To change that,'
    found = findings_of(pl.DataFrame({"test_key": [1]}), "info", "x", cause, r.SetTestValue("model"))
    assert found["message"].item() == f'{cause} put model = "…" under [test] in a profile.'
    assert found.select(page_message(found)).item() == f"{cause} give the model on the Add data page."


def test_a_finding_without_a_remedy_keeps_its_message():
    found = findings_of(pl.DataFrame({"test_key": [1], "remedy": ["of the row"]}), "info", "x", "Said once.")
    assert found.select(page_message(found)).item() == "Said once."
