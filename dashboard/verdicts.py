"""How a verdict looks. Each has a sign and a shape as well as a colour."""

from typing import NamedTuple


class Look(NamedTuple):
    sign: str
    colour: str
    shape: str


LOOKS = {
    "pass": Look("✓", "#1b7a5a", "circle"),
    "fail": Look("✗", "#c0392b", "cross"),
    "inconclusive": Look("?", "#a86400", "triangle-up"),
    "unrated": Look("○", "#66717e", "square"),
}


def verdict_text(verdict: str) -> str:
    return f"{LOOKS[verdict].sign} {verdict}" if verdict in LOOKS else verdict
