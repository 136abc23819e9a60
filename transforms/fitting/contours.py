"""A surface on a grid, cut into bands of equal height for a filled contour plot."""

import numpy as np
import polars as pl

c = pl.col
_STEPS = 200


def contour_strips(grid: pl.DataFrame, band_count: int = 8) -> pl.DataFrame:
    """From x, y and z: thin strips x to x2 and y to y2, each within one band from `low` to `high`."""
    xs, ys = (grid[name].unique().sort().to_numpy() for name in "xy")
    heights = grid.sort("y", "x")["z"].to_numpy().reshape(ys.size, xs.size)
    fine_x, fine_y = (np.linspace(axis[0], axis[-1], _STEPS) for axis in (xs, ys))
    across = np.array([np.interp(fine_x, xs, row) for row in heights])
    fine = np.array([np.interp(fine_y, ys, column) for column in across.T]).T
    edges = np.linspace(heights.min(), heights.max(), band_count + 1)
    band = np.digitize(fine.ravel(), edges[1:-1])
    x, y = (axis.ravel() for axis in np.meshgrid(fine_x, fine_y))
    cells = pl.DataFrame({"x": x, "y": y, "low": edges[band], "high": edges[band + 1]})
    # Strips overlap their neighbours, so that no hairline shows between them.
    return (
        cells.group_by(strip=pl.struct("y", "low").rle_id(), maintain_order=True)
        .agg(c("x", "y", "low", "high").first(), x2=c("x").last())
        .with_columns(
            x2=(c("x2") + 2 * (fine_x[1] - fine_x[0])).clip(upper_bound=xs[-1]),
            y2=(c("y") + 2 * (fine_y[1] - fine_y[0])).clip(upper_bound=ys[-1]),
        )
        .drop("strip")
    )
