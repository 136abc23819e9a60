import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from tests.lab import catalogue, free_port, pump_file
from transforms.errors import Refusal
from warehouse.storage.run_log import read_runs


@pytest.fixture
def webhook():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if server.status == 200:
                server.received.append((self.headers["Authorization"], body["text"]))
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.status, server.received = 200, []
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def test_the_digest_is_kept_as_a_file(lab):
    lab.drop("catalogue.csv", catalogue())
    lab.drop("weak.csv", pump_file("T-weak", 0.9))
    lab.drop("bad.csv", pump_file("T-bad").replace("26.000", "2x6"))
    lab.ingest()
    (text,) = (path.read_text(encoding="utf-8") for path in lab.home.digests.glob("*.txt"))
    assert "1 new test, 1 failed, 1 file set aside" in text
    assert "T-weak (P-1, batch B1, serial S-T-weak): flow_head" in text
    assert "bad.csv, row 16" in text


@pytest.mark.parametrize("status", [503, 302])
def test_a_refused_webhook_is_retried_once_only_and_its_secrets_stay_out_of_the_log(lab, webhook, monkeypatch, status):
    monkeypatch.setenv("PUMPLAB_WEBHOOK_URL", f"http://127.0.0.1:{webhook.server_port}/secret-path")
    monkeypatch.setenv("PUMPLAB_WEBHOOK_TOKEN", "secret-token")
    webhook.status = status
    lab.drop("a.csv", pump_file())
    assert "not sent by webhook" in lab.ingest().summary
    run = read_runs(lab.home)[0]
    assert run.status == "succeeded" and str(status) in run.message and "secret" not in run.message
    webhook.status = 200
    lab.ingest()
    lab.ingest()
    assert {token for token, _ in webhook.received} == {"Bearer secret-token"}
    assert ["1 new test," in text for _, text in webhook.received] == [True, False, False]


def test_mail_waits_for_its_server_and_reports_a_failed_run(lab, monkeypatch):
    monkeypatch.setenv("PUMPLAB_SMTP_PASSWORD", "sesame")
    port, mailbox = free_port(), Mailbox()
    mail = f"[digest]\nsmtp_host = '127.0.0.1'\nsmtp_port = {port}\nsmtp_security = 'none'\nsmtp_user = 'lab'\n"
    mail += "mail_from = 'lab@example.com'\nmail_to = ['quality@example.com']\n"
    lab.configure(mail)
    assert "not sent by mail" in lab.ingest().summary
    server = Controller(
        mailbox,
        hostname="127.0.0.1",
        port=port,
        authenticator=lambda *given: AuthResult(success=given[-1].password == b"sesame"),
        auth_require_tls=False,
    )
    server.start()
    try:
        lab.configure(mail + "[judging]\nnpsh_exponnent = 2")
        with pytest.raises(Refusal):
            lab.ingest()
    finally:
        server.stop()
    assert [message["Subject"].rpartition(": ")[2] for message in mailbox] == [
        "0 new tests, 0 failed",
        "run 2 failed",
    ]
    assert 'Did you mean "judging.npsh_exponent"' in mailbox[1].get_content()
