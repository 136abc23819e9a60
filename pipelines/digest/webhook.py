"""Posts one digest to a chat or another program. Names from files must reach it as text, never as markup."""

import html
import json
import os
import re
import urllib.error
import urllib.request
from urllib.parse import urlsplit

from pipelines.digest.mail import TIMEOUT_S, Rejected
from warehouse.settings import Digest

_TEAMS_HOST = re.compile(r"\.(logic\.azure\.\w+|powerplatform\.[\w.]+|webhook\.office\.com)$")
_TEAMS_MOST_BYTES = 24_000  # it refuses a message of over 28 kB
_LOOKALIKES = str.maketrans(
    {"*": "\N{ASTERISK OPERATOR}", "~": "\N{TILDE OPERATOR}", "`": "\N{MODIFIER LETTER GRAVE ACCENT}"}
)
# Inside a word, as in rig_2.csv, underscores are no markup. They stay, so that the name can be copied.
_UNDERSCORES_AT_WORD_EDGE = re.compile(r"(?<!\w)_+|_+(?!\w)")
# The places where an invisible character breaks a piece of markup.
_INSIDE_MARKUP = re.compile(
    r"""
      (?<=\])(?=[(:\[])       # [words](address), [name]: address, [words][name]
    | (?<=:)(?=//)            # https://address
    | (?<=www)(?=\.)          # www.address
    | (?<=@)(?<!\w@)          # @name, but not ann@example.com
    | (?<=\|)(?=\|)           # ||hidden words||
    | (?<!\S)(?=\#)           # a heading or a channel
    | (?<=\\)                 # a backslash would hide itself before punctuation
    """,
    re.VERBOSE,
)


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would drop the body, look like success, and take the token elsewhere."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


def webhook_url(settings: Digest) -> str:
    return os.environ.get("PUMPLAB_WEBHOOK_URL") or settings.webhook_url


def _without_markup(text: str) -> str:
    """Text that looks almost the same, but in which no chat finds Markdown, a link or a mention.

    A backslash would not do: Slack shows it, and still reads the markup.
    """
    text = _UNDERSCORES_AT_WORD_EDGE.sub(lambda found: "\N{FULLWIDTH LOW LINE}" * len(found[0]), text)
    text = text.translate(_LOOKALIKES)
    return _INSIDE_MARKUP.sub("\N{WORD JOINER}", text)


def _adaptive_card(text: str) -> dict[str, object]:
    """A card for Teams. It is made of TextRun elements, in which Teams reads no Markdown."""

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
    if form == "plain":
        return {"text": text}
    # Slack asks for &, < and > to be escaped. So do the chats that copy its format.
    return {"text": html.escape(_without_markup(text), quote=False)}


def _notify(url: str, text: str) -> None:
    import apprise  # slow to import

    # Apprise turns <!channel> and <at>…</at> into mentions on purpose, escaped or not.
    title, _, body = _without_markup(text).replace("<", "‹").replace(">", "›").partition("\n")
    if not apprise.Apprise(url).notify(body.strip() or title, title, body_format=apprise.NotifyFormat.TEXT):
        raise Rejected("the service did not take it; check its address")


def post(settings: Digest, text: str) -> None:
    """Addresses such as tgram:// go through Apprise. We post to a web address ourselves: Apprise would rewrite it."""
    url = webhook_url(settings)
    if urlsplit(url).scheme not in ("http", "https"):
        _notify(url, text)
        return
    headers = {"Content-Type": "application/json"}
    if token := os.environ.get("PUMPLAB_WEBHOOK_TOKEN"):
        headers["Authorization"] = f"Bearer {token}"
    request = urllib.request.Request(url, json.dumps(payload(url, settings.webhook_format, text)).encode(), headers)
    try:
        urllib.request.build_opener(_NoRedirects).open(request, timeout=TIMEOUT_S).close()
    except urllib.error.HTTPError as problem:
        raise Rejected(str(problem)) from problem
