"""What may be said to a customer about one pump. Only a pump that conforms gets a clean statement."""

from typing import NamedTuple

from dashboard.content.blocks import Notice, Tone
from warehouse.queries.pump_test import Record


class Standing(NamedTuple):
    sign: str
    title: str
    words: str
    tone: Tone

    @property
    def label(self) -> str:
        return f"{self.sign} {self.title}"

    @property
    def certifies(self) -> bool:
        return self.tone != "error"

    @property
    def notice(self) -> Notice:
        words = self.words if self.certifies else f"{self.words} This is not a certificate of conformity."
        return Notice(words, self.tone, self.label)


CONFORMS = Standing("✓", "Conforms", "The pump meets every limit of its guarantee that was judged.", "success")
REPLACED = Standing("✗", "Not the pump's final test", "A later test takes the place of this one.", "error")
NOT_RELEASED = Standing("✗", "Not released", "The batch has not been released for delivery.", "error")
SCRAPPED = Standing("✗", "Scrapped", "The pump was scrapped, and is not for delivery.", "error")
NOT_JUDGED = Standing("○", "Not judged", "The pump was measured, but not held to a guarantee.", "error")
WAITING = Standing("?", "Newer records wait", "The laboratory has records that are not evaluated yet.", "error")
_OTHERWISE = {
    "failed": Standing("✗", "Does not conform", "The pump does not meet its guarantee.", "error"),
    "undecided": Standing("?", "Not decided", "The tests do not show whether the pump meets its guarantee.", "error"),
    "suspect": Standing("?", "Result in doubt", "The measurement is in doubt, and has yet to be repeated.", "error"),
    "unrated": NOT_JUDGED,
}
CONCESSION = "Accepted by concession"


def is_held(row: Record) -> bool:
    return row["disposition"] in ("held", "reopened")


def standing_of(pump: Record) -> Standing:
    """From a row of `warehouse.queries.certificates`."""
    if pump["decision"] == "scrap":
        return SCRAPPED
    if pump["status"] == "conforms":
        return CONFORMS
    own = _OTHERWISE[pump["status"]]
    if pump["decision"] != "concession":
        return own
    granted = f"It was accepted by concession by {pump['decided_by']} on {pump['decided_at']:%Y-%m-%d}"
    terms = f": {pump['note']}" if pump["note"] else "."
    return Standing("!", CONCESSION, f"{own.words} {granted}{terms}", "warning")


def waiting_caution(name: str, path: str) -> str:
    return f"{path} is not loaded yet, and may bear on {name}. Run an ingest first."
