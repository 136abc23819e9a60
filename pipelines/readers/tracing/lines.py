"""A page's paths sorted into rules (grid lines, ticks and frames) and lines that may be curves."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from pipelines.readers.tracing.drawing import Box, Path, Pen

_STRAIGHT_PT = 0.15  # a rule strays no further from level or upright
_THICKEST_PT = 4  # a thicker filled shape is an area
_MEETING_PT, _DASH_GAP_PT, _LABEL_GAP_PT = 1, 9, 30
_LONGEST_FLAT_PT = 40  # a longer level stroke is no piece of a curve
_SHORTEST_PT = 20
_FEWEST_CORNERS = 8  # of the outline of a curve; a closed path with fewer is a box or an arrow


class Rule(NamedTuple):
    is_level: bool
    at: float
    start: float
    end: float


class Line(NamedTuple):
    """It runs from left to right."""

    points: np.ndarray
    pens: frozenset[Pen]
    is_part: bool = False  # of a path that turns back, such as a contour or the border of a range

    @property
    def span(self) -> tuple[float, float]:
        return float(self.points[0, 0]), float(self.points[-1, 0])

    @property
    def width(self) -> float:
        return self.span[1] - self.span[0]

    @property
    def is_straight(self) -> bool:
        y = self.spread(20)[:, 1]
        return bool(np.abs(y - np.linspace(y[0], y[-1], len(y))).max() < 0.2)

    def y_at(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(x, *self.points.T))

    def spread(self, count: int) -> np.ndarray:
        """Points at even steps."""
        x = np.linspace(*self.span, count)
        return np.column_stack([x, self.y_at(x)])


def strokes_of(paths: Sequence[Path]) -> list[Path]:
    """With each thin shape, filled or closed, turned into its centre line. Other filled shapes are left out."""
    strokes = []
    for path in paths:
        is_ring = len(path.points) > _FEWEST_CORNERS and math.dist(*path.points[[0, -1]]) < _STRAIGHT_PT
        centre = _centre_line(path.points) if path.is_outline or is_ring else None
        if centre is not None:
            strokes.append(path._replace(points=centre))
        elif not path.is_outline:
            strokes.append(path)
    return strokes


def _length(points: np.ndarray) -> float:
    return float(np.hypot(*np.diff(points, axis=0).T).sum())


def _centre_line(outline: np.ndarray) -> np.ndarray | None:
    box = Box.around(outline)
    width, height = box.right - box.left, box.bottom - box.top
    if width < min(height / 2, _THICKEST_PT / 2):
        return np.array([[box.middle(True), box.top], [box.middle(True), box.bottom]])
    ring = np.roll(outline, -outline[:, 0].argmin(), axis=0)
    ring = np.vstack([ring, ring[:1]])
    turn = ring[:, 0].argmax()
    sides = ring[: turn + 1], ring[turn:][::-1]
    if width < 1 or any((np.maximum.accumulate(side[:, 0]) - side[:, 0]).max() > 1 for side in sides):
        return None
    # The ends are left out, where the two sides close.
    inset = min(0.5, width / 5)
    x = np.linspace(box.left + inset, box.right - inset, max(int(width), 3))
    one, other = (np.interp(x, np.maximum.accumulate(side[:, 0]), side[:, 1]) for side in sides)
    centre = np.column_stack([x, (one + other) / 2])
    thickness = np.abs(one - other).mean() * width / _length(centre)
    return centre if thickness < min(_THICKEST_PT, _length(centre) / 2) else None


def rules_of(strokes: Sequence[Path]) -> list[Rule]:
    """Pieces that continue each other are one rule."""
    pieces = []
    for stroke in strokes:
        box = Box.around(stroke.points)
        is_straight = min(box.right - box.left, box.bottom - box.top) < _STRAIGHT_PT
        corners = [box[:2], box[2:]] if is_straight else stroke.points.tolist()
        for (x0, y0), (x1, y1) in pairwise(corners):
            width, height = abs(x1 - x0), abs(y1 - y0)
            if height < min(_STRAIGHT_PT, width / 50) and width > 1:
                pieces.append(Rule(True, round(y0, 2), min(x0, x1), max(x0, x1)))
            elif width < min(_STRAIGHT_PT, height / 50) and height > 1:
                pieces.append(Rule(False, round(x0, 2), min(y0, y1), max(y0, y1)))
    rules: list[Rule] = []
    for piece in sorted(pieces):
        if rules and rules[-1][:2] == piece[:2] and piece.start < rules[-1].end + _MEETING_PT:
            rules[-1] = rules[-1]._replace(end=max(rules[-1].end, piece.end))
        else:
            rules.append(piece)
    return rules


def _visible(points: np.ndarray, clip: Box) -> np.ndarray:
    low, high = np.array(clip[:2]) - 0.1, np.array(clip[2:]) + 0.1
    if (points >= low).all() and (points <= high).all():
        return points
    x = np.linspace(max(points[0, 0], low[0]), min(points[-1, 0], high[0]), 1000)
    y = np.interp(x, *points.T)
    shown: np.ndarray = np.column_stack([x, y])[(y >= low[1]) & (y <= high[1]) & (x[0] < x[-1])]
    return shown


def _pieces(stroke: Path) -> Iterator[Line]:
    """The parts of a stroke that run one way. Long upright and level steps belong to frames and markers."""
    steps = np.diff(stroke.points, axis=0)
    is_long_rule = (np.abs(steps).min(axis=1) < 0.01) & (np.abs(steps) > (_LONGEST_FLAT_PT, 3)).any(axis=1)
    is_curved = (np.abs(steps).min(axis=1) >= 0.01).sum() > 2
    ways, way = [], 0
    for (across, _), is_rule in zip(steps.tolist(), is_long_rule.tolist(), strict=True):
        if abs(across) > 0.05:
            way = 1 if across > 0 else -1
        ways.append(0 if is_rule and not (is_curved and abs(across) > 1) else way)
    start, whole = 0, np.hypot(*steps.T)[np.array(ways) != 0].sum()
    for way, run in groupby(ways):
        end = start + len(list(run))
        if way:
            points = stroke.points[start : end + 1][::way].copy()
            points[:, 0] = np.maximum.accumulate(points[:, 0])
            is_part = _length(points) < 0.85 * whole
            points = _visible(points, stroke.clip)
            if len(points) > 1 and not (is_part and np.ptp(points[:, 1]) < _STRAIGHT_PT):
                yield Line(points, frozenset([stroke.pen]), is_part)
        start = end


def _heading(points: np.ndarray) -> float:
    """The angle of the first 2 points of length, whichever way the points are listed."""
    far = np.hypot(*(points - points[0]).T) > 2
    across, down = points[far.argmax() if far.any() else -1] - points[0]
    return math.atan2(down * np.sign(across), abs(across))


def _links(pieces: Sequence[Line]) -> Iterator[tuple[float, int, int]]:
    """Each piece that may continue another, with a cost that is lowest for the smoothest."""
    starts = KDTree([piece.points[0] for piece in pieces])
    entering = [_heading(piece.points) for piece in pieces]
    for index, piece in enumerate(pieces):
        end, leaving = piece.points[-1], _heading(piece.points[::-1])
        reach = _LABEL_GAP_PT if piece.width > _SHORTEST_PT else _DASH_GAP_PT
        for distance, after in zip(*starts.query(end, k=8, distance_upper_bound=reach), strict=True):
            if after in (index, len(pieces)) or pieces[after].span[0] <= piece.span[0]:
                continue
            other, bend = pieces[after], abs(entering[after] - leaving)
            is_same_pen = piece.pens == other.pens
            if distance < _MEETING_PT:
                fits = bend < 0.9 if is_same_pen else bend < 0.4 and leaving != 0 and entering[after] != 0
            else:
                across, down = other.points[0] - end
                swerve = abs(math.atan2(down, across) - (leaving + entering[after]) / 2)
                fits = is_same_pen and bend < 0.35 and swerve < 0.15 and swerve * distance < 1
            if fits:
                yield distance / 10 + bend + 0.2 * (not is_same_pen) + 0.2 * (abs(after - index) > 1), index, int(after)


def _chained(pieces: Sequence[Line]) -> Iterator[Line]:
    following: dict[int, int] = {}
    taken = set()
    for _, before, after in sorted(_links(pieces)):
        if before not in following and after not in taken:
            following[before] = after
            taken.add(after)
    for first in sorted(set(range(len(pieces))) - taken):
        order = [first]
        while order[-1] in following:
            order.append(following[order[-1]])
        chain = [pieces[index] for index in order]
        points = np.vstack([piece.points for piece in chain])
        points[:, 0] = np.maximum.accumulate(points[:, 0])
        pens = frozenset(pen for piece in chain for pen in piece.pens)
        yield Line(points, pens, sum(piece.width for piece in chain if piece.is_part) > np.ptp(points[:, 0]) / 2)


def _merged(longer: Line, line: Line) -> Line | None:
    """One line, if the second is drawn over the first, as a range in bold is."""
    start, end = max(longer.span[0], line.span[0]), min(longer.span[1], line.span[1])
    if end - start < 5:
        return None
    x = np.linspace(start, end, 20)
    if np.abs(longer.y_at(x) - line.y_at(x)).max() > 0.8:
        return None
    before, after = line.points[:, 0] < longer.span[0], line.points[:, 0] > longer.span[1]
    points = np.vstack([line.points[before], longer.points, line.points[after]])
    return Line(points, longer.pens | line.pens, longer.is_part and line.is_part)


def _is_frame(points: np.ndarray) -> bool:
    """A closed path of level and upright sides, whose corners may be round, as a legend has."""
    if len(points) < 5 or math.dist(points[0], points[-1]) > _MEETING_PT:
        return False
    steps = np.abs(np.diff(points, axis=0))
    return bool(steps[steps.min(axis=1) < 0.01].sum() > 0.75 * _length(points))


def lines_of(strokes: Sequence[Path]) -> list[Line]:
    # White strokes only clear the ground round a curve or a label.
    drawn = [stroke for stroke in strokes if min(stroke.pen.colour) < 250 and not _is_frame(stroke.points)]
    pieces = [piece for stroke in drawn for piece in _pieces(stroke)]
    chains = _chained(pieces) if pieces else ()
    sloped = [line for line in chains if line.width > _SHORTEST_PT / 2 and np.ptp(line.points[:, 1]) > 1]
    lines: list[Line] = []
    for line in sorted(sloped, key=lambda line: -line.width):
        for index, longer in enumerate(lines):
            if both := _merged(longer, line):
                lines[index] = both
                break
        else:
            if line.width > _SHORTEST_PT:
                lines.append(line)
    return lines
