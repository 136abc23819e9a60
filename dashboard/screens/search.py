"""Finding a pump by its serial number or a test's id."""

from dashboard.content.columns import Column
from dashboard.content.pump_story import STATUS_COLUMNS
from dashboard.screens import Screen, Visit
from dashboard.widgets.address import typed
from dashboard.widgets.elements import caption, heading
from dashboard.widgets.fleets import model_column
from dashboard.widgets.production import FAILED_ON, batch_column, unit_columns
from dashboard.widgets.tables import long_table
from warehouse.queries.batch import find_tests


def show(visit: Visit) -> None:
    heading("Find a pump", 1)
    text = typed("Serial number", "serial", placeholder="All or part of it, or a test ID")
    if not text:
        caption("Type a serial number and press Enter. Case, spaces and hyphens do not count.")
        return
    columns = [
        *unit_columns(visit),
        model_column(visit, "trends"),
        batch_column(visit),
        Column("test_type", "Kind"),
        Column("tested_at", "Tested"),
        Column("rig", "Rig"),
        Column("is_retest", "Retest"),
        Column("verdict", "Verdict", is_verdict=True),
        FAILED_ON,
        *STATUS_COLUMNS,
    ]
    empty = f'No serial number holds "{text}". Try a part of it. If its file was set aside, see Data quality.'
    long_table(visit, find_tests, (text,), columns, "tests", empty)


SCREEN = Screen("search", "Find a pump", "Production", 40, show, ":material/search:")
