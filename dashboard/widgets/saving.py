"""Every write that a page makes goes through here, and the right to write is checked at each."""

import datetime as dt
import secrets
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import polars as pl
import streamlit as st

from dashboard import access
from dashboard.content.blocks import Tone
from dashboard.reports.spreadsheets import csv_bytes
from dashboard.visit import Visit
from dashboard.widgets.elements import caption, notice
from transforms.errors import Refusal
from warehouse import editing
from warehouse.settings import load_settings
from warehouse.storage.generations import Busy, writer_lock
from warehouse.storage.log import Deed, add_deeds
from warehouse.storage.run_log import utc_now
from warehouse.writes.register import publish_register

_OUTCOME, _NAME = "outcome", "decided_by"


def editor(visit: Visit) -> str | None:
    """As `access.editor`, by the settings of this moment: an editor who was just taken off the list is refused."""
    return access.editor(access.current_request(), load_settings(visit.home).editors)


def may_write(visit: Visit) -> bool:
    """Whether to show a form. If not, a line says why."""
    try:
        editor(visit)
    except Refusal as refusal:
        caption(str(refusal))
        return False
    return True


def unique_name() -> str:
    return f"{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(3)}"


def save_file(visit: Visit, folder: Path, name: str, data: bytes) -> Path:
    editor(visit)
    return editing.add_file(visit.home, folder, name, data, age_s=visit.settings.ingest.settle_s)


def save_sheet(visit: Visit, path: Path, rows: Sequence[Mapping[str, object]]) -> Path:
    """As a new CSV file. Rows go from heading to value."""
    return save_file(visit, path.parent, path.name, csv_bytes(pl.DataFrame(rows)))


def signature(visit: Visit, key: str = "signature", default: str = "") -> str:
    """The box for the name of whoever saves something. Returns what it holds; `signer` says whose name counts."""
    known_as = editor(visit)
    name = known_as or default or st.session_state.get(_NAME, "")
    return st.text_input("Your name", name, max_chars=100, key=f"{key}_by", disabled=bool(known_as), width=320)


def signer(visit: Visit, typed_name: str) -> str:
    """The signed-in editor, or else the name that was typed, which is then remembered."""
    name = editor(visit) or " ".join(typed_name.split())
    if not name:
        raise Refusal("Nothing was saved. Give your name, then press the button again.")
    st.session_state[_NAME] = name
    return name


def log_deed(visit: Visit, by: str, action: str, subject: str, note: str | None = None, **details: str) -> None:
    add_deeds(visit.home, Deed(utc_now(), by, action, subject, note, details or None))


def save_settings(visit: Visit, changes: Mapping[str, object], typed_name: str, *, then_ingest: bool = False) -> None:
    """Save keys such as "lab.name", and show the page again. `then_ingest` for settings that change results."""
    try:
        editing.change_settings(visit.home, changes, signer(visit, typed_name))
    except Refusal as refusal:
        notice(str(refusal), "error")
        return
    if not then_ingest:
        # While a run is under way, the next one brings the audit log up to date.
        with suppress(Busy), writer_lock(visit.home, wait_s=0):
            publish_register(visit.home, load_settings(visit.home))
    if not then_ingest or load(visit):
        tell("The settings are saved.")
    st.rerun()


def load(visit: Visit, paths: Sequence[Path] = ()) -> bool:
    """Ingest the files, or else the inboxes, with a progress bar. Of a failure, the next page tells."""
    editor(visit)
    bar = st.progress(0.0, "Starting")
    # These take seconds to import, which no reader should wait for.
    from pipelines.ingestion import ingest
    from pipelines.run.context import explain

    steps = [("Starting", 0, 0)]
    # In a thread of its own, since Streamlit ends this one at the user's next click.
    pool = ThreadPoolExecutor(1)
    run = pool.submit(ingest, visit.home, paths, trigger="browser", progress=lambda *step: steps.append(step))
    pool.shutdown(wait=False)
    while not wait([run], timeout=0.2).done:
        doing, done, total = steps[-1]
        begun = len({step[0] for step in steps})
        # How many steps a run takes is not known beforehand, so the bar only nears its end.
        bar.progress(begun / (begun + 4), f"{doing}: {done:,} of {total:,}" if total else doing)
    bar.empty()
    if problem := run.exception():
        tell(f"It is saved, but does not count yet. The next run will load it. {explain(problem)}", "error")
    return problem is None


def tell(words: str, tone: Tone = "success") -> None:
    """Say at the top of the next page how a write ended."""
    st.session_state[_OUTCOME] = (words, tone)


def show_outcome() -> None:
    # Always one element, so that the folded sections below it keep their place and stay open.
    with st.container(key=_OUTCOME + "_notice"):
        if outcome := st.session_state.pop(_OUTCOME, None):
            notice(*outcome)
