from dashboard.screens import Screen, Visit
from dashboard.widgets import freshness_banner, heading


def show(visit: Visit) -> None:
    heading("Runs", 1)
    freshness_banner(visit)


SCREEN = Screen("runs", "Runs", "Data", 20, show, ":material/history:")
