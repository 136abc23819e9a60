"""The tables of the two laws. The settings' [energy] can replace any row, or add one."""

from typing import NamedTuple, TypeVar

from pydantic import Field, field_validator

from transforms.comparison.motors import MOTOR_SIZES_HP
from transforms.core.rules import Section

T = TypeVar("T")
Rows = dict[str, tuple[float, ...]]


class TableRow(NamedTuple):
    """A row of a law's table of C. The settings name it by both parts, as in "ESOB 2900"."""

    kind: str  # the law's code for a type of pump
    nominal_rpm: int

    @property
    def is_end_suction(self) -> bool:
        """Both laws begin these codes with ES. The same is assumed of a code that the settings add."""
        return self.kind.startswith("ES")


def table_row(name: str) -> TableRow:
    """The only place where the name of a row is taken apart.

    >>> table_row("MS-V 2900")
    TableRow(kind='MS-V', nominal_rpm=2900)
    """
    kind, _, speed = name.rpartition(" ")
    return TableRow(kind, int(speed))


MEI_STEPS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
# C at each step. The steps 0.1 and 0.4 are those of Regulation 547/2012; the rest are from one secondary source.
MEI_C: Rows = {
    "ESOB 1450": (132.58, 130.68, 129.35, 128.07, 126.97, 126.10, 124.85),
    "ESOB 2900": (135.60, 133.43, 131.61, 130.27, 129.18, 128.12, 127.06),
    "ESCC 1450": (132.74, 131.20, 129.77, 128.46, 127.38, 126.57, 125.46),
    "ESCC 2900": (135.93, 133.82, 132.23, 130.77, 129.86, 128.80, 127.75),
    "ESCCi 1450": (136.67, 134.60, 133.44, 132.30, 131.00, 130.32, 128.98),
    "ESCCi 2900": (139.45, 136.53, 134.91, 133.69, 132.65, 131.34, 129.83),
    "MS-V 2900": (138.19, 135.41, 134.89, 133.95, 133.43, 131.87, 130.37),
    "MSS 2900": (134.31, 132.43, 130.94, 128.79, 127.27, 125.22, 123.84),
}
# 10 CFR 431.465, for pumps made from 27 January 2020.
PEI_C = {
    "ESCC 1800": 128.47,
    "ESCC 3600": 130.42,
    "ESFM 1800": 128.85,
    "ESFM 3600": 130.99,
    "IL 1800": 129.30,
    "IL 3600": 133.84,
    "RSV 1800": 129.63,
    "RSV 3600": 133.20,
    "ST 1800": 138.78,
    "ST 3600": 134.85,
}
# The efficiency of the default motor, for each of MOTOR_SIZES_HP. It is the lower of the values for an open and an
# enclosed motor in 10 CFR 431.25, table 5, as in force in 2020.
# The ST rows are from one secondary source. They must follow when the motor standards change.
_MOTORS = {
    "3600": "77 84 85.5 85.5 86.5 88.5 89.5 90.2 91 91.7 91.7 92.4 93 93.6 93.6 93.6 94.1 94.1 95 95",
    "1800": "85.5 86.5 86.5 89.5 89.5 91 91.7 92.4 93 93.6 93.6 94.1 94.5 95 95 95.4 95.4 95.8 95.8 95.8",
    "ST 3600": "55 66 68 70 74 68 70 72 72 74 77 78.5 80 81.5 81.5 81.5 84 84 85.5 86.5",
    "ST 1800": "68 70 70 75.5 75.5 74 74 75.5 77 78.5 80 81.5 82.5 84 85.5 84 84 85.5 86.5 86.5",
}
MOTOR_EFFICIENCY_PCT = {name: tuple(map(float, row.split())) for name, row in _MOTORS.items()}


class EnergyRules(Section):
    least_mei: float = Field(default=0.4, ge=MEI_STEPS[0], le=MEI_STEPS[-1])  # the law since 2015
    most_pei: float = Field(default=1.0, gt=0)
    mei_c: Rows = MEI_C
    pei_c: dict[str, float] = PEI_C
    motor_efficiency_pct: Rows = MOTOR_EFFICIENCY_PCT

    @field_validator("mei_c")
    @classmethod
    def _merge_mei_c(cls, given: Rows) -> Rows:
        for row in given.values():
            if len(row) != len(MEI_STEPS) or list(row) != sorted(set(row), reverse=True):
                raise ValueError("give seven falling values, for MEI 0.1 to 0.7")
        return MEI_C | _with_checked_names(given, "1450", "2900")

    @field_validator("pei_c")
    @classmethod
    def _merge_pei_c(cls, given: dict[str, float]) -> dict[str, float]:
        return PEI_C | _with_checked_names(given, "1800", "3600")

    @field_validator("motor_efficiency_pct")
    @classmethod
    def _merge_motors(cls, given: Rows) -> Rows:
        for name, row in given.items():
            if name not in _MOTORS or len(row) != len(MOTOR_SIZES_HP) or not all(0 < each <= 100 for each in row):
                raise ValueError(f"give 20 efficiencies, for 1 to 250 hp, in a row named {' or '.join(_MOTORS)}")
        return MOTOR_EFFICIENCY_PCT | given


def _with_checked_names(given: dict[str, T], *speeds: str) -> dict[str, T]:
    endings = tuple(f" {speed}" for speed in speeds)
    if not all(name.endswith(endings) for name in given):
        raise ValueError(f'name a row by its type and {" or ".join(speeds)}, like "ESCC {speeds[0]}"')
    return given
