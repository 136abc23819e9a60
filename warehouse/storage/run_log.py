"""The log of runs. It lies beside the generations, because a run that fails publishes none."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime, timedelta
from pathlib import Path

from warehouse.home import Home

_TIMES = ("started_at", "finished_at")


def utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


@dataclass
class RunRecord:
    run_id: int
    trigger: str  # command, schedule, sensor, dagster, browser, python or rebuild
    started_at: datetime  # UTC
    finished_at: datetime | None = None
    status: str = "running"  # then succeeded, failed or interrupted
    files_loaded: int = 0
    files_duplicate: int = 0
    files_quarantined: int = 0
    files_ignored: int = 0
    files_waiting: int = 0
    new_tests: int = 0
    new_failures: int = 0
    changed_verdicts: int = 0
    message: str = ""


def log_file(home: Home) -> Path:
    return home.run_log / "runs.jsonl"


def write_run(home: Home, record: RunRecord) -> None:
    """Append the run's present state; the last line of each run counts."""
    home.run_log.mkdir(exist_ok=True)
    with log_file(home).open("a", encoding="utf-8") as log:
        # The newline comes first, to close a line that a full disk cut short.
        log.write("\n" + json.dumps(asdict(record), default=lambda moment: moment.isoformat(" ", "seconds")))
        log.flush()
        os.fsync(log.fileno())


def read_runs(home: Home) -> list[RunRecord]:
    """Oldest first."""
    return list({run.run_id: run for run in _records(_lines(home))}.values())


def recent_runs(home: Home) -> list[RunRecord]:
    """From the last run that read the inbox on: all that `freshness_problem` needs, however long the log is."""
    latest: dict[int, RunRecord] = {}
    for run in _records(_lines(home)[::-1]):
        latest.setdefault(run.run_id, run)
        if run.finished_at and run.trigger not in ("browser", "rebuild"):
            break
    return sorted(latest.values(), key=lambda run: run.run_id)


def _lines(home: Home) -> list[str]:
    return log_file(home).read_text(encoding="utf-8").splitlines() if log_file(home).exists() else []


def _records(lines: list[str]) -> Iterator[RunRecord]:
    known = {field.name for field in fields(RunRecord)}
    for line in lines:
        try:
            entry = {name: value for name, value in json.loads(line).items() if name in known}
        except json.JSONDecodeError:
            continue
        for name in _TIMES:
            if entry[name]:
                entry[name] = datetime.fromisoformat(entry[name])
        yield RunRecord(**entry)


def freshness_problem(
    runs: list[RunRecord], stale_after_h: float, now: datetime | None = None, *, home: Home | None = None
) -> str | None:
    """In plain words, why the warehouse may be behind the inbox; None if all is well."""
    ended = [run for run in runs if run.finished_at and run.trigger != "rebuild"]
    start = f" To take new files every night, keep this running: {home.command('serve')}" if home else ""
    if not ended:
        return f"No run has finished yet.{start}"
    if ended[-1].status != "succeeded":
        return f"The last run, at {ended[-1].started_at:%Y-%m-%d %H:%M} UTC, did not finish. {ended[-1].message}"
    # A run from the browser takes only the files saved there, so it says nothing of the inbox.
    inbox_runs = [run for run in ended if run.trigger != "browser"]
    if not inbox_runs:
        return None
    last = inbox_runs[-1]
    age = (now or utc_now()) - (last.finished_at or last.started_at)
    if age > timedelta(hours=stale_after_h):
        hours = age / timedelta(hours=1)
        return f"Ingestion has stopped: the inbox was last read {hours:.0f} hours ago. Newer tests are missing.{start}"
    return None
