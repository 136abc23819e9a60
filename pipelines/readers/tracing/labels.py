"""The words that belong to a line: beside it, or in a legend."""

from collections.abc import Sequence

import numpy as np

from pipelines.readers.tracing.drawing import Box, Path, gap
from pipelines.readers.tracing.naming import Curve, may_show
from pipelines.readers.tracing.text import Word, read_title
from transforms.units.convert import parse_unit

_LONGEST_LABEL = 45  # in letters
_SAMPLE_PT = (8, 60)  # the length of a legend's sample of a line


def _distance(points: np.ndarray, phrase: Word) -> float:
    """A label that continues a line's end counts as nearer than one along its way."""
    box = phrase.box
    outside = np.maximum(np.maximum(np.array(box[:2]) - points, points - np.array(box[2:])), 0)
    ends = points[[0, -1]] - [(box.right, box.middle(False)), (box.left, box.middle(False))]
    return float(min(np.hypot(*outside.T).min() + 0.7 * phrase.size, 0.5 * np.hypot(*ends.T).min()))


def _is_in_panel(box: Box, curve: Curve) -> bool:
    assert curve.flow_axis
    is_beside = any(not gap(box.span(False), axis.extent) for axis in curve.axes)
    return is_beside and not gap(box.span(True), curve.flow_axis.extent)


def _fitting(phrase: Word, curves: list[Curve]) -> list[Curve]:
    """Those that can show what the phrase names, if it names anything."""
    name = read_title(phrase.text).quantity if len(curves) > 1 else None
    return [curve for curve in curves if name and may_show(curve, name)] or curves


def titles_above(curve: Curve, phrases: Sequence[Word]) -> list[str]:
    """The phrases that stand just over a curve's panel."""
    assert curve.flow_axis
    top = min(axis.extent[0] for axis in curve.axes)
    over = [phrase for phrase in phrases if 0 < top - phrase.box.middle(False) < 3 * phrase.size]
    return [phrase.text for phrase in over if not gap(phrase.box.span(True), curve.flow_axis.extent)]


def labels_of(curves: Sequence[Curve], phrases: Sequence[Word], strokes: Sequence[Path]) -> list[list[str]]:
    """For each curve. A phrase that could belong to two is given to neither, unless a legend draws them alike."""
    samples = [(Box.around(stroke.points), stroke.pen) for stroke in strokes if len(stroke.points) < 5]
    samples = [
        (b, pen) for b, pen in samples if b.bottom - b.top < 0.5 and _SAMPLE_PT[0] < b.right - b.left < _SAMPLE_PT[1]
    ]
    spread = {curve: curve.line.spread(100) for curve in curves}
    labels: dict[Curve, list[str]] = {curve: [] for curve in curves}
    for phrase in phrases:
        if len(phrase.text) > _LONGEST_LABEL or parse_unit(phrase.text) or not curves:
            continue
        box = phrase.box
        pens = {
            pen
            for sample, pen in samples
            if 0 < box.left - sample.right < 1.5 * phrase.size and not gap(sample.span(False), box.span(False))
        }
        if pens:
            # A legend in a panel speaks for that panel only.
            panel = [curve for curve in curves if _is_in_panel(box, curve)]
            alike = [curve for curve in curves if curve.line.pens & pens]
            owners = _fitting(phrase, [curve for curve in alike if curve in panel] or alike)
        else:
            away = {curve: _distance(points, phrase) for curve, points in spread.items()}
            nearest = min(away.values())
            near = [curve for curve in curves if away[curve] <= 1.3 * nearest]
            owners = _fitting(phrase, near) if nearest < 1.7 * phrase.size else []
        if pens or len(owners) == 1:
            for curve in owners:
                labels[curve].append(phrase.text)
    return list(labels.values())
