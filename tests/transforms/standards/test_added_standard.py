"""Runs the standard that the architecture page shows."""

import re
import sys
from pathlib import Path

import polars as pl
import pytest

import transforms.standards
from tests.judge import PUMP_RATING, judge, pump
from transforms.core.criteria import criterion_name
from transforms.core.judgement import Judgement

PAGE = Path(__file__).parents[3] / "docs" / "architecture.md"


@pytest.fixture
def house_standard(tmp_path, monkeypatch):
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    [example] = [each for each in examples if "Standard(" in each]
    (tmp_path / "house.py").write_text(example, encoding="utf-8")
    monkeypatch.setattr(transforms.standards, "__path__", [*transforms.standards.__path__, str(tmp_path)])
    transforms.standards.standards.cache_clear()
    yield
    transforms.standards.standards.cache_clear()
    sys.modules.pop("transforms.standards.house", None)


@pytest.mark.parametrize(("head_m", "verdict"), [(29, "pass"), (28, "fail")])
def test_the_example_standard_judges_a_pump(house_standard, head_m, verdict):
    result = judge(pump(lambda q: head_m - 0.01 * (q - 100)), PUMP_RATING | {"standard": "House 1"})
    assert (result.verdict, result.test["judged_by"]) == (verdict, "House 1")
    assert result.criteria["rated_head"]["lower_limit"] == pytest.approx(0.95 * 30)


def test_a_labs_criteria_keep_their_names_and_carry_the_duty_point(monkeypatch):
    def judge_twice(sweeps):
        rows = sweeps.tests.select("test_key", outcome=pl.lit("pass"))
        names = pl.DataFrame({"criterion": ["head_at_110", "casing_vibration"]})
        return Judgement(criteria=rows.join(names, how="cross"), results=sweeps.tests.select("test_key"))

    house = transforms.standards.Standard("House 2", "centrifugal", "head_at_110", judge_twice)
    monkeypatch.setitem(transforms.standards.standards(), house.name, house)
    first = PUMP_RATING | {"standard": house.name}
    ratings = [first, first | {"rated_flow_m3h": 60, "rated_head_m": 34}]
    result = judge(pump(lambda q: 30 - 0.1 * (q - 100)), ratings=ratings)
    assert {criterion_name(name, row["duty_point"]) for name, row in result.criteria.items()} == {
        "Head at 110",
        "Casing vibration",
        "Head at 110, duty point 2",
        "Casing vibration, duty point 2",
    }
