import polars as pl
import pytest

from transforms.core.rules import Rules
from transforms.judging.slips import possible_slips


@pytest.mark.parametrize("flows", [(0, 50, 80, 100, 125), (0, 30, 60, 100, 120)])
@pytest.mark.parametrize("slip_m", [-10, 10])
@pytest.mark.parametrize("row", [2, 3, 4, 5])
def test_the_slip_is_among_at_most_two_rows(flows, slip_m, row):
    heads = [46 - 0.00115 * flow**2 for flow in flows]
    heads[row - 1] += slip_m
    points = pl.DataFrame(
        {"source_row": range(1, 6), "corrected_flow_m3h": map(float, flows), "corrected_head_m": heads}
    )
    found = possible_slips(points, "head_m", 100, Rules())
    assert row in found and len(found) <= 2
