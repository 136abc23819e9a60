"""The synthetic lab's products, and the faults that are planted in its tests."""

from typing import NamedTuple

HISTORY_DAYS = 730


class Centrifugal(NamedTuple):
    name: str
    family: str
    grade: str
    speed_rpm: int
    flow_m3h: float
    head_m: float
    efficiency_pct: float
    npshr_m: float
    bores_mm: tuple[int, int]
    rigs: tuple[str, ...]
    head_pct: tuple[float, float]  # the pumps' deviation from the rated head: mean and standard deviation
    shutoff_ratio: float = 1.22
    stages: int = 1
    batches: int = 42
    days: int = HISTORY_DAYS  # in production


class Jet(NamedTuple):
    name: str
    family: str
    arrangement: str
    flow_lph: float
    head_m: float
    dlwl_m: float
    dlwl_range_m: tuple[float, float]
    input_kw: float
    max_current_a: float
    head_pct: tuple[float, float]
    rigs: tuple[str, ...] = ("R1", "R2")
    batches: int = 42
    days: int = HISTORY_DAYS


Model = Centrifugal | Jet

_SMALL, _LARGE = ("R1", "R2"), ("R2", "R3")
MODELS: tuple[Model, ...] = (
    Centrifugal("CP-40", "CP 2-pole", "3B", 2900, 25, 20, 62, 2.2, (65, 40), ("R1", "R3"), (-4.0, 1.9)),
    Centrifugal("CP-65", "CP 2-pole", "2B", 2900, 100, 32, 76, 3.6, (80, 65), _SMALL, (0.6, 0.8)),
    Centrifugal("CP-80", "CP 2-pole", "2B", 2900, 160, 50, 79, 4.8, (125, 80), _LARGE, (0.0, 1.0), 1.2),
    Centrifugal("CL-100", "CL 4-pole", "2B", 1480, 120, 30, 72, 2.1, (125, 100), _LARGE, (-2.8, 1.3), 1.18),
    Centrifugal("CL-125", "CL 4-pole", "1B", 1450, 250, 20, 81, 2.6, (150, 125), _LARGE, (-1.2, 1.1), 1.25),
    Centrifugal("CL-200", "CL 4-pole", "2B", 1450, 520, 28, 85, 4.2, (250, 200), ("R2",), (0.4, 0.9), 1.28, 1, 9, 150),
    Centrifugal("MS-32", "MS multistage", "3B", 2900, 12, 96, 64, 1.8, (40, 32), _SMALL, (-4.4, 1.8), 1.3, 8),
    Centrifugal("MS-50", "MS multistage", "2B", 2900, 36, 120, 71, 2.7, (65, 50), _LARGE, (0.2, 1.0), 1.3, 5),
    Jet("JT-75", "JT twin", "twin", 1000, 44, 25, (18, 30), 1.2, 6.0, (-0.5, 1.4)),
    Jet("JT-110", "JT twin", "twin", 1800, 52, 24, (17, 29), 1.7, 8.5, (-7.6, 1.9)),
    Jet("JP-75", "JP packer", "packer", 800, 40, 21, (15, 26), 1.1, 5.6, (0.5, 1.5), batches=34),
    Jet("JD-150", "JD duplex", "duplex", 2200, 62, 33, (24, 40), 2.3, 11.4, (0.0, 1.4), batches=14, days=260),
)

ROUTINE = Centrifugal(
    "CP-32", "CP 2-pole", "2B", 2900, 12, 22, 55, 1.9, (50, 32), ("R4",), (-1.5, 1.7), batches=30, days=300
)
TO_ORDER = (
    Centrifugal(
        "HP-50", "HP built to order", "2B", 2900, 30, 150, 66, 2.4, (65, 50), ("R5",), (0.0, 1.2), 1.25, 5, days=400
    ),
    Centrifugal(
        "HP-80", "HP built to order", "2B", 2900, 70, 225, 72, 3.4, (100, 80), ("R5",), (0.3, 1.2), 1.25, 5, days=400
    ),
)
FULL_IMPELLER_MM = {"HP-50": 170, "HP-80": 205}

# We have only the rival's catalogue. One model is more efficient than ours, one less, and one fills a gap of ours.
RIVAL = "Synthetic Rival Pumps"
RIVAL_MODELS = (
    Centrifugal("RV-65", "RV", "2B", 2900, 105, 33, 80, 3.4, (80, 65), (), (0, 0)),
    Centrifugal("RV-80", "RV", "2B", 2900, 150, 48, 74, 5.0, (125, 80), (), (0, 0)),
    Centrifugal("RV-50", "RV", "2B", 2900, 50, 58, 68, 3.0, (65, 50), (), (0, 0)),
)
# For each family, its type under EU energy law and its class under US law.
ENERGY_CLASSES = {"CP 2-pole": ("ESCC", "ESCC"), "CL 4-pole": ("ESOB", "ESFM"), "MS multistage": ("MS-V", "RSV")}

SELF_PRIMING_MODEL, PRIMING_LIMIT_S = "CP-40", 90

# Days are counted back from the lab's last day.


class Drift(NamedTuple):
    """Head falls evenly from its first day on, and is still inside the tolerance on the last."""

    model: str
    days_ago: int
    final_head_pct: float


class BadLot(NamedTuple):
    """One supplier's lot, spread over the model's last batches, loses head and depth."""

    model: str
    supplier: str
    lot: str
    batches: int
    head_pct: float


class RigBias(NamedTuple):
    """The rig's discharge gauge reads high, whichever model is on it."""

    rig: str
    days_ago: int
    head_pct: float


class FixedFault(NamedTuple):
    """Head was low for a while, until an action that is on record brought it back."""

    model: str
    days_ago: int
    fixed_days_ago: int
    head_pct: float
    action: str


class Lapse(NamedTuple):
    """A calibration ran out before the next was made. The readings stayed true."""

    rig: str
    measures: str
    due_days_ago: int
    renewed_days_ago: int


class Rerating(NamedTuple):
    """A new impeller raised both the pump's head and its rating."""

    model: str
    days_ago: int
    earlier_head_m: float


class DeadStage(NamedTuple):
    """One impeller of a multistage pump turns loose on its shaft."""

    order_no: str
    serial: str
    stages: int


DEAD_STAGE = DeadStage("SO-50028", "HP50-0282", stages=6)
DRIFT = Drift("CP-65", days_ago=260, final_head_pct=-3.2)
BAD_LOT = BadLot("JT-75", "Foundry B", "B-JT75-14", batches=3, head_pct=-10.5)
RIG_BIAS = RigBias("R3", days_ago=85, head_pct=3.0)
FIXED_FAULT = FixedFault("JP-75", days_ago=260, fixed_days_ago=168, head_pct=-4.0, action="Worn nozzle reamer replaced")
LAPSE = Lapse("R1", "flow", due_days_ago=215, renewed_days_ago=197)
RERATING = Rerating("CP-80", days_ago=420, earlier_head_m=48.0)
