"""Issuing and withdrawing certificates. Each gets a number and a name, and its exact PDF is kept."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from dashboard.content.blocks import Block
from dashboard.reports.certificates import method
from dashboard.reports.certificates.batch import batch_certificate
from dashboard.reports.certificates.pump import pump_certificate
from dashboard.reports.printing import Issue, Report, printed
from pipelines.run.basis import awaits_upgrade
from pipelines.waiting import Waiting, waiting_files
from transforms.errors import Refusal
from transforms.frames import conform
from transforms.pumps.certificates import GROUNDS, IN_DOUBT, VALID
from transforms.units.systems import Units
from warehouse.home import Home
from warehouse.queries import certificates as queries
from warehouse.queries.pump_test import Record, read_dossier
from warehouse.settings import Lab, Settings, load_settings
from warehouse.storage.archive import content_hash
from warehouse.storage.durable import write_whole
from warehouse.storage.generations import writer_lock
from warehouse.storage.log import ISSUE, WITHDRAW, Deed, add_deeds, log_size, read_deeds
from warehouse.storage.run_log import utc_now
from warehouse.storage.snapshot import Snapshot, open_snapshot
from warehouse.writes.register import FOR_BATCH, grounds, publish_register

c = pl.col
_PREFIX = "C-"
IN_FORCE = (VALID, IN_DOUBT)


class Subject(NamedTuple):
    """What one certificate is for: a test, or else a batch."""

    test_key: int | None = None
    model_key: str | None = None
    batch: str | None = None


class Review(NamedTuple):
    """What an approver is shown before signing."""

    pumps: pl.DataFrame
    kind: str
    facts: pl.DataFrame  # of `before_signing`
    certificates: pl.DataFrame  # issued earlier for the same subject, latest first

    @property
    def in_force(self) -> Record | None:
        return next(self.certificates.filter(c("state").is_in(IN_FORCE)).iter_rows(named=True), None)

    def shows_the_same(self, other: "Review") -> bool:
        pumps = ("test_key", "status", "decision", "rated_flow_m3h", "rated_head_m", "grade")
        return (
            self.facts.equals(other.facts)
            and self.pumps.select(pumps).equals(other.pumps.select(pumps))
            and self.certificates["number"].equals(other.certificates["number"])
        )


class Issued(NamedTuple):
    number: str
    name: str  # for its file, without an ending
    pdf: bytes
    warning: str | None = None  # of the printing


def subjects_of(pumps: pl.DataFrame) -> list[Subject]:
    """One for each of these pumps that is to be delivered."""
    delivered = pumps.filter(c("decision").ne_missing("scrap"))
    if delivered.is_empty():
        raise Refusal("Nothing was issued, because all of these pumps were scrapped.")
    if (void := delivered.filter("is_void")).height:
        raise Refusal(f"Nothing was issued. {void['serial'][0] or void['test_id'][0]} has no valid test.")
    return [Subject(test_key) for test_key in delivered["test_key"]]


def review(snapshot: Snapshot, subject: Subject) -> Review:
    if subject.test_key is None:
        pumps, kind = queries.pumps_of_batch(snapshot, subject.model_key or "", subject.batch or ""), FOR_BATCH
    else:
        pumps, kind = queries.pump_of_test(snapshot, subject.test_key), queries.kind_of_test(snapshot, subject.test_key)
    unit_keys = pumps["unit_key"].to_list()
    earlier = queries.certificates_of(snapshot, unit_keys, kind)
    return Review(pumps, kind, queries.before_signing(snapshot, unit_keys), earlier)


def letterhead_warning(lab: Lab) -> str | None:
    if lab.name and lab.address:
        return None
    return "The certificate lacks your lab's name or address. Set name and address under [lab] in pumplab.toml."


def issue(
    home: Home,
    subjects: Sequence[Subject],
    by: str,
    units: Units,
    *,
    reason: str = "",
    seen: Review | None = None,
    keeps_valid: bool = False,
) -> list[Issued]:
    """All of them or none. Each replaces the certificate in force for its subject, unless `keeps_valid` keeps that.

    `seen` is what the approver was shown of the first subject. If that has changed, nothing is issued.
    """
    by, reason = _signed(by), " ".join(reason.split())
    with _register(home) as (snapshot, settings):
        if awaits_upgrade(snapshot):
            raise Refusal(f"Nothing was issued: an older release gave these results. Run: {home.command('ingest')}")
        reviews, waiting = [review(snapshot, subject) for subject in subjects], waiting_files(snapshot)
        if seen is not None and not seen.shows_the_same(reviews[0]):
            raise Refusal("Nothing was issued, because the records have changed. Read the page again, then sign.")
        drafts = [_report(snapshot, subject, settings, units, waiting) for subject in subjects]
        if refused := [report.caution or "" for report in drafts if not report.certifies]:
            raise Refusal(f"Nothing was issued. {' '.join(refused)}")

        issued, deeds, numbers = [], [], _free_numbers(home)
        today = dt.datetime.now(ZoneInfo(settings.schedule.zone_name)).date()
        for subject, shown, draft in zip(subjects, reviews, drafts, strict=True):
            earlier = shown.in_force
            if earlier and keeps_valid and earlier["state"] == VALID:
                issued.append(Issued(earlier["number"], _name(draft, earlier["number"]), kept_pdf(home, earlier)))
                continue
            stamp = Issue(next(numbers), by, today)
            if earlier:
                usual = "The records have changed." if earlier["state"] == IN_DOUBT else "It was issued again."
                stamp = stamp._replace(replaces=earlier["number"], reason=reason or usual)
            report = _report(snapshot, subject, settings, units, waiting, method.approval(stamp, settings.lab))
            pdf, warning = printed(replace(report, issue=stamp), home, settings.lab)
            # The file takes its number for good, even if this process is killed before the log has it.
            write_whole(home.certificates / f"{stamp.number}.pdf", pdf)
            deeds.append(_deed(snapshot, subject, shown, stamp, pdf))
            issued.append(Issued(stamp.number, _name(report, stamp.number), pdf, warning))
        add_deeds(home, *deeds)
    return issued


def withdraw(home: Home, number: str, by: str, reason: str) -> None:
    by, reason = _signed(by), " ".join(reason.split())
    if not reason:
        raise Refusal("Nothing was withdrawn. Give the reason.")
    with _register(home) as (snapshot, _):
        certificate = find_certificate(snapshot, number)
        if certificate["state"] not in IN_FORCE:
            raise Refusal(f"Certificate {certificate['number']} is {certificate['state']} already.")
        add_deeds(home, Deed(utc_now(), by, WITHDRAW, certificate["number"], reason))


def find_certificate(snapshot: Snapshot, number: str) -> Record:
    found = queries.certificate_numbered(snapshot, number.strip().upper())
    if found.is_empty():
        listing = snapshot.home.command("sql", "FROM certificates")
        raise Refusal(f'No certificate has the number "{number}". To list them: {listing}')
    return found.row(0, named=True)


def kept_pdf(home: Home, certificate: Record) -> bytes:
    path = home.certificates / f"{certificate['number']}.pdf"
    pdf = path.read_bytes() if path.is_file() else b""
    if content_hash(pdf) != certificate["sha256"]:
        raise Refusal(f"{path} is missing, or is not the PDF that was issued. Restore it from a backup.")
    return pdf


@contextmanager
def _register(home: Home) -> Iterator[tuple[Snapshot, Settings]]:
    """No run and no other approver can change anything meanwhile. What is logged shows at once."""
    settings = load_settings(home)
    open_snapshot(home)  # it may need the lock itself, for an older home
    with writer_lock(home, settings.ingest.lock_wait_s):
        if open_snapshot(home).fact("log") != log_size(home):
            publish_register(home, settings)
        yield open_snapshot(home), settings
        publish_register(home, settings)


def _signed(name: str) -> str:
    if not name.strip():
        raise Refusal("Nothing was saved. Give the name of the person who approves it.")
    return " ".join(name.split())


def _report(
    snapshot: Snapshot,
    subject: Subject,
    settings: Settings,
    units: Units,
    waiting: Waiting,
    approval: Sequence[Block] = (),
) -> Report:
    if subject.test_key is None:
        for batch in queries.batch_row(snapshot, subject.model_key or "", subject.batch or "").iter_rows(named=True):
            return batch_certificate(snapshot, batch, units, waiting=waiting, approval=approval)
    elif dossier := read_dossier(snapshot, subject.test_key):
        return pump_certificate(snapshot, dossier, settings.judging, units, waiting=waiting, approval=approval)
    raise Refusal("Nothing was issued, because a test or batch no longer counts. Look at it again.")


def _free_numbers(home: Home) -> Iterator[str]:
    logged = [deed.subject for deed in read_deeds(home) if deed.action == ISSUE]
    digits = [
        name.removeprefix(_PREFIX) for name in (*logged, *(path.stem for path in home.certificates.glob("*.pdf")))
    ]
    last = max((int(each) for each in digits if each.isdecimal()), default=0)
    return (f"{_PREFIX}{number:06}" for number in count(last + 1))


def _name(report: Report, number: str) -> str:
    return f"{report.title} {number} {report.subject}"


def _deed(snapshot: Snapshot, subject: Subject, shown: Review, stamp: Issue, pdf: bytes) -> Deed:
    pumps = shown.pumps
    keys = pumps["test_key"].to_list() if subject.test_key is None else [subject.test_key]
    rests_on = conform(grounds(snapshot, queries.cited_tests(snapshot, keys, stamp.number)), GROUNDS)
    # The lab must find every customer of a batch, although the certificate names none where they are several.
    named = {name: "; ".join(pumps[name].drop_nulls().unique().sort()) or None for name in ("order_no", "customer")}
    details = {
        "kind": shown.kind,
        "model": pumps["model"][0],
        "serial": None if subject.test_key is None else rests_on["serial"][0],
        "batch": pumps["batch"][0] if pumps["grouped_by"][0] == "batch" else None,
        **named,
        "sha256": content_hash(pdf),
        "replaces": stamp.replaces,
        "reason": stamp.reason,
        "pumps": rests_on.sort("test_key").drop("number").to_dicts(),
    }
    note = ", ".join(filter(None, (details["model"], details["serial"] or details["batch"], named["customer"])))
    if stamp.replaces:
        note += f". Replaces {stamp.replaces}: {stamp.reason}"
    return Deed(utc_now(), stamp.by, ISSUE, stamp.number, note, details)
