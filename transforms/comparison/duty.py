"""A duty: what a customer asks of a pump."""

from dataclasses import dataclass

from transforms.errors import Refusal
from transforms.fields import Field
from transforms.fitting.polynomials import Floats
from transforms.units.systems import HEAD

HOURS_IN_YEAR = 8760
DUTY_FIELDS = {
    "flow": Field("flow", "", "flow", "sheet", "m3/h"),
    **{name: HEAD.field(name) for name in ("head", "depth", "static_head", "npsh_available")},
}


@dataclass(frozen=True)
class Duty:
    """With a static head, the system curve is the parabola from it through the duty point."""

    flow_m3h: float
    head_m: float | None = None
    depth_m: float | None = None
    static_head_m: float | None = None
    npsh_available_m: float | None = None
    hours: float = HOURS_IN_YEAR

    def __post_init__(self) -> None:
        if not self.needs:
            raise Refusal("A duty needs a head or a depth beside its flow.")
        for name, value in (("flow", self.flow_m3h), ("head", self.head_m), ("depth", self.depth_m)):
            if value is not None and not value > 0:
                raise Refusal(f"The {name} must be more than zero.")
        if self.static_head_m is not None and (self.head_m is None or self.static_head_m > self.head_m):
            raise Refusal("The static head is a part of the duty's head. Give a head that is at least as high.")
        if self.head_m and self.depth_m and self.depth_m > self.head_m:
            raise Refusal("The depth is a part of the total head. Give a head that is at least as high.")
        if (self.npsh_available_m or 0) < 0:
            raise Refusal("The NPSH available cannot be negative.")
        if not 0 < self.hours <= HOURS_IN_YEAR + 24:  # a leap year has one more day
            raise Refusal(f"The running hours must be more than zero, and a year has {HOURS_IN_YEAR}.")

    @property
    def needs(self) -> dict[str, float]:
        wanted = {"head_m": self.head_m, "dlwl_m": self.depth_m}
        return {quantity: value for quantity, value in wanted.items() if value is not None}

    def system_head_m(self, flow_m3h: Floats) -> Floats:
        """The system curve H = H_static + (H_duty − H_static)·(Q/Q_duty)²: friction grows with the square of flow.

        >>> import numpy as np
        >>> Duty(flow_m3h=100, head_m=30, static_head_m=10).system_head_m(np.array([0, 50, 100])).tolist()
        [10.0, 15.0, 30.0]
        """
        assert self.head_m is not None and self.static_head_m is not None
        return self.static_head_m + (self.head_m - self.static_head_m) * (flow_m3h / self.flow_m3h) ** 2


def read_hours(text: str) -> float:
    try:
        return float(text.strip().removesuffix("h") or HOURS_IN_YEAR)
    except ValueError:
        raise Refusal(f'The running hours "{text}" are not a number. Write them as in 4000.') from None
