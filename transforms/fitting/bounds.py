"""What a test shows of its curve at any flow: the curve itself where it was tested, and bounds beyond that."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transforms.fitting.fits import Curves
from transforms.fitting.interpolation import knots_of
from transforms.fitting.polynomials import USUAL_SCATTER, Flags, Floats, Indices, Polynomials, fit_polynomials

# Takes flows, and the set of each.
Shape = Callable[[Floats, Indices], Floats]
# Over what is then left of the flows, a curve is straight to a millionth of its value.
_HALVINGS = 8


class Range(NamedTuple):
    """`low` and `high` are infinite, and `likely` is NaN, where nothing is known."""

    low: Floats
    likely: Floats
    high: Floats


class Slopes(NamedTuple):
    """Of (dy/y)/(dx/x), where nothing better is known. A curve falls if the most is 0."""

    least: Floats
    usual: float
    most: Floats


@dataclass(frozen=True)
class Bounds:
    """Away from a reading, the first that is at hand bounds the curve: the catalogue curve's shape, the measured
    slope with its uncertainty, or `slopes`. Beyond `reach` it is only known that a falling curve falls."""

    curve: Curves
    rated_flow: Floats
    reach: Floats
    slopes: Slopes
    shape: Shape | None = None
    # Where the pump broke down: the most flow that it gave, and the value that it fell to. Else NaN.
    stall: tuple[Floats, Floats] | None = None

    def at(self, x: Floats, sets: Indices | None = None) -> Range:
        likely = self.curve.at(x) if sets is None else self.curve.at(x, sets)
        low, high = np.where(np.isnan(likely), -np.inf, likely), np.where(np.isnan(likely), np.inf, likely)
        sets = np.arange(len(x)) if sets is None else sets
        untested = np.flatnonzero(np.isnan(likely) & np.isfinite(x) & (self.curve.points.sizes[sets] > 0))
        if len(untested):
            with np.errstate(all="ignore"):
                low[untested], likely[untested], high[untested] = self._untested(x[untested], sets[untested])
        return Range(low, likely, high)

    def extreme(self, start: Floats, stop: Floats, sign: int = 1) -> tuple[Floats, Range]:
        """Where the curve is likely highest (lowest for sign -1) in a window, and that value."""
        inner, value = self.curve.extreme(start, stop, sign)
        places = np.array([inner, start, stop])
        ranges = np.array([(value, value, value), self.at(start), self.at(stop)])
        best = np.nan_to_num(sign * ranges[:, 1], nan=-np.inf).argmax(axis=0)
        return places[best, np.arange(len(start))], Range(*sign * np.fmax.reduce(sign * ranges))

    def nearest_tested(self, x: Floats) -> Floats:
        """x itself where there is a curve, else the nearest flow of a reading."""
        first, last = self._ends[0]
        return np.where(self.curve.covers(x), x, np.where(np.abs(x - first) < np.abs(x - last), first, last))

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        """x and y of each set's two ends, which are the same for a single flow."""
        curve, knots = self.curve, knots_of(self.curve.points)
        ends = [knots.is_first, knots.is_last]
        x, y = (np.array([knots.largest(np.where(end, v, np.nan)) for end in ends]) for v in (knots.x, knots.y))
        x = np.where(curve.exists, [curve.low, curve.high], x)
        return x, np.where(curve.exists, curve.at(x), y)

    @cached_property
    def _trend(self) -> Polynomials:
        """Readings that lie close together show a slope, but no bend."""
        points = self.curve.points
        is_close = points.high - points.low <= 2 * self.reach
        return fit_polynomials(points, np.where(is_close, 1, self.curve.polynomials.degree))

    @cached_property
    def _falls(self) -> Flags:
        """A head that the readings show to rise at their upper end, as near shut-off, may rise further."""
        points = self.curve.points
        rise = points.largest(np.where(points.is_last & ~points.is_first, points.y / np.roll(points.y, 1) - 1, np.nan))
        return (self.slopes.most <= 0) & ~(rise > 2 * USUAL_SCATTER)

    def _untested(self, x: Floats, sets: Indices) -> Range:
        (x1, x2), (y1, y2) = (values[:, sets] for values in self._ends)
        first = self._from_end(x, sets, x1, y1)
        last = first if (x1 == x2).all() else self._from_end(x, sets, x2, y2)
        low, likely, high = np.where(np.abs(x - x1) < np.abs(x - x2), first, last)
        # Between two flows, both have a say; the bend that a parabola can have bounds the chord of near ones.
        is_between = (x > x1) & (x < x2)
        from_both = np.sort([np.maximum(first.low, last.low), np.minimum(first.high, last.high)], axis=0)
        low, high = np.where(is_between, from_both, [low, high])
        chord = y1 + (y2 - y1) * (x - x1) / (x2 - x1)
        bow = self._bend(sets, chord) * (x - x1) * (x2 - x)
        is_near = is_between & (x2 - x1 <= 2 * self.reach[sets])
        low, likely, high = np.where(is_near, [chord - bow, chord, chord + bow], [low, likely, high])
        if self.stall is not None:
            stall_x, stall_y = (values[sets] for values in self.stall)
            is_past = (x > x2) & np.isfinite(stall_x)
            low, likely = np.where(is_past, -np.inf, low), np.where(is_past, np.nan, likely)
            high = np.where(x > stall_x, np.fmin(high, stall_y), high)
        return Range(low, np.clip(likely, low, high), high)

    def _bend(self, sets: Indices, y: Floats) -> Floats:
        """The x² coefficient of the steepest parabola that `slopes` allow."""
        return np.abs(self.slopes.least[sets] * y) / 2 / self.rated_flow[sets] ** 2

    def _from_end(self, wanted: Floats, sets: Indices, x0: Floats, y0: Floats) -> Range:
        reach = self.reach[sets] * (1 + 1e-9)
        x = np.clip(wanted, x0 - reach, x0 + reach)
        ratio = np.where(x == x0, 1.0, x / x0)
        low, high = np.sort([y0 * ratio ** limit[sets] for limit in (self.slopes.least, self.slopes.most)], axis=0)
        likely = y0 * ratio**self.slopes.usual
        is_better = np.zeros(len(x), dtype=bool)
        if self.curve.exists[sets].any():
            trend = self._trend
            sloped = y0 + trend.at(sets, x) - trend.at(sets, x0)
            scatter = np.fmax(trend.scatter[sets], 2 * USUAL_SCATTER * np.abs(y0))
            width = scatter * np.sqrt(np.abs(trend.leverage(sets, x) - trend.leverage(sets, x0)))
            width += self._bend(sets, y0) * (x - x0) ** 2
            is_better = self.curve.exists[sets] & ~self.curve.is_interpolated[sets] & (2 * width < high - low)
            low, likely, high = np.where(is_better, [sloped - width, sloped, sloped + width], [low, likely, high])
        if self.shape is not None:
            shaped = y0 * self.shape(x, sets) / self.shape(x0, sets)
            # A pump whose own readings rule out the catalogue's shape may follow either.
            own = np.where(is_better & ((shaped < low) | (shaped > high)), likely, shaped)
            either = [np.minimum(own, shaped), own, np.maximum(own, shaped)]
            low, likely, high = np.where(np.isfinite(shaped), either, [low, likely, high])
        falls = self._falls[sets]
        low = np.where((wanted == x) | (falls & (wanted < x)), low, -np.inf)
        high = np.where((wanted == x) | (falls & (wanted > x)), high, np.inf)
        likely = np.where((wanted == x) & np.isfinite(likely), likely, np.nan)
        return Range(np.where(np.isnan(low), -np.inf, low), likely, np.where(np.isnan(high), np.inf, high))

    def meets(self, height: Floats, slope: Floats) -> Range:
        """The flow at which a falling curve meets the line y = height + slope·x."""
        curve = self.curve
        tested = curve.meets(height, slope)
        flows = np.array([tested] * 3)
        sets = np.flatnonzero(np.isnan(tested) & (curve.points.sizes > 0) & np.isfinite(height + slope + self.reach))
        if not len(sets):
            return Range(*flows)
        # One bisection for all three: each is where its own side of the range meets the line.
        first, last = self._ends[0][:, sets]
        owners, side = np.tile(sets, 3), np.repeat(np.arange(3), len(sets))
        start, stop = np.tile((first - self.reach[sets]).clip(0), 3), np.tile(last + self.reach[sets], 3)

        def excess(x: Floats) -> Floats:
            line = height[owners] + slope[owners] * x
            low, likely, high = self.at(x, owners)
            return np.choose(side, [low, np.where(np.isnan(likely), np.clip(line, low, high), likely), high]) - line

        before, after = excess(start), excess(stop)
        is_outside = (before <= 0) | (after > 0)
        outside = np.choose(side, [0.0, np.nan, np.inf])
        for _ in range(_HALVINGS):
            middle = (start + stop) / 2
            here = excess(middle)
            start, before, stop, after = np.where(here > 0, [middle, here, stop, after], [start, before, middle, here])
        with np.errstate(all="ignore"):
            share = np.nan_to_num(before / (before - after), nan=0.5, posinf=0.5, neginf=0.5)
        found = np.where(is_outside, outside, start + share * (stop - start))
        flows[:, sets] = found.reshape(3, -1)
        flows[1, sets] = np.where(np.isfinite(self.at(flows[1, sets], sets).likely), flows[1, sets], np.nan)
        return Range(*flows)
