"""Posts one digest to a chat or another program. Names from files must reach it as text, never as markup."""

import html
import json
import os
import re
import urllib.request
from urllib.parse import urlsplit

from pipelines.digest.mail import TIMEOUT_S
from warehouse.settings import Digest

_TEAMS_HOST = re.compile(r"\.(logic\.azure\.\w+|powerplatform\.[\w.]+|webhook\.office\.com)$")
_TEAMS_MOST_BYTES = 24_000  # it refuses a message of over 28 kB
_CALLS_EVERYONE = re.compile(r"@(?=(channel|here|all|everyone)\b)", re.IGNORECASE)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would drop the body, look like success, and take the token elsewhere."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def webhook_url(settings: Digest) -> str:
    return os.environ.get("PUMPLAB_WEBHOOK_URL") or settings.webhook_url


def _without_mentions(text: str) -> str:
    return _CALLS_EVERYONE.sub("@\N{WORD JOINER}", text)


def _adaptive_card(text: str) -> dict[str, object]:
    """Of text runs, in which Teams reads no Markdown."""

    def block(line: str) -> dict[str, object]:
        spacing = "none" if line.startswith(" ") else "default"
        return {"type": "RichTextBlock", "spacing": spacing, "inlines": [{"type": "TextRun", "text": line}]}

    blocks, room = [], _TEAMS_MOST_BYTES
    for line in filter(None, text.splitlines()):
        room -= len(json.dumps(block(line))) + 2
        if room < 0:
            blocks.append(block("… and more: see the dashboard."))
            break
        blocks.append(block(line))
    card = {"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard", "version": "1.2"}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": {**card, "body": blocks}}
    return {"type": "message", "attachments": [attachment]}


def payload(url: str, form: str, text: str) -> dict[str, object]:
    if form == "teams" or (form == "auto" and _TEAMS_HOST.search(urlsplit(url).hostname or "")):
        return _adaptive_card(text)
    # Slack's escapes, which the chats that copy its format know too.
    return {"text": text if form == "plain" else html.escape(_without_mentions(text), quote=False)}


def _notify(url: str, text: str) -> None:
    import apprise  # slow to import

    # Apprise turns <!channel> and <at>…</at> into mentions on purpose, escaped or not.
    title, _, body = _without_mentions(text).replace("<", "‹").replace(">", "›").partition("\n")
    if not apprise.Apprise(url).notify(body.strip() or title, title, body_format=apprise.NotifyFormat.TEXT):
        raise OSError("the service did not take it; check its address")


def post(settings: Digest, text: str) -> None:
    """Apprise has the services' own addresses. It would rewrite a web address and the body, so those are ours."""
    url = webhook_url(settings)
    if urlsplit(url).scheme not in ("http", "https"):
        _notify(url, text)
        return
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("PUMPLAB_WEBHOOK_TOKEN"):
        headers["Authorization"] = f"Bearer {token}"
    request = urllib.request.Request(url, json.dumps(payload(url, settings.webhook_format, text)).encode(), headers)
    urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_S).close()
