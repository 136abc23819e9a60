"""Keeps each digest as a file, and sends it by mail or webhook until it has arrived.

A marker in the outbox stands for one digest that one channel has yet to take.
"""

import json
import os
import smtplib
import ssl
import urllib.error
import urllib.request
from collections.abc import Callable
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from http.client import HTTPException

from warehouse.home import Home
from warehouse.settings import Digest
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import RunRecord

_TIMEOUT_S = 20
# The server is there and turned this one message down, so the others may still get through.
_REJECTIONS = (urllib.error.HTTPError, smtplib.SMTPDataError)


def _webhook_url(settings: Digest) -> str:
    return os.environ.get("PUMPLAB_WEBHOOK_URL") or settings.webhook_url


def _mail(settings: Digest, text: str) -> None:
    message = EmailMessage()
    message["Subject"] = text.partition("\n")[0]
    message["From"], message["To"] = settings.mail_from, ", ".join(settings.mail_to)
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain="pumplab.invalid")
    message.set_content(text, cte="quoted-printable")
    address, trust = (settings.smtp_host, settings.smtp_port), ssl.create_default_context()
    if settings.smtp_security == "tls":
        server: smtplib.SMTP = smtplib.SMTP_SSL(*address, timeout=_TIMEOUT_S, context=trust)
    else:
        server = smtplib.SMTP(*address, timeout=_TIMEOUT_S)
    with server:
        if settings.smtp_security == "starttls":
            server.starttls(context=trust)
        if settings.smtp_user:
            server.login(settings.smtp_user, os.environ.get("PUMPLAB_SMTP_PASSWORD", ""))
        if refused := server.send_message(message):
            raise smtplib.SMTPRecipientsRefused(refused)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would drop the body, look like success, and take the token elsewhere."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def _post(settings: Digest, text: str) -> None:
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("PUMPLAB_WEBHOOK_TOKEN"):
        headers["Authorization"] = f"Bearer {token}"
    request = urllib.request.Request(_webhook_url(settings), json.dumps({"text": text}).encode(), headers)
    urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S).close()


def _channels(settings: Digest) -> dict[str, Callable[[Digest, str], None]]:
    wanted = (("mail", _mail, settings.smtp_host), ("webhook", _post, _webhook_url(settings)))
    return {name: send for name, send, is_set in wanted if is_set}


def keep_digest(home: Home, settings: Digest, record: RunRecord, text: str) -> None:
    name = f"{record.started_at:%Y-%m-%d}_run{record.run_id:06}"
    write_whole(home.digests / f"{name}.txt", f"{text}\n".encode())
    for channel in _channels(settings):
        write_whole(home.digests / "outbox" / f"{name}.{channel}", b"")


def deliver_outbox(home: Home, settings: Digest) -> str:
    """Send what is waiting, oldest first. Returns what went wrong, if anything."""
    problems = {}
    for channel, send in _channels(settings).items():
        for marker in sorted((home.digests / "outbox").glob(f"*.{channel}")):
            digest = home.digests / f"{marker.stem}.txt"
            try:
                if digest.exists():
                    send(settings, digest.read_text(encoding="utf-8"))
                marker.unlink()
            except (OSError, ValueError, HTTPException) as problem:
                # The text of the other two can quote the address or token, which are secret.
                cause = problem if isinstance(problem, OSError) else "check its address and secret"
                problems[channel] = f"The digest was not sent by {channel} ({cause}); the next run tries again."
                if not isinstance(problem, _REJECTIONS):
                    break
    return " ".join(problems.values())
