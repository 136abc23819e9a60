"""Makes the document that `pumplab report` was asked for."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dashboard.reports.batch import batch_report, find_batch
from dashboard.reports.certificates import issuing
from dashboard.reports.certificates.batch import batch_certificate
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.certificates.zips import batch_zip, find_order, order_zip, zipped
from dashboard.reports.datasheet import datasheet
from dashboard.reports.printing import Report, printed
from dashboard.reports.range_chart import range_report, range_svg
from dashboard.reports.review import month_named, review_report, review_workbook
from dashboard.reports.single_test import find_test, single_test_report
from pumplab.build_flags import picked_build
from transforms.comparison.period import Period
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.queries.certificates import pumps_of_batch
from warehouse.settings import Settings, load_settings
from warehouse.storage.snapshot import Snapshot, open_snapshot


class Document(NamedTuple):
    name: str
    content: bytes
    cautions: Sequence[str] = ()
    numbers: Sequence[str] = ()  # of the issued certificates in it


def document(home: Home, subject: Mapping[str, str], arguments: Namespace, ending: str | None) -> Document:
    """The ending of the file's name chooses between two forms of one subject."""
    settings, snapshot = load_settings(home), open_snapshot(home)
    units = Units(arguments.units or settings.lab.units)
    if "certificate" in subject:
        kept = issuing.find_certificate(snapshot, subject["certificate"])
        cautions = [f"{kept['number']} is {kept['state']}. {kept['state_reason']}"] if kept["state_reason"] else []
        return Document(f"Certificate {kept['number']}.pdf", issuing.kept_pdf(home, kept), cautions)
    if arguments.issue:
        return _issued(snapshot, subject, arguments, units, is_zip="order" in subject or ending == ".zip")
    if "order" in subject:
        return Document(f"Certificates {subject['order']}.zip", *order_zip(snapshot, subject["order"], settings, units))
    if "batch" in subject and arguments.customer and ending == ".zip":
        batch = find_batch(snapshot, subject.get("model"), subject["batch"])
        return Document("Certificates.zip", *batch_zip(snapshot, batch, settings, units))
    if "review" in subject and ending == ".xlsx":
        return Document("Review.xlsx", review_workbook(snapshot, month_named(subject["review"]), units))
    if "family" in subject and ending == ".svg":
        return Document("Range chart.svg", range_svg(snapshot, subject["family"], units))
    report = _report(snapshot, subject, arguments, settings, units)
    result = printed(report, home, settings.lab)
    cautions = list(filter(None, (report.caution, result.warning)))
    return Document(f"{report.title} {report.subject}.pdf", result.pdf, cautions)


def _issued(
    snapshot: Snapshot, subject: Mapping[str, str], arguments: Namespace, units: Units, *, is_zip: bool
) -> Document:
    if "order" in subject:
        subjects = issuing.subjects_of(find_order(snapshot, subject["order"]))
    elif "batch" in subject:
        batch = find_batch(snapshot, subject.get("model"), subject["batch"])
        subjects = [issuing.Subject(model_key=batch["model_key"], batch=batch["batch"])]
        if is_zip:
            pumps = issuing.subjects_of(pumps_of_batch(snapshot, batch["model_key"], batch["batch"]))
            subjects = subjects + pumps if batch["grouped_by"] == "batch" else pumps
    else:
        subjects = [issuing.Subject(find_test(snapshot, subject.get("test"), arguments.key).test["test_key"])]
    if warning := issuing.letterhead_warning(load_settings(snapshot.home).lab):
        print(f"pumplab: {warning}", file=sys.stderr)
    _ask_to_sign(snapshot, subjects)
    issued = issuing.issue(snapshot.home, subjects, arguments.by, units, reason=arguments.reason, keeps_valid=is_zip)
    cautions = list(dict.fromkeys(each.warning for each in issued if each.warning))
    numbers = [each.number for each in issued]
    if is_zip:
        return Document("Certificates.zip", zipped((each.name, each.pdf) for each in issued), cautions, numbers)
    return Document(f"{issued[0].name}.pdf", issued[0].pdf, cautions, numbers)


def _ask_to_sign(snapshot: Snapshot, subjects: Sequence[issuing.Subject]) -> None:
    """Prints the warnings, corrections and earlier failures. A person at a terminal may then stop."""
    facts = dict.fromkeys(row for subject in subjects for row in issuing.review(snapshot, subject).facts.iter_rows())
    for pump, test_id, fact in facts:
        print(f"pumplab: {pump}, test {test_id}: {fact}", file=sys.stderr)
    if facts and sys.stdin.isatty() and input("Issue it all the same? [y/N] ").strip().lower() not in ("y", "yes"):
        raise Refusal("Nothing was issued.")


def _report(
    snapshot: Snapshot, subject: Mapping[str, str], arguments: Namespace, settings: Settings, units: Units
) -> Report:
    if "review" in subject:
        return review_report(snapshot, month_named(subject["review"]), units)
    if "family" in subject:
        return range_report(snapshot, subject["family"], units)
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
