"""Who did what, and when."""

from datetime import date
from typing import NamedTuple

import polars as pl

from transforms.fields import name_key
from warehouse.storage.connection import Database

c = pl.col


class AuditFilter(NamedTuple):
    """An empty part lets every row through. Days are in UTC."""

    action: str = ""
    person: str = ""
    words: str = ""  # in the subject or the note
    first_day: date | None = None
    last_day: date | None = None


def audit_choices(database: Database) -> tuple[list[str], list[str]]:
    """The actions and the people in the log."""
    rows = database.frame("SELECT DISTINCT action, done_by FROM audit_log")
    actions, people = (rows[name].drop_nulls().unique().sort().to_list() for name in rows.columns)
    return actions, people


def audit_entries(database: Database, wanted: AuditFilter, limit: int | None) -> pl.DataFrame:
    """The newest first, each with their `total`."""
    rows = database.frame(
        """SELECT done_at, done_by, action, subject, note FROM store.audit_log
           WHERE $action IN ('', action) AND ($person = '' OR done_by = $person)
             AND done_at::DATE BETWEEN coalesce($first::DATE, '-infinity') AND coalesce($last::DATE, 'infinity')
           ORDER BY done_at DESC, rowid DESC""",
        {"action": wanted.action, "person": wanted.person, "first": wanted.first_day, "last": wanted.last_day},
    )
    if wanted.words:
        said = name_key(pl.concat_str("subject", "note", separator=" ", ignore_nulls=True))
        rows = rows.filter(said.str.contains(name_key(pl.lit(wanted.words)), literal=True))
    return rows.with_columns(total=pl.len()).slice(0, limit)
