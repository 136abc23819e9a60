"""The settings of the batch statistics."""

from pydantic import Field

from transforms.rules import Section


class BatchRules(Section):
    baseline_batches: int = Field(default=20, ge=2)
