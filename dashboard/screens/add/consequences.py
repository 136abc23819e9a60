"""Before anything is saved: the stored verdicts that it would change."""

from collections.abc import Mapping

import polars as pl
import streamlit as st

from dashboard.content.columns import Column, filled
from dashboard.screens import Visit
from dashboard.verdicts import verdict_text
from dashboard.widgets.elements import caption, facts, heading, notice
from dashboard.widgets.tables import table
from pipelines.readers.profiles import Profiles
from transforms.errors import Refusal
from warehouse.queries.overview import is_empty

_FOUND = "consequences"
_COLUMNS = (
    Column("test_id", "Test"),
    Column("serial", "Serial"),
    Column("model", "Model"),
    Column("old_verdict", "Now", is_verdict=True),
    Column("new_verdict", "Afterwards", is_verdict=True),
)


def show_consequences(visit: Visit, files: Mapping[str, bytes], profiles: Profiles, inputs: object) -> None:
    """It is worked out again only if `inputs` change. They stand for the files and the profiles."""
    if visit.ask(is_empty):
        return
    try:
        changes = _changes(visit, files, profiles, inputs)
    except (Refusal, OSError) as problem:
        notice(str(problem), "warning", title="It is not known which stored verdicts would change")
        return
    if changes.is_empty():
        caption("No stored verdict would change.")
        return
    heading(f"Stored verdicts that would change: {changes.height:,}", 3)
    counts = changes.group_by("old_verdict", "new_verdict").len().sort(pl.all())
    facts((f"{verdict_text(old)} → {verdict_text(new)}", f"{count:,}") for old, new, count in counts.iter_rows())
    table(visit, changes, filled(changes, _COLUMNS), "verdicts that would change")


def _changes(visit: Visit, files: Mapping[str, bytes], profiles: Profiles, inputs: object) -> pl.DataFrame:
    basis = (inputs, visit.snapshot.generation, visit.settings)
    if st.session_state.get(_FOUND, [None])[0] != basis:
        # The steps of a run are slow to import, and only an editor needs them.
        from pipelines.run.rehearsal import changed_verdicts

        with st.spinner("Looking for stored verdicts that would change"):
            st.session_state[_FOUND] = basis, changed_verdicts(visit.snapshot, files, profiles)
    changes: pl.DataFrame = st.session_state[_FOUND][1]
    return changes
