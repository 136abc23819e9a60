"""Streamlit's command line, without its look-up of this machine's public address."""

from streamlit import net_util
from streamlit.web.cli import main


def stay_private() -> None:
    """Before it refuses an unknown Origin, Streamlit asks a web service whether that is our own public address.

    No option stops that, short of accepting every Origin.
    """
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


if __name__ == "__main__":
    stay_private()
    main(prog_name="streamlit")
