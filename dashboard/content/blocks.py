"""What a page or a report says, apart from how it is drawn. All words in a block are plain text."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import polars as pl

from dashboard.content.columns import Column

Tone = Literal["info", "success", "warning", "error"]


class Heading(NamedTuple):
    text: str
    level: int = 2


class Paragraph(NamedTuple):
    text: str
    is_small: bool = False


class Notice(NamedTuple):
    text: str
    tone: Tone = "info"
    title: str = ""


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str | None]]


class Table(NamedTuple):
    name: str
    frame: pl.DataFrame
    columns: Sequence[Column]


class Charts(NamedTuple):
    charts: Sequence[Any]
    # For print only:
    across: int = 2  # charts in a row; 1 stacks them on one x axis
    height_px: int = 185  # of each; a portrait page holds about 1,100


Block = Heading | Paragraph | Notice | Facts | Table | Charts


def section(title: str, blocks: Sequence[Block], level: int = 2) -> list[Block]:
    """The blocks under their heading; nothing if there are none."""
    return [Heading(title, level), *blocks] if blocks else []


def known(pairs: Sequence[tuple[str, str | None]]) -> list[Block]:
    """The facts that have a value."""
    given = [(name, value) for name, value in pairs if value]
    return [Facts(given)] if given else []
