"""Tracing a PDF, page by page."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.readers.parsing import limits
from pipelines.readers.tracing.axes import Axis, axes_of, flow_axes, value_axes
from pipelines.readers.tracing.drawing import Box, Drawing, page_count, read_page
from pipelines.readers.tracing.labels import labels_of, titles_above
from pipelines.readers.tracing.lines import Line, Rule, lines_of, rules_of, strokes_of
from pipelines.readers.tracing.naming import Curve, name_curves
from pipelines.readers.tracing.scales import rulers_of
from pipelines.readers.tracing.text import FLOW, phrases_of, stated, words_of
from transforms.errors import Refusal
from transforms.fields import FIELDS
from transforms.units.convert import caveat
from transforms.units.water import RATED_DENSITY_KG_M3

# The positions of evenly spaced rules, by whether they are level and by their start and end.
Grids = dict[tuple[bool, tuple[int, int]], list[int]]
_IMPERIAL_GALLONS = re.compile(r"(?i)\b(?:imp|imperial|u\.?k|british)\.? ?(?:gal|g\.?p)|\bigp[mh]")
_NARROWEST = 0.12  # of the flow axis; a shorter line is an arrow or a marker
_NARROWEST_STRAIGHT = 0.3
_LEAST_GRID_LINES = 5
_SMALLEST_CHART_PT, _LONGEST_TICK_PT = 60, 10
_SMALLEST_PICTURE = 0.1  # of the page; a smaller one is a logo or a photograph


@dataclass(frozen=True)
class Page:
    number: int
    size: Box
    turns: int = 0  # quarter turns clockwise that set the chart upright
    curves: Sequence[Curve] = ()  # if the axes were not read, these are only lines
    rules: Sequence[Rule] = ()
    density_kg_m3: float | None = None  # as printed
    speed_rpm: float | None = None
    has_picture: bool = False
    problem: str = ""

    @property
    def read_curves(self) -> list[Curve]:
        return [curve for curve in self.curves if curve.flow_axis]

    @property
    def remark(self) -> str:
        """Why nothing was read, if the page may hold a chart."""
        if self.problem:
            return f"Page {self.number} was not traced: {self.problem}."
        if self.curves and not self.read_curves:
            return (
                f"Page {self.number} has lines on a grid, but no axes with numbers and a unit of flow that are real "
                "text. If it is a pump's chart, type two values for each axis."
            )
        if self.has_picture and not self.curves:
            return f"Page {self.number} has a picture or scan. A chart in it cannot be traced: type its points."
        return ""

    def grid_positions(self, line: Line, *, is_level: bool) -> list[float]:
        """Of the grid lines and ticks that may go with a line, from the left or from the bottom."""
        box = Box.around(line.points)
        grids = {
            span: grid
            for (is_own_level, span), grid in _grids(self.rules).items()
            if is_own_level == is_level and grid[0] < box.middle(not is_level) < grid[-1]
        }
        spans = [span for span in grids if span[0] < box.middle(is_level) < span[1]]
        spans = spans or [span for span in grids if span[1] - span[0] < _LONGEST_TICK_PT]
        # The main grid lines and the frame may be a tick longer than the fine lines.
        positions = {
            round(rule.at, 1)
            for rule in self.rules
            for start, end in spans
            if rule.is_level == is_level and max(abs(rule.start - start), abs(rule.end - end)) < _LONGEST_TICK_PT / 2
        }
        return sorted(positions if len(positions) > 1 else range(int(max(self.size))), reverse=is_level)


def trace(data: bytes, only: int | None = None) -> Iterator[Page]:
    count = page_count(data)
    if only is not None and not 1 <= only <= count:
        raise Refusal(f"the PDF has no page {only}. Its last page is {count}.")
    if only is None and count > limits.MAX_PDF_PAGES:
        raise Refusal(f"the PDF has more than {limits.MAX_PDF_PAGES} pages. Save the pages with charts alone.")
    for number in [only] if only else range(1, count + 1):
        try:
            yield _trace_page(data, number)
        except Refusal as refusal:
            yield Page(number, Box(0, 0, 1, 1), problem=str(refusal).rstrip("."))


def _trace_page(data: bytes, number: int) -> Page:
    """A chart may lie on its side, so each way in which numbers stand is tried."""
    drawing = read_page(data, number)
    digits = Counter(-letter.turns % 4 for letter in drawing.letters if letter.text.isdigit())
    tried = []
    for turns in [turns for turns, count in digits.most_common() if count > 5] or [0]:
        tried.append(_read(read_page(data, number, turns) if turns else drawing, number, turns))
        if tried[-1].read_curves:
            return tried[-1]
    return tried[0]


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None


def _read(drawing: Drawing, number: int, turns: int) -> Page:
    has_picture = any(_area(box) > _SMALLEST_PICTURE * _area(drawing.size) for box in drawing.pictures)
    strokes = strokes_of(drawing.paths)
    lines = lines_of(strokes)
    if not lines:
        return Page(number, drawing.size, turns, has_picture=has_picture)
    rules, words = rules_of(strokes), words_of(drawing.letters)
    rulers = rulers_of(words, rules)
    ticks = {word for ruler in rulers if ruler.has_ticks or len(ruler.words) > 3 for word in ruler.words}
    phrases = phrases_of([word for word in words if word not in ticks])
    density = _only({value for value in stated(phrases, "density") if 400 <= value <= 3000})
    axes = axes_of(rulers, phrases, density or RATED_DENSITY_KG_M3)
    curves = [curve for line in lines if (curve := _placed(line, axes))]
    for curve, labels in zip(curves, labels_of(curves, phrases, strokes), strict=True):
        curve.labels, curve.titles = labels, titles_above(curve, phrases)
    name_curves(curves, density or RATED_DENSITY_KG_M3)
    mentions_imperial = any(_IMPERIAL_GALLONS.search(phrase.text) for phrase in phrases)
    for curve in curves:
        _check_scales(curve, axes, mentions_imperial)
    known = {id(curve.line) for curve in curves}
    grids = _grids(rules)
    curves += [Curve(line) for line in lines if id(line) not in known and _is_on_grid(line, grids)]
    curves.sort(key=lambda curve: (not curve.flow_axis, float(curve.line.points[:, 1].mean())))
    return Page(number, drawing.size, turns, curves, rules, density, _only(stated(phrases, "speed")), has_picture)


def _check_scales(curve: Curve, axes: Sequence[Axis], mentions_imperial: bool) -> None:
    """A curve whose numbers are in doubt loses its name. What is taken for granted is added to its reason."""
    assert curve.flow_axis
    flows = [
        axis for axis in flow_axes(curve.line, axes) if axis.quantity == FLOW and axis.agrees_with(curve.flow_axis)
    ]
    is_bare_gallon = all("gallons" in caveat(FIELDS["flow"], axis.unit) for axis in flows)
    if curve.is_flow_disputed:
        curve.axis, curve.reason = None, "the chart's two flow axes disagree"
    elif is_bare_gallon and mentions_imperial:
        curve.axis, curve.is_flow_disputed = None, True
        curve.reason = "the page speaks of imperial gallons, and the flow axis does not say which gallon it has"
    elif any(axis and axis.ruler.is_between_lines for axis in (curve.flow_axis, curve.axis)):
        curve.axis, curve.is_flow_disputed = None, curve.flow_axis.ruler.is_between_lines
        curve.reason = "the numbers of an axis stand between grid lines, and may belong to either"
    elif is_bare_gallon and curve.axis:
        curve.reason += "; the gallons are taken as US gallons"
    if curve.is_per_stage:
        curve.reason += "; the values are for one stage"


def _area(box: Box) -> float:
    return (box.right - box.left) * (box.bottom - box.top)


def _placed(line: Line, axes: Sequence[Axis]) -> Curve | None:
    """The line with its axes."""
    level = flow_axes(line, axes)
    flows = [axis for axis in level if axis.quantity == FLOW]
    if not flows:
        return None
    if not all(axis.agrees_with(flows[0]) for axis in flows):
        # A bare gallon may be the imperial one. Then the other unit says more.
        flows = [axis for axis in flows if not caveat(FIELDS["flow"], axis.unit)] or flows
    flow = flows[0]
    upright = value_axes(line, flow, axes)
    narrowest = _NARROWEST_STRAIGHT if line.is_straight else _NARROWEST
    if not upright or line.width < narrowest * (flow.extent[1] - flow.extent[0]):
        return None
    is_disputed = 2 * sum(axis.agrees_with(flow) for axis in flows) <= len(flows)
    return Curve(line, flow, upright, is_flow_disputed=is_disputed)


def _is_on_grid(line: Line, grids: Grids) -> bool:
    """Whether a bent line lies among the evenly spaced grid lines or ticks of a chart, and not in a drawing."""
    if line.width < 40 or line.is_straight:
        return False
    box = Box.around(line.points)
    return all(
        any(
            grid[0] - 5 < box.span(not is_level)[0]
            and box.span(not is_level)[1] < grid[-1] + 5
            and (span[1] - span[0] < _LONGEST_TICK_PT or span[0] < box.middle(is_level) < span[1])
            for (is_own_level, span), grid in grids.items()
            if is_own_level == is_level
        )
        for is_level in (True, False)
    )


def _grid_key(rule: Rule) -> tuple[bool, tuple[int, int]]:
    return rule.is_level, (round(rule.start), round(rule.end))


def _grids(rules: Sequence[Rule]) -> Grids:
    alike = defaultdict(set)
    for rule in rules:
        alike[_grid_key(rule)].add(round(rule.at))
    return {key: sorted(positions) for key, positions in alike.items() if _is_grid(sorted(positions))}


def _is_grid(positions: Sequence[int]) -> bool:
    if len(positions) < _LEAST_GRID_LINES or positions[-1] - positions[0] < _SMALLEST_CHART_PT:
        return False
    steps = np.diff(positions)
    return bool(np.median(steps) > 3 and (np.abs(steps - np.median(steps)) <= 1).mean() > 0.6)
