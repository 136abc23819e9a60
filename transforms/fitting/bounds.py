"""What a test shows of its curve at any flow: the likely value, and the range within which a verdict must hold."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transforms.fitting.estimate import ENOUGH_FREEDOM, Estimate, Estimator
from transforms.fitting.estimate import Shape as Shape
from transforms.fitting.fits import Curves
from transforms.fitting.interpolation import knots_of
from transforms.fitting.polynomials import USUAL_SCATTER, Flags, Floats, Indices, PointSets, student_t

# Over what is then left of the flows, a curve is straight to a millionth of its value.
_HALVINGS = 8
# Of rated flow: how far from the polynomial's crossing the true one is looked for.
_SEARCH = 0.25
# A reading at the very flow decides, with its noise. What distance adds to that is a 95 % figure. Taken this many
# times, it keeps a wrong verdict on a clear case under 2 in 1,000.
_SAFETY = 1.25


class Range(NamedTuple):
    """`low` and `high` are infinite, and `likely` is NaN, where nothing is known."""

    low: Floats
    likely: Floats
    high: Floats


class Reading(NamedTuple):
    """A curve, read at one flow for each set."""

    range: Range
    estimate: Estimate
    is_on_polynomial: Flags  # the whole curve's polynomial gives the likely value


@dataclass(frozen=True)
class Bounds:
    """Beyond `reach` from the tested flows there is no likely value. A falling curve is only known to fall."""

    estimator: Estimator
    reach: Floats
    slope: Floats  # the most change, in per cent, for each per cent of flow
    # Where the pump broke down: the most flow that it gave, and the value that it fell to. Else NaN.
    stall: tuple[Floats, Floats]
    _remembered: dict[bytes, Reading] = field(default_factory=dict)

    @property
    def curve(self) -> Curves:
        return self.estimator.curve

    def read(self, x: Floats) -> Reading:
        """At one flow for each set. A standard asks for the same flows several times."""
        key = x.tobytes()
        if key not in self._remembered:
            self._remembered[key] = self._read(x, np.arange(len(x)))
        return self._remembered[key]

    def at(self, x: Floats, sets: Indices | None = None) -> Range:
        return (self.read(x) if sets is None else self._read(x, sets)).range

    def uncertainty(self, x: Floats) -> Floats:
        """Half the width of the 95 % interval about the likely value; 0 where there is none."""
        reading = self.read(x)
        return np.where(np.isfinite(reading.range.likely), np.hypot(self.noise(x), reading.estimate.shape), 0.0)

    def noise(self, x: Floats) -> Floats:
        """The polynomial averages over more readings. Its gap to the near ones may be misfit, so that is added."""
        (_, likely, _), estimate, is_on_polynomial = self.read(x)
        whole = self.curve.polynomials
        with np.errstate(all="ignore"):
            own = student_t(0.975, whole.freedom) * whole.residual_sd * np.sqrt(whole.leverage(np.arange(len(x)), x))
        counts = is_on_polynomial & (whole.freedom >= ENOUGH_FREEDOM)
        noise = np.where(counts, np.fmin(own, estimate.noise), estimate.noise)
        return np.hypot(noise, np.nan_to_num(likely - estimate.value))

    def _read(self, x: Floats, sets: Indices) -> Reading:
        estimate = self.estimator.at(x, sets)
        with np.errstate(all="ignore"):
            # The polynomial rests on all readings, so its value is kept wherever the near readings bear it out.
            whole = np.where(self.curve.covers(x, sets), self.curve.polynomials.at(sets, x), np.nan)
            # With few readings to spare it cannot tell its misfit from noise, and must agree twice as well.
            leeway = np.where(self.curve.polynomials.freedom[sets] >= ENOUGH_FREEDOM, 1.0, 0.5) * estimate.noise
            is_on_polynomial = np.abs(whole - estimate.value) <= leeway + 1e-9 * np.abs(whole)
            likely = np.where(is_on_polynomial, whole, estimate.value)
            width = _SAFETY * (estimate.uncertainty - estimate.of_one_reading).clip(0)
            width = np.where(estimate.knows_slope, width, np.inf)
            low, high = likely - width, likely + width
            points, reach = self.curve.points, self.reach[sets] * (1 + 1e-9)
            is_in_reach = (x >= points.low[sets] - reach) & (x <= points.high[sets] + reach)
            likely = np.where(is_in_reach, likely, np.nan)
            wide = np.flatnonzero(~(is_in_reach & (width == 0)))
            if len(wide):
                least, most = self._possible(x[wide], sets[wide])
                low[wide] = np.where(is_in_reach[wide], np.fmin(np.fmax(low[wide], least), likely[wide]), least)
                high[wide] = np.where(is_in_reach[wide], np.fmax(np.fmin(high[wide], most), likely[wide]), most)
            stall_x, stall_y = (values[sets] for values in self.stall)
            is_past = (x > points.high[sets]) & np.isfinite(stall_x)
            low, likely = np.where(is_past, -np.inf, low), np.where(is_past, np.nan, likely)
            high = np.where(x > stall_x, np.fmin(high, stall_y), high)
        return Reading(Range(low, likely, high), estimate, is_on_polynomial)

    @cached_property
    def _knots(self) -> PointSets:
        return knots_of(self.curve.points)

    def _nearest(self, x: Floats, sets: Indices) -> tuple[Floats, Floats]:
        """The flow and value of the nearest reading; NaN for a set without any."""
        knots = self._knots
        if not len(knots.x):
            return np.full(len(x), np.nan), np.full(len(x), np.nan)
        last = (np.cumsum(knots.sizes)[sets] - 1).clip(0)
        first = (last - knots.sizes[sets] + 1).clip(max=last)
        # Complex numbers sort by their real part first, so one search serves all sets.
        after = np.searchsorted(knots.owner + 1j * knots.x, sets + 1j * np.nan_to_num(x))
        left, right = (after - 1).clip(first, last), after.clip(first, last)
        nearest = np.where(np.abs(x - knots.x[left]) <= np.abs(x - knots.x[right]), left, right)
        has_any = knots.sizes[sets] > 0
        return np.where(has_any, knots.x[nearest], np.nan), np.where(has_any, knots.y[nearest], np.nan)

    def nearest_tested(self, x: Floats) -> Floats:
        """x itself where there is a curve, else the nearest flow of a reading."""
        return np.where(self.curve.covers(x), x, self._nearest(x, np.arange(len(x)))[0])

    @cached_property
    def _falls(self) -> Flags:
        """A head that the readings show to rise at their upper end, as near shut-off, may rise further."""
        points = self.curve.points
        rise = points.largest(np.where(points.is_last & ~points.is_first, points.y / np.roll(points.y, 1) - 1, np.nan))
        return self.estimator.falls & ~(rise > 2 * USUAL_SCATTER)

    def _possible(self, wanted: Floats, sets: Indices) -> tuple[Floats, Floats]:
        """The least and the most that any pump's curve could give, starting from the nearest reading."""
        x0, y0 = self._nearest(wanted, sets)
        reach, slope = self.reach[sets] * (1 + 1e-9), self.slope[sets]
        x = np.clip(wanted, x0 - reach, x0 + reach)
        ratio = np.where(x == x0, 1.0, x / x0)
        least, most = np.sort([y0 * ratio**-slope, y0 * ratio ** (0 if self.estimator.falls else slope)], axis=0)
        falls = self._falls[sets]
        least = np.where(((wanted == x) | (falls & (wanted < x))) & ~np.isnan(least), least, -np.inf)
        most = np.where(((wanted == x) | (falls & (wanted > x))) & ~np.isnan(most), most, np.inf)
        return least, most

    def extreme(self, start: Floats, stop: Floats, sign: int = 1) -> tuple[Floats, Range]:
        """Where the curve is likely highest (lowest for sign -1) in a window, and that value."""
        inner, _ = self.curve.extreme(start, stop, sign)
        ranges = np.array([self.at(start), self.at(start), self.at(stop)])
        sets = np.flatnonzero((inner > start) & (inner < stop))
        ranges[0][:, sets] = self.at(inner[sets], sets)
        places = np.array([start, start, stop])
        places[0, sets] = inner[sets]
        best = np.nan_to_num(sign * ranges[:, 1], nan=-np.inf).argmax(axis=0)
        return places[best, np.arange(len(start))], Range(*sign * np.fmax.reduce(sign * ranges))

    def meets(self, height: Floats, slope: Floats) -> Range:
        """The flow at which a falling curve meets the line y = height + slope·x."""
        curve, points = self.curve, self.curve.points
        tested = curve.meets(height, slope)
        flows = np.array([tested] * 3)
        there = self.read(tested)
        is_settled = there.is_on_polynomial & ~curve.is_interpolated & (there.range.low == there.range.high)
        sets = np.flatnonzero(~is_settled & (points.sizes > 0) & np.isfinite(height + slope + self.reach))
        if not len(sets):
            return Range(*flows)
        # One bisection for all three: each is where its own side of the range meets the line.
        around = _SEARCH * self.estimator.rated_flow
        start = np.fmax((points.low - self.reach).clip(0), tested - around)
        stop = np.fmin(points.high + self.reach, tested + around)
        owners, side = np.tile(sets, 3), np.repeat(np.arange(3), len(sets))
        start, stop = start[owners], stop[owners]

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
