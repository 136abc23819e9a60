from argparse import ArgumentParser, Namespace

from pumplab.commands import Command
from warehouse.home import Home


def add_server_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8501, metavar="N", help="the dashboard's port (default: 8501)")
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="address to listen on (default: this machine only); with another, only named editors can write",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the dashboard in a browser")


def show_dashboard(arguments: Namespace, home: Home) -> int:
    from pumplab.servers import dashboard_server, supervise

    return supervise(home, [dashboard_server(arguments.host, arguments.port)], open_browser=not arguments.no_browser)


COMMAND = Command("dashboard", "Show the dashboard", add_server_arguments, show_dashboard)
