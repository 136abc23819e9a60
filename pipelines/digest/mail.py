"""Sends one digest by SMTP."""

import base64
import mimetypes
import os
import smtplib
import ssl
from collections.abc import Sequence
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, getaddresses, make_msgid
from pathlib import Path

from warehouse.settings import Digest

TIMEOUT_S = 20
_TLS_PORT = 465  # speaks TLS from the first byte (RFC 8314), so it never answers a plain greeting
CLEAR_PASSWORD = 'The mail password travels unencrypted, because smtp_security is "none". Use "starttls" or "tls".'


def _password() -> str:
    return os.environ.get("PUMPLAB_SMTP_PASSWORD", "")


def _security(settings: Digest) -> str:
    return "tls" if settings.smtp_port == _TLS_PORT else settings.smtp_security


def exposes_password(settings: Digest) -> bool:
    return bool(settings.smtp_host and settings.smtp_user and _password()) and _security(settings) == "none"


def recipients(settings: Digest) -> list[str]:
    return [address for _, address in getaddresses(settings.mail_to) if address]


def _connect(settings: Digest) -> smtplib.SMTP:
    address = (settings.smtp_host, settings.smtp_port)
    try:
        if _security(settings) == "tls":
            return smtplib.SMTP_SSL(*address, timeout=TIMEOUT_S, context=ssl.create_default_context())
        return smtplib.SMTP(*address, timeout=TIMEOUT_S)
    except ssl.SSLCertVerificationError:
        raise
    except ssl.SSLError as problem:
        raise OSError('the server does not begin with TLS; try smtp_security = "starttls"') from problem
    except smtplib.SMTPServerDisconnected as problem:
        raise OSError('the server sent no greeting; if it begins with TLS, set smtp_security = "tls"') from problem


def _log_in(server: smtplib.SMTP, user: str, password: str) -> None:
    """smtplib takes only ASCII, where RFC 4616 asks for UTF-8."""
    if (user + password).isascii():
        server.login(user, password)
        return

    def encoded(text: str) -> str:
        return base64.b64encode(text.encode()).decode()

    if "PLAIN" in server.esmtp_features.get("auth", "").upper().split():
        code, reply = server.docmd("AUTH PLAIN", encoded(f"\0{user}\0{password}"))
    else:
        code, reply = server.docmd("AUTH LOGIN", encoded(user))
        if code == 334:  # go on
            code, reply = server.docmd(encoded(password))
    if code != 235:  # accepted
        raise smtplib.SMTPAuthenticationError(code, reply)


def _message(settings: Digest, text: str, attachments: Sequence[Path], to: Sequence[str]) -> EmailMessage:
    message = EmailMessage()
    message["Subject"] = text.partition("\n")[0]
    message["From"], message["To"] = settings.mail_from, ", ".join(to)
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain="pumplab.invalid")
    message.set_content(text, cte="quoted-printable")
    for path in attachments:
        kind, _, subtype = (mimetypes.guess_type(path)[0] or "application/octet-stream").partition("/")
        message.add_attachment(path.read_bytes(), kind, subtype, filename=path.name.partition(".")[2])
    return message


def send_mail(settings: Digest, text: str, attachments: Sequence[Path], to: Sequence[str]) -> dict[str, str]:
    """Returns the addresses that the server refused, with its reason. The others have the mail."""
    server = _connect(settings)
    try:
        if _security(settings) == "starttls":
            server.starttls(context=ssl.create_default_context())
        server.ehlo_or_helo_if_needed()
        if settings.smtp_user:
            _log_in(server, settings.smtp_user, _password())
        refused = {a: "the server takes only ASCII" for a in to if not (a.isascii() or server.has_extn("smtputf8"))}
        wanted = [address for address in to if address not in refused]
        try:
            replies = server.send_message(_message(settings, text, attachments, wanted)) if wanted else {}
        except smtplib.SMTPRecipientsRefused as problem:
            # A server that closes the line at one address has sent the mail to none.
            replies = dict.fromkeys(wanted, (421, b"try again later")) | problem.recipients
        return refused | {address: f"{code} {why.decode(errors='replace')}" for address, (code, why) in replies.items()}
    finally:
        with suppress(OSError):  # a rough goodbye takes no mail back
            server.quit()
        server.close()
