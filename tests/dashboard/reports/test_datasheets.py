import polars as pl
import pytest

from dashboard.content.blocks import Charts, Facts, Notice, Paragraph, Table
from dashboard.reports.datasheet import datasheet
from dashboard.reports.epanet import epanet_text
from dashboard.reports.jet_capacities import jet_capacities
from dashboard.reports.models import one_model
from dashboard.reports.printing import printed
from tests.dashboard.driving import pdf_text
from tests.order_range import order_lab_fixture  # noqa: F401
from tests.product_range import head_m, range_lab_fixture  # noqa: F401
from transforms.comparison.builds import Build
from transforms.errors import Refusal
from transforms.units.systems import Units
from warehouse.settings import Lab
from warehouse.storage.snapshot import open_snapshot

pytestmark = pytest.mark.slow


def blocks(lab, model, kind, units="metric", **options):
    report = datasheet(open_snapshot(lab.home), model, Units(units), **options)
    return [block for block in report.blocks if isinstance(block, kind)]


def test_a_customers_datasheet_stacks_its_curves_and_holds_nothing_internal(order_lab):
    report = datasheet(open_snapshot(order_lab.home), "FADING", Units(), customer=True)
    (charts,) = (block for block in report.blocks if isinstance(block, Charts))
    assert (len(charts.charts), charts.across) == (3, 1)
    text = pdf_text(printed(report, order_lab.home, Lab()).pdf)
    assert "26 production pumps, tested from 2025-04-14 to 2025-10-06" in text
    assert "page 1 / 1" in text
    assert not [word for word in (".csv", "_", "failed", "MEI type") if word in text]


@pytest.mark.parametrize("customer", [False, True])
def test_a_datasheet_warns_of_a_drift(range_lab, customer):
    assert any("drift or change in" in each.text for each in blocks(range_lab, "P-1", Notice, customer=customer))
    assert not any("drift" in each.text for each in blocks(range_lab, "P-2", Notice, customer=customer))


def test_a_datasheet_and_epanet_curves_are_of_one_build_and_name_it(order_lab):
    (facts,) = blocks(order_lab, "MS", Facts, customer=True, build=Build(6))
    assert facts.pairs[:3] == [("Stages", "6"), ("Impeller diameter", "200 mm"), ("Speed", "2900 rpm")]
    (table,) = blocks(order_lab, "MS", Table, customer=True, build=Build(6))
    assert float(table.frame["100"][0]) == pytest.approx(6 * head_m(100), rel=1e-3)
    text = epanet_text(one_model(open_snapshot(order_lab.home), "MS"), Units())
    assert "1 stage, 200 mm impeller, 2900 rpm\nMS  0  40.0000" in text


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [("X-BETTER", {"customer": True}, "pump of Rival"), ("SHORT", {"build": Build(impeller_mm=150)}, "no impeller")],
)
def test_a_datasheet_that_would_mislead_is_refused(order_lab, model, options, words):
    with pytest.raises(Refusal, match=words):
        blocks(order_lab, model, Paragraph, **options)


def test_table_1_has_the_declared_bore_and_operating_head(order_lab):
    model = one_model(open_snapshot(order_lab.home), "JET").models.row(0, named=True)
    line = {"flow_m3h": [0.0, 2.0], **dict.fromkeys(("low", "value", "high"), (35.0, 15.0))}
    _, table, *_ = jet_capacities(model, pl.DataFrame({"quantity": "dlwl_m", **line}), Units())
    assert table.frame.select("clear_bore", "operating_head", "at 25.0").row(0) == (100, 14, 1)


def test_an_eductors_datasheet_gives_each_size_by_its_capacity_factor(range_lab):
    sizes, *_ = blocks(range_lab, "ll", Table, "us")
    flow_m3h = sizes.frame.filter(size="1 1/4")["suction_flow_m3h"].item()
    assert Units("us").shown(flow_m3h, "m3/h") == pytest.approx(12.87, abs=0.01)
