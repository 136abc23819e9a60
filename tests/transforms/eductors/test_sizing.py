import pytest

from tests.bench import read, sheets_of
from tests.lab import SAMPLES
from transforms.eductors.duty import Duty, duty_measures, equivalent_lift_ft, npsh_ft
from transforms.eductors.sizing import size_eductor
from transforms.errors import Refusal
from transforms.units.systems import FLOW, HEAD, PRESSURE

LIQUID = {"medium": "liquid", "flow": 12, "lift": -10, "head": 10, "pressure": 50}
SOLIDS = {"medium": "solids", "flow": 5, "head": 20}
STEAM = {"medium": "steam", "flow": 52, "lift": -10, "head": 30, "pressure": 120, "temperature": 120}
LONG = "Model,Size,Suction lift [ft],Discharge head [ft],Motive pressure [psig],Suction flow [gpm],Motive flow [gpm]\n"
FACTORS = SAMPLES / "eductor/capacity_factors.csv"


@pytest.fixture(scope="module")
def bulletin():
    return sheets_of(read(*sorted(SAMPLES.glob("eductor/*.csv"))))


def size(sheets, medium, **us_values):
    measures = duty_measures(medium)
    duty = Duty(medium, **{name: measures[name].stored(value, True) for name, value in us_values.items()})
    return size_eductor(duty, sheets, is_us=True)


def offer(sizing, medium="liquid"):
    choice = sizing.choice
    motive = choice.motive_flow and duty_measures(medium)["supply"].number(choice.motive_flow, True)
    return f"{choice.model} {choice.size}", FLOW.number(choice.suction_flow_m3h, True), motive


@pytest.mark.parametrize(
    ("duty", "expected", "psig"),
    [
        (LIQUID | {"supply": 14}, ("LL 1 1/4", 12.87, 10.42), 50),
        (SOLIDS, ("LM 2 1/2", 72.9, 76.1), 40),
        (STEAM | {"supply": 810}, ("GL 2", 65.5, 710), 120),
    ],
)
def test_worked_examples_of_the_bulletin(bulletin, duty, expected, psig):
    sizing = size(bulletin, **duty)
    name, *flows = offer(sizing, duty["medium"])
    assert (name, flows) == (expected[0], pytest.approx(expected[1:], rel=4e-4))
    assert PRESSURE.number(sizing.choice.pressure_kpa, True) == pytest.approx(psig)


def test_npsh_example_of_the_bulletin(bulletin):
    npsh = npsh_ft(14.7, 1.942, 0.988, -12, 1)
    assert (round(npsh, 2), round(equivalent_lift_ft(npsh), 1)) == (16.83, 17.1)
    assert "1.695 psia (water at 120 °F)" in size(bulletin, **STEAM).working[0]


def test_a_hot_liquid_enters_the_chart_by_its_npsh():
    sheets = sheets_of(read(LONG + "X,1 1/2,-10,10,50,30,17\nX,1 1/2,-20,10,50,10,17\n", FACTORS))
    sizing = size(sheets, **LIQUID | {"lift": -12, "friction": 1, "vapour_pressure": 1.942, "flow": 15})
    lift_ft = 13 + 2.31 * 1.942
    assert offer(sizing)[1] == pytest.approx(30 - 2 * (lift_ft - 10))
    assert HEAD.number(sizing.npsh_m, True) == pytest.approx(2.31 * 14.7 - lift_ft)


def test_specific_gravity(bulletin):
    # Lift 8 × 1.25 and head 8 × the mean of 1.25 and 1.25 land on the example's cell.
    heavy = {"lift": -8, "head": 8, "specific_gravity": 1.25, "motive_specific_gravity": 1.25}
    assert offer(size(bulletin, **LIQUID | heavy)) == pytest.approx(("LL 1 1/4", 12.873, 10.421 / 1.25**0.5))


@pytest.mark.parametrize(("gpm", "name"), [(21, "LL 1 1/2"), (21.01, "LL 2"), (0.1, "LL 1/2 A")])
def test_takes_the_next_factor_up(bulletin, gpm, name):
    assert offer(size(bulletin, **LIQUID | {"flow": gpm}))[0] == name


def test_interpolates_inside_the_chart(bulletin):
    sizing = size(bulletin, **LIQUID | {"flow": 27, "lift": 7.5, "head": 7.5, "pressure": 25})
    corners = (39, 43, 20, 35, 28, 38, 14, 29)
    assert offer(sizing) == pytest.approx(("LM 1 1/2", sum(corners) / 8, None))


@pytest.mark.parametrize(("particle_in", "name"), [(0.33, "LL 1 1/4"), (0.331, "LL 1 1/2")])
def test_a_particle_can_force_a_larger_size(bulletin, particle_in, name):
    assert offer(size(bulletin, **LIQUID | {"particle": particle_in}))[0] == name


def test_prefers_the_least_motive_flow_and_says_why_others_lost():
    cells = "A,1 1/2,-10,10,50,21,30\nB,1 1/2,-10,10,50,8,9\nC,1 1/2,-10,10,50,,\nD,1 1/2,-10,10,50,21,60\n"
    sizing = size(sheets_of(read(LONG + cells, FACTORS)), **LIQUID | {"supply": 20})
    reasons = {option.model: option.rejection for option in sizing.others}
    assert offer(sizing) == pytest.approx(("B 2", 8 * 1.82, 9 * 1.82))
    assert "saves no motive flow against B" in reasons["A"]
    assert "does not pump" in reasons["C"]
    assert "36.78 gpm, more than the 20 gpm available" in reasons["D"]


def test_cautions_against_a_cell_that_breaks_the_trend():
    chart = (SAMPLES / "eductor/chart_excerpt.csv").read_text().replace("20,25,32", "20,25,82")
    sizing = size(sheets_of(read(chart, FACTORS)), **LIQUID | {"flow": 80, "lift": 10, "pressure": 30})
    assert sizing.working[-1].startswith("Caution")


@pytest.mark.parametrize(
    ("duty", "cause"),
    [
        (LIQUID | {"lift": -11}, "LL: Its chart does not reach lift -11 ft"),
        (LIQUID | {"lift": 10, "head": 20}, "never extrapolated"),  # only the damaged chart goes there
        (LIQUID | {"pressure": 14}, "outside its range of 15 psig to 200 psig"),
        (LIQUID | {"lift": -28}, "lifts no more than 27 ft"),
        (LIQUID | {"lift": -31}, "the jet needs 3 ft"),
        (LIQUID | {"viscosity": 101}, "up to 100 cP"),
        (LIQUID | {"supply": 10}, "more than the 10 gpm available"),
        (LIQUID | {"flow": 3000}, "largest size, 12, pumps only 2583 gpm"),
        (LIQUID | {"particle": 3}, "listed clearance"),
        (LIQUID | {"flow": 0}, "more than zero"),
        (STEAM | {"lift": -18}, "the jet needs 13 ft"),
        (STEAM | {"pressure": 55}, "60 psig to 150 psig"),
        (STEAM | {"temperature": 110}, "does not reach"),
        (SOLIDS | {"pressure": 30}, "It needs 40 psig"),
        ({"medium": "steam", "flow": 1, "head": 1, "lift": 0, "pressure": 90}, "needs its temperature"),
    ],
)
def test_refuses_what_the_charts_do_not_cover(bulletin, duty, cause):
    with pytest.raises(Refusal, match=cause):
        size(bulletin, **duty)


def test_says_which_sheet_is_missing():
    with pytest.raises(Refusal, match="No capacity factors"):
        size(sheets_of(read(SAMPLES / "eductor/chart_long.csv")), **LIQUID)
    with pytest.raises(Refusal, match="No chart of a liquid-driven"):
        size(sheets_of(read(FACTORS)), **LIQUID)
