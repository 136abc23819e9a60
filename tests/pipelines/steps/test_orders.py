"""A pump's order over two nights and a rebuild. Each case is a model of its own, rated 30 m at grade 2B."""

import pytest

from tests.lab import Lab, catalogue, copy_of, csv_text, pump_file

pytestmark = pytest.mark.slow
MODELS = ["ORDER", "LATE", "INFILE", "OWNGRADE", "TYPO", "ARRIVES", "SERIAL", "MENDED", "ASIDE", "REUSED", "UNDATED"]
ORDER_HEADER = ["Order no", "Serial", "Model", "Customer", "Guaranteed flow [m3/h]", "Guaranteed head [m]", "Grade"]
IN_FILE = {"Guaranteed flow [m3/h]": 100, "Guaranteed head [m]": 30, "Grade": "1U"}
EARLIER, LATER = {"Tested at": "2026-03-01 10:00"}, {"Tested at": "2026-03-05 10:00"}


def drop(lab, model, number, above, factor=0.97, serial="SN50013"):
    """3 % short of head, which meets grade 2B and fails 1U."""
    name = f"{model}-{number}"
    lab.drop(f"{name}.csv", pump_file(name, factor + number * 1e-4, serial=serial, model=model, above=above))


def orders(*models):
    rows = [
        [f"SO-{model}", "AB-12399" if model == "SERIAL" else None, model, "Acme", 100, 30, "1U"] for model in models
    ]
    return csv_text({}, ORDER_HEADER, rows)


def results(lab):
    tests = lab.rows("SELECT test_id, verdict, order_no, customer FROM tests")
    codes = lab.rows("SELECT t.test_id, code FROM store.findings JOIN store.tests t USING (test_key)")
    return {
        name: (*rest, {code for of, code in codes if of == name and code.startswith(("order_", "guarantee_"))})
        for name, *rest in tests
    }


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("orders"))
    for model in MODELS:
        lab.drop(f"catalogue {model}.csv", catalogue(model))
    drop(lab, "ORDER", 1, {"Order no": "SO-ORDER"})
    drop(lab, "LATE", 2, LATER)
    drop(lab, "INFILE", 1, {"Order no": "X-1", "Customer": "Bolt", **IN_FILE})
    drop(lab, "OWNGRADE", 1, {"Order no": "SO-OWNGRADE", "Grade": "3B"})
    drop(lab, "TYPO", 1, {"Order no": "S0-TYPO"})
    drop(lab, "SERIAL", 1, {}, serial="AB12399")
    drop(lab, "MENDED", 1, IN_FILE)
    drop(lab, "MENDED", 2, LATER)
    drop(lab, "REUSED", 1, {"Order no": "SO-REUSED", "Tested at": "2025-03-03 10:00"})
    drop(lab, "UNDATED", 1, {"Tested at": None}, factor=0.8)
    lab.ingest()
    first = results(lab)

    lab.drop("orders.csv", orders("ORDER", "LATE", "OWNGRADE", "TYPO", "SERIAL", "ASIDE", "REUSED"))
    lab.drop("next year.csv", catalogue("UNDATED", head_m=24, valid_from="2999-01-01"))
    drop(lab, "ORDER", 2, LATER, serial="sn 050013")
    drop(lab, "LATE", 1, {"Order no": "SO-LATE"})
    drop(lab, "INFILE", 2, LATER)
    drop(lab, "ARRIVES", 1, {"Order no": "SO-ARRIVES"})
    drop(lab, "MENDED", 1, {})
    drop(lab, "ASIDE", 1, {"Order no": "SO-ASIDE", "Water temperature [°C]": "2x0", **EARLIER})
    drop(lab, "ASIDE", 2, LATER)
    drop(lab, "REUSED", 2, LATER)
    lab.ingest()
    second = results(lab)

    lab.drop("more orders.csv", orders("ARRIVES"))
    lab.ingest()
    return lab, first, second, results(lab)


@pytest.mark.parametrize(
    ("test_id", "expected"),
    [
        ("ORDER-2", ("fail", "SO-ORDER", "Acme", {"order_of_pump"})),
        ("LATE-2", ("fail", "SO-LATE", "Acme", {"order_of_pump"})),
        ("INFILE-2", ("fail", "X-1", "Bolt", {"order_of_pump", "order_unknown"})),
        ("ASIDE-2", ("fail", "SO-ASIDE", "Acme", {"order_of_pump"})),
        ("OWNGRADE-1", ("fail", "SO-OWNGRADE", "Acme", {"order_differs"})),
        ("TYPO-1", ("pass", "S0-TYPO", None, {"order_unknown"})),
        ("SERIAL-1", ("fail", "SO-SERIAL", "Acme", set())),
        ("REUSED-2", ("inconclusive", None, None, {"guarantee_unclear"})),
        ("UNDATED-1", ("fail", None, None, set())),
    ],
)
def test_what_a_test_is_held_to(nights, test_id, expected):
    assert nights[-1][test_id] == expected


def test_verdicts_and_warnings_follow_later_files(nights):
    lab, first, second, third = nights
    assert first["LATE-2"] == ("pass", None, None, set())
    assert "LATE-1.csv" in lab.value("SELECT cause FROM verdict_changes WHERE test_id = 'LATE-2'")
    assert first["TYPO-1"][-1] == set()  # the lab kept no order sheet yet
    assert (first["MENDED-2"][0], second["MENDED-2"][0]) == ("fail", "pass")
    assert (second["ARRIVES-1"][-1], third["ARRIVES-1"][-1]) == ({"order_unknown"}, set())


def test_a_rebuild_gives_what_the_nights_gave(nights, tmp_path):
    lab = copy_of(nights[0], tmp_path / "home")
    lab.ingest(trigger="rebuild")
    assert results(lab) == nights[-1]
