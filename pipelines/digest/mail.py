"""Sends one digest by SMTP."""

import base64
import mimetypes
import os
import smtplib
import ssl
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from pathlib import Path

from pipelines.digest.addresses import read_addresses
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


class Rejected(OSError):
    """The server works, but did not take this one message. Other messages may still get through."""


class _RejectedForGood(Rejected):
    """Sending the same message again is unlikely to help."""


def _sender(settings: Digest) -> str:
    senders = read_addresses([settings.mail_from])
    if len(senders.valid) != 1 or senders.malformed:
        raise OSError(f'mail_from must be one mail address, but it is "{settings.mail_from}"')
    return senders.valid[0]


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
    """smtplib's own login takes only ASCII, although RFC 4616 allows UTF-8."""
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
        name = path.name.partition(".")[2]  # on disk, it starts with the name of its digest
        message.add_attachment(path.read_bytes(), kind, subtype, filename=name)
    return message


@contextmanager
def _logged_in(settings: Digest) -> Iterator[smtplib.SMTP]:
    server = _connect(settings)
    try:
        if _security(settings) == "starttls":
            server.starttls(context=ssl.create_default_context())
        server.ehlo_or_helo_if_needed()
        if settings.smtp_user:
            _log_in(server, settings.smtp_user, _password())
        yield server
    finally:
        with suppress(OSError):  # a mail that was accepted stays accepted, even if QUIT fails
            server.quit()
        server.close()


def _send(settings: Digest, text: str, attachments: Sequence[Path], to: Sequence[str]) -> dict[str, str]:
    sender = _sender(settings)
    with _logged_in(settings) as server:
        refused = {}
        if not server.has_extn("smtputf8"):
            refused = {address: "the server takes only ASCII" for address in to if not address.isascii()}
        wanted = [address for address in to if address not in refused]
        if not wanted:
            return refused
        try:
            replies = server.send_message(_message(settings, text, attachments, wanted), sender, wanted)
        except smtplib.SMTPRecipientsRefused as problem:
            # Nobody has the mail. If the server hung up at one address, the later ones have no reply of their own.
            replies = dict.fromkeys(wanted, (421, b"try again later")) | problem.recipients
        except smtplib.SMTPResponseException as problem:
            reply = f"{problem.smtp_code} {_as_text(problem.smtp_error)}"
            if problem.smtp_code >= 500:  # "do not try this again", in RFC 5321
                raise _RejectedForGood(reply) from problem
            raise Rejected(reply) from problem
        except smtplib.SMTPServerDisconnected as problem:  # some servers hang up on a mail that is too large
            raise _RejectedForGood("the server hung up during the mail") from problem
        return refused | {address: f"{code} {_as_text(why)}" for address, (code, why) in replies.items()}


def _as_text(reply: bytes | str) -> str:
    return reply.decode(errors="replace") if isinstance(reply, bytes) else reply


def send_mail(settings: Digest, text: str, attachments: Sequence[Path], to: Sequence[str]) -> dict[str, str]:
    """Returns the addresses that the server refused, with its reason. The others have the mail.

    If the server does not take the attachments, the text is sent alone and says so.
    """
    try:
        return _send(settings, text, attachments, to)
    except _RejectedForGood as problem:
        if not attachments:
            raise
        names = ", ".join(f"digests/{path.name}" for path in attachments)
        note = f"The mail server did not take this mail with its attachments ({problem}). They are kept as {names}."
        return _send(settings, f"{text}\n{note}\n", (), to)
