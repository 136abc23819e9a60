"""Which guarantee a test was held to, and where it came from."""

import polars as pl

from dashboard.content.blocks import Block, Paragraph, Table
from dashboard.content.columns import Column, filled
from dashboard.content.pump_test.record import rating_facts, stated
from transforms.catalogue import guarantees
from transforms.standards import standards
from transforms.units.systems import Units
from warehouse.queries.pump_test import Dossier

COLUMNS = (
    Column("duty_point", "Duty point"),
    Column("rated_flow_m3h", "Flow", "m3/h"),
    Column("rated_head_m", "Head", "m"),
    Column("rated_power_kw", "Power", "kW"),
    Column("rated_motor_input_kw", "Motor input", "kW"),
    Column("rated_efficiency_pct", "Efficiency", "%"),
    Column("rated_speed_rpm", "Speed", "rpm", 0),
    Column("grade", "Grade"),
)
# Of the guaranteed flow: the narrowest tolerance on flow that a grade has.
_NEAR_DUTY_PCT = 5
# Declared figures that a performance test cannot show, and the kind of test that does.
_OTHER_TESTS = {"rated_npshr_m": ("NPSHr", "cavitation"), "rated_priming_time_s": ("priming time", "priming")}


def origin(dossier: Dossier) -> str | None:
    """Without a file's name, so that it can go to a customer."""
    test = dossier.test
    order = f"order {test['order_no']}" if test["order_no"] else "the order"
    is_from_other_test = "order_of_pump" in dossier.findings["code"]
    stated_by = "the pump's test files state it" if is_from_other_test else "the test's file states it"
    stages = f"from {dossier.rating.get('listed_stages') or 0:g} to {test['stages'] or 0:g} stages"
    return {
        guarantees.ORDER: f"{order}, as {stated_by}",
        guarantees.ORDER_SHEET: f"{order}, in the order sheet",
        guarantees.CATALOGUE: "the catalogue",
        guarantees.SCALED: f"the catalogue, scaled {stages}",
        guarantees.TEST_FILE: "the rated figures in the test's file, as the catalogue has none",
    }.get(test["guarantee_source"] or (guarantees.CATALOGUE if dossier.rating.get("rated_flow_m3h") else ""))


def nearest_flow_pct(dossier: Dossier) -> float | None:
    """Of the guaranteed flow, for a short test with no reading near it; else None."""
    rated_flow = dossier.test["rated_flow_m3h"]
    flows = dossier.points.filter(pl.col("left_out").is_null())["corrected_flow_m3h"].drop_nulls()
    if not dossier.test["is_duty_only"] or not rated_flow or flows.is_empty():
        return None
    nearest_pct: float = min((100 * flow / rated_flow for flow in flows), key=lambda pct: abs(pct - 100))
    return nearest_pct if abs(nearest_pct - 100) > _NEAR_DUTY_PCT else None


def guarantee_lines(dossier: Dossier, units: Units) -> list[str]:
    """For beside the verdict: the guarantee, and what it declares that this test does not judge."""
    rating = dossier.rating
    if not dossier.kind.is_flow_sweep or dossier.test["verdict"] == "unrated":
        return []
    duties = [
        f"{stated(point['rated_flow_m3h'], 'm3/h', units)} at {stated(point['rated_head_m'], 'm', units)}"
        for point in dossier.guarantees.to_dicts() or [rating]
        if point.get("rated_flow_m3h") and point.get("rated_head_m")
    ]
    lines = [f"Guarantee: {' and '.join(duties)}, from {origin(dossier)}."] if duties else []
    lines += [
        f"The declared {name} is not judged here. It needs a {test_type} test."
        for column, (name, test_type) in _OTHER_TESTS.items()
        if rating.get(column) and test_type not in dossier.unit_tests["test_type"]
    ]
    if rating.get("max_current_a") and "current" not in dossier.criteria["criterion"]:
        lines.append("The declared maximum current is not judged. That is only done for a pump with its own motor.")
    return lines


def guarantee(dossier: Dossier, units: Units) -> list[Block]:
    points = dossier.guarantees
    table = [Table("duty points", points, filled(points, COLUMNS))] if points.height > 1 else []
    return [*table, *rating_facts(dossier.rating, units)]


def caveat(dossier: Dossier) -> list[Block]:
    standard = standards().get(dossier.test["judged_by"])
    return [Paragraph(standard.caveat, is_small=True)] if standard and standard.caveat else []
