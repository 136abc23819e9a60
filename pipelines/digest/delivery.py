"""Keeps each digest as a file, and sends it by mail or webhook until it has arrived.

A marker in the outbox stands for one digest that one channel has not taken yet. An empty marker means that nobody
has it. If only some people got a mail, its marker lists the addresses of the others.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from http.client import HTTPException
from pathlib import Path

from pipelines.digest import mail, webhook
from pipelines.digest.addresses import read_addresses
from warehouse.home import Home
from warehouse.settings import Digest
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import RunRecord, utc_now

# Long enough for a full mailbox over a holiday. After that, the address is probably gone.
_RETRY_DAYS = 14

# Takes the settings, a digest and its marker. Returns the addresses that did not get the digest, each with the reason.
_Send = Callable[[Digest, Path, Path], dict[str, str]]


def digest_name(record: RunRecord) -> str:
    return f"{record.started_at:%Y-%m-%d}_run{record.run_id:06}"


def _is_too_old_to_retry(digest: Path) -> bool:
    day = datetime.fromisoformat(digest.name.partition("_")[0])
    return utc_now() - day > timedelta(days=_RETRY_DAYS)


def _mail(settings: Digest, digest: Path, marker: Path) -> dict[str, str]:
    to, malformed = read_addresses(settings.mail_to)
    if not to and not malformed:
        return {'""': "it is empty"}
    if still_waiting := marker.read_text(encoding="utf-8").splitlines():
        to = [address for address in to if address in still_waiting]
        malformed = [address for address in malformed if address in still_waiting]
    refused = dict.fromkeys(malformed, "it is not a mail address")
    if to:
        attachments = sorted(digest.parent.glob(f"{digest.stem}.review-*"))
        refused |= mail.send_mail(settings, digest.read_text(encoding="utf-8"), attachments, to)
    has_reached_someone = any(address not in refused for address in to)
    if refused and has_reached_someone:
        write_whole(marker, "\n".join(refused).encode())
    return refused


def _post(settings: Digest, digest: Path, _: Path) -> dict[str, str]:
    webhook.post(settings, digest.read_text(encoding="utf-8"))
    return {}


def _channels(settings: Digest) -> dict[str, _Send]:
    channels: dict[str, _Send] = {}
    if settings.smtp_host:
        channels["mail"] = _mail
    if webhook.webhook_url(settings):
        channels["webhook"] = _post
    return channels


def _undelivered_file(home: Home) -> Path:
    return home.digests / "undelivered"


def undelivered(home: Home) -> str:
    """What the last run could not send, in words. Empty if everything arrived."""
    try:
        return _undelivered_file(home).read_text(encoding="utf-8")
    except FileNotFoundError:
        return ""


def keep_digest(home: Home, settings: Digest, record: RunRecord, text: str, has_news: bool = True) -> None:
    """Write the digest to its file, and put it in the outbox of each channel."""
    # Whoever still gets the digest can then act for those who do not.
    if trouble := undelivered(home):
        text += f"\n\nAfter the run before this one: {trouble}"
    write_whole(home.digests / f"{digest_name(record)}.txt", f"{text}\n".encode())
    # Someone who notes ten decisions in the browser should not send ten mails that only say so.
    if record.trigger == "browser" and not has_news:
        return
    for channel in _channels(settings):
        write_whole(home.digests / "outbox" / f"{digest_name(record)}.{channel}", b"")


def _deliver_channel(home: Home, settings: Digest, channel: str, send: _Send) -> list[str]:
    """Returns what went wrong. A digest that is refused never holds up the next one."""
    problems = []
    for marker in sorted((home.digests / "outbox").glob(f"*.{channel}")):
        digest = home.digests / f"{marker.stem}.txt"
        try:
            refused = send(settings, digest, marker) if digest.exists() else {}
            refusals = [
                f"The digest was not sent by mail to {address} ({why}). Check it in mail_to."
                for address, why in refused.items()
            ]
        except mail.Rejected as problem:
            refusals = [f"The digest was not sent by {channel} ({problem})."]
        except (OSError, ValueError, HTTPException) as problem:
            # The channel itself does not work, so all digests wait for it, however old they are.
            # The text of a ValueError or HTTPException can quote the address or token, which are secret.
            cause = problem if isinstance(problem, OSError) else "check its address and secret"
            problems.append(f"The digest was not sent by {channel} ({cause}); the next run tries again.")
            break
        problems += refusals
        if not refusals:
            marker.unlink()
        elif _is_too_old_to_retry(digest):
            marker.unlink()
            problems.append(f"A digest older than {_RETRY_DAYS} days is not tried again; it is kept in digests/.")
    return problems


def deliver_outbox(home: Home, settings: Digest) -> str:
    """Send what is waiting, oldest first. Returns what went wrong, if anything."""
    problems = []
    for channel, send in _channels(settings).items():
        problems += _deliver_channel(home, settings, channel, send)
    trouble = " ".join(dict.fromkeys(problems))  # each sentence once
    if trouble:
        write_whole(_undelivered_file(home), trouble.encode())
    else:
        _undelivered_file(home).unlink(missing_ok=True)
    if mail.exposes_password(settings):
        return f"{mail.CLEAR_PASSWORD} {trouble}".strip()
    return trouble
