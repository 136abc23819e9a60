"""The settings that can change a verdict."""

from pydantic import BaseModel, ConfigDict, Field, field_validator


class Section(BaseModel):
    """A table of pumplab.toml. A key that it does not know is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Grade(Section):
    """Tolerances in per cent of the guaranteed value; None is not judged."""

    flow_pct: tuple[float, float]
    head_pct: tuple[float, float]
    power_pct: float | None = Field(default=None, ge=0)
    efficiency_pct: float | None = Field(default=None, le=0)

    @field_validator("flow_pct", "head_pct")
    @classmethod
    def _holds_the_guarantee(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not -100 < band[0] <= 0 <= band[1] or band[0] == band[1]:
            raise ValueError("give the lower and the upper tolerance around zero, like [-5, 5]")
        return band


class Rules(Section):
    npsh_exponent: float = Field(default=2.0, ge=1, le=2.5)
    suction_lift_allowance_m: float = Field(default=0.0, ge=0, le=10)
    grades: dict[str, Grade] = {}
