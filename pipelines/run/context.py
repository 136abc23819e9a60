"""The resource that a run's assets share: the writer's lock, the draft, and the run's entry in the log."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from types import TracebackType

from pipelines.digest.delivery import deliver_outbox, keep_digest, undelivered
from pipelines.digest.review import attach_review
from pipelines.digest.summary import compose
from pipelines.run.basis import basis_of
from pipelines.steps.handover import Arrivals, Basis, Report
from pipelines.steps.scan import inbox_folders
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.queries.news import run_counts
from warehouse.schema.versions import NewerSchema
from warehouse.settings import usable_settings
from warehouse.storage import archive
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.storage.generations import discard_draft, prune, writer_lock
from warehouse.storage.run_log import RunRecord, read_runs, utc_now, write_run
from warehouse.storage.snapshot import Snapshot, in_present_schema, open_snapshot, published

# Called with the name of the work, the amount done and the total.
Progress = Callable[[str, int, int], None]
WAITING = "Waiting for another run to end"


@dataclass(frozen=True)
class Outcome:
    record: RunRecord
    summary: str = ""  # the digest
    waiting: Mapping[str, str] = field(default_factory=dict)  # path: why it is left for a later run
    unreadable: int = 0  # how many of the waiting files could not be opened
    undelivered: str = ""  # why a digest could not be sent

    def __str__(self) -> str:
        return self.summary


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
        self.record = RunRecord(run_id=0, trigger=trigger, started_at=utc_now())
        self.outcome = Outcome(self.record)
        self._home, self._paths, self._progress = home, paths, progress
        self._settings = usable_settings(home)  # a wrong setting must not stop the mail that reports it
        self._published: Snapshot | None = None
        self._draft: Draft | None = None
        self._problem: BaseException | None = None
        self._exits = ExitStack()

    def __enter__(self) -> "Run":
        wait_s = self._settings.ingest.lock_wait_s
        self._exits.enter_context(writer_lock(self._home.create(), wait_s, lambda: self._progress(WAITING, 0, 0)))
        try:
            self._open()
        except BaseException as problem:
            self.__exit__(type(problem), problem, None)
            raise
        return self

    @property
    def _is_rebuild(self) -> bool:
        return self.record.trigger == "rebuild"

    def _open(self) -> None:
        discard_draft(self._home)
        history = read_runs(self._home)
        self.record.run_id = max((run.run_id for run in history), default=0) + 1
        self.record.started_at = utc_now()
        try:
            stored = published(self._home)
        except Refusal as problem:
            # A rebuild is the remedy for a damaged warehouse, so it goes on without one.
            if not self._is_rebuild or isinstance(problem, NewerSchema):
                raise
        else:
            self._published = in_present_schema(stored) if stored else None
        last_published = 0
        if self._published:
            last_published = int(self._published.fact("run_id") or 0)
        self.record.run_id = max(self.record.run_id, last_published + 1)
        for run in history:
            if run.status == "running":
                self._close_killed(run, had_published=run.run_id == last_published)
        write_run(self._home, self.record)

    def _close_killed(self, record: RunRecord, *, had_published: bool) -> None:
        """Finish the log entry of a run that was killed, and write its digest."""
        record.finished_at = record.started_at
        if had_published and self._published is not None:
            vars(record).update(run_counts(self._published, record.run_id), status="succeeded")
        else:
            record.status = "interrupted"
            record.message = "It was stopped from outside and changed nothing. The next run took over its work."
        keep_digest(self._home, self._settings.digest, record, *compose(record, self._published, {}))
        write_run(self._home, record)

    @cached_property
    def basis(self) -> Basis:
        return basis_of(self._home, self.record, self._published)

    @property
    def places(self) -> Sequence[Path]:
        """Where to look for files. A rebuild must work while a share is down, so it keeps to the home's own inbox."""
        return self._paths or inbox_folders(self._home, () if self._is_rebuild else self.basis.settings.ingest.inboxes)

    @property
    def draft(self) -> Draft:
        """Made on first use, so that a run with nothing to do writes nothing."""
        if self._draft is None:
            self._draft = Draft(self._home, self.basis.base.path if self.basis.base else None)
        return self._draft

    @property
    def warehouse(self) -> Database:
        """The data as this run has it so far."""
        return self._draft or open_snapshot(self._home)

    @contextmanager
    def stage(self, doing: str) -> Iterator[Report]:
        """Reports progress, and keeps a failure's cause, which Dagster does not hand to a resource."""
        self._progress(doing, 0, 0)
        try:
            yield lambda done, total: self._progress(doing, done, total)
        except BaseException as problem:
            self._problem = problem
            raise

    def publish(self, arrivals: Arrivals) -> None:
        """Make the draft, if there is one, the current generation."""
        counts: dict[str, int] = {}
        draft = self._draft
        if draft is not None:
            draft.set_facts({**self.basis.facts, "run_id": str(self.record.run_id)})
            counts = run_counts(draft, self.record.run_id)
            draft.publish()
            self._draft = None
        vars(self.record).update(counts, files_waiting=len(arrivals.waiting), status="succeeded")
        if self.basis.is_upgrade:
            self.record.message = "This is a new version of pumplab. It read and judged all earlier files again."
        self.outcome = Outcome(self.record, "", arrivals.waiting, arrivals.unreadable)
        # The run is published, so an error here must not fail it. The next run tidies up too.
        with suppress(OSError):
            archive.settle(self._home, arrivals.last_file_id)
            prune(self._home, self.basis.settings.ingest.keep_generations)

    def __exit__(
        self, kind: type[BaseException] | None, problem: BaseException | None, trace: TracebackType | None
    ) -> None:
        home, record = self._home, self.record
        with self._exits:
            if self._draft is not None:
                self._draft.close()
            discard_draft(home)  # first, as the log needs room on a full disk
            if record.status == "running":
                cause = self._problem or problem
                record.status = "failed"
                record.message = explain(cause) if cause else "The run stopped early. Nothing was changed."
            record.finished_at = utc_now()
            summary, has_news = compose(
                record, published(home) if record.status == "succeeded" else None, self.outcome.waiting
            )
            # If the disk is too full even for this, the next run closes the entry.
            with suppress(OSError):
                summary += attach_review(home, self._settings, record)
                keep_digest(home, self._settings.digest, record, summary, has_news)
                write_run(home, record)
                if trouble := deliver_outbox(home, self._settings.digest):
                    summary += f"\n\n{trouble}"
                    write_run(home, replace(record, message=f"{record.message} {trouble}".strip()))
            self.outcome = replace(self.outcome, summary=summary, undelivered=undelivered(home))
