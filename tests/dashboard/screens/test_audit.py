from datetime import datetime

import pytest

from tests.lab import catalogue
from warehouse.storage.log import UPLOAD, Deed, add_deeds

pytestmark = pytest.mark.slow


def test_the_log_is_filtered_by_action_person_words_and_days(show, lab):
    add_deeds(
        lab.home,
        Deed(datetime(2026, 3, 1, 9), "Ada", UPLOAD, "DİK-50.csv", "<b>first</b>"),
        Deed(datetime(2026, 3, 2, 23, 59), "Bo", UPLOAD, "100%.csv"),
    )
    lab.drop("catalogue.csv", catalogue())
    lab.ingest()

    def subjects(**selection):
        return [row["Subject"] for row in show(lab, "audit", **selection).table("audit log")]

    assert subjects() == ["P-1", "100%.csv", "DİK-50.csv"]
    assert subjects(action="rate") == ["P-1"]
    assert subjects(by="Ada") == subjects(words="DİK-50") == subjects(words="<B>") == ["DİK-50.csv"]
    assert subjects(words="%") == subjects(**{"from": "2026-03-02", "to": "2026-03-02"}) == ["100%.csv"]
