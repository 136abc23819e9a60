"""Pieces of a page. Whatever they are given is shown as text, never read as Markdown or HTML."""

from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import streamlit as st

from dashboard.charts.specification import page_specification
from dashboard.content.blocks import Tone
from dashboard.reports.spreadsheets import file_name
from transforms.units.systems import NO_VALUE

HAS_TITLE = "has_title"  # where the session notes that the shell has drawn the title


def anchor(label: str, url: str | None) -> str:
    return f'<a href="{escape(url)}" target="_self">{escape(label)}</a>' if url else escape(label)


def heading(words: str, level: int = 2) -> None:
    """A screen that is a part of a larger page goes under that page's title, so its own is left out."""
    if level == 1 and st.session_state.get(HAS_TITLE):
        return
    st.html(f'<h{level} class="pl-heading">{escape(words)}</h{level}>')


def text(words: str) -> None:
    st.html(f'<p class="pl-text">{escape(words)}</p>')


def caption(words: str) -> None:
    if words:
        st.html(f'<p class="pl-text pl-caption">{escape(words)}</p>')


def verbatim(words: str) -> None:
    st.html(f'<pre class="pl-verbatim">{escape(words)}</pre>')


def notice(words: str, tone: Tone = "info", *, title: str = "") -> None:
    lead = f"<strong>{escape(title)}</strong>" if title else ""
    role = "alert" if tone == "error" else "status"
    st.html(f'<div class="pl-notice pl-{tone}" role="{role}">{lead}{escape(words)}</div>')


def folded(label: str, *, is_open: bool = False) -> Any:
    """A section that opens at a click: `with folded(…):`. The label is ours, never a user's text."""
    return st.expander(label, expanded=is_open)


def links(addresses: Mapping[str, str]) -> None:
    """A line of links, from label to `visit.url(…)`."""
    st.html(f'<p class="pl-text">{" · ".join(anchor(*link) for link in addresses.items())}</p>')


def facts(
    pairs: Iterable[tuple[str, str | None]], *, urls: Mapping[str, str] | None = None, is_large: bool = False
) -> None:
    """Named values side by side; large ones are a page's headline figures. `urls` is by name."""
    urls = urls or {}
    items = ""
    for name, value in pairs:
        shown = anchor(value, urls.get(name)) if value else NO_VALUE
        items += f"<div><dt>{escape(name)}</dt><dd>{shown}</dd></div>"
    st.html(f'<dl class="pl-facts{" pl-large" if is_large else ""}">{items}</dl>')


def chart(drawing: Any, **options: Any) -> Any:
    """An Altair chart in the house style. The options are those of `st.vega_lite_chart`."""
    return st.vega_lite_chart(spec=page_specification(drawing), theme=None, **{"width": "stretch", **options})


def download(label: str, make: Callable[[], bytes], name: str, *, key: str, **options: Any) -> None:
    """A button whose file is only made when it is pressed. The label is ours, never a user's text."""
    st.download_button(label, make, file_name(name), key=key, on_click="ignore", icon=":material/download:", **options)
