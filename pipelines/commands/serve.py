from argparse import ArgumentParser, Namespace

from pipelines.commands import Command
from pipelines.commands.dashboard import add_server_arguments
from warehouse.home import Home

_DAGSTER_YAML = """\
telemetry: {enabled: false}
nux: {enabled: false}
# No queue: a killed run would keep its place in one for ever. The warehouse's lock makes runs take turns.
run_coordinator: {module: dagster.core.run_coordinator, class: DefaultRunCoordinator}
retention:
  sensor: {purge_after_days: 7}
"""


def _add_arguments(parser: ArgumentParser) -> None:
    add_server_arguments(parser)
    parser.add_argument("--dagster-port", type=int, default=3000, metavar="N", help="default: 3000")
    parser.add_argument(
        "--dagster-host",
        default="127.0.0.1",
        help="address of Dagster's page, which can start runs (default: local)",
    )


def _run(arguments: Namespace, home: Home) -> int:
    from pipelines.servers import dagster_servers, dashboard_server, supervise
    from warehouse.durable import write_whole

    if not (configuration := home.create().dagster / "dagster.yaml").exists():
        write_whole(configuration, _DAGSTER_YAML.encode())
    servers = [
        dashboard_server(arguments.host, arguments.port),
        *dagster_servers(arguments.dagster_host, arguments.dagster_port),
    ]
    return supervise(home, servers, open_browser=not arguments.no_browser)


COMMAND = Command("serve", "Run the dashboard, Dagster's page and the nightly schedule", _add_arguments, _run)
