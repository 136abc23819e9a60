"""A table that sorts, with units in its headings, links in its rows and downloads below it."""

from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled, labelled
from dashboard.reports.spreadsheets import csv_bytes, xlsx_bytes
from dashboard.verdicts import LOOKS
from dashboard.visit import Visit
from dashboard.widgets.elements import anchor, caption, download
from transforms.units.systems import Units
from warehouse.storage.snapshot import Snapshot

SHOWN_ROWS = 200
_LONG_TEXT = 40
VERDICT_CHANGE_COLUMNS = (
    Column("changed_at", "Changed (UTC)"),
    Column("old_verdict", "From", is_verdict=True),
    Column("new_verdict", "To", is_verdict=True),
    Column("cause", "Cause"),
    Column("run_id", "Run"),
)


def link_to_test(visit: Visit) -> Callable[[Mapping[str, Any]], str | None]:
    """A column's link, for rows that have a test_key."""
    return lambda row: None if row["test_key"] is None else visit.url("test", key=row["test_key"])


def table(
    visit: Visit,
    frame: pl.DataFrame,
    columns: Sequence[Column],
    name: str,
    *,
    empty: str = "Nothing to show.",
    total: int | None = None,
    everything: Callable[[], pl.DataFrame] | None = None,
    first_by: Callable[[str, bool], pl.DataFrame] | None = None,
    is_marked: Callable[[Mapping[str, Any]], bool] = lambda row: False,
) -> None:
    """`name` names the downloads, and is unique on the page.

    If the query cut the frame short, give the `total` number of rows, and `everything` to fetch them all.
    `first_by(column, is_descending)` may give the first rows in another order more quickly than `everything`.
    """
    if frame.is_empty():
        caption(empty)
        return
    by, is_descending = _asked_order(name, columns)
    if by and everything and (total or 0) > frame.height:
        frame = first_by(by, is_descending) if first_by else everything()
    shown = _first(frame, by, is_descending)
    aligned = [(each, ' class="pl-number"' if frame[each.name].dtype.is_numeric() else "") for each in columns]
    head = "".join(
        _heading_cell(
            each.heading(visit.units), kind, f"{name}:{each.name}", is_descending if each.name == by else None
        )
        for each, kind in aligned
    )
    body = "".join(
        ('<tr class="pl-marked">' if is_marked(row) else "<tr>")
        + "".join(_cell(column, kind, row, visit.units) for column, kind in aligned)
        + "</tr>"
        for row in shown.iter_rows(named=True)
    )

    def whole() -> pl.DataFrame:
        return labelled(everything() if everything else frame, columns, visit.units)

    with st.container(gap=None):
        st.html(
            f'<div class="pl-table" tabindex="0"><table aria-label="{escape(name)}">'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
        )
        if (total or frame.height) == 1:  # one row is not worth a download
            return
        with st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center"):
            if (count := total or frame.height) > shown.height:
                kept = "all" if everything or count == frame.height else f"{frame.height:,}"
                caption(f"The first {shown.height:,} of {count:,} rows. The downloads hold {kept}.")
            for label, suffix, write in (("CSV", ".csv", csv_bytes), ("Excel", ".xlsx", xlsx_bytes)):
                make = lambda write=write: write(whole())  # noqa: E731
                download(label, make, name + suffix, key=name + suffix, type="tertiary")


def long_table(
    visit: Visit,
    query: Callable[..., pl.DataFrame],
    arguments: Sequence[object],
    columns: Sequence[Column],
    name: str,
    empty: str,
) -> None:
    """For a query whose last argument is a limit, or None for all, and whose rows carry their `total`."""
    rows = visit.ask(query, *arguments, SHOWN_ROWS)
    table(
        visit,
        rows,
        filled(rows, columns),
        name,
        empty=empty,
        total=rows["total"][0] if rows.height else 0,
        everything=lambda: query(visit.snapshot, *arguments, None),
        first_by=lambda *order: visit.ask(_first_of_all, query, arguments, *order),
    )


def _first(rows: pl.DataFrame, by: str | None, is_descending: bool) -> pl.DataFrame:
    if by:
        rows = rows.sort(by, descending=is_descending, nulls_last=True, maintain_order=True)
    return rows.head(SHOWN_ROWS)


def _first_of_all(
    snapshot: Snapshot, query: Callable[..., pl.DataFrame], arguments: Sequence[object], by: str, is_descending: bool
) -> pl.DataFrame:
    return _first(query(snapshot, *arguments, None), by, is_descending)


def _asked_order(name: str, columns: Sequence[Column]) -> tuple[str | None, bool]:
    """The address says `sort=table:column`, with a minus in front for largest first."""
    asked = st.query_params.get("sort", "")
    by = next((each.name for each in columns if asked.removeprefix("-") == f"{name}:{each.name}"), None)
    return by, asked.startswith("-")


def _heading_cell(words: str, kind: str, order: str, is_descending: bool | None) -> str:
    """A button that sorting.js turns into a new address. `is_descending` is None unless the table is sorted by it."""
    state = ""
    if is_descending is not None:
        state = ' aria-sort="descending"' if is_descending else ' aria-sort="ascending"'
    following = f"-{order}" if is_descending is False else order
    return f'<th scope="col"{kind}{state}><button data-sort="{escape(following)}">{escape(words)}</button></th>'


def _cell(column: Column, kind: str, row: Mapping[str, Any], units: Units) -> str:
    value = row[column.name]
    words = column.text(value, units)
    if column.is_verdict and value in LOOKS:
        kind = f' style="color:{LOOKS[value].colour};font-weight:600"'
    elif len(words) > _LONG_TEXT:
        kind = ' class="pl-long"'
    url = column.link(row) if column.link and value is not None else None
    return f"<td{kind}>{anchor(words, url)}</td>"
