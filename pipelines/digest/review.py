"""Last month's quality review, made once, for the first digest of a month."""

import subprocess
import sys
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

from pipelines.digest.delivery import digest_name
from warehouse.home import Home
from warehouse.settings import Settings
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import RunRecord

_FORMATS = {"none": (), "pdf": ("pdf",), "xlsx": ("xlsx",), "both": ("pdf", "xlsx")}
_TIMEOUT_S = 600


def attach_review(home: Home, settings: Settings, record: RunRecord) -> str:
    """Puts the review beside the run's digest if it is due. Returns the lines to add to the digest."""
    # A run from the browser or a rebuild has not looked in every inbox for the month's last tests.
    if settings.digest.review == "none" or record.status != "succeeded" or record.trigger in ("browser", "rebuild"):
        return ""
    today = record.started_at.replace(tzinfo=UTC).astimezone(ZoneInfo(settings.schedule.zone_name))
    month = f"{today.replace(day=1) - timedelta(days=1):%Y-%m}"
    last_month_file = home.digests / "last_review"
    if last_month_file.exists() and last_month_file.read_text(encoding="utf-8") >= month:
        return ""
    names = [f"{digest_name(record)}.review-{month}.{suffix}" for suffix in _FORMATS[settings.digest.review]]
    lines = [_make(home, month, name) for name in names]
    write_whole(last_month_file, month.encode())
    return "\n\n" + "\n".join(lines)


def _make(home: Home, month: str, name: str) -> str:
    """The pipeline may not import the reports, so this runs `pumplab report` as another process."""
    words = ("report", "--review", month)
    line = [sys.executable, "-P", "-m", "pumplab", *words, "-o", str(home.digests / name), "--home", str(home.root)]
    try:
        made = subprocess.run(line, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S)
        if made.returncode == 0:
            return f"The quality review of {month} goes with this digest's mail. It is kept as digests/{name}."
        cause = made.stderr.strip().rpartition("\n")[2].removeprefix("pumplab: ")
    except subprocess.TimeoutExpired:
        cause = "It took too long."
    return f"The quality review of {month} could not be made. {cause} To try again: {home.command(*words)}"
