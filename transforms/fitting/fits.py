"""One curve for each of many tests: fitted, read, searched, and never used outside the tested range."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from transforms.fitting.interpolation import Interpolation
from transforms.fitting.polynomials import MAX_DEGREE, Flags, Floats, Indices, PointSets, fit_polynomials

MIN_POINTS = 3
COEFFICIENT_COLUMNS = tuple(f"c{power}" for power in range(MAX_DEGREE + 1))
_RANGE_SLACK = 1e-9
_GRID = np.linspace(0, 1, 25)[:, None]
# Over what is then left of a step of the grid, a curve is straight to 1e-12 of its value.
_HALVINGS = 15

# Takes x of shape (sets,) or (steps, sets).
Function = Callable[[Floats], Floats]


def numbers(frame: pl.DataFrame, column: str | pl.Expr) -> Floats:
    """A column as an array, with NaN for null."""
    series = frame[column] if isinstance(column, str) else frame.with_columns(_=column)["_"]
    return series.cast(pl.Float64).to_numpy()


def owners(tests: pl.DataFrame, rows: pl.DataFrame) -> Indices:
    """For each of the rows, the place of its test among `tests`, which are sorted by test_key."""
    keys = rows["test_key"].to_numpy()
    starts = np.flatnonzero(np.diff(keys, prepend=keys[:1] - 1))  # a test's rows stand together
    return np.searchsorted(tests["test_key"].to_numpy(), keys[starts]).repeat(np.diff(starts, append=len(keys)))


def nullable(values: Floats) -> pl.Series:
    return pl.Series(np.where(np.isfinite(values), values, np.nan), nan_to_null=True)


class Curves:
    """Polynomials, each of which can give way to interpolation. NaN wherever nothing is known."""

    def __init__(self, points: PointSets) -> None:
        self.points = points
        self.polynomials = fit_polynomials(points)
        self.exists = points.distinct >= MIN_POINTS
        self.low = np.where(self.exists, points.low, np.nan)
        self.high = np.where(self.exists, points.high, np.nan)
        self.is_interpolated = np.zeros(points.count, dtype=bool)

    @cached_property
    def _interpolation(self) -> Interpolation:
        """Of the interpolated sets alone, which are few."""
        points, kept = self.points, self.is_interpolated[self.points.owner]
        return Interpolation(PointSets(points.count, points.owner[kept], points.x[kept], points.y[kept]))

    def worst_miss(self) -> Floats:
        """How far the polynomial lies from the farthest point."""
        return self.points.largest(np.abs(self.polynomials.residuals))

    def interpolate_where(self, wanted: Flags) -> None:
        self.is_interpolated |= wanted & self.exists
        vars(self).pop("_interpolation", None)

    def covers(self, x: Floats, sets: Indices | slice = slice(None)) -> Flags:
        slack = _RANGE_SLACK * np.abs(self.high[sets])
        return (x >= self.low[sets] - slack) & (x <= self.high[sets] + slack)

    def at(self, x: Floats, sets: Indices | slice = slice(None)) -> Floats:
        """Values at x; its last axis runs over all sets, or over those given."""
        with np.errstate(all="ignore"):
            value = self.polynomials.at(sets, x)
        chosen = np.flatnonzero(self.is_interpolated[sets])
        if len(chosen):
            owners = np.arange(self.points.count)[sets][chosen]
            wanted = x[..., chosen]
            value[..., chosen] = self._interpolation.at(np.broadcast_to(owners, wanted.shape), wanted)
        value[~self.covers(x, sets)] = np.nan
        return value

    def extreme(self, start: Floats, stop: Floats, sign: int = 1) -> tuple[Floats, Floats]:
        """Where the curve is highest (lowest for sign -1) in the tested part of a window, and its value."""
        start, stop = np.maximum(start, self.low), np.minimum(stop, self.high)
        start = np.where(start <= stop, start, np.nan)
        # A parabola that only falls or rises in the window, as most do, needs no search.
        linear, square = self.polynomials.coefficients[1:3]
        with np.errstate(all="ignore"):
            at_start, at_stop = (sign * (linear + 2 * square * end) for end in (start, stop))
        is_plain = (self.polynomials.degree == 2) & ~self.is_interpolated & (at_start * at_stop > 0)
        x = np.where(is_plain & (at_start > 0), stop, start)
        sets = np.flatnonzero(~is_plain & np.isfinite(start))
        if len(sets):
            x[sets] = peak(lambda flow: sign * self.at(flow, sets), start[sets], stop[sets])
        if self.is_interpolated.any():
            # An interpolated curve peaks on a knot, which a grid can step over.
            knots = self._interpolation.knots
            owner = knots.owner
            inside = self.is_interpolated[owner] & (knots.x >= start[owner]) & (knots.x <= stop[owner])
            height = np.where(inside, sign * knots.y, -np.inf)
            wins = (height == knots.largest(height)[owner]) & (height > sign * self.at(x)[owner])
            x[owner[wins]] = knots.x[wins]
        return x, self.at(x)

    def meets(self, height: Floats, slope: Floats | float = 0.0) -> Floats:
        """The highest tested x at which the curve meets the line y = height + slope·x."""
        if not self.exists.any():
            return self.low.copy()
        return crossing(lambda x: self.at(x) - height - slope * x, self.low, self.high)

    def table(self) -> pl.DataFrame:
        """One row for each set; `method` is null where there is no curve."""
        method = pl.when(pl.Series(self.is_interpolated)).then(pl.lit("interpolation"))
        return pl.DataFrame(
            {
                "degree": self.polynomials.degree,
                **dict(zip(COEFFICIENT_COLUMNS, self.polynomials.coefficients, strict=True)),
                "flow_min_m3h": self.low,
                "flow_max_m3h": self.high,
                "rmse": self.polynomials.rmse,
            }
        ).with_columns(method=pl.when(pl.Series(self.exists)).then(method.otherwise(pl.lit("polynomial"))))


def crossing(function: Function, start: Floats, stop: Floats) -> Floats:
    """The highest x between start and stop at which the function is zero; NaN if there is none.

    A bracketing search, so that a vanishing leading coefficient does no harm.
    """
    grid = start + _GRID * (stop - start)
    values = function(grid)
    scale = np.fmax.reduce(np.abs(values), axis=0)
    values[np.abs(values) <= 1e-12 * scale] = 0.0
    changes = values[:-1] * values[1:] <= 0
    last = len(changes) - 1 - changes[::-1].argmax(axis=0)
    sets = np.arange(len(start))
    low, high, at_low, at_high = grid[last, sets], grid[last + 1, sets], values[last, sets], values[last + 1, sets]
    sign_high = np.sign(at_high)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        here = function(middle)
        is_above = here * sign_high > 0
        low, at_low = np.where(is_above, low, middle), np.where(is_above, at_low, here)
        high, at_high = np.where(is_above, middle, high), np.where(is_above, here, at_high)
    share = np.divide(at_high, at_high - at_low, out=np.zeros(len(sets)), where=(sign_high != 0) & (at_high != at_low))
    return np.where(changes.any(axis=0), high - share * (high - low), np.nan)


def peak(function: Function, start: Floats, stop: Floats) -> Floats:
    """Where the function is highest between start and stop: a grid, narrowed around its best step."""
    sets = np.arange(len(start))
    for steps in (_GRID, *[_GRID[::4]] * 7):
        grid = start + steps * (stop - start)
        values = function(grid)
        values[np.isnan(values)] = -np.inf
        best = values.argmax(axis=0)
        start, stop = grid[(best - 1).clip(0), sets], grid[(best + 1).clip(max=len(steps) - 1), sets]
    return grid[best, sets]
