"""The settings of the batch statistics."""

import datetime as dt
from typing import Literal

from pydantic import Field, field_validator, model_validator

from transforms.core.rules import Section

Rule = Literal[
    "limit",
    "run",
    "trend",
    "zigzag",
    "two_of_three",
    "four_of_five",
    "hugging",
    "mixture",
    "ewma",
    "cusum",
    "spread",
]
BY_ROWS = "rows"
AQLS_PCT = (0.4, 0.65, 1.0, 1.5, 2.5, 4.0, 6.5, 10)


class SamplingStep(Section):
    """One line of the lab's sampling plan."""

    lot_size_up_to: int = Field(ge=1)
    sample_size: int = Field(ge=1)
    acceptance_number: int = Field(ge=0)

    @model_validator(mode="after")
    def _can_reject(self) -> "SamplingStep":
        if self.acceptance_number >= self.sample_size:
            raise ValueError("acceptance_number must be less than sample_size, or no lot could be rejected")
        return self


class BatchRules(Section):
    baseline_batches: int = Field(default=20, ge=2)
    # For a model, the day on which its charts start afresh.
    baseline_from: dict[str, dt.date] = Field(default_factory=dict)
    # What orders tests that have no batch and no date: "rows", or the name of a column that counts up.
    undated_order: str | None = None
    limits: Literal["adjusted", "textbook"] = "adjusted"
    sigma: Literal["pooled", "sd", "range"] = "pooled"
    rules: tuple[Rule, ...] = ("limit", "two_of_three", "ewma", "cusum", "spread")
    ewma_weight: float = Field(default=0.2, gt=0, le=1)
    ewma_sigmas: float = Field(default=3.4, gt=0)
    cusum_slack: float = Field(default=1.5, ge=0)
    cusum_limit: float = Field(default=1.5, gt=0)
    sampling_plan: tuple[SamplingStep, ...] = ()
    inspection_level: Literal["S-1", "S-2", "S-3", "S-4", "I", "II", "III"] = "II"
    aql_pct: float | None = None

    @field_validator("aql_pct")
    @classmethod
    def _tabled(cls, aql_pct: float | None) -> float | None:
        if aql_pct not in (None, *AQLS_PCT):
            raise ValueError(f"must be one of {', '.join(map(str, AQLS_PCT))}")
        return aql_pct

    @field_validator("sampling_plan")
    @classmethod
    def _in_order(cls, steps: tuple[SamplingStep, ...]) -> tuple[SamplingStep, ...]:
        if len({step.lot_size_up_to for step in steps}) < len(steps):
            raise ValueError("two lines have the same lot_size_up_to")
        return tuple(sorted(steps, key=lambda step: step.lot_size_up_to))
