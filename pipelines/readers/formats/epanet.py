"""Pump curves of an EPANET network file, as the EPANET 2.2 engine reads them (its manual, 3.1 and appendix C)."""

import math
import re
from collections import defaultdict
from itertools import pairwise

from pipelines.readers.formats.delimited import split_lines
from pipelines.readers.parsing.cells import cell_text
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile
from transforms.errors import Refusal

Line = tuple[int, list[str], str]  # number, words and comment
Row = tuple[int, list[str]]
# The unit of flow decides the unit of head.
_HEAD_UNITS = dict.fromkeys(("GPM", "CFS", "MGD", "IMGD", "AFD"), "ft") | dict.fromkeys(
    ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS"), "m"
)
_BARE_ID = re.compile(r"(?i)(?:curve|pump|[a-z])?[-_]?\d+")
_WORD = re.compile(r'"[^"]*"|\S+')
_STEPS = 12  # between two given points; enough for any curve through them to follow EPANET's


def _sections(text: str) -> dict[str, list[Line]]:
    sections, name = defaultdict(list), ""
    for number, line in enumerate(split_lines(text), 1):
        content, _, comment = line.partition(";")
        if content.strip().startswith("["):
            name = content.split()[0].upper()
        elif name in ("[CURVES]", "[PUMPS]", "[ENERGY]", "[OPTIONS]"):
            sections[name].append((number, [word.strip('"') for word in _WORD.findall(content)], comment.upper()))
        if name == "[END]":
            break
    return sections


def _word_after(keyword: str, words: list[str]) -> str | None:
    """The engine knows a keyword by its first letters."""
    return next((name for word, name in pairwise(words) if word.upper().startswith(keyword)), None)


def _flow_unit(options: list[Line]) -> str:
    """The last line counts, and without any the unit is GPM."""
    given = "GPM"
    for _, words, _ in options:
        given = _word_after("UNIT", words[:2]) or given
    spelt = re.sub("^SI", "LPS", given.upper())
    for unit in _HEAD_UNITS:
        if spelt.startswith(unit):
            return unit
    raise Refusal(f'the flow unit "{given}" under [OPTIONS] is unknown. Use one of: {", ".join(_HEAD_UNITS)}.')


def _curves(lines: list[Line]) -> tuple[dict[str, list[Row]], dict[str, str]]:
    """The points of each curve, and its type: a fourth word, or how a comment over it begins."""
    points: dict[str, list[Row]] = defaultdict(list)
    types: dict[str, str] = {}
    declared = ""
    for number, words, comment in lines:
        if words:
            types.setdefault(words[0], " ".join(words[3:]).upper() or declared)
            points[words[0]].append((number, [*words[1:3], "missing", "missing"][:2]))
            declared = ""
        elif found := re.match(r"\s*(PUMP|EFFIC|VOLUME|HEADLOSS)", comment):
            declared = found[1]
    return points, types


def _filled_in(rows: list[Row]) -> tuple[list[Row], str] | None:
    """Points on the curve that EPANET draws through one or three given points, and its shape in words.

    Three points that start at zero flow give H = H0 − B·Q^C. Three other points are joined by straight lines.
    To a single point, EPANET adds two: 4/3 of its head at zero flow, and zero head at twice its flow.
    """
    try:
        given = [(float(flow), float(head)) for _, (flow, head) in rows]
    except ValueError:
        return None
    if len(given) == 1:
        [(flow, head)] = given
        given, rows = [(0, 4 / 3 * head), (flow, head), (2 * flow, 0)], rows * 3
    if len(given) != 3:
        return None
    (q0, h0), (q1, h1), (q2, h2) = given
    if not (0 <= q0 < q1 < q2 < math.inf and math.inf > h0 > h1 > h2 >= 0):
        return None
    exponent = math.log((h0 - h2) / (h0 - h1)) / math.log(q2 / q1)
    filled = []
    for (number, _), ((left, high), (right, low)) in zip(rows, pairwise(given), strict=False):
        for share in (step / _STEPS for step in range(_STEPS)):
            flow = left + share * (right - left)
            head = high + share * (low - high) if q0 else h0 - (h0 - h2) * (flow / q2) ** exponent
            filled.append((number, [cell_text(round(flow, 9)), cell_text(round(head, 9))]))
    return [*filled, (rows[-1][0], [cell_text(q2), cell_text(h2)])], "straight lines" if q0 else "a power function"


def _grid(curve: str, model: str, header: list[str], rows: list[Row]) -> Grid:
    findings = []
    if header[1].startswith("Head") and (drawn := _filled_in(rows)):
        message = f"the curve has {len(rows)} point(s), and was filled in with {drawn[1]}, as EPANET does."
        findings.append(Finding(rows[0][0], "info", "curve_filled_in", message))
        rows = drawn[0]
    rows = [(rows[0][0], cells) for cells in (["Model", model], [], header)] + rows
    numbers = [number for number, _ in rows]
    return Grid(f"curve {curve}", [cells for _, cells in rows], numbers, contents="curves", findings=findings)


def grids(text: str, stem: str) -> list[Grid]:
    """One grid for each curve of head or efficiency. An efficiency curve joins its pump's head curve."""
    sections = _sections(text)
    flow_unit = _flow_unit(sections["[OPTIONS]"])
    head_curves = {words[0]: _word_after("HEAD", words[3:]) for _, words, _ in sections["[PUMPS]"] if words}
    owners: dict[str, set[str]] = defaultdict(set)
    for _, words, _ in sections["[ENERGY]"]:
        if (pump := _word_after("PUMP", words[:2])) and (curve := _word_after("EFFI", words[2:])):
            owners[curve].add(head_curves.get(pump) or curve)
    points, types = _curves(sections["[CURVES]"])
    found, others = [], []
    for curve, rows in points.items():
        if curve not in head_curves.values() and (curve in owners or types[curve].startswith("EFFIC")):
            heading, namesake = "Efficiency [%]", re.sub(r"(?i)[-_]eff\w*$", "", curve)
        elif curve in head_curves.values() or types[curve].startswith("PUMP"):
            heading, namesake = f"Head [{_HEAD_UNITS[flow_unit]}]", curve
        else:
            others.append(curve)
            continue
        for owner in sorted(owners.get(curve, {namesake if namesake in points else curve})):
            model = f"{stem} {owner}" if _BARE_ID.fullmatch(owner) else owner
            found.append(_grid(curve, model, [f"Flow [{flow_unit}]", heading], rows))
    if not found:
        raise UnsupportedFile("an EPANET network without pump curves")
    if others:
        message = f"left out, as no pump has them for head or efficiency: the curves {', '.join(others)}."
        found.append(Grid(None, [], [], findings=[Finding(None, "info", "table_left_out", message)]))
    return found
