"""The certificates of a pump or a batch: those that were issued, and the form that issues one."""

from functools import partial

import streamlit as st

from dashboard.content.columns import Column, time_text
from dashboard.reports.certificates import issuing
from dashboard.reports.certificates.issuing import Review, Subject
from dashboard.reports.certificates.standing import is_held, standing_of
from dashboard.visit import Visit
from dashboard.widgets.elements import caption, download, folded, heading, links, notice, text
from dashboard.widgets.saving import may_write, signature, signer, tell
from dashboard.widgets.tables import table
from transforms.errors import Refusal
from transforms.pumps.certificates import IN_DOUBT, VALID
from warehouse.queries.certificates import pump_of_test
from warehouse.queries.pump_test import Record

_FACTS = (Column("pump", "Pump"), Column("test_id", "Test"), Column("fact", "What you should know"))


def show_pump_certificates(visit: Visit, test_key: int) -> None:
    """For the test that the pump's status rests on."""
    for pump in visit.ask(pump_of_test, test_key).iter_rows(named=True):
        may_issue = standing_of(pump).certifies and not is_held(pump)
        show_certificates(visit, Subject(pump["test_key"]), may_issue=may_issue)


def show_certificates(visit: Visit, subject: Subject, *, may_issue: bool) -> None:
    """`may_issue` only spares people a form that would be refused. Issuing checks for itself."""
    review = visit.ask(issuing.review, subject)
    if review.certificates.is_empty() and not may_issue:
        return
    heading("Certificate")
    for certificate in review.certificates.iter_rows(named=True):
        show_issued(visit, certificate)
    if may_issue:
        with folded("Replace the certificate") if review.in_force else st.container(border=True):
            _issue_form(visit, subject, review)


def show_issued(visit: Visit, certificate: Record) -> None:
    number, state = certificate["number"], certificate["state"]
    issued = f"Issued by {certificate['issued_by']}, {time_text(certificate['issued_at'])} UTC."
    customer = certificate["customer"] and f"Customer: {certificate['customer']}."
    words = " ".join(filter(None, (issued, customer, certificate["state_reason"])))
    notice(words, "success" if state == VALID else "error" if state == IN_DOUBT else "info", title=f"{number}: {state}")
    pdf = partial(issuing.kept_pdf, visit.home, certificate)
    download(f"Certificate {number} (PDF)", pdf, f"Certificate {number}.pdf", key=f"certificate {number}")
    if state in issuing.IN_FORCE:
        with folded(f"Withdraw {number}"):
            _withdraw_form(visit, number)


def _issue_form(visit: Visit, subject: Subject, review: Review) -> None:
    if review.facts.is_empty():
        text("There are no warnings, corrections or earlier failures.")
    else:
        text("Read this before you sign. The certificate may not show it.")
        table(visit, review.facts, _FACTS, "before signing")
    if warning := issuing.letterhead_warning(visit.settings.lab):
        notice(warning, "warning")
        links({"Enter them on the Settings page": visit.url("settings")})
    if not may_write(visit):
        return
    seen = st.session_state.get("issue_seen")
    st.session_state["issue_seen"] = review
    with st.form("issue_form", enter_to_submit=False, border=False):
        typed_name = signature(visit, "issue")
        reason = ""
        if earlier := review.in_force:
            reason = st.text_input("Reason for the replacement", max_chars=300, key="issue_reason")
            caption(f"The new certificate names {earlier['number']}, and prints this reason.")
        if not st.form_submit_button("Sign and issue", type="primary", key="issue"):
            return
        try:
            if earlier and not reason.strip():
                raise Refusal(f"{earlier['number']} is issued already. To replace it, give the reason.")
            by = signer(visit, typed_name)
            (issued,) = issuing.issue(visit.home, [subject], by, visit.units, reason=reason, seen=seen or review)
        except Refusal as refusal:
            notice(str(refusal), "error")
            return
    tell(f"Certificate {issued.number} is issued. Download it below.")
    st.rerun()


def _withdraw_form(visit: Visit, number: str) -> None:
    if not may_write(visit):
        return
    with st.form(f"withdraw_{number}_form", enter_to_submit=False, border=False):
        typed_name = signature(visit, f"withdraw_{number}")
        reason = st.text_input("Reason", max_chars=300, key=f"withdraw_{number}_reason")
        if not st.form_submit_button("Withdraw the certificate", key=f"withdraw_{number}"):
            return
        try:
            issuing.withdraw(visit.home, number, signer(visit, typed_name), reason)
        except Refusal as refusal:
            notice(str(refusal), "error")
            return
    tell(f"Certificate {number} is withdrawn. Tell the customer.")
    st.rerun()
