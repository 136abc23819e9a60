"""Words that pages and reports make from data."""

import ast
import datetime as dt
import re

import polars as pl
import pytest

from dashboard.content import review
from dashboard.content.blocks import Table
from dashboard.content.columns import Column, filled, time_text
from dashboard.content.pump_test.results import equation
from dashboard.screens import Visit, honesty
from tests.lab import REPOSITORY
from transforms.comparison.claims import ranked_claims, worst_claim
from transforms.fitting.fits import COEFFICIENT_COLUMNS
from transforms.units.systems import Units


def test_the_review_shortens_a_table_by_its_flag_and_not_by_its_title(monkeypatch):
    rows = pl.DataFrame({"n": [1, 2, 3]})
    tables = [
        review.ReviewTable(Table("Any title", rows, []), "", is_always_whole=True),
        review.ReviewTable(Table("Yield by family", rows, []), ""),
    ]
    monkeypatch.setattr(review, "review_tables", lambda _: tables)
    monkeypatch.setattr(review, "_opening", lambda _: [])
    assert [each.frame.height for each in review.review_blocks(None, 2) if isinstance(each, Table)] == [3, 2]


def test_an_equation_takes_each_sign_from_its_coefficient():
    coefficients = dict(zip(COEFFICIENT_COLUMNS, (-40.0, 0.5, -2e-05), strict=False))
    curve = {"method": "polynomial", "quantity": "head_m", "degree": 2, **coefficients}
    assert equation(curve, "m", Units()) == "H = -40 + 0.5·Q - 2e-05·Q²"


def test_only_midnight_is_left_out_of_a_time():
    times = [dt.datetime(2026, 3, 2, hour, minute) for hour, minute in ((0, 0), (0, 5), (10, 0))]
    assert [time_text(each) for each in times] == ["2026-03-02", "2026-03-02 00:05", "2026-03-02 10:00"]


@pytest.mark.parametrize(("meeting", "pumps", "words"), [(1, 1, "1 of 1 pump meets"), (249, 250, "249 of 250 pumps")])
def test_the_pumps_that_meet_a_claim_are_counted(monkeypatch, meeting, pumps, words):
    claim = {"claim": "Head", "unit": "m", "median": 31.0, "claimed": 30.0}
    said = []
    monkeypatch.setattr(
        honesty, "worst_claim", lambda _: claim | {"units": pumps, "meeting_pct": 100 * meeting / pumps}
    )
    monkeypatch.setattr(honesty, "notice", lambda text, *_, **__: said.append(text))
    honesty._recommend(Visit(None, None, Units()), "M", None)
    assert words in said[0]


def test_no_text_calls_a_pump_a_unit_or_a_batch_a_lot():
    avoided = re.compile(
        r"\b(median|tested|production|few|each|no|these) units?\b(?! of (flow|head|measure))|\bunits (judged|tested)"
        r"|\b(the|a|this|no) lot\b(?! size$)|\bmend\b|sound rig|while it was off|monotone interpolation",
        re.IGNORECASE,
    )
    found = []
    for path in (REPOSITORY / "dashboard").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings]
        found += [(path.name, text) for text in texts if avoided.search(text)]
    assert found == []


def test_the_chart_of_claims_starts_with_the_one_that_is_named_weakest():
    claims = pl.DataFrame(
        {
            "claim": ["Efficiency", "Flow at rated head", "Head at rated flow"],
            "median_dev_pct": [-2.0, -27.0, -7.0],
            "meeting_pct": 0.0,
            "sign": 1,
            "units": 50,
        }
    )
    assert ranked_claims(claims)["claim"].to_list() == ["Head at rated flow", "Efficiency"]
    assert worst_claim(claims)["claim"] == "Head at rated flow"


def test_a_column_of_zeros_is_left_out_unless_rows_are_missing():
    rows = pl.DataFrame({"failed": [0, 0], "pumps": [0, 3], "flow": [0.0, 0.0]})
    columns = [Column(name, name) for name in rows.columns]
    assert [each.name for each in filled(rows, columns)] == ["pumps", "flow"]
    assert filled(rows.with_columns(total=500), columns) == columns
