import subprocess
import sys
from dataclasses import replace

import polars as pl
import pytest
from lxml import html

from expectations.checks import Check, Inspection
from expectations.data_docs import data_docs
from expectations.engine import find_rows_at_fault

CHECK = Check("ranges", "too_high", "warning", pl.col("head_m"), 0, 1, pl.lit("Too high."))
ROWS = pl.DataFrame({"head_m": [0, 1, None, float("nan"), float("-inf"), 1 + 1e-12, -0.0, 7]}, {"head_m": pl.Float64})


@pytest.mark.parametrize(
    "slip", [{"value": pl.col("haed_m")}, {"message": pl.format("{}", "haed_m")}, {"suite": "haed_m"}]
)
def test_a_misspelt_check_raises(slip):
    with pytest.raises(ValueError, match="too_high names what does not exist: haed_m"):
        Inspection((ROWS, [replace(CHECK, **slip)]))


def test_a_check_of_a_known_column_that_these_rows_lack_is_left_out():
    checks = [replace(CHECK, value=pl.col("speed_rpm")), replace(CHECK, value=pl.col("own"), optional=("own",))]
    assert Inspection((ROWS, checks)).bounds == []


@pytest.mark.slow
def test_a_preview_finds_the_rows_that_great_expectations_finds():
    inspection = Inspection((ROWS, [CHECK, replace(CHECK, low=None), replace(CHECK, high=None)]))
    assert inspection.rows_at_fault() == find_rows_at_fault(inspection.bounds) == [[3, 4, 5, 7], [3, 5, 7], [4]]


@pytest.mark.slow
def test_a_preview_loads_nothing_heavy():
    script = "import sys, pipelines.preview; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"great_expectations", "dagster", "pandas"} & set(imported.split())


@pytest.mark.slow
def test_data_docs_name_each_check_and_load_nothing():
    check = replace(CHECK, name="head_m", description="Head is at most 1 m")
    inspection = Inspection((pl.DataFrame({"head_m": [0.5, 7.25, 1, 0]}), [check]))
    page = data_docs(inspection.results(inspection.rows_at_fault()), "Run 1")
    words = " ".join(html.fromstring(page).body.text_content().split())
    assert all(part in words for part in ("head_m", "Head is at most 1 m", "0 of 1 expectations met", "25%", "7.25"))
    assert "://" not in page and not html.fromstring(page).xpath("//script | //link | //*[@src]")
