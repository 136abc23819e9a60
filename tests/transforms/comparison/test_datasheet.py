import polars as pl
import pytest

from transforms.comparison.datasheet import at_depths, falling_part, round_steps


def test_round_steps():
    assert round_steps(0.1, 1.86).tolist() == pytest.approx([0.2 * step for step in range(1, 10)])


def test_a_drooping_curve_starts_at_its_peak():
    curve = pl.DataFrame({"flow_m3h": range(6), "value": [38.0, 39, 40, 40, 35, 30]})
    assert falling_part(curve)["flow_m3h"].to_list() == [3, 4, 5]


def test_capacity_is_read_only_at_depths_that_were_reached():
    band = pl.DataFrame({"quantity": "dlwl_m", "flow_m3h": [0.0, 1, 2], "value": [30.0, 20, 10]})
    band = band.with_columns(low=pl.col("value") - 1, high=pl.col("value") + 1)
    rows = at_depths(band, [5.0, 25.0]).select("flow_low", "flow_value", "flow_high").rows()
    assert rows == [(None, None, None), pytest.approx((0.4, 0.5, 0.6))]
