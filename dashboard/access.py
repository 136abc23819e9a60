"""Who may write. Decided from what the server knows of the connection, never from what a page showed."""

import unicodedata
from collections.abc import Mapping
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

import streamlit as st

from transforms.errors import Refusal
from warehouse.settings import Editors

_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-", "x-real-ip", "x-original-", "cf-connecting-ip", "true-client-ip")


class Request(NamedTuple):
    listens_on: str
    port: int
    peer: str
    headers: Mapping[str, list[str]]  # by name in lower case; none once the browser has gone
    login: str | None = None  # the e-mail address that Streamlit's login vouches for

    def header(self, name: str) -> str:
        """Empty unless it was sent exactly once."""
        values = self.headers.get(name.lower(), [])
        return _as_sent(values[0]).strip() if len(values) == 1 else ""


def _as_sent(header_value: str) -> str:
    """The server reads a header's bytes as Latin-1, but most proxies send names in UTF-8."""
    try:
        return header_value.encode("latin-1", errors="surrogateescape").decode("utf-8")
    except UnicodeError:
        return header_value


def _comparable(name: str) -> str:
    """Ignores case, and whether ü is stored as one character or as u and two dots."""
    return unicodedata.normalize("NFD", name).casefold()


def current_request() -> Request:
    headers, user = st.context.headers, st.user.to_dict()
    is_vouched_for = user.get("is_logged_in") and user.get("email_verified") not in (False, "false")
    return Request(
        st.get_option("server.address") or "",
        st.get_option("server.port"),
        st.context.ip_address or "127.0.0.1",  # Streamlit gives None for this machine
        {name.lower(): headers.get_all(name) for name in headers},
        str(user["email"]) if is_vouched_for and user.get("email") else None,
    )


def _is_this_machine(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _is_own_page(request: Request) -> bool:
    """False where a page of another site opened the connection in the user's browser."""
    host = request.header("host").lower()
    try:
        return bool(host) and urlsplit(request.header("origin")).netloc.lower() == host
    except ValueError:
        return False


def _is_local_browser(request: Request) -> bool:
    # A proxy on this machine connects from here too. It shows by its headers, or by its name or port in Host.
    host = request.header("host")
    if request.port == 80:  # browsers leave this port out
        host += ":80"
    name, _, port = host.rpartition(":")
    return (
        all(map(_is_this_machine, (request.listens_on, request.peer, name)))
        and port == str(request.port)
        and not any(header.startswith(_PROXY_HEADERS) for header in request.headers)
    )


def _known_as(request: Request, editors: Editors) -> str | None:
    if not editors.header:
        return request.login
    # Anyone who reaches the port can send the header. It counts if only this machine can reach the port, or if it
    # comes from a listed proxy on another machine.
    is_listed_proxy = request.peer in editors.proxies and not _is_this_machine(request.peer)
    if _is_this_machine(request.listens_on) or is_listed_proxy:
        return request.header(editors.header) or None
    return None


def editor(request: Request, editors: Editors) -> str | None:
    """The editor's name; None for the browser on this machine, whose user gives a name. Refuses all others."""
    if _is_own_page(request):
        name = _known_as(request, editors) if editors.names else None
        if name is None and _is_local_browser(request):
            return None
        if name and _comparable(name) in map(_comparable, editors.names):
            return name
        if name:
            raise Refusal(f"You can only read here: {name} is not on the list of editors.")
    if editors.names:
        raise Refusal("You can only read here. To make changes, sign in as an editor.")
    raise Refusal(
        "You can only read here, because this dashboard is shared. To make changes, open it on the computer that "
        "runs it, started without --host, or ask to be named as an editor."
    )
