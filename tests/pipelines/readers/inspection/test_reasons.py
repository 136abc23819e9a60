"""Which rule decided each column. All files are synthetic."""

import pytest

from pipelines.inspection.examine import examine
from pipelines.inspection.reasons import DROPPED_BECAUSE, TAKEN_BECAUSE
from pipelines.readers.columns import rules
from tests.lab import csv_text

GAUGES = {"Flow [m3/h]": [0, 10, 20], "P1 [bar]": [-0.1, -0.2, -0.3], "P2 [bar]": [4, 3.6, 2.8], "n [rpm]": [2900] * 3}


def columns_of(cells, profile=""):
    text = csv_text({"Serial": "S-1"}, list(cells), zip(*cells.values(), strict=True))
    return {column.header: column for column in examine(text.encode(), "a.csv", profile).tables[0].columns}


def test_a_third_numbered_gauge_is_given_as_the_reason():
    assert columns_of(GAUGES)["P1 [bar]"].field == "suction_pressure"
    columns = columns_of(GAUGES | {"P3 [bar]": [1, 1.1, 1.2]})
    for header, label in (("P1 [bar]", "suction pressure"), ("P2 [bar]", "discharge pressure")):
        assert (columns[header].field, columns[header].rule) == ("", "settle_numbered_gauges")
        assert label in columns[header].why and "P3" in columns[header].why


@pytest.mark.parametrize(
    ("header", "cells", "profile", "rule", "words"),
    [
        ("Torque [N m]", [5, 8, 9], "", "name", "by name"),
        ("Zz", [5, 8, 9], '[columns]\nZz = { field = "torque", unit = "N m" }', "profile", "by the profile"),
        ("Zz", [5, 8, 9], '[columns]\nZz = "ignore"', "profile", "the profile says so"),
        ("Zz", [5, 8, 9], "", "unknown_name", ""),
        ("Test no", [1, 2, 3], "", "settle_counters", "counts the rows"),
        ("Torque", [5, 8, 9], "", "check_units", "no known unit"),
    ],
)
def test_each_column_names_its_rule(header, cells, profile, rule, words):
    column = columns_of(GAUGES | {header: cells}, profile)[header]
    assert column.rule == rule and words in column.why


def test_no_words_are_kept_for_a_rule_that_is_gone():
    worded = {name for name in (*TAKEN_BECAUSE, *DROPPED_BECAUSE) if name.startswith(("settle_", "drop_"))}
    assert worded <= {rule.__name__ for rule, _ in rules._RULES}
