"""Axes: rulers with their titles, and the axes that a line is drawn against."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipelines.readers.tracing.drawing import Colour, gap
from pipelines.readers.tracing.lines import Line
from pipelines.readers.tracing.scales import Ruler
from pipelines.readers.tracing.text import (
    EFFICIENCY,
    FLOW,
    HEAD,
    MOTOR_INPUT,
    NPSHR,
    POWER,
    Title,
    Word,
    is_per_stage,
    plain_quantity,
    read_title,
    shared_titles,
)
from transforms.fields import FIELDS
from transforms.units.convert import conversion, parse_unit

FIELD_OF = {FLOW: "flow", HEAD: "head", NPSHR: "head", POWER: "power", MOTOR_INPUT: "power", EFFICIENCY: "efficiency"}
# What a unit may measure. The first holds where the title has no name that we know.
_QUANTITIES = {
    **dict.fromkeys(("length", "water_column", "pressure"), (HEAD, NPSHR)),
    "flow": (FLOW,),
    "power": (POWER,),
    "percent": (EFFICIENCY,),
}
_MULTIPLIER = re.compile(
    r"(?i)(?:(?<![a-z\d])x|[×*·∙⋅]) ?10|10+ ?[x×](?! ?\d)|^1e\d|10\^|\b10+['’]?s\b|(?<!\d)['’]0"
    r"|\btens\b|hundred|thousand|multiply|\bтыс"
)
_LONGEST_MULTIPLIER = 20  # in letters, where it stands apart from the unit
_TITLE_REACH = 7  # in sizes of the axis's numbers
_AXIS_REACH_PT = 110  # room for three axes side by side
_SAME = 0.03  # two units on one axis are often drawn only this well


@dataclass(frozen=True, eq=False)
class Axis:
    ruler: Ruler
    extent: tuple[float, float]  # how far along the page it holds
    quantity: str | None  # None without a clear unit
    unit: str  # as printed
    factor: float  # to the stored unit
    name: str | None  # the quantity that its title names
    colours: frozenset[Colour]
    is_per_stage: bool = False

    def values(self, positions: Any) -> Any:
        return self.ruler.scale.value(positions) * self.factor

    @property
    def at(self) -> float:
        return self.ruler.spine.at if self.ruler.spine else self.ruler.box.middle(not self.ruler.is_level)

    def faces(self, position: float) -> bool:
        """An axis has its numbers on the side away from its chart."""
        return (position - self.at) * _inward(self.ruler) >= 0

    def holds(self, positions: np.ndarray) -> bool:
        return bool(((positions > self.extent[0] - 2) & (positions < self.extent[1] + 2)).mean() > 0.9)

    def agrees_with(self, other: "Axis") -> bool:
        ends = np.array(self.ruler.box.span(self.ruler.is_level))
        return bool(np.abs(self.values(ends) - other.values(ends)).max() < _SAME * np.abs(self.values(ends)).max())


def unit_factor(quantity: str, unit: str, density_kg_m3: float) -> float | None:
    way = conversion(FIELDS[FIELD_OF[quantity]], unit)
    return way.scale * density_kg_m3**way.density_power if way else None


def _inward(ruler: Ruler) -> float:
    return float(np.sign(ruler.spine.at - ruler.box.middle(not ruler.is_level))) if ruler.spine else 0


def _extent(ruler: Ruler, rulers: Sequence[Ruler]) -> tuple[float, float]:
    """A little past its numbers, whose last one or two often give way to the title."""
    positions = sorted(word.box.middle(ruler.is_level) for word in ruler.words)
    step = float(np.diff(positions).max()) * (3 if ruler.spine else 1)
    start, end = positions[0] - step, positions[-1] + step
    if ruler.spine:
        start, end = max(start, ruler.spine.start), min(end, ruler.spine.end)
    if ruler.changes_scale:
        end = positions[-1]
    for other in rulers:  # panels may share one spine
        if other.is_level == ruler.is_level and not gap(*(r.box.span(not r.is_level) for r in (ruler, other))):
            others = [word.box.middle(other.is_level) for word in other.words]
            if max(others) <= positions[0] + 1:
                start = max(start, max(others))
            elif min(others) >= positions[-1] - 1:
                end = min(end, min(others))
    return start, end


def _title_distance(phrase: Word, ruler: Ruler, extent: tuple[float, float]) -> float:
    """In sizes of the numbers. A title stands among them, past the highest, or on their outer side."""
    is_level, size = ruler.is_level, ruler.words[0].size
    own_across, own_along = phrase.box.span(not is_level), phrase.box.span(is_level)
    across = gap(own_across, ruler.box.span(not is_level))
    along = gap(own_along, ruler.box.span(is_level))
    if not gap(own_along, extent):
        along /= 3
    elif is_level and ruler.spine and (not across or own_across[0] < ruler.spine.at < own_across[1]):
        # The unit of a stacked flow scale continues its line or its numbers, and may touch those of the next scale.
        across = min(abs(phrase.box.middle(False) - row) for row in (ruler.spine.at, ruler.box.middle(False)))
        return (across + 0.6 * gap(own_along, (ruler.spine.start, ruler.spine.end))) / size
    if ruler.spine and min((edge - ruler.spine.at) * _inward(ruler) for edge in own_across) > 0:
        across = 2 * across + 2 * size
    if not is_level and phrase.box.top > ruler.box.bottom:
        along = 3 * along + 3 * size
    off_middle = abs(phrase.box.middle(not is_level) - ruler.box.middle(not is_level))
    return (across + 0.6 * along + 0.05 * off_middle) / size


def _is_in_panel_below(phrase: Word, ruler: Ruler, panels: Sequence[tuple[Ruler, tuple[float, float]]]) -> bool:
    """Where panels touch, the title at the top of one is nearest to the 0 of the panel above."""
    middle = phrase.box.middle(False)
    return not ruler.is_level and any(
        not other.is_level
        and not gap(other.box.span(True), ruler.box.span(True))
        and max(ruler.words[0].box.middle(False), extent[0]) < middle < other.box.bottom
        for other, extent in panels
        if other is not ruler
    )


def _nearest_unit(titles: Sequence[tuple[float, Word, Title]]) -> str:
    """Empty if there is none, or if another is nearly as close."""
    units = [(distance, unit) for distance, _, title in titles for unit in title.units]
    close = [unit for distance, unit in units if distance < 1.5 * units[0][0] + 0.5]
    return close[0] if len(set(map(parse_unit, close))) == 1 else ""


def _axis(ruler: Ruler, extent: tuple[float, float], titles: list[tuple[float, Word, Title]], density: float) -> Axis:
    unit = "%" if ruler.words[-1].text.endswith("%") else _nearest_unit(titles)
    parsed = parse_unit(unit) if unit else None
    possible = _QUANTITIES[parsed.dimension] if parsed else ()
    named = [(distance, title.quantity) for distance, _, title in titles if title.quantity]
    names = [name for distance, name in named if distance < named[0][0] + 1.5]
    # "NPSH" may stand on one line and "head" on the next.
    name = (
        NPSHR
        if NPSHR in names and NPSHR in possible
        else next((n for _, n in named if plain_quantity(n) in possible), None)
    )
    # Beside kPa, the symbol p is no power.
    is_misnamed = (
        names and not name and not (parsed and parsed.dimension == "pressure" and plain_quantity(names[0]) == POWER)
    )
    is_multiplied = any(_MULTIPLIER.search(phrase.text) for _, phrase, _ in titles)
    colours = frozenset(word.colour for word in (ruler.words[0], *(phrase for _, phrase, _ in titles[:1])))
    if not possible or is_misnamed or is_multiplied or ruler.is_unclear:
        return Axis(ruler, extent, None, "", 1, names[0] if names else None, colours)
    quantity = plain_quantity(name) or possible[0]
    factor = unit_factor(quantity, unit, density)
    is_stage = any(is_per_stage(phrase.text) for _, phrase, _ in titles)
    return Axis(ruler, extent, quantity if factor else None, unit, factor or 1, name, colours, is_stage)


def axes_of(rulers: Sequence[Ruler], phrases: Sequence[Word], density_kg_m3: float) -> list[Axis]:
    """Each phrase with a unit or a quantity's name goes to the nearest ruler."""
    extents = [_extent(ruler, rulers) for ruler in rulers]
    titles: list[list[tuple[float, Word, Title]]] = [[] for _ in rulers]
    panels = list(zip(rulers, extents, strict=True))
    for phrase in phrases:
        distances = [
            math.inf if _is_in_panel_below(phrase, ruler, panels) else _title_distance(phrase, ruler, extent)
            for ruler, extent in panels
        ]
        if min(distances, default=math.inf) > _TITLE_REACH:
            continue
        title = read_title(phrase.text)
        is_flow = any(unit.dimension == "flow" for unit in map(parse_unit, title.units) if unit)
        is_title = (title.units or title.quantity) and not title.has_number
        if is_title or (_MULTIPLIER.search(phrase.text) and (title.units or len(phrase.text) < _LONGEST_MULTIPLIER)):
            is_bare = not (title.units or title.quantity)
            fitting = [(d, n) for n, d in enumerate(distances) if is_bare or rulers[n].is_level == is_flow]
            distance, index = min(fitting, default=(math.inf, 0))
            if distance <= _TITLE_REACH:
                titles[index].append((distance, phrase, title))
    axes = []
    for ruler, extent, own in zip(rulers, extents, titles, strict=True):
        own.sort(key=lambda each: each[0])
        shared = [[(distance, phrase, part)] for distance, phrase, _ in own[:1] for part in shared_titles(phrase.text)]
        axes += [_axis(ruler, extent, each, density_kg_m3) for each in shared or [own]]
    # Without a unit, only ticks on a spine show that numbers are an axis.
    axes = [axis for axis in axes if axis.quantity or (axis.ruler.spine and axis.ruler.has_ticks)]
    return [_like_its_twin(axis, axes) for axis in axes]


def _like_its_twin(axis: Axis, axes: Sequence[Axis]) -> Axis:
    """Panels repeat the numbers of the flow axis, and give its title once."""
    if axis.quantity or not axis.ruler.is_level:
        return axis
    twins = [o for o in axes if o.quantity == FLOW and replace(axis, factor=o.factor).agrees_with(o)]
    if len({twin.factor for twin in twins}) != 1:
        return axis
    return replace(axis, quantity=FLOW, unit=twins[0].unit, factor=twins[0].factor)


def flow_axes(line: Line, axes: Sequence[Axis]) -> list[Axis]:
    """The nearest level axis first, then those that give the same flow in other units."""
    x, y = line.spread(20).T
    middle = float(y.mean())
    level = sorted((a for a in axes if a.ruler.is_level and a.holds(x)), key=lambda axis: abs(axis.at - middle))
    below = [axis for axis in level if axis.at > middle and axis.faces(middle)]
    above = [axis for axis in level if axis.at <= middle]
    # An axis above may be the foot of another chart. It is shared only by a panel that has none of its own.
    if below and above and not (above[0].ruler.spine and above[0].faces(middle)):
        above = []
    return [axis for side in (below, above) for axis in side if abs(axis.at - side[0].at) < _AXIS_REACH_PT / 2]


def value_axes(line: Line, flow: Axis, axes: Sequence[Axis]) -> list[Axis]:
    """One for each thing that the line may show. Of two units for one thing, the one next to the chart."""
    x, y = line.spread(20).T

    def away(axis: Axis) -> float:
        return gap((axis.at, axis.at), flow.extent)

    def is_pressure(axis: Axis) -> bool:
        return bool(axis.unit) and getattr(parse_unit(axis.unit), "dimension", "") == "pressure"

    upright = [axis for axis in axes if not axis.ruler.is_level and axis.holds(y)]
    beside = [axis for axis in upright if away(axis) < 3 or (away(axis) < _AXIS_REACH_PT and axis.faces(x.mean()))]
    chosen: list[Axis] = []
    for axis in sorted(beside, key=lambda a: (not a.quantity, is_pressure(a), round(away(a) / 10), a.at)):
        for index, other in enumerate(chosen):
            is_alike = {axis.quantity, other.quantity} <= {HEAD, NPSHR} and not (axis.name and other.name)
            is_second_unit = (axis.quantity == other.quantity or is_alike) and axis.agrees_with(other)
            is_repeated = not axis.quantity and replace(axis, factor=other.factor).agrees_with(other)
            if is_second_unit or is_repeated:
                if axis.quantity and axis.name and not other.name:
                    chosen[index] = replace(other, quantity=axis.quantity, name=axis.name)
                break
        else:
            chosen.append(axis)
    return chosen
