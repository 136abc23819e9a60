"""Which axis each line is drawn against, and so what it shows. What the page does not prove stays open."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from pipelines.readers.tracing.axes import Axis
from pipelines.readers.tracing.lines import Line
from pipelines.readers.tracing.text import (
    EFFICIENCY,
    HEAD,
    MOTOR_INPUT,
    NPSHR,
    OVERALL_EFFICIENCY,
    POWER,
    SHAFT_POWER,
    plain_quantity,
    read_title,
)
from transforms.units.water import GRAVITY_M_S2

POINT_COUNT = 41
_AGREEMENT_PCT = 1.5  # points of efficiency; makers' own curves agree to about 1
_MOST_TRIPLES = 5000


@dataclass(eq=False)
class Curve:
    line: Line
    flow_axis: Axis | None = None
    axes: Sequence[Axis] = ()  # all that it may be drawn against
    labels: Sequence[str] = ()
    titles: Sequence[str] = ()  # of its panel
    axis: Axis | None = None  # the one that is proved
    reason: str = "its axes were not found"  # why it is, or is not
    is_motor_input: bool = False  # a power that includes the motor's losses, or the efficiency that goes with it
    is_flow_disputed: bool = False  # the page leaves doubt about the scale or the unit of flow
    partners: list["Curve"] = field(default_factory=list, repr=False)  # those with which ρgQH/P agrees

    @property
    def quantity(self) -> str | None:
        return self.axis.quantity if self.axis else None

    @property
    def is_per_stage(self) -> bool:
        return bool(self.axis and self.axis.is_per_stage and self.quantity in (HEAD, POWER))

    def points(self, axis: Axis) -> np.ndarray:
        """Rows of m³/h and the value."""
        assert self.flow_axis
        x, y = self.line.spread(POINT_COUNT).T
        return np.column_stack([self.flow_axis.values(x), axis.values(y)])


def _has_shape(curve: Curve, axis: Axis) -> bool:
    """Whether a pump's curve of the axis's quantity can look like this."""
    flow, value = curve.points(axis).T
    top, quantity = value.max(), axis.quantity or plain_quantity(axis.name)
    if quantity and value.min() < -0.02 * top:
        return False
    if quantity == HEAD:
        return bool(value[-1] < value[0] and value[0] > 0.7 * top and value[-1] < value.min() + 0.05 * top)
    if quantity == EFFICIENCY:
        # It is 0 at no flow. A parabola leaves there twice as steeply as the line to its peak, and real curves more.
        starts_low = (value[0] - 0.15 * top) * flow[value.argmax()] < 3.5 * top * max(flow[0], 0)
        is_arched = value.mean() > (value[0] + value[-1]) / 2
        return bool(top < 100 and starts_low and is_arched and value.argmax() > 0)
    if quantity == POWER:
        return bool(value[0] > 0.05 * top)
    if quantity == NPSHR:  # it may be high at small flows too, but it rises at the end
        return bool(value[-1] >= value[-POINT_COUNT // 4] and value[-1] > value.mean())
    return True


def may_show(curve: Curve, name: str) -> bool:
    return any(axis.quantity == plain_quantity(name) and _has_shape(curve, axis) for axis in curve.axes)


def _labelled_quantities(curve: Curve) -> set[str | None]:
    titles = map(read_title, curve.labels)
    return {plain_quantity(title.quantity) for title in titles if title.quantity and not title.has_number}


def _hydraulic_kw(head: np.ndarray, flow: np.ndarray, density_kg_m3: float) -> np.ndarray:
    return np.asarray(density_kg_m3 * GRAVITY_M_S2 * flow / 3600 * np.interp(flow, *head.T) / 1000)


def _shared_flows(*curves: np.ndarray) -> np.ndarray | None:
    """None unless the curves have most of their range in common."""
    start, end = max(each[0, 0] for each in curves), min(each[-1, 0] for each in curves)
    if end - start < 0.5 * max(np.ptp(each[:, 0]) for each in curves):
        return None
    return np.linspace(start, end, 12)[1:]


def _prove_by_physics(options: dict[Curve, list[Axis]], density_kg_m3: float) -> None:
    """η = ρgQH/P holds along three curves when each is read against its own axis."""
    heads, powers, efficiencies = (
        [(curve, axis, curve.points(axis)) for curve, axes in options.items() for axis in axes if axis.quantity == name]
        for name in (HEAD, POWER, EFFICIENCY)
    )
    if len(heads) * len(powers) * len(efficiencies) > _MOST_TRIPLES:
        return
    agreeing = []
    for triple in product(heads, powers, efficiencies):
        curves, axes = tuple(curve for curve, _, _ in triple), [axis for _, axis, _ in triple]
        head, power, efficiency = (points for _, _, points in triple)
        flow = _shared_flows(head, power, efficiency)
        if flow is None or len(set(curves)) < 3:
            continue
        computed = 100 * _hydraulic_kw(head, flow, density_kg_m3) / np.interp(flow, *power.T)
        drawn = np.interp(flow, *efficiency.T)
        if np.abs(computed - drawn).max() < min(_AGREEMENT_PCT, 0.04 * drawn.max()):
            is_usual = power[:, 1].argmax() == POINT_COUNT - 1 and efficiency[-1, 1] < 0.99 * efficiency[:, 1].max()
            agreeing.append((curves, axes, is_usual))
    # On two axes that start at the same 0, η·P stays the same if the two lines change places. Then the efficiency
    # is only known if it has a peak, and the power rises to the end.
    triples = {curves for curves, _, _ in agreeing}
    for curves, axes, is_usual in agreeing:
        if is_usual or (curves[0], curves[2], curves[1]) not in triples:
            for curve, axis in zip(curves, axes, strict=True):
                curve.axis, curve.reason = axis, "flow, head, power and efficiency agree"
                curve.partners += [other for other in curves if other is not curve]


def _prove_by_marks(curve: Curve, axes: Sequence[Axis]) -> None:
    names = _labelled_quantities(curve)
    colours = {pen.colour for pen in curve.line.pens if np.ptp(pen.colour) > 40}  # black and grey tell nothing
    labelled = [axis for axis in curve.axes if axis.quantity and axis.quantity in names]
    coloured = [axis for axis in curve.axes if axis.colours & colours]
    for marked, reason in ((labelled, "its label names the axis"), (coloured, "it has the colour of the axis")):
        if len(curve.axes) > 1 and len(marked) == 1 and marked[0] in axes and marked[0].quantity:
            curve.axis, curve.reason = marked[0], reason
            return


def _meets(line: Line, other: Line) -> bool:
    start, end = max(line.span[0], other.span[0]), min(line.span[1], other.span[1])
    x = np.linspace(start, end, 50)
    apart = line.y_at(x) - other.y_at(x)
    return start < end and apart.min() < 1.5 and apart.max() > -1.5


def _doubt(curve: Curve, options: dict[Curve, list[Axis]]) -> str | None:
    """Why a line of the right shape may still be no curve of the pump."""
    if curve.line.is_part:
        return "it is part of a line that turns back, such as a contour or the border of a range"
    titles = [read_title(label) for label in curve.labels]
    named = _labelled_quantities(curve)
    if named and named.isdisjoint(axis.quantity for axis in options[curve]):
        return "its label does not fit the axis"
    head_axes = [axis for axis in curve.axes if axis.quantity == HEAD]
    if not head_axes:
        return None
    heads = [
        other
        for other, axes in options.items()
        if other is not curve and any(a.quantity == HEAD and a.ruler is head_axes[0].ruler for a in axes)
    ]
    if curve.line.is_straight and head_axes[0] in options[curve] and not all(o.line.is_straight for o in heads):
        return "it is straight and the head curves are bent, so it may be a limit or a line of equal power"
    flow, value = curve.points(head_axes[0]).T
    met = [other for other in heads if _meets(curve.line, other.line)]
    is_parabola = np.abs(np.polyval(np.polyfit(flow**2, value, 1), flow**2) - value).max() < 0.01 * np.ptp(value)
    # A line that begins and ends with the head curve is the pump's own, if one of its axes has no other line.
    rivals = [other for other in options if other is not curve and other not in met]
    taken = {axis for other in rivals for axis in ([other.axis] if other.axis else options[other])}
    has_same_flows = any(np.allclose(curve.line.span, other.line.span, atol=1) for other in met)
    is_needed = has_same_flows and not taken.issuperset(options[curve])
    if met and is_parabola and value[-1] > value[0] and not is_needed:
        return "it may be a system curve"
    is_late = any(curve.line.span[0] - other.line.span[0] > 0.25 * other.line.width for other in heads)
    has_value = any(title.has_number and title.units for title in titles)
    is_limited = any(title.has_number and "%" in title.units for title in titles)
    if (is_late and (met or is_limited or len(curve.axes) == 1)) or (has_value and len(met) > 1 == len(curve.axes)):
        return "it may be a line of equal efficiency or power, or another pump's range"
    return None


def _is_enough_power(power: np.ndarray, heads: Sequence[np.ndarray], density_kg_m3: float) -> bool:
    """No pump takes less power than it gives to the liquid."""
    shared = [(head, flow) for head in heads if (flow := _shared_flows(head, power)) is not None]
    return not shared or any(
        (np.interp(flow, *power.T) > _hydraulic_kw(head, flow, density_kg_m3)).all() for head, flow in shared
    )


def _prove_by_exclusion(options: dict[Curve, list[Axis]], curves: Sequence[Curve]) -> None:
    """A line that fits one axis only; then those that are needed on an axis which would else have no curve."""
    for curve, axes in options.items():
        if len(axes) == 1 and axes[0].quantity:
            curve.axis = axes[0]
            curve.reason = "the title of its axis says so" if len(curve.axes) == 1 else "it fits no other axis"

    def count_on(axis: Axis) -> int:
        """With the lines that fit only this axis, but have no name because it has no unit."""
        own = [[curve.axis] if curve.axis else options.get(curve, []) for curve in curves]
        return sum(len(axes) == 1 and axes[0].ruler is axis.ruler for axes in own)

    needed = {}
    for curve, axes in options.items():
        empty = [axis for axis in axes if not count_on(axis)]
        if not curve.axis and len(empty) == 1 and empty[0].quantity:
            rivals = sum(any(axis.ruler is empty[0].ruler for axis in others) for others in options.values())
            if all(rivals in (1, count_on(axis)) for axis in axes if axis is not empty[0]):
                needed[curve] = empty[0]
    for curve, axis in needed.items():
        curve.axis, curve.reason = axis, "the other axes have their curves"


def _includes_motor(curve: Curve, axis: Axis) -> bool:
    """The curve's label says so, or else its axis, or else the title of its panel."""

    def names(texts: Sequence[str]) -> set[str | None]:
        # "P1 = 3 kW" is a rating, and says nothing of a curve.
        return {title.quantity for title in map(read_title, texts) if not (title.has_number and title.units)}

    for said in (names(curve.labels), {axis.name}, names(curve.titles)):
        if axis.quantity == POWER and said & {MOTOR_INPUT, SHAFT_POWER}:
            return SHAFT_POWER not in said
        if axis.quantity == EFFICIENCY and OVERALL_EFFICIENCY in said:
            return True
    return False


def _drop_untitled_heads(curves: Sequence[Curve]) -> None:
    """Metres alone are a head, but not beside a panel whose title says that it has the head."""
    titled = {curve.flow_axis for curve in curves if curve.axis and curve.axis.name == HEAD}
    for curve in curves:
        is_untitled = curve.axis and curve.quantity == HEAD and not curve.axis.name
        if is_untitled and curve.flow_axis in titled and not curve.partners and HEAD not in _labelled_quantities(curve):
            curve.axis, curve.reason = None, "the head is on another axis, and the title of this one is not known"


def name_curves(curves: Sequence[Curve], density_kg_m3: float) -> None:
    """Sets `axis`, `reason`, `partners` and `is_motor_input`."""
    options = {curve: [axis for axis in curve.axes if _has_shape(curve, axis)] for curve in curves}
    for curve, axes in options.items():
        if not axes:
            curve.reason = "it has not the shape of a pump's curve on this axis"
        elif any(axis.quantity for axis in axes):
            curve.reason = "the page does not show which axis it belongs to"
        else:
            curve.reason = "its axis has no clear unit"
    _prove_by_physics(options, density_kg_m3)
    undecided = {}
    for curve, axes in options.items():
        if not curve.axis and not curve.line.is_part:
            _prove_by_marks(curve, axes)
        if not curve.axis and axes:
            if doubt := _doubt(curve, options):
                curve.reason = doubt
            else:
                undecided[curve] = axes
    heads = [curve.points(axis) for curve, axes in options.items() for axis in axes if axis.quantity == HEAD]
    for curve, axes in undecided.items():
        if len(axes) > 1:
            axes[:] = [
                a for a in axes if a.quantity != POWER or _is_enough_power(curve.points(a), heads, density_kg_m3)
            ]
    _prove_by_exclusion(undecided, curves)
    _drop_untitled_heads(curves)
    for curve in curves:
        if curve.axis and _includes_motor(curve, curve.axis):
            for each in (curve, *(other for other in curve.partners if other.quantity != HEAD)):
                each.is_motor_input = True
