"""Who decided, changed or issued what, and when?"""

import streamlit as st

from dashboard.content.columns import Column
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import choose, typed
from dashboard.widgets.elements import caption, heading
from dashboard.widgets.fleets import choose_period
from dashboard.widgets.tables import long_table
from warehouse.queries.audit import AuditFilter, audit_choices, audit_entries

_COLUMNS = (
    Column("done_at", "When (UTC)"),
    Column("done_by", "Who"),
    Column("action", "Action", wording=str.capitalize),
    Column("subject", "Subject"),
    Column("note", "Note"),
)


def show(visit: Visit) -> None:
    heading("Audit log", 1)
    actions, people = visit.ask(audit_choices)
    if not actions:
        caption("Nothing is on record yet. Decisions, certificates, uploads, ratings and settings will be listed here.")
        return
    cells = st.columns([3, 3, 4, 2, 2])
    with cells[0]:
        action = choose("Action", ["", *actions], "action", text=lambda name: name.capitalize() or "All")
    with cells[1]:
        person = choose("Who", ["", *people], "by", text=lambda name: name or "All")
    with cells[2]:
        words = typed("Subject or note", "words", placeholder="A serial, batch or number")
    period = choose_period(cells[3:], ("From", "Up to"))
    wanted = AuditFilter(action, person, words, period.start, period.end)
    long_table(visit, audit_entries, (wanted,), _COLUMNS, "audit log", "No entry fits these choices.")


SCREEN = Screen("audit", "Audit log", "Data", 30, show, ":material/receipt_long:")
