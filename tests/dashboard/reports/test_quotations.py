"""What a customer is sent before an order: the quotation sheet and the range chart."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import etree
from pytest import approx

from pumplab.cli import main
from tests.dashboard.driving import pdf_text
from tests.order_range import order_lab_fixture  # noqa: F401
from tests.product_range import head_m, power_kw, range_lab_fixture  # noqa: F401

pytestmark = pytest.mark.slow


def run(lab, *arguments):
    return main([*map(str, arguments), "--home", str(lab.home.root)])


def after(words, text):
    return float(text.split(words)[1].split()[0].replace(",", ""))


def test_the_quotation_is_for_the_build_that_the_search_chose(order_lab, tmp_path):
    """At half speed, three stages give 3/4 of one stage's head at twice the flow, for 3/8 of its power."""
    path = tmp_path / "quote.pdf"
    assert run(order_lab, "select", "--flow", "45 m3/h", "--head", "23 m", "--hours", 1000, "--quote", path) == 0
    text = pdf_text(path)
    assert "MS (3 stages, 200 mm impeller, 1450 rpm)" in text and "page 1 / 1" in text
    assert after("Head at that flow", text) == approx(3 * head_m(90) / 4, abs=0.01)
    assert after("Energy a year, at the shaft", text) == approx(1000 * 3 * power_kw(90) / 8, abs=1)
    assert after("Motor for this point", text) == 5.5  # 3.9 kW and a quarter in reserve
    assert "MEI (EU) Not stated" in text


def test_the_quotation_gives_the_models_mei_and_is_only_written_as_a_pdf(order_lab, tmp_path):
    path = tmp_path / "quote.pdf"
    assert (
        run(order_lab, "select", "--flow", "100 m3/h", "--head", "31 m", "--static-head", "9 m", "--quote", path) == 0
    )
    model = pdf_text(path).split("Quotation sheet ")[1].split()[0]
    declared = order_lab.value("SELECT declared_mei FROM energy WHERE model = ?", model)
    assert f"MEI (EU), at 2900 rpm ≥ {declared:.2f}" in pdf_text(path)
    assert run(order_lab, "select", "--flow", "100 m3/h", "--head", "31 m", "--quote", tmp_path / "quote.txt") == 1


def test_the_link_of_a_ranked_pump_opens_that_build(show, order_lab):
    (link,) = (each for each in show(order_lab, "duty", flow=45, head=23).links if "stages=3" in each)
    path, selection = urlsplit(link).path.removeprefix("./"), dict(parse_qsl(urlsplit(link).query))
    assert "MS as 3 stages, 200 mm impeller, 1450 rpm" in show(order_lab, path, **selection).text


def test_a_range_chart_names_each_model_of_its_family_and_no_other(range_lab, tmp_path, capsys):
    for ending in ("pdf", "svg"):
        assert run(range_lab, "report", "--family", "p", "-o", tmp_path / f"range.{ending}") == 0
    words = set(etree.parse(tmp_path / "range.svg").getroot().itertext())
    assert {"P-1", "P-2", "Flow [m³/h]"} <= words and "W-1" not in words
    assert all(name in pdf_text(tmp_path / "range.pdf") for name in ("Range chart", "P-1", "P-2"))
    assert run(range_lab, "report", "--family", "Q", "-o", tmp_path / "none.pdf") == 1
    assert 'There is no family "Q"' in capsys.readouterr().err
