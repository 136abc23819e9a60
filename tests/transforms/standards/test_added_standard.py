"""Runs the standard that the architecture page shows."""

import re
import sys
from pathlib import Path

import pytest

import transforms.standards
from tests.judge import PUMP_RATING, judge, pump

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
