"""Buttons that download a report, which is made only when one is pressed."""

from collections.abc import Callable

from dashboard.reports.batch import batch_report
from dashboard.reports.datasheet import datasheet
from dashboard.reports.printing import Report, logo_file, printed
from dashboard.reports.single_test import single_test_report
from dashboard.screens import Visit
from dashboard.widgets.text import download, notice
from transforms.errors import Refusal
from warehouse.queries.pump_test import Dossier


def _button(visit: Visit, label: str, stem: str, compose: Callable[[], Report]) -> None:
    try:
        logo_file(visit.home, visit.settings.lab)
    except Refusal as refusal:  # a download that fails cannot say why
        notice(str(refusal), "error")
        return

    def make() -> bytes:
        return printed(compose(), visit.home, visit.settings.lab).pdf

    download(label, make, f"{stem}.pdf", key=f"report {stem}", mime="application/pdf")


def report_button(visit: Visit, dossier: Dossier) -> None:
    _button(
        visit,
        "Test report (PDF)",
        f"Test report {dossier.test['test_id']}",
        lambda: single_test_report(visit.snapshot, dossier, visit.settings, visit.units),
    )


def datasheet_button(visit: Visit, model: str) -> None:
    """For a centrifugal or jet pump."""
    _button(visit, "Datasheet (PDF)", f"Datasheet {model}", lambda: datasheet(visit.snapshot, model, visit.units))


def batch_report_button(visit: Visit, model: str, batch: str) -> None:
    _button(
        visit,
        "Conformance report (PDF)",
        f"Batch conformance report {model} {batch}",
        lambda: batch_report(visit.snapshot, model, batch, visit.settings.judging, visit.units),
    )
