"""One run: the lock, the draft and the log entry that the assets share."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from types import TracebackType

import polars as pl

from pipelines.digest.delivery import deliver_outbox, keep_digest
from pipelines.digest.summary import compose
from pipelines.readers.profiles import load_profiles
from pipelines.steps.take_in import Intake
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.queries.news import run_counts
from warehouse.schema.versions import SCHEMA_VERSION, NewerSchema
from warehouse.settings import load_settings, usable_settings
from warehouse.storage.draft import Draft
from warehouse.storage.generations import discard_draft, writer_lock
from warehouse.storage.run_log import RunRecord, read_runs, utc_now, write_run
from warehouse.storage.snapshot import Snapshot, published
from warehouse.writes import verdicts
from warehouse.writes.loading import sheets_in_force

# Told what is being done, how much of it is done, and of how much.
Progress = Callable[[str, int, int], None]


def explain(problem: BaseException) -> str:
    """A failure in words for the log and the digest."""
    if isinstance(problem, Refusal):
        return str(problem)
    if not isinstance(problem, Exception):
        return "The run was stopped. Nothing was changed."
    if "No space left" in str(problem) or "File too large" in str(problem):
        return "The disk is full. Nothing was changed; free some space and the next run will finish the job."
    return f"The run failed and nothing was changed. {type(problem).__name__}: {problem}"


class Run:
    """A context manager. Whatever happens inside, the run is logged and its digest sent."""

    def __init__(
        self, home: Home, trigger: str, paths: Sequence[Path] = (), progress: Progress = lambda *_: None
    ) -> None:
        self.home, self.paths, self.progress = home, paths, progress
        self.record = RunRecord(run_id=0, trigger=trigger, started_at=utc_now())
        self.settings = usable_settings(home)  # so that a wrong setting can be reported by the right ones
        self.base: Snapshot | None = None  # the generation that this run builds on
        self.earlier: Snapshot | None = None  # for a rebuild, the one that it replaces
        self.intake = Intake()
        self.to_read = pl.DataFrame()  # arrivals, and files whose profile changed
        self.forgotten_test_ids = pl.Series(dtype=pl.String)
        self.faults: Counter[str] = Counter()  # findings of each suite
        self.summary = ""
        self._draft: Draft | None = None
        self._problem: BaseException | None = None
        self._exits = ExitStack()

    @property
    def is_rebuild(self) -> bool:
        return self.record.trigger == "rebuild"

    def __enter__(self) -> "Run":
        wait_s = self.settings.ingest.lock_wait_s
        self._exits.enter_context(
            writer_lock(self.home.create(), wait_s, lambda: self.progress("Waiting for another run to end", 0, 0))
        )
        try:
            self._open()
        except BaseException as problem:
            self.__exit__(type(problem), problem, None)
            raise
        return self

    def _open(self) -> None:
        discard_draft(self.home)
        history = read_runs(self.home)
        self.record.run_id = max((run.run_id for run in history), default=0) + 1
        self.record.started_at = utc_now()
        try:
            self.base = published(self.home)
        except Refusal as problem:
            if not self.is_rebuild or isinstance(problem, NewerSchema):
                raise
        last_published = int((self.base and self.base.fact("run_id")) or 0)
        self.record.run_id = max(self.record.run_id, last_published + 1)
        for run in history:
            if run.status == "running":
                self._close_killed(run, had_published=run.run_id == last_published)
        write_run(self.home, self.record)
        if self.is_rebuild:
            self.base, self.earlier = None, self.base
        self.settings = load_settings(self.home)
        self.profiles = load_profiles(self.home.profiles)

    def _close_killed(self, record: RunRecord, *, had_published: bool) -> None:
        """Log a run that died without a word, and write the digest that it owes."""
        record.finished_at = record.started_at
        if had_published and self.base is not None:
            vars(record).update(run_counts(self.base, record.run_id), status="succeeded")
        else:
            record.status = "interrupted"
            record.message = "It was stopped from outside and changed nothing. The next run took over its work."
        keep_digest(self.home, self.settings.digest, record, compose(record, self.base, {}))
        write_run(self.home, record)

    @cached_property
    def facts(self) -> dict[str, str]:
        """What results depend on besides files. A generation keeps these, so that a change shows."""
        return {
            "software": version("pumplab"),
            "judging": self.settings.judging.model_dump_json(),
            "batches": self.settings.batches.model_dump_json(),
        }

    def has_changed(self, fact: str) -> bool:
        return self.base is None or self.base.fact(fact) != self.facts[fact]

    def read_with(self, paths: pl.Series) -> pl.Series:
        """For each path, a fingerprint of what its reading depends on besides its bytes."""
        marks = [self.profiles.fingerprint(path) for path in paths.to_list()]
        return pl.Series("read_with", marks, pl.String) + (self.settings.date_order or "")

    @property
    def draft(self) -> Draft:
        """Made on first use, so that a run with nothing to do writes nothing."""
        if self._draft is None:
            self._draft = Draft(self.home, self.base.path if self.base else None)
            verdicts.begin(self._draft)
            self.sheets_before = sheets_in_force(self._draft)
        return self._draft

    @cached_property
    def has_work(self) -> bool:
        """Whether there will be a new generation. Known once the files have been looked at."""
        is_outdated = self.base is not None and self.base.schema_version < SCHEMA_VERSION
        return is_outdated or self.to_read.height > 0 or any(map(self.has_changed, self.facts))

    @cached_property
    def sheets(self) -> Mapping[str, pl.DataFrame]:
        """The rows in force once this run's files are loaded. `sheets_before` holds those before."""
        return sheets_in_force(self.draft)

    @contextmanager
    def stage(self, doing: str) -> Iterator[Callable[[int, int], None]]:
        """Reports progress, and keeps a failure's cause, which Dagster does not hand to a resource."""
        self.progress(doing, 0, 0)
        try:
            yield lambda done, total: self.progress(doing, done, total)
        except BaseException as problem:
            self._problem = problem
            raise

    def __exit__(
        self, kind: type[BaseException] | None, problem: BaseException | None, trace: TracebackType | None
    ) -> None:
        record = self.record
        with self._exits:
            if self._draft is not None:
                self._draft.close()
            discard_draft(self.home)  # first, as the log needs room on a full disk
            if record.status == "running":
                cause = self._problem or problem
                record.status = "failed"
                record.message = explain(cause) if cause else "The run stopped early. Nothing was changed."
            record.finished_at = utc_now()
            warehouse = published(self.home) if record.status == "succeeded" else None
            self.summary = compose(record, warehouse, self.intake.waiting)
            # If the disk is too full even for this, the next run closes the entry.
            with suppress(OSError):
                keep_digest(self.home, self.settings.digest, record, self.summary)
                write_run(self.home, record)
                if trouble := deliver_outbox(self.home, self.settings.digest):
                    self.summary += f"\n\n{trouble}"
                    write_run(self.home, replace(record, message=f"{record.message} {trouble}".strip()))
