import polars as pl
import pytest

from transforms.fitting.contours import contour_strips

c = pl.col


def test_each_strip_of_a_plane_lies_in_its_band():
    axis = pl.linear_space(-1, 1, 5, eager=True)
    grid = (
        pl.DataFrame({"x": axis}).join(pl.DataFrame({"y": 2 * axis}), how="cross").with_columns(z=c("x") + 3 * c("y"))
    )
    strips = contour_strips(grid, band_count=7)
    assert strips["low"].unique().sort().to_list() == pytest.approx([-7, -5, -3, -1, 1, 3, 5])
    assert strips.select((c("x") + 3 * c("y")).is_between(c("low") - 1e-9, c("high") + 1e-9).all()).item()
    assert strips.select(c("x2", "y2").max()).row(0) == (1, 2)
