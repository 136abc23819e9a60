"""Buttons that download a report, which is made only when one is pressed."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import streamlit as st

from dashboard.reports.batch import batch_report, find_batch
from dashboard.reports.certificates.batch import batch_certificate
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.certificates.zips import batch_zip, order_zip
from dashboard.reports.datasheet import datasheet
from dashboard.reports.printing import Report, logo_file, printed
from dashboard.reports.range_chart import range_report, range_svg
from dashboard.reports.review import review_report, review_workbook
from dashboard.reports.single_test import single_test_report
from dashboard.visit import Visit
from dashboard.widgets.elements import download, notice
from transforms.comparison.period import Period
from transforms.errors import Refusal
from warehouse.queries.certificates import pump_of_test
from warehouse.queries.pump_test import Dossier

# A button's label, the name of its file, and what makes the file.
_Button = tuple[str, str, Callable[[], Report | bytes]]


def _buttons(visit: Visit, *buttons: _Button) -> None:
    try:
        logo_file(visit.home, visit.settings.lab)
    except Refusal as refusal:  # a download that fails cannot say why
        notice(str(refusal), "error")
        return

    def show(label: str, name: str, compose: Callable[[], Report | bytes]) -> None:
        def make() -> bytes:
            made = compose()
            return made if isinstance(made, bytes) else printed(made, visit.home, visit.settings.lab).pdf

        download(label, make, name, key=f"report {name}")

    with st.container(horizontal=True):
        for button in buttons:
            show(*button)


def report_button(visit: Visit, dossier: Dossier) -> None:
    snapshot, settings, units = visit.snapshot, visit.settings, visit.units
    name, order = dossier.test["test_id"], dossier.test["order_no"]
    buttons: list[_Button] = [
        ("Test report (PDF)", f"Test report {name}.pdf", lambda: single_test_report(snapshot, dossier, settings, units))
    ]
    if visit.ask(pump_of_test, dossier.test["test_key"]).height:
        buttons.append(
            (
                "For the customer (PDF)",
                f"Test {name}.pdf",
                lambda: pump_certificate(snapshot, dossier, settings.judging, units),
            )
        )
        if order:
            buttons.append(
                ("Whole order (zip)", f"Order {order}.zip", lambda: order_zip(snapshot, order, settings, units)[0])
            )
    _buttons(visit, *buttons)


def datasheet_button(visit: Visit, model: str, **options: Any) -> None:
    """The options are those of `datasheet`."""

    def compose(*, customer: bool) -> Report:
        return datasheet(visit.snapshot, model, visit.units, customer=customer, **options)

    _buttons(
        visit,
        ("Datasheet (PDF)", f"Datasheet {model}.pdf", lambda: compose(customer=False)),
        ("For the customer (PDF)", f"{model} datasheet.pdf", lambda: compose(customer=True)),
    )


def batch_report_button(visit: Visit, model: str, batch: str) -> None:
    snapshot, settings, units = visit.snapshot, visit.settings, visit.units
    row, name = visit.ask(find_batch, model, batch), f"{model} {batch}"
    buttons: list[_Button] = [
        (
            "Conformance report (PDF)",
            f"Batch conformance report {name}.pdf",
            lambda: batch_report(snapshot, model, batch, settings.judging, units),
        ),
        ("All certificates (zip)", f"Certificates {name}.zip", lambda: batch_zip(snapshot, row, settings, units)[0]),
    ]
    if row["grouped_by"] == "batch":
        buttons.insert(
            1, ("For the customer (PDF)", f"Batch {name}.pdf", lambda: batch_certificate(snapshot, row, units))
        )
    _buttons(visit, *buttons)


def review_buttons(visit: Visit, month: dt.date) -> None:
    name = f"Quality review {month:%Y-%m}"
    _buttons(
        visit,
        ("Review (PDF)", f"{name}.pdf", lambda: review_report(visit.snapshot, month, visit.units)),
        ("Review (Excel)", f"{name}.xlsx", lambda: review_workbook(visit.snapshot, month, visit.units)),
    )


def quotation_button(visit: Visit, model: str, compose: Callable[[], Report]) -> None:
    _buttons(visit, ("Quotation sheet (PDF)", f"Quotation {model}.pdf", compose))


def range_chart_buttons(visit: Visit, family: str, period: Period) -> None:
    name, subject = f"Range chart {family}", (visit.snapshot, family, visit.units, period)
    _buttons(
        visit,
        ("Range chart (PDF)", f"{name}.pdf", lambda: range_report(*subject)),
        ("Range chart (SVG)", f"{name}.svg", lambda: range_svg(*subject)),
    )
