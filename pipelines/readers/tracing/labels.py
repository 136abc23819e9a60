"""The words that belong to a line: beside it, or in a legend."""

from collections.abc import Sequence

import numpy as np

from pipelines.readers.tracing.drawing import Box, Path, gap
from pipelines.readers.tracing.lines import Line
from pipelines.readers.tracing.text import Word
from transforms.units.convert import parse_unit

_LONGEST_LABEL = 45  # in letters
_SAMPLE_PT = (8, 60)  # the length of a legend's sample of a line


def _distance(points: np.ndarray, phrase: Word) -> float:
    """A label that continues a line's end counts as nearer than one along its way."""
    box = phrase.box
    outside = np.maximum(np.maximum(np.array(box[:2]) - points, points - np.array(box[2:])), 0)
    ends = points[[0, -1]] - [(box.right, box.middle(False)), (box.left, box.middle(False))]
    return float(min(np.hypot(*outside.T).min() + 0.7 * phrase.size, 0.5 * np.hypot(*ends.T).min()))


def labels_of(lines: Sequence[Line], phrases: Sequence[Word], strokes: Sequence[Path]) -> list[list[str]]:
    """For each line. A phrase that could belong to two lines is given to neither, unless a legend draws them alike."""
    samples = [(Box.around(stroke.points), stroke.pen) for stroke in strokes if len(stroke.points) < 5]
    samples = [
        (b, pen) for b, pen in samples if b.bottom - b.top < 0.5 and _SAMPLE_PT[0] < b.right - b.left < _SAMPLE_PT[1]
    ]
    spread = [line.spread(100) for line in lines]
    labels: list[list[str]] = [[] for _ in lines]
    for phrase in phrases:
        if len(phrase.text) > _LONGEST_LABEL or parse_unit(phrase.text) or not lines:
            continue
        box = phrase.box
        pens = {
            pen
            for sample, pen in samples
            if 0 < box.left - sample.right < 1.5 * phrase.size and not gap(sample.span(False), box.span(False))
        }
        owners = [index for index, line in enumerate(lines) if line.pens & pens]
        if not pens:
            away = [_distance(points, phrase) for points in spread]
            nearest, second = sorted([*away, np.inf])[:2]
            if nearest < 1.7 * phrase.size and second > 1.3 * nearest:
                owners = [away.index(nearest)]
        for index in owners:
            labels[index].append(phrase.text)
    return labels
