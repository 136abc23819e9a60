"""Rows and columns of numbers whose value follows from their position, evenly or by the logarithm."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pipelines.readers.tracing.drawing import Box, gap
from pipelines.readers.tracing.lines import Rule
from pipelines.readers.tracing.text import Word, is_before_unit

_NUMBER = re.compile(r"-?(?:\d{1,7}(?:[.,]\d{1,4})?|[.,]\d{1,3})|10\^-?\d")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_STRAY = 0.6  # how far a number may stand from its tick, as a part of its size
_CENTRED = 0.25  # a number that is no further from a line is centred on it
_TICK_ERROR_PT = 0.6  # some programs round each tick to a pixel


@dataclass(frozen=True)
class Scale:
    """value = slope · position + offset; on a logarithmic axis, that is the value's logarithm."""

    slope: float
    offset: float
    is_log: bool = False

    @staticmethod
    def through(positions: Any, values: Any, is_log: bool = False) -> "Scale":
        x, y = np.asarray(positions, float), np.log10(values) if is_log else np.asarray(values, float)
        slope = ((x - x.mean()) * (y - y.mean())).sum() / ((x - x.mean()) ** 2).sum()
        return Scale(float(slope), float(y.mean() - slope * x.mean()), is_log)

    def value(self, position: Any) -> Any:
        even = self.slope * position + self.offset
        return 10**even if self.is_log else even

    def position(self, value: Any) -> Any:
        return ((np.log10(value) if self.is_log else value) - self.offset) / self.slope


class Ruler(NamedTuple):
    is_level: bool
    scale: Scale
    words: list[Word]
    box: Box  # round its numbers
    spine: Rule | None
    has_ticks: bool
    is_unclear: bool  # every number is like 1.000, which may be one or a thousand
    is_between_lines: bool  # its numbers may belong to the grid lines on either side
    changes_scale: bool = False  # its row goes on with higher numbers that do not fit it


class _Mark(NamedTuple):
    at: float
    value: float
    word: Word


def _bare(word: Word) -> str:
    return re.sub(r"['’](?=\d{3})", "", re.sub("[−–]", "-", word.text)).removesuffix("%")


def _value(text: str, has_thousands: bool) -> float:
    if "^" in text:
        return float(10.0 ** int(text[3:]))
    return float(re.sub("[.,]", "" if has_thousands and _THOUSANDS.fullmatch(text) else ".", text))


def _lined_up(numbers: Sequence[Word], is_level: bool) -> Iterator[list[Word]]:
    """Numbers that share an edge or their middle."""
    for share in (0, 0.5, 1):
        edges = [np.dot(word.box.span(not is_level), (share, 1 - share)) for word in numbers]
        group: list[Word] = []
        last = 0.0
        for edge, word in sorted(zip(edges, numbers, strict=True)):
            if group and edge - last > 0.2 * word.size:
                yield group
                group = []
            group.append(word)
            last = edge
        yield group


def _run(marks: Sequence[_Mark], is_log: bool) -> list[_Mark]:
    """The marks that go on as the first two began. One stray number may stand between two of them."""
    run, missed = list(marks[:2]), 0
    if run[1].value <= run[0].value or run[1].at - run[0].at < 0.7 * run[0].word.size or (is_log and run[0].value <= 0):
        return []
    for mark in marks[2:]:
        scale = Scale.through([run[0].at, run[-1].at], [run[0].value, run[-1].value], is_log)
        is_next = mark.value > run[-1].value and mark.at - run[-1].at < 4 * (run[-1].at - run[0].at) / (len(run) - 1)
        if is_next and abs(scale.position(mark.value) - mark.at) < _STRAY * mark.word.size:
            run.append(mark)
            missed = 0
        elif (missed := missed + 1) > 1:
            break
    return run


def _without_strays(run: list[_Mark]) -> list[_Mark]:
    """A number of the next panel may fit by chance. Then the step to it is longer than the others."""
    if len(run) < 4:
        return run
    steps = np.diff([mark.value for mark in run])
    longest = 1.01 * steps[1:-1].max()
    return run[1 if steps[0] > longest else 0 : -1 if steps[-1] > longest else None]


def _runs(group: Sequence[Word], is_level: bool) -> Iterator[tuple[list[_Mark], bool]]:
    has_thousands = not any(re.fullmatch(r"0[.,]\d{3}", word.text) for word in group)
    way = 1 if is_level else -1  # values grow to the right, and upwards
    marks = sorted(_Mark(way * word.box.middle(is_level), _value(_bare(word), has_thousands), word) for word in group)
    for is_log in (False, True):
        start = 0
        while start < len(marks) - 1:
            run = _run(marks[start:], is_log)
            if not (is_level or is_log):
                run = _without_strays(run)
            # Over a short range, even numbers fit a logarithm too.
            if run and (not is_log or (len(run) > 2 and run[-1].value >= 2 * run[0].value)):
                yield [mark._replace(at=way * mark.at) for mark in run], is_log
            start = marks.index(run[-1]) if len(run) > 3 else start + 1


def _ticked(run: Sequence[_Mark], is_log: bool, crossing: Sequence[Rule], beside: tuple[float, float]) -> Scale | None:
    """The scale by ticks or grid lines. The middles of the numbers alone can be 1 % out."""
    size = run[0].word.size
    near = [(rule.at, away) for rule in crossing if (away := gap((rule.start, rule.end), beside)) < 2.5 * size]
    ticks = []
    for mark in run:
        costs = [(abs(at - mark.at) + away, at) for at, away in near if abs(at - mark.at) < _STRAY * size]
        if costs:
            ticks.append((min(costs)[1], mark.value))
    share = 0.85 if is_log else 0.7  # the numbers of two panels often fit one logarithm roughly
    while len(ticks) >= max(2, share * len(run)) and len({at for at, _ in ticks}) == len(ticks):
        positions, values = np.array(ticks).T
        scale = Scale.through(positions, values, is_log)
        errors = np.abs(scale.position(values) - positions)
        if errors.max() < _TICK_ERROR_PT:
            return scale
        del ticks[errors.argmax()]
    return None


def _scales(run: Sequence[_Mark], is_log: bool, is_level: bool, crossing: Sequence[Rule]) -> list[Scale]:
    """Each way in which the numbers fit the lines. They are centred on them, or all stand to one side."""
    size, first = run[0].word.size, run[0]
    beside = Box.around([mark.word.box for mark in run]).span(not is_level)
    centred = _ticked(run, is_log, crossing, beside)
    if centred and np.median([abs(centred.position(mark.value) - mark.at) for mark in run]) < _CENTRED * size:
        return [centred]
    scales = [centred] if centred else []
    for side in (0, 1) if len(run) > 2 else ():
        edges = [mark._replace(at=mark.word.box.span(is_level)[side]) for mark in run]
        scale = _ticked(edges, is_log, crossing, beside)
        if scale and all(abs(scale.position(first.value) - other.position(first.value)) > 1 for other in scales):
            scales.append(scale)
    return scales


def _are_labels(run: Sequence[_Mark], is_level: bool, rules: Sequence[Rule], words: Sequence[Word]) -> bool:
    """Two or three labels of lines, such as 7.5 kW and 11 kW, may line up with the grid by chance.

    So few numbers are no axis if they stand inside the grid, or if each has a unit of its own. Nor are more, if each
    has a unit and their steps are uneven.
    """
    if run[0].value == 0:
        return False
    has_units = all(is_before_unit(mark.word, words) for mark in run)
    if len(run) > 3:
        return has_units and not np.allclose(np.diff([mark.value for mark in run], 2), 0)
    box = Box.around([mark.word.box for mark in run])
    (start, end), (low, high) = box.span(not is_level), box.span(is_level)
    through = [r for r in rules if r.is_level != is_level and r.start < start and end < r.end and low < r.at < high]
    return len(through) >= len(run) or has_units


def _ruler(run: Sequence[_Mark], is_log: bool, is_level: bool, rules: Sequence[Rule]) -> Ruler | None:
    words = [mark.word for mark in run]
    box, size = Box.around([word.box for word in words]), words[0].size
    beside = box.span(not is_level)
    positions, values = np.array([mark[:2] for mark in run]).T
    spines = [
        rule
        for rule in rules
        if rule.is_level == is_level
        and gap((rule.at, rule.at), beside) < 2.5 * size
        and rule.start - size < positions.min()
        and positions.max() < rule.end + size
    ]
    crossing = [rule for rule in rules if rule.is_level != is_level]
    ticks = (
        [rule for rule in crossing if any(abs(mark.at - rule.at) < _CENTRED * size for mark in run)] if spines else []
    )

    def rank(spine: Rule) -> tuple[bool, float]:
        """Stacked scales have their numbers between two lines. Their own line has ticks at them."""
        met = {tick.at for tick in ticks if gap((tick.start, tick.end), (spine.at, spine.at)) < 1}
        return len(met) < 0.7 * len(run), abs(spine.at - box.middle(not is_level))

    spine = min(spines, key=rank, default=None)
    scales = _scales(run, is_log, is_level, crossing)
    if spine:  # of several ways, the one that has the lowest number in the corner of the chart
        corner = spine.start if is_level else spine.end
        scales = [scale for scale in scales if abs(scale.position(values[0]) - corner) < 1] or scales
    ticked = scales[0] if scales else None
    scale = ticked or Scale.through(positions, values, is_log)
    is_even = np.abs(scale.position(values) - positions).max() < (0.1 if is_log else 0.25) * size
    if not ticked and (len(run) < (5 if is_log else 3) or not is_even):
        return None
    is_unclear = all(_THOUSANDS.fullmatch(word.text) for word in words)
    return Ruler(is_level, scale, words, box, spine, ticked is not None, is_unclear, len(scales) > 1)


def _changes_scale(run: Sequence[_Mark], numbers: Sequence[Word]) -> bool:
    """Whether a higher number stands in the row about where the next would."""
    last, step = run[-1], run[-1].at - run[-2].at
    return any(
        0.5 * step < word.box.middle(True) - last.at < 1.5 * step
        and abs(word.box.top - last.word.box.top) < 0.2 * word.size
        and _value(_bare(word), has_thousands=True) > 2 * last.value - run[-2].value
        for word in numbers
    )


def rulers_of(words: Sequence[Word], rules: Sequence[Rule]) -> list[Ruler]:
    """The longest come first. A number belongs to one ruler, but for the 0 that two share in a corner."""
    numbers = [word for word in words if _NUMBER.fullmatch(_bare(word))]
    runs = [
        (run, is_log, is_level)
        for is_level in (True, False)
        for group in _lined_up(numbers, is_level)
        for run, is_log in _runs(group, is_level)
    ]
    rulers = []
    used: set[tuple[Word, bool]] = set()
    for run, is_log, is_level in sorted(runs, key=lambda each: (-len(each[0]), each[1])):
        is_taken = any((mark.word, is_level) in used for mark in run)
        shared = sum((mark.word, not is_level) in used for mark in run)
        if is_taken or shared > (len(run) > 2) or _are_labels(run, is_level, rules, words):
            continue
        if ruler := _ruler(run, is_log, is_level, rules):
            rulers.append(ruler._replace(changes_scale=is_level and _changes_scale(run, numbers)))
            used.update((word, is_level) for word in ruler.words)
    return rulers
