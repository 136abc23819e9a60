"""An Altair chart for print: its drawing as SVG, and its words apart.

Typst sets the words itself, because text inside an SVG loses letters where scripts are mixed.
"""

import math
import re
from collections.abc import Sequence
from functools import cache
from types import ModuleType
from typing import Any

import altair as alt
from lxml import etree

from dashboard.charts.theme import themed
from dashboard.reports.fonts import FAMILIES, extra_folders, printable

_NARROW_PX = 350  # no room for a legend of three columns
_SVG = "{http://www.w3.org/2000/svg}"


@cache
def _renderer() -> ModuleType:
    """Loaded with the first report. It needs the fonts to leave room for the words."""
    import vl_convert

    for folder in extra_folders():
        vl_convert.register_font_directory(folder)
    return vl_convert


def stacked(charts: Sequence[Any], width: int, height: int) -> Any:
    """One above the other, on one scale of x."""
    sized = [chart.properties(width=width, height=height) for chart in charts]
    return alt.vconcat(*sized, spacing=10).resolve_scale(
        x="shared", color="independent", strokeDash="independent", shape="independent"
    )


def chart_svg(chart: Any, width: int, height: int, missing: set[str]) -> str:
    """`missing` gathers the characters that no font has."""
    specification = themed(chart, font=FAMILIES[0]).to_dict(validate=False)
    if "layer" in specification or "mark" in specification:
        fit = {"type": "fit-x", "contains": "padding"}
        specification |= {"width": width, "autosize": fit}
        if not isinstance(specification.get("height"), dict):
            specification["height"] = height
    if width < _NARROW_PX:
        for layer in specification.get("layer", [specification]):
            for channel in layer.get("encoding", {}).values():
                if isinstance(channel, dict) and channel.get("legend"):
                    channel["legend"]["columns"] = 2
    # A control character in a label makes the renderer abort the whole process.
    svg: str = _renderer().vegalite_to_svg(printable(specification, missing), allowed_base_urls=[])
    return svg


def printed_chart(chart: Any, width: int, height: int, missing: set[str]) -> dict[str, Any]:
    svg = chart_svg(chart, width, height, missing)
    root = etree.fromstring(svg.encode(), etree.XMLParser(resolve_entities=False))
    labels = []
    for text in list(root.iter(f"{_SVG}text")):
        if float(text.get("opacity", 1)):
            labels += _lines(text)
        text.getparent().remove(text)
    size = {side: float(root.get(side)) for side in ("width", "height")}
    return {"svg": etree.tostring(root, encoding="unicode"), "labels": labels, **size}


def _lines(text: Any) -> list[dict[str, Any]]:
    """Vega places text by translations and one rotation, and its further lines by `dy`."""
    x = y = angle = 0.0

    def moved(across: float, down: float) -> tuple[float, float]:
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        return x + across * cos - down * sin, y + across * sin + down * cos

    for element in reversed([text, *text.iterancestors()]):
        for name, values in re.findall(r"(translate|rotate)\(([^)]*)\)", element.get("transform", "")):
            numbers = [float(value) for value in values.split(",")]
            if name == "rotate":
                angle += numbers[0]
            else:
                x, y = moved(*numbers)
    lines = []
    for line in list(text) or [text]:
        x, y = moved(0, float(line.get("dy", 0)))
        lines.append(
            {
                "text": line.text or "",
                "x": x,
                "y": y,
                "angle": angle,
                "anchor": text.get("text-anchor", "start"),
                "size": float(text.get("font-size", "11").removesuffix("px")),
                "is_bold": text.get("font-weight", "") in ("bold", "600", "700"),
            }
        )
    return lines
