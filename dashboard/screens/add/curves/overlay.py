"""A PDF's page with the traced lines drawn over it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from pipelines.readers.tracing.drawing import Box, page_picture
from pipelines.readers.tracing.naming import Curve
from pipelines.readers.tracing.pages import Page
from pipelines.readers.tracing.text import FLOW

_LONGEST_SIDE_PX = 1800
_MARGIN = 0.17  # of the page, round the curves: room for axes and a legend
_CHOSEN, _LEFT_OUT, _GUIDE = (213, 94, 0), (0, 114, 178), (170, 30, 140)


class Guide(NamedTuple):
    """A grid line whose value a person types."""

    quantity: str
    at: float
    label: str


def overlay(data: bytes, page: Page, chosen: Mapping[str, Curve], guides: Sequence[Guide]) -> Image.Image:
    """The lines are see-through, so that the printed curve shows under each."""
    longest = max(page.size)
    scale = _LONGEST_SIDE_PX / longest
    picture = page_picture(data, page.number, page.turns, scale)
    if not page.curves:
        return picture
    box, margin = Box.around(np.vstack([curve.line.points for curve in page.curves])), _MARGIN * longest
    for guide in guides:
        box = Box.around([*box, *((guide.at, box.top) if guide.quantity == FLOW else (box.left, guide.at))])
    left, top, right, bottom = (np.array(box) + np.array([-1, -1, 1, 1]) * margin).clip(0, page.size[2:] * 2) * scale
    pen, font = ImageDraw.Draw(picture, "RGBA"), ImageFont.load_default(22)

    def tag(x: float, y: float, words: str, colour: tuple[int, int, int], anchor: str = "mm") -> None:
        edges = np.array(pen.textbbox((x, y), words, font, anchor)) + np.array([-5, -5, 5, 5])
        pen.rounded_rectangle(edges.tolist(), 5, colour)
        pen.text((x, y), words, "white", font, anchor)

    colours = [_CHOSEN if curve in chosen.values() else _LEFT_OUT for curve in page.curves]
    for curve, colour in zip(page.curves, colours, strict=True):
        pen.line((curve.line.spread(100) * scale).ravel().tolist(), (*colour, 130), 10 if colour == _CHOSEN else 5)
    for number, (curve, colour) in enumerate(zip(page.curves, colours, strict=True), 1):
        # Neighbours get their numbers at different flows, so that none hides another.
        x, y = curve.line.spread(11)[9 - number % 4] * scale
        tag(x, y, str(number), colour)
    for guide in guides:
        at = guide.at * scale
        if guide.quantity == FLOW:
            pen.line([at, top, at, bottom], (*_GUIDE, 170), 3)
            tag(at, top + 40, guide.label, _GUIDE)
        else:
            pen.line([left, at, right, at], (*_GUIDE, 170), 3)
            tag(right - 10, at, guide.label, _GUIDE, "rm")
    return picture.crop((left, top, right, bottom))
