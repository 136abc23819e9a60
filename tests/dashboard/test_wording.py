"""Words that pages and reports make from data."""

import datetime as dt

import polars as pl
import pytest

from dashboard.content import review
from dashboard.content.blocks import Notice, Table
from dashboard.content.columns import time_text
from dashboard.content.pump_test.results import equation
from dashboard.screens import Visit, honesty
from transforms.fitting.fits import COEFFICIENT_COLUMNS
from transforms.units.systems import Units


def test_the_review_shortens_a_table_by_its_flag_and_not_by_its_title(monkeypatch):
    rows = pl.DataFrame({"n": [1, 2, 3]})
    tables = [
        review.ReviewTable(Table("Any title", rows, []), "", is_always_whole=True),
        review.ReviewTable(Table("Yield by family", rows, []), ""),
    ]
    monkeypatch.setattr(review, "review_tables", lambda _: tables)
    monkeypatch.setattr(review, "_answer", lambda _: Notice(""))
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
