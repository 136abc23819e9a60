"""The settings that can change a verdict."""

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator


class Section(BaseModel):
    """A table of pumplab.toml. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _around_zero(band: tuple[float, float]) -> tuple[float, float]:
    if not -100 < band[0] <= 0 <= band[1] or band[0] == band[1]:
        raise ValueError("give the lower and the upper tolerance around zero, like [-5, 5]")
    return band


class Grade(Section):
    """Tolerances in per cent of the guaranteed value; None is not judged."""

    flow_pct: tuple[float, float]
    head_pct: tuple[float, float]
    power_pct: float | None = Field(default=None, ge=0)
    efficiency_pct: float | None = Field(default=None, le=0)

    @field_validator("flow_pct", "head_pct")
    @classmethod
    def _check_band(cls, band: tuple[float, float]) -> tuple[float, float]:
        return _around_zero(band)


class Api610(Section):
    """Table 16 of the 11th edition, from secondary sources. Per cent of the guaranteed value."""

    head_pct: tuple[float, float] = (-3, 3)
    shut_off_pct: tuple[float, ...] = (10, 8, 5)  # plus or minus; one for each band of rated head
    shut_off_from_head_m: tuple[float, ...] = (75, 300)  # where the second band and each further one begins
    power_pct: float = Field(default=4, ge=0)
    speed_pct: float = Field(default=3, ge=0)
    head_rise_pct: float | None = Field(default=None, ge=0)  # asked of every pump whose guarantee names none

    @model_validator(mode="after")
    def _check_bands(self) -> "Api610":
        bands = self.shut_off_from_head_m
        if len(self.shut_off_pct) != len(bands) + 1 or list(bands) != sorted(bands) or min(self.shut_off_pct) < 0:
            raise ValueError("shut_off_from_head_m must rise, and shut_off_pct must have one tolerance more")
        _around_zero(self.head_pct)
        return self


class Nfpa20(Section):
    """From two secondary sources. Per cent of the rated value."""

    shut_off_head_pct: float = Field(default=140, gt=100)
    rated_head_pct: float = Field(default=100, gt=0)
    overload_flow_pct: float = Field(default=150, gt=100)
    overload_head_pct: float = Field(default=65, gt=0)


class Rules(Section):
    npsh_exponent: float = Field(default=2.0, ge=1, le=2.5)
    suction_lift_allowance_m: float = Field(default=0.0, ge=0, le=10)
    grades: dict[str, Grade] = {}
    api610: Api610 = Api610()
    nfpa20: Nfpa20 = Nfpa20()

    # The rest are our conventions, and in no standard. A slope is the per cent of change for 1 % of flow.
    short_test_flows: int = Field(default=3, ge=1)  # a test with this many flows or fewer is a short test
    short_test_reach_pct: float = Field(default=15.0, ge=0, le=50)  # of rated flow; a curve is nearly straight over it
    head_slope: float = Field(default=2.0, gt=0)  # that of a parabola whose shut-off head is twice the rated
    head_slope_axial: float = Field(default=3.0, gt=0)  # mixed and axial flow pumps are steeper
    power_slope: float = Field(default=1.0, gt=0)  # that of power in proportion to flow
    efficiency_slope: float = Field(default=0.5, gt=0)  # holds for a parabola from 67 to 120 % of its best flow
    least_tolerance_pct: float = Field(default=3.0, gt=0)  # some grades allow nothing, which no rig can measure
    wild_reading_pct: float = Field(default=3.0, gt=0)  # of the highest value; the narrowest head tolerance
    breakdown_slope: float = Field(default=4.0, gt=2)  # twice the slope of a parabola at zero head
    most_viscosity_cst: float = Field(default=5.0, gt=0)  # a thinner liquid pumps like water
    same_trim_pct: float = Field(default=1.0, ge=0, le=20)  # covers a diameter that is rounded, or given in inches
