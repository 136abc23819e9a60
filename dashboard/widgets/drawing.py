"""Blocks on a page."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import streamlit as st

from dashboard.content.blocks import Block, Charts, Facts, Heading, Notice, Paragraph, Table
from dashboard.visit import Visit
from dashboard.widgets import elements
from dashboard.widgets.tables import table


def draw(
    visit: Visit, blocks: Iterable[Block], is_marked: Callable[[Mapping[str, Any]], bool] = lambda row: False
) -> None:
    for block in blocks:
        match block:
            case Heading(words, level):
                elements.heading(words, level)
            case Paragraph(words, is_small) if is_small:
                elements.caption(words)
            case Paragraph(words):
                elements.text(words)
            case Notice(words, tone, title):
                elements.notice(words, tone, title=title)
            case Facts(pairs):
                elements.facts(pairs)
            case Table(name, frame, columns):
                table(visit, frame, columns, name, is_marked=is_marked)
            case Charts(charts):
                for first in range(0, len(charts), 2):
                    for column, chart in zip(st.columns(2), charts[first : first + 2], strict=False):
                        with column:
                            elements.chart(chart)
