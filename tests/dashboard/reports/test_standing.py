"""A pump that passed gets no clean statement once it is scrapped, or its batch is held."""

import pytest

from dashboard.reports.certificates.batch import _batch_standing
from dashboard.reports.certificates.standing import CONFORMS, standing_of


def test_a_scrapped_pump_that_passed_is_scrapped() -> None:
    standing = standing_of({"status": "conforms", "decision": "scrap"})
    assert standing.title == "Scrapped"
    assert "not a certificate of conformity" in standing.notice.text


@pytest.mark.parametrize(
    ("disposition", "title"),
    [("held", "Not released"), ("reopened", "Not released"), ("released", "All tested pumps conform")],
)
def test_a_held_or_reopened_batch_is_not_released(disposition: str, title: str) -> None:
    batch = {"disposition": disposition, "set_aside_tests": 0, "lot_size": None, "lot_decision": None}
    assert _batch_standing(batch, [CONFORMS], without_performance=0).title == title
