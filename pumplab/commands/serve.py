from argparse import ArgumentParser, Namespace

from pumplab.commands import Command
from pumplab.commands.dashboard import add_server_arguments
from warehouse.home import Home


def _add_arguments(parser: ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.add_argument("--dagster-port", type=int, default=3000, metavar="N", help="default: 3000")
    parser.add_argument(
        "--dagster-host",
        default="127.0.0.1",
        help="address of Dagster's page, which can start runs (default: local)",
    )


def _run(arguments: Namespace, home: Home) -> int:
    from pipelines.run.dagster_state import dagster_state
    from pumplab.servers import dagster_servers, dashboard_server, supervise

    servers = [
        dashboard_server(arguments.host, arguments.port),
        *dagster_servers(arguments.dagster_host, arguments.dagster_port),
    ]
    with dagster_state(home) as dagster_home:
        return supervise(home, servers, open_browser=not arguments.no_browser, dagster_home=dagster_home)


COMMAND = Command("serve", "Run the dashboard, Dagster's page and the nightly schedule", _add_arguments, _run)
