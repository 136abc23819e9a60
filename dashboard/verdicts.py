"""How a verdict looks. Each has a sign as well as a colour."""

from typing import NamedTuple


class Look(NamedTuple):
    sign: str
    colour: str


LOOKS = {
    "pass": Look("✓", "#1b7a5a"),
    "fail": Look("✗", "#c0392b"),
    "inconclusive": Look("?", "#a86400"),
    "unrated": Look("○", "#66717e"),
}
# A pump's status and a batch's disposition. A suspect pass is never green.
LOOKS |= {
    **dict.fromkeys(("conforms", "released"), LOOKS["pass"]),
    **dict.fromkeys(("failed", "held"), LOOKS["fail"]),
    "undecided": LOOKS["inconclusive"],
    **dict.fromkeys(("suspect", "reopened"), Look("!", LOOKS["inconclusive"].colour)),
    "voided": Look("⊘", LOOKS["unrated"].colour),
}


def verdict_text(verdict: str) -> str:
    return f"{LOOKS[verdict].sign} {verdict}" if verdict in LOOKS else verdict
