import email
import email.policy
import json
import random
import socket
import subprocess
import threading
from dataclasses import replace
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from markdown_it import MarkdownIt

from pipelines.digest import mail
from pipelines.digest.addresses import read_addresses
from pipelines.digest.delivery import deliver_outbox, digest_name, keep_digest, undelivered
from pipelines.digest.review import attach_review
from pipelines.digest.webhook import payload
from tests.lab import catalogue, free_port, pump_file
from transforms.errors import Refusal
from warehouse.home import Home
from warehouse.settings import Digest, Settings
from warehouse.storage.durable import write_whole
from warehouse.storage.run_log import RunRecord, read_runs, utc_now

PASSWORD = "sésame-泵"
MARKUP = "Run\n  - <!channel> & <at>all</at> @here [a](b).csv"


@pytest.fixture
def home(tmp_path):
    return Home(tmp_path)


def night(home, settings, number, text=None, has_news=True, **record):
    run = replace(RunRecord(number, "schedule", utc_now(), status="succeeded"), **record)
    keep_digest(home, settings, run, text or f"night {number}", has_news)
    return deliver_outbox(home, settings)


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.received.append((self.headers["Authorization"], body))
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.status, server.received, server.place = 200, [], f"127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


class Mailbox(list):
    refused = ()
    too_large = "552 Too large"  # the reply to a mail of over 20 kB; None hangs up

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if len(envelope.content) > 20_000:
            if self.too_large is None:
                server.transport.abort()
            return self.too_large or "421 Gone"
        self.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"

    def subjects(self, address):
        return [message["Subject"] for to, message in self if address in to]

    def settings(self, **changes):
        given = {"smtp_host": "127.0.0.1", "smtp_port": self.port, "smtp_security": "none"}
        return Digest(**given | {"mail_from": "lab@example.com", "mail_to": ("a@example.com",)} | changes)


@pytest.fixture
def mailbox(request):
    box = Mailbox()
    box.port = free_port()
    server = Controller(
        box,
        hostname="127.0.0.1",
        port=box.port,
        authenticator=lambda *given: AuthResult(success=given[-1].password == PASSWORD.encode(), handled=False),
        auth_require_tls=False,
        auth_exclude_mechanism=getattr(request, "param", ()),
        enable_SMTPUTF8=False,
        data_size_limit=100_000,  # announced, so a larger mail is refused before it is sent
    )
    server.start()
    yield box
    server.stop()


def test_every_run_keeps_and_mails_its_digest_even_if_it_fails(lab, mailbox):
    digest = f"[digest]\nsmtp_host = '127.0.0.1'\nsmtp_port = {mailbox.port}\nsmtp_security = 'none'\n"
    digest += "mail_from = 'lab@example.com'\nmail_to = ['a@example.com']\n"
    lab.configure(digest.replace(str(mailbox.port), str(free_port())))
    lab.drop("catalogue.csv", catalogue())
    lab.drop("weak.csv", pump_file("T-weak", 0.9))
    lab.drop("bad.csv", pump_file("T-bad").replace("26.000", "2x6"))
    outcome = lab.ingest()
    for said in (outcome.summary, outcome.undelivered, read_runs(lab.home)[0].message):
        assert "not sent by mail" in said
    (text,) = (path.read_text(encoding="utf-8") for path in lab.home.digests.glob("*.txt"))
    assert "T-weak (P-1, batch B1, serial S-T-weak)" in text and "bad.csv, row 16" in text
    lab.configure(digest + "[judging]\nnpsh_exponnent = 2")
    with pytest.raises(Refusal):
        lab.ingest()
    subjects = [subject.rpartition(": ")[2] for subject in mailbox.subjects("a@example.com")]
    assert subjects == ["1 new test, 1 failed, 1 file set aside", "run 2 failed"]
    assert 'Did you mean "judging.npsh_exponent"' in mailbox[1][1].get_content()


def test_a_refused_address_holds_up_nobody_and_nobody_gets_a_digest_twice(home, mailbox):
    settings = mailbox.settings(mail_to=("Ann <a@example.com>", "gone@example.com", "泵@example.com"))
    mailbox.refused = {"gone@example.com"}
    assert "gone@example.com (550 No such user)" in night(home, settings, 1, started_at=utc_now() - timedelta(days=30))
    assert "泵@example.com" in night(home, settings, 2)
    night(home, settings, 3)
    mailbox.refused = ()
    assert night(home, mailbox.settings(mail_to=settings.mail_to[:2]), 4) == ""
    assert mailbox.subjects("a@example.com") == [f"night {number}" for number in (1, 2, 3, 4)]
    assert mailbox.subjects("gone@example.com") == [f"night {number}" for number in (2, 3, 4)]
    assert not list((home.digests / "outbox").iterdir())


def test_a_digest_that_nobody_took_goes_to_the_corrected_address(home, mailbox):
    mailbox.refused = {"typo@example.com"}
    assert "typo@example.com" in night(home, mailbox.settings(mail_to=("typo@example.com",)), 1)
    night(home, mailbox.settings(), 2)
    assert mailbox.subjects("a@example.com") == ["night 1", "night 2"]


@pytest.mark.parametrize(
    ("entry", "addresses"),
    [
        ("Ann <a@example.com>", ["a@example.com"]),
        ('"Müller, Jürgen" <j.m+lab@example.com>', ["j.m+lab@example.com"]),
        ("a@example.com (Ann, QA); b@example.com, a@example.com,", ["a@example.com", "b@example.com"]),
        ("o'neil@[127.0.0.1], root", ["o'neil@[127.0.0.1]", "root"]),
    ],
)
def test_the_usual_ways_to_write_addresses_are_read(entry, addresses):
    assert read_addresses([entry]) == (addresses, [])


@pytest.mark.parametrize(
    "bad",
    [
        "b@@example.com",
        "Bob <b@example.com",
        "b@example.com c@example.com",
        "b@",
        "b@example..com",
        '"b',
        "b@x\nBcc: c",
    ],
)
def test_a_malformed_address_is_named_and_the_others_get_their_mail(home, mailbox, bad):
    settings = mailbox.settings(mail_to=(bad, "a@example.com"))
    for number in (1, 2):
        assert f"{' '.join(bad.split())} (it is not a mail address)" in night(home, settings, number)
    assert [to for to, _ in mailbox] == [["a@example.com"]] * 2
    assert "it is not a mail address" in mailbox[1][1].get_content()  # so someone hears of it
    night(home, mailbox.settings(), 3)
    assert len(mailbox) == 3 and undelivered(home) == ""


@pytest.mark.parametrize("slip", [{"mail_to": ("a@",)}, {"mail_to": (" ",)}, {"mail_from": "lab@@example.com"}])
def test_a_digest_that_cannot_be_addressed_is_reported_and_waits(home, mailbox, slip):
    (setting,) = slip
    assert setting in night(home, mailbox.settings(**slip), 1) and setting in undelivered(home)
    assert deliver_outbox(home, mailbox.settings()) == "" and mailbox.subjects("a@example.com") == ["night 1"]


@pytest.mark.parametrize(("size", "reply"), [(200_000, ""), (30_000, "552 Too large"), (30_000, None)])
def test_a_mail_that_is_too_large_goes_without_its_attachment_or_holds_up_no_other(home, mailbox, size, reply):
    mailbox.too_large = reply
    review = f"{digest_name(RunRecord(1, 'schedule', utc_now()))}.review-2026-11.pdf"
    write_whole(home.digests / review, bytes(size))
    assert night(home, mailbox.settings(), 1) == ""
    assert f"kept as digests/{review}" in mailbox[0][1].get_content()
    assert "not sent by mail" in night(home, mailbox.settings(), 2, "night 2\n" + "x" * size)
    assert "not sent by mail" in night(home, mailbox.settings(), 3)
    assert mailbox.subjects("a@example.com") == ["night 1", "night 3"]


@pytest.mark.parametrize("cause", ["every address", "malformed", "size", "webhook"])
def test_whatever_is_refused_is_given_up_after_14_days_and_that_is_said(home, mailbox, webhook, cause):
    mailbox.refused, webhook.status = {"gone@example.com"}, 400
    settings = {
        "every address": mailbox.settings(mail_to=("gone@example.com",)),
        "malformed": mailbox.settings(mail_to=("gone@",)),
        "size": mailbox.settings(),
        "webhook": Digest(webhook_url=f"http://{webhook.place}/"),
    }[cause]
    for number, days in ((1, 15), (2, 13)):
        said = night(home, settings, number, "night\n" + "x" * 30_000, started_at=utc_now() - timedelta(days=days))
        assert ("not tried again" in said) == (days == 15)
    assert [marker.stem[-1] for marker in (home.digests / "outbox").iterdir()] == ["2"]


@pytest.mark.parametrize("mailbox", [["LOGIN"], ["PLAIN"]], indirect=True)
def test_any_password_works_and_one_sent_in_clear_is_said(home, mailbox, monkeypatch):
    monkeypatch.setenv("PUMPLAB_SMTP_PASSWORD", "wröng")
    assert "not sent by mail" in night(home, mailbox.settings(smtp_user="lab"), 1)
    monkeypatch.setenv("PUMPLAB_SMTP_PASSWORD", PASSWORD)
    assert night(home, mailbox.settings(smtp_user="lab"), 2) == mail.CLEAR_PASSWORD
    assert len(mailbox) == 2


def test_the_wrong_kind_of_security_gets_a_hint(home, mailbox, monkeypatch):
    assert 'try smtp_security = "starttls"' in night(home, mailbox.settings(smtp_security="tls"), 1)
    monkeypatch.setattr(mail, "_TLS_PORT", mailbox.port)  # that port gets TLS unasked
    assert "does not begin with TLS" in night(home, mailbox.settings(smtp_security="starttls"), 2)
    monkeypatch.setattr(mail, "TIMEOUT_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert 'set smtp_security = "tls"' in night(home, mailbox.settings(smtp_port=silent.getsockname()[1]), 3)


def test_a_run_from_the_browser_is_only_sent_if_it_has_news(home, mailbox):
    night(home, mailbox.settings(), 1, has_news=False, trigger="browser")
    night(home, mailbox.settings(), 2, trigger="browser")
    assert mailbox.subjects("a@example.com") == ["night 2"]


def test_last_months_review_goes_with_the_first_digest_of_a_month(home, mailbox, monkeypatch):
    def report(line, **_):
        write_whole(Path(line[line.index("-o") + 1]), line[line.index("--review") + 1].encode())
        return subprocess.CompletedProcess(line, 0)

    monkeypatch.setattr(subprocess, "run", report)
    settings = Settings(digest=mailbox.settings(review="pdf"), schedule={"timezone": "Asia/Kolkata"})
    # In Kolkata the third run is on 1 January.
    for number, moment in enumerate(["2026-12-01", "2026-12-02", "2026-12-31 20:30", "2027-01-01 20:30"]):
        started_at = datetime.fromisoformat(moment)
        attach_review(home, settings, RunRecord(number, "schedule", started_at, status="succeeded"))
        night(home, settings.digest, number, started_at=started_at)
    attached = [[(a.get_filename(), a.get_content()) for a in message.iter_attachments()] for _, message in mailbox]
    assert attached == [[("review-2026-11.pdf", b"2026-11")], [], [("review-2026-12.pdf", b"2026-12")], []]


@pytest.mark.parametrize("status", [503, 302])
def test_a_refused_webhook_is_retried_once_only_and_its_secrets_stay_out_of_the_log(home, webhook, monkeypatch, status):
    monkeypatch.setenv("PUMPLAB_WEBHOOK_URL", f"http://{webhook.place}/secret-path")
    monkeypatch.setenv("PUMPLAB_WEBHOOK_TOKEN", "secret-token")
    webhook.status = status
    trouble = night(home, Digest(), 1)
    assert "not sent by webhook" in trouble and str(status) in trouble and "secret" not in trouble
    webhook.status = 200
    night(home, Digest(), 2)
    night(home, Digest(), 3)
    texts = ["night 1\n", f"night 2\n\nAfter the run before this one: {trouble}\n", "night 3\n"]
    assert webhook.received == [("Bearer secret-token", {"text": text}) for text in texts]


def test_a_files_name_is_no_markup_to_slack():
    text = payload("https://hooks.slack.com/services/T/B/x", "auto", MARKUP)["text"]
    assert "&lt;!channel&gt; &amp; " in text and "@here" not in text
    assert payload("http://localhost", "plain", MARKUP) == {"text": MARKUP}


def test_no_text_from_a_file_is_markdown_in_a_chat():
    pieces = ["*", "**", "_", "__", "~~", "`", "```", "[a](b)", "![a](b)", "[a]: b", "[a]", "<b>", "# ", "a", " ", "泵"]
    markdown, chance = MarkdownIt("commonmark").enable("strikethrough"), random.Random(22)
    for _ in range(2000):
        name = "".join(chance.choices(pieces, k=6)).strip()
        text = payload("http://localhost", "auto", f"Run\n  - {name}.csv")["text"]
        (_, item) = (token for token in markdown.parse(text) if token.type == "inline")
        assert {token.type for token in item.children} == {"text"} and item.level == 3, name
        assert "<h" not in markdown.render(text), name


def test_a_chat_gets_no_link_or_mention_and_usual_names_stay_as_they_are():
    text = payload("http://localhost", "auto", "https://a.test www.a.test @ann ||a||")["text"]
    assert not any(part in text for part in ("://", "www.", "@ann", "||"))
    usual = 'rig_2/P-1_b.csv, row 3: "Flow [m3/h]" (ann@example.com)'
    assert payload("http://localhost", "auto", usual) == {"text": usual}


@pytest.mark.parametrize(
    ("host", "form"),
    [("a.westeurope.logic.azure.com:443", "auto"), ("a.environment.api.powerplatform.com", "auto"), ("b", "teams")],
)
def test_teams_gets_an_adaptive_card_that_it_can_take(host, form):
    message = payload(f"https://{host}/workflows/1", form, MARKUP + "\n泵" * 5000)
    (attachment,) = message["attachments"]
    assert (message["type"], attachment["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    assert attachment["content"]["type"] == "AdaptiveCard" and len(json.dumps(message)) < 28_000
    assert attachment["content"]["body"][1]["inlines"] == [{"type": "TextRun", "text": MARKUP.split("\n")[1]}]


@pytest.mark.slow
def test_other_services_are_reached_through_apprise(home, webhook):
    settings = Digest(webhook_url=f"json://{webhook.place}/hook")
    webhook.status = 503
    assert "not sent by webhook" in night(home, settings, 1, MARKUP)
    webhook.status = 200
    assert deliver_outbox(home, settings) == ""
    ((_, body),) = webhook.received
    assert body["title"] == "Run" and "‹!channel›" in body["message"] and "](" not in body["message"]
    with pytest.raises(ValueError, match="web address"):
        Digest(webhook_url="hooks.example.com/1")
