"""Starts Streamlit, after two changes for which it has no option.

`net_util` is private to Streamlit. tests/dashboard/test_server.py fails if it changes, and pyproject.toml caps the
version.
"""

import os
import runpy

from streamlit import net_util


def stay_private() -> None:
    """Before it refuses an unknown Origin, Streamlit asks a web service whether that is our own public address.

    The only option that stops this would also accept every Origin.
    """
    if not hasattr(net_util, "get_external_ip"):
        raise SystemExit(
            "pumplab: this version of Streamlit may look up this machine's public address. "
            "Install pumplab again, to get a version of Streamlit that it supports."
        )
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def keep_true_peer_address() -> None:
    """By default, Uvicorn lets any program on this machine give itself another address with X-Forwarded-For.

    Such a program could then pose as the proxy that names the editors.
    """
    os.environ["FORWARDED_ALLOW_IPS"] = ""


if __name__ == "__main__":
    stay_private()
    keep_true_peer_address()
    runpy.run_module("streamlit", run_name="__main__")
