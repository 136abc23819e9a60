"""Keeps each digest as a file, and sends it by mail or webhook until it has arrived.

A marker in the outbox stands for one digest that one channel has yet to take. Once some have had a mail, its marker
lists the addresses that have not.
"""

import smtplib
import urllib.error
from collections.abc import Callable
from datetime import datetime, timedelta
from http.client import HTTPException
from pathlib import Path

from pipelines.digest import mail, webhook
from warehouse.home import Home
from warehouse.settings import Digest
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import RunRecord, utc_now

# The server is there and turned this one message down, so the others may still get through.
_REJECTIONS = (urllib.error.HTTPError, smtplib.SMTPDataError)
# Long enough for a full mailbox over a holiday; after that, an address that is gone would only gather retries.
_RETRY_REFUSED = timedelta(days=14)


def digest_name(record: RunRecord) -> str:
    return f"{record.started_at:%Y-%m-%d}_run{record.run_id:06}"


def _mail(settings: Digest, digest: Path, marker: Path) -> dict[str, str]:
    everyone, owed = mail.recipients(settings), marker.read_text(encoding="utf-8").splitlines()
    if owed and utc_now() - datetime.fromisoformat(digest.name[:10]) > _RETRY_REFUSED:
        return {}
    to = [address for address in everyone if address in owed or not owed]
    attachments = sorted(digest.parent.glob(f"{digest.stem}.review-*"))
    refused = mail.send_mail(settings, digest.read_text(encoding="utf-8"), attachments, to) if to else {}
    if 0 < len(refused) < len(to):
        write_whole(marker, "\n".join(refused).encode())
    return refused


def _post(settings: Digest, digest: Path, _: Path) -> dict[str, str]:
    webhook.post(settings, digest.read_text(encoding="utf-8"))
    return {}


def _channels(settings: Digest) -> dict[str, Callable[[Digest, Path, Path], dict[str, str]]]:
    """Each sends a digest, and returns who refused it and why."""
    wanted = (("mail", _mail, settings.smtp_host), ("webhook", _post, webhook.webhook_url(settings)))
    return {name: send for name, send, is_set in wanted if is_set}


def keep_digest(home: Home, settings: Digest, record: RunRecord, text: str) -> None:
    write_whole(home.digests / f"{digest_name(record)}.txt", f"{text}\n".encode())
    # Whoever notes ten decisions in the browser should not send ten mails that only say so.
    has_news = record.status != "succeeded" or record.new_tests > 0 or "\n  - " in text
    if record.trigger == "browser" and not has_news:
        return
    for channel in _channels(settings):
        write_whole(home.digests / "outbox" / f"{digest_name(record)}.{channel}", b"")


def deliver_outbox(home: Home, settings: Digest) -> str:
    """Send what is waiting, oldest first. Returns what went wrong, if anything."""
    problems = {"password": mail.CLEAR_PASSWORD} if mail.exposes_password(settings) else {}
    for channel, send in _channels(settings).items():
        for marker in sorted((home.digests / "outbox").glob(f"*.{channel}")):
            digest = home.digests / f"{marker.stem}.txt"
            try:
                refused = send(settings, digest, marker) if digest.exists() else {}
            except (OSError, ValueError, HTTPException) as problem:
                # The text of the other two can quote the address or token, which are secret.
                cause = problem if isinstance(problem, OSError) else "check its address and secret"
                problems[channel] = f"The digest was not sent by {channel} ({cause}); the next run tries again."
                if isinstance(problem, _REJECTIONS):
                    continue
                break
            for address, why in refused.items():
                problems[address] = f"The digest was not sent by mail to {address} ({why}). Check it in mail_to."
            if not refused:
                marker.unlink()
    return " ".join(problems.values())
