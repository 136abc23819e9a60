"""What a certificate says of the method, so that a buyer's inspector can judge the result."""

from collections.abc import Iterable

import polars as pl

from dashboard.content.blocks import Block, Facts, Paragraph, section
from dashboard.reports.printing import Issue
from transforms.standards import standards
from warehouse.queries.pump_test import Dossier
from warehouse.settings import Lab

c = pl.col
DECISION_RULE = (
    "Decision rule: simple acceptance. A result within its limits passes, with no guard band for the uncertainty of "
    "measurement. Where that uncertainty is wider than the tolerance and reaches past a limit, no verdict is given."
)
EITHER_BAR = "Flow and head pass if head at the guaranteed flow, or flow at the guaranteed head, is within tolerance."
ONLY_THESE = "The results hold only for the items tested."
# By the code of a finding. Its own words give advice to the lab, so they are not printed.
_DEPARTURES = {
    "speed": "The test speed was outside 50 to 120 % of rated speed.",
    "test_speed": "The test speed was further from rated speed than the standard allows.",
    "calibration_lapsed": "The calibration of an instrument had lapsed on the day of the test.",
    "water_temperature": "The water was outside 10 to 40 °C.",
    "supply_voltage": "The supply voltage was outside 85 to 106 % of rated voltage.",
    "supply_frequency": "The supply frequency was more than 3 % from rated frequency.",
    "no_shut_off": "No reading was taken at shut-off.",
    "no_point_below_rated_head": "No reading lies below rated head.",
    "no_point_above_rated_head": "No reading lies above rated head.",
    "left_out": "A reading was left out.",
    "wrong_plate": "The orifice plate was not the one that the standard lists.",
}


def edition_of(standard_name: str) -> str:
    standard = standards().get(standard_name)
    return standard.edition if standard and standard.edition else standard_name


def departures(codes: Iterable[str]) -> list[str]:
    found = set(codes)
    return [words for code, words in _DEPARTURES.items() if code in found]


def departures_of_test(dossier: Dossier) -> list[str]:
    lines = departures(dossier.findings["code"])
    rated_rpm, speeds = dossier.rating.get("rated_speed_rpm"), dossier.points["speed_rpm"].drop_nulls()
    if rated_rpm and len(speeds) and {"speed", "test_speed"} & set(dossier.findings["code"]):
        lines.insert(0, f"The pump was tested at {100 * speeds.to_numpy().mean() / rated_rpm:.0f} % of rated speed.")
    return lines


def departures_paragraph(lines: list[str]) -> Paragraph:
    return Paragraph(f"Departures from the method: {' '.join(lines) or 'none were found.'}")


def approval(issue: Issue | None, lab: Lab) -> list[Block]:
    if issue is None:
        return []
    facts = [("Certificate number", issue.number), ("Issued on", f"{issue.on:%Y-%m-%d}"), ("Approved by", issue.by)]
    if lab.certificate_type:
        facts.append(("Inspection document", f"EN 10204, type {lab.certificate_type}"))
    blocks: list[Block] = [Facts(facts)]
    if issue.replaces:
        blocks.append(Paragraph(f"This certificate replaces {issue.replaces}. Reason: {issue.reason}"))
    return section("Approval", blocks)
