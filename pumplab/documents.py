"""Makes the document that `pumplab report` was asked for."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dashboard.reports.batch import batch_report, find_batch
from dashboard.reports.certificates.batch import batch_certificate, batch_zip, order_zip
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.datasheet import datasheet
from dashboard.reports.printing import Report, printed
from dashboard.reports.review import month_named, review_report, review_workbook
from dashboard.reports.single_test import find_test, single_test_report
from pumplab.build_flags import picked_build
from transforms.comparison.period import Period
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.settings import Settings, load_settings
from warehouse.storage.snapshot import Snapshot, open_snapshot


class Document(NamedTuple):
    name: str
    content: bytes
    cautions: Sequence[str] = ()


def document(home: Home, subject: Mapping[str, str], arguments: Namespace, ending: str | None) -> Document:
    """The ending of the file's name chooses between two forms of one subject."""
    settings, snapshot = load_settings(home), open_snapshot(home)
    units = Units(arguments.units or settings.lab.units)
    if "order" in subject:
        return Document(f"Certificates {subject['order']}.zip", *order_zip(snapshot, subject["order"], settings, units))
    if "batch" in subject and arguments.customer and ending == ".zip":
        batch = find_batch(snapshot, subject.get("model"), subject["batch"])
        return Document("Certificates.zip", *batch_zip(snapshot, batch, settings, units))
    if "review" in subject and ending == ".xlsx":
        return Document("Review.xlsx", review_workbook(snapshot, month_named(subject["review"]), units))
    report = _report(snapshot, subject, arguments, settings, units)
    result = printed(report, home, settings.lab)
    cautions = list(filter(None, (report.caution, result.warning)))
    return Document(f"{report.title} {report.subject}.pdf", result.pdf, cautions)


def _report(
    snapshot: Snapshot, subject: Mapping[str, str], arguments: Namespace, settings: Settings, units: Units
) -> Report:
    if "review" in subject:
        return review_report(snapshot, month_named(subject["review"]), units)
    if "batch" in subject:
        if arguments.customer:
            return batch_certificate(snapshot, find_batch(snapshot, subject.get("model"), subject["batch"]), units)
        return batch_report(snapshot, subject.get("model"), subject["batch"], settings.judging, units)
    if "model" in subject:
        period = Period(arguments.since, arguments.until)
        build = picked_build(arguments)
        return datasheet(snapshot, subject["model"], units, customer=arguments.customer, period=period, build=build)
    dossier = find_test(snapshot, subject.get("test"), arguments.key)
    if arguments.customer:
        return pump_certificate(snapshot, dossier, settings.judging, units)
    return single_test_report(snapshot, dossier, settings, units)
