"""Pump curves of an EPANET network file."""

import re
from collections import defaultdict
from itertools import pairwise

from pipelines.readers.formats.delimited import split_lines
from pipelines.readers.parsing.grid import Finding, Grid, UnsupportedFile
from transforms.errors import Refusal

# The flow unit settles that of head. GPM is the format's own default.
_HEAD_UNITS = dict.fromkeys(("GPM", "CFS", "MGD", "IMGD", "AFD"), "ft") | dict.fromkeys(
    ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS"), "m"
)
_BARE_ID = re.compile(r"(?i)(?:curve|pump|[a-z])?[-_]?\d+")


def _sections(text: str) -> dict[str, list[tuple[int, list[str], str]]]:
    """For each section its lines: number, words and comment."""
    sections, name = defaultdict(list), ""
    for number, line in enumerate(split_lines(text), 1):
        content, _, comment = line.partition(";")
        if content.strip().startswith("["):
            name = content.strip().upper()
        elif name in ("[CURVES]", "[PUMPS]", "[ENERGY]", "[OPTIONS]"):
            sections[name].append((number, content.split(), comment.strip().upper()))
    return sections


def _curve_after(keyword: str, words: list[str]) -> str | None:
    return next((name for word, name in pairwise(words) if word.upper().startswith(keyword)), None)


def grids(text: str, stem: str) -> list[Grid]:
    """One grid for each curve of head or efficiency. An efficiency curve joins its pump's head curve."""
    sections = _sections(text)
    options = {words[0].upper(): words[1].upper() for _, words, _ in sections["[OPTIONS]"] if len(words) > 1}
    flow_unit = options.get("UNITS", "GPM")
    if flow_unit not in _HEAD_UNITS:
        raise Refusal(f'the flow unit "{flow_unit}" under [OPTIONS] is unknown. Use one of: {", ".join(_HEAD_UNITS)}.')
    head_curves = {words[0]: _curve_after("HEAD", words[3:]) for _, words, _ in sections["[PUMPS]"] if words}
    owners: dict[str, set[str]] = defaultdict(set)
    for _, words, _ in sections["[ENERGY]"]:
        if words and words[0].upper() == "PUMP" and (curve := _curve_after("EFFIC", words[2:])):
            owners[curve].add(head_curves.get(words[1]) or curve)
    points: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
    declared, comment = {}, ""
    for number, words, said in sections["[CURVES]"]:
        if not words:
            comment = said or comment
            continue
        if words[0] not in points:
            declared[words[0]], comment = f"{' '.join(words[3:]).upper()} {comment}".strip(), ""
        points[words[0]].append((number, [*words[1:3], "missing"][:2]))
    found, others = [], []
    for curve, rows in points.items():
        if curve not in head_curves.values() and (curve in owners or "EFFIC" in declared[curve]):
            heading = "Efficiency [%]"
        elif curve in head_curves.values() or declared[curve].startswith("PUMP"):
            heading = f"Head [{_HEAD_UNITS[flow_unit]}]"
        else:
            others.append(curve)
            continue
        for owner in sorted(owners.get(curve, {curve})):
            model = f"{stem} {owner}" if _BARE_ID.fullmatch(owner) else owner
            top = [["Model", model], [], [f"Flow [{flow_unit}]", heading]]
            numbers = [rows[0][0]] * len(top) + [number for number, _ in rows]
            found.append(Grid(f"curve {curve}", top + [cells for _, cells in rows], numbers, contents="curves"))
    if not found:
        raise UnsupportedFile("an EPANET network without pump curves")
    if others:
        message = f"left out, as no pump has them for head or efficiency: the curves {', '.join(others)}."
        found.append(Grid(None, [], [], findings=[Finding(None, "info", "table_left_out", message)]))
    return found
