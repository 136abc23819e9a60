"""The value of a curve at one flow, and its 95 % uncertainty, from any number of readings.

The value is a weighted sum Σwᵢyᵢ of the readings near that flow. Pumps' curves differ in slope, bend and a few other
ways. With dₖᵢ as how far the k-th of them would move reading i, while the value at that flow stays the same:

    noise = t · s · √Σwᵢ²
    shape = √Σₖ (Σwᵢdₖᵢ)²

The second line is the remainder of interpolation, so it grows with the distance to the readings. The weights are those
of a fitted parabola, or of a line through two flows. Where that is less sure than one reading at that very flow, they
are the weights that make noise² + shape² least. The rule is our own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transforms.fitting.fits import Curves
from transforms.fitting.polynomials import Flags, Floats, Indices, PointSets, student_t

# Takes flows, and the set of each.
Shape = Callable[[Floats, Indices], Floats]

# Of rated flow. A parabola follows a pump's curve this far; a dip at half flow lies beyond it.
_NEAR = 0.35
_MOST_DEGREE = 2
# The standard deviation of one reading, as a share of it, and how many spare readings that is worth. Rigs scatter by
# 0.3 to 1.2 %, and these two figures make the interval of a lone reading hold on such rigs 95 times in 100.
_USUAL_SD, _USUAL_FREEDOM = 0.0074, 8
# For a head curve: how far pumps' slopes, bends, and third and fourth terms differ from the usual.
_SHAPE_FACTORS = np.array([0.55, 0.62, 0.55, 0.25])
_POWERS = np.arange(1, len(_SHAPE_FACTORS) + 1)
# How far a dip and a knee may lower the head, as a share of it; and where they lie, as shares of rated flow.
_DIP, _DIP_AT, _DIP_WIDTH = 0.04, 0.53, 0.15
_KNEE_SLOPE, _KNEE_AT = 0.4, 1.1
# Three readings that bend down by more than this, beyond the expected curve, may hide a sharp knee. Its change of slope
# is about this many times the excess. A reading this near, as a share of rated flow, leaves no room for one.
_SMOOTH_BEND, _KNEE_PER_BEND, _NO_ROOM = 0.1, 6.0, 0.099
# Of rated flow. Over a shorter stretch, the noise of the readings hides the slope.
_SHOWS_SLOPE = 0.035
# A slope that the readings show is hardly held to the usual one, or a steep pump would be taken for flatter than it is.
_FREER_SLOPE = 2.5
# A catalogue curve has the pump's own shape, but for this share.
_LEFT_BY_CATALOGUE = 0.3
# With this many spare readings, the whole curve's polynomial shows the rig's scatter by itself.
ENOUGH_FREEDOM = 3
# Of the value. A shape term under this is less than the rounding of a reading.
_NEGLIGIBLE = 0.001
# Of rated flow. Below it, a head may rise with flow.
_HUMP = 0.4
_LEAST_USUAL_SHARE = 0.4
# Of rated flow. A curve that goes on beyond it, as a jet pump's does, bends more slowly.
_USUAL_END = 1.4


class Estimate(NamedTuple):
    """All in the unit of the readings. NaN for a set without any."""

    value: Floats
    noise: Floats
    shape: Floats
    of_one_reading: Floats  # what the uncertainty would be with a single reading at that very flow
    scatter: Floats  # the standard deviation of the readings about the fit; 0 where none is spare
    knows_slope: Flags  # from the readings or the catalogue

    @property
    def uncertainty(self) -> Floats:
        return np.hypot(self.noise, self.shape)

    @property
    def added_by_distance(self) -> Floats:
        """The part of the uncertainty that a reading at that very flow would not have."""
        return np.sqrt((self.uncertainty**2 - self.of_one_reading**2).clip(0))


@dataclass(frozen=True)
class Estimator:
    """For many sets of readings. Slopes are the share of change for each share of rated flow."""

    curve: Curves
    rated_flow: Floats
    falls: bool  # as head does; power and current usually rise
    spread: Floats  # how much this kind of curve varies between pumps, with 1 for the head of a radial pump
    steepest: float  # no pump's curve is steeper, so two readings that are, contradict each other
    catalogue: Shape | None = None

    def at(self, flow: Floats, sets: Indices) -> Estimate:
        with np.errstate(all="ignore"):
            best = self._fit(flow, sets, ends_at_flow=False)
            # A knee just beyond the flow is no scatter of the readings up to it.
            places = np.flatnonzero(best.scatter > 2 * _USUAL_SD * np.abs(best.value))
            if len(places):
                other = self._fit(flow[places], sets[places], ends_at_flow=True)
                is_smoother = (other.scatter > 0) & (other.scatter < best.scatter[places] / 3)
                is_better = is_smoother & (other.uncertainty < best.uncertainty[places])
                for kept, new in zip(best, other, strict=True):
                    kept[places[is_better]] = new[is_better]
        return best

    @cached_property
    def _cluster_flows(self) -> Floats:
        """For each reading, the mean flow of those that repeat it."""
        cluster = np.cumsum(self.curve.points.is_new_x) - 1
        return (np.bincount(cluster, self.curve.points.x) / np.bincount(cluster))[cluster]

    def _fit(self, flow: Floats, sets: Indices, *, ends_at_flow: bool) -> Estimate:
        near, degree = self._near(flow, sets, ends_at_flow)
        rated_flow = self.rated_flow[sets]
        distance = (near.x - near.spread(flow)) / near.spread(rated_flow)
        level = np.abs(near.total(near.y)) / near.sizes
        expected, expected_here, has_catalogue = self._expected(near, flow, sets)
        weights, residuals, bend = _least_squares(near, distance, near.y - expected, degree)

        freedom = (near.sizes - degree - 1).clip(0)
        squares = np.fmax(near.total(residuals**2), self._contradiction(near, rated_flow))
        of_one_reading = self._of_one_reading(sets, squares, freedom, level)
        of_usual_reading = np.fmax(of_one_reading, student_t(0.975, np.array([_USUAL_FREEDOM])) * _USUAL_SD * level)
        usual_flow = np.fmax(self.curve.points.high[sets] / _USUAL_END, rated_flow)
        has_three_heads = self.falls & (degree == _MOST_DEGREE) & (freedom == 0)
        x, here = near.x / near.spread(usual_flow), near.spread(flow / usual_flow)
        is_short = self.curve.polynomials.freedom[sets] < ENOUGH_FREEDOM
        terms = _departures(x, here, near.spread(has_three_heads & is_short))
        terms *= near.spread(self.spread[sets] * level)
        shows_slope = near.high - near.low >= _SHOWS_SLOPE * rated_flow
        terms[0] *= near.spread(np.where(shows_slope, _FREER_SLOPE, 1.0))

        def noise_and_shape(weights: Floats) -> tuple[Floats, Floats]:
            remainders = sum(near.total(weights * term) ** 2 for term in terms)
            return of_one_reading * np.sqrt(near.total(weights**2)), np.sqrt(remainders)

        excess_bend = (-bend - _SMOOTH_BEND * self.spread[sets] * level).clip(0)
        may_hide_knee = has_three_heads & (-near.largest(-np.abs(distance)) > _NO_ROOM)
        knee = np.where(may_hide_knee, _KNEE_PER_BEND * excess_bend * near.total(weights * distance.clip(0)), 0.0)
        is_unsure = np.hypot(*noise_and_shape(weights)) > of_usual_reading * (1 + _NEGLIGIBLE)
        places = near.spread(is_unsure)
        if places.any():
            weights[places] = _surest_weights(near.owner[places], (terms / near.spread(of_usual_reading))[:, places])
        noise, shape = noise_and_shape(weights)
        shape = np.hypot(np.where(has_catalogue, _LEFT_BY_CATALOGUE * shape, shape), knee)
        return Estimate(
            value=np.where(near.sizes > 0, expected_here + near.total(weights * (near.y - expected)), np.nan),
            noise=noise,
            shape=np.where(shape < _NEGLIGIBLE * level, 0.0, shape),
            of_one_reading=of_usual_reading,
            scatter=np.sqrt(squares / freedom.clip(1)),
            knows_slope=has_catalogue | shows_slope,
        )

    def _near(self, flow: Floats, sets: Indices, ends_at_flow: bool) -> tuple[PointSets, Indices]:
        """The readings within _NEAR of each flow, and at least the three nearest flows; and the degree they allow."""
        points = self.curve.points
        sizes = points.sizes[sets]
        owner = np.arange(len(sets)).repeat(sizes)
        first_of_all, first_of_own = (np.cumsum(points.sizes) - points.sizes)[sets], np.cumsum(sizes) - sizes
        places = np.arange(len(owner)) + (first_of_all - first_of_own)[owner]
        own = PointSets(len(sets), owner, points.x[places], points.y[places])
        offset = (self._cluster_flows[places] - own.spread(flow)) / own.spread(self.rated_flow[sets])
        # The small addition tells apart two flows that are equally far on either side.
        distance = np.abs(offset) + 1e-12 * (offset > 0)
        radius = np.full(len(sets), _NEAR + 1e-9)
        if ends_at_flow:
            first_beyond = -own.largest(np.where(offset > -0.01, -offset, np.nan))
            distance[offset > own.spread(first_beyond)] = np.nan
            radius *= 1.5
        reached, flows = np.full(len(sets), -1.0), np.zeros(len(sets), dtype=np.intp)
        for _ in range(_MOST_DEGREE + 1):
            next_nearest = -own.largest(np.where(distance > own.spread(reached), -distance, np.nan))
            reached, flows = np.fmax(reached, next_nearest), flows + np.isfinite(next_nearest)
        is_near = distance <= own.spread(np.maximum(radius, reached))
        return PointSets(len(sets), owner[is_near], own.x[is_near], own.y[is_near]), flows - 1

    def _expected(self, near: PointSets, flow: Floats, sets: Indices) -> tuple[Floats, Floats, Flags]:
        """The catalogue's curve, or else the usual one, scaled to the readings: at them, and at each flow.

        Only the departure from it is fitted, so it supplies the slope and the bend that few readings cannot.
        """

        def usual(at_flow: Floats, of_sets: Indices) -> Floats:
            """A usual pump has 25 % more head at shut-off, and takes half its power there."""
            share = at_flow / self.rated_flow[of_sets]
            return 1.25 - 0.25 * share**2 if self.falls else 0.5 + 0.5 * share

        at_readings, here = usual(near.x, sets[near.owner]), usual(flow, sets)
        has_catalogue = np.zeros(len(sets), dtype=bool)
        if self.catalogue is not None:
            listed, listed_here = self.catalogue(near.x, sets[near.owner]), self.catalogue(flow, sets)
            has_catalogue = near.total(listed) + listed_here > 0
            at_readings = np.where(near.spread(has_catalogue), listed, at_readings)
            here = np.where(has_catalogue, listed_here, here)
        # Far beyond rated flow the usual head falls to nothing, and must not blow up the scale.
        least = np.where(near.spread(has_catalogue), 0.0, _LEAST_USUAL_SHARE)
        scale = near.total(near.y) / near.total(np.maximum(at_readings, least))
        return near.spread(scale) * at_readings, scale * here, has_catalogue

    def _contradiction(self, near: PointSets, rated_flow: Floats) -> Floats:
        """The sum of squares that steps between neighbours prove, where no pump's curve could take them."""
        step, further = np.diff(near.y, prepend=0.0), np.diff(near.x, prepend=0.0) / near.spread(rated_flow)
        allowed = self.steepest * further * near.spread(near.largest(np.abs(near.y)))
        may_rise = near.x - further * near.spread(rated_flow) < _HUMP * near.spread(rated_flow)
        most = np.where(may_rise, allowed, 0.0) if self.falls else allowed
        excess = np.maximum(step - most, -allowed - step).clip(0)
        return near.total(np.where(near.is_first, 0.0, excess**2 / 2))

    def _of_one_reading(self, sets: Indices, squares: Floats, freedom: Indices, level: Floats) -> Floats:
        """t · s. The fit's residuals are pooled with a usual scatter, unless the whole curve shows a smaller one."""
        pooled_freedom = freedom + _USUAL_FREEDOM
        pooled_sd = np.sqrt((squares + _USUAL_FREEDOM * (_USUAL_SD * level) ** 2) / pooled_freedom)
        pooled = student_t(0.975, pooled_freedom) * pooled_sd
        whole = self.curve.polynomials
        own = student_t(0.975, whole.freedom[sets]) * whole.residual_sd[sets]
        has_enough = self.curve.exists[sets] & (whole.freedom[sets] >= ENOUGH_FREEDOM)
        return np.where(has_enough, np.fmin(own, pooled), pooled)


def _departures(x: Floats, here: Floats, may_lie_far: Flags) -> Floats:
    """dₖᵢ for readings at `x` and the value at `here`, which are shares of rated flow. The slope comes first.

    Near that flow, any curve is a short power series. But the three nearest heads of a short test may be spread over
    the whole curve. For them it counts that head is flat towards shut-off, may dip at half flow, and falls ever
    faster beyond rated flow.
    """

    def dip(share: Floats) -> Floats:
        return _DIP * np.exp(-(((share - _DIP_AT) / _DIP_WIDTH) ** 2))

    def knee(share: Floats) -> Floats:
        return _KNEE_SLOPE * (share - _KNEE_AT).clip(0)

    step = np.where(may_lie_far, 0.4 * np.expm1(2 * (x - here)), x - here)
    series = _SHAPE_FACTORS[:, None] * step ** _POWERS[:, None]
    return np.vstack([series, may_lie_far * (dip(x) - dip(here)), may_lie_far * (knee(x) - knee(here))])


def _least_squares(points: PointSets, x: Floats, y: Floats, degree: Indices) -> tuple[Floats, Floats, Floats]:
    """The weight of each point in the fit's value at x = 0, and its residual. By orthogonal polynomials.

    Also each set's coefficient of x², which is 0 for a lower degree.
    """
    weights, residuals = np.zeros(len(x)), y
    before, current = np.zeros(len(x)), np.ones(len(x))
    before_at_0, current_at_0, norm_before = np.zeros(points.count), np.ones(points.count), np.ones(points.count)
    for k in range(_MOST_DEGREE + 1):
        current = np.where(points.spread(degree >= k), current, 0.0)
        norm = np.where(degree >= k, points.total(current**2), 1.0)
        weights += current * points.spread(current_at_0 / norm)
        coefficient = points.total(residuals * current) / norm
        residuals = residuals - current * points.spread(coefficient)
        if k < _MOST_DEGREE:
            shift, recoil = points.total(x * current**2) / norm, norm / norm_before
            before, current = current, (x - points.spread(shift)) * current - points.spread(recoil) * before
            before_at_0, current_at_0 = current_at_0, -shift * current_at_0 - recoil * before_at_0
            norm_before = norm
    return weights, residuals, coefficient


def _surest_weights(owner: Indices, terms: Floats) -> Floats:
    """The weights that add up to 1 in each set, and make Σwᵢ² + Σₖ (Σ wᵢ · termₖᵢ)² least.

    They are the weights of the constant in a ridge regression on the terms, in which the constant has no penalty.
    """
    is_first = np.diff(owner, prepend=-1) > 0
    design = np.vstack([np.ones(len(owner)), terms]).T
    products = np.add.reduceat(design[:, :, None] * design[:, None, :], np.flatnonzero(is_first))
    penalty = np.diag([0.0] + [1.0] * len(terms))
    constant_row = np.linalg.inv(products + penalty)[:, 0]
    weights: Floats = (design * constant_row[np.cumsum(is_first) - 1]).sum(axis=1)
    return weights
