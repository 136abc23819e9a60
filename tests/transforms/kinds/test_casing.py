import pytest

from tests.bench import judge, table


def casing(kpa=750, seconds=60, leakage="no", greatest="500"):
    head = {
        "Test type": "casing",
        "Model": "J",
        "Max discharge pressure [kPa]": greatest,
        "Casing leakage": leakage,
    }
    return table(head, "Casing test pressure [kPa],Casing hold time [s]", [(kpa + 5, 0), (kpa, seconds)])


@pytest.mark.parametrize(
    ("file", "verdict", "failed"),
    [
        (casing(), "pass", None),
        (casing(kpa=749), "fail", "casing_pressure"),
        (casing(seconds=59), "fail", "casing_hold"),
        (casing(leakage="Yes"), "fail", "casing_leakage"),
        (casing(leakage="a few drops"), "inconclusive", None),
        (casing(greatest=""), "inconclusive", None),
    ],
)
def test_holds_one_and_a_half_times_the_greatest_pressure_for_a_minute(file, verdict, failed):
    outcome = judge(file)
    assert (outcome["verdict"], outcome["failed_criteria"]) == (verdict, failed)


def test_the_catalogue_can_give_the_greatest_pressure():
    outcome = judge(casing(greatest=""), "Model,Pump type,Max discharge pressure [bar]\nJ,jet,6\n")
    assert outcome.criteria["casing_pressure"]["lower_limit"] == pytest.approx(900)
