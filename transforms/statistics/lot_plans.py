"""Sampling plans by inspection level and AQL, and the risk that a plan leaves."""

import tomllib
from importlib.resources import files

from transforms.statistics.batch_rules import BatchRules, SamplingStep

_TABLES = tomllib.loads((files(__package__) / "lot_plans.toml").read_text(encoding="utf-8"))
LEVELS: list[str] = _TABLES["levels"]
AQLS_PCT: list[float] = _TABLES["aqls_pct"]


def tabled_plan(level: str, aql_pct: float) -> list[SamplingStep]:
    steps = []
    for largest_lot, letters in _TABLES["letters"].items():
        size, accepted = _TABLES["plans"][letters[LEVELS.index(level)]][AQLS_PCT.index(aql_pct)]
        steps.append(SamplingStep(lot_size_up_to=int(largest_lot), sample_size=size, acceptance_number=accepted))
    return steps


def plan_in_force(rules: BatchRules) -> list[SamplingStep]:
    """The lab's own lines come first, so that they override the tables for the lots that they cover."""
    return [*rules.sampling_plan, *(tabled_plan(rules.inspection_level, rules.aql_pct) if rules.aql_pct else [])]


def step_for(plan: list[SamplingStep], lot_size: int) -> SamplingStep | None:
    return next((step for step in plan if lot_size <= step.lot_size_up_to), None)


def accepted_pct(sample_size: int, acceptance_number: int, defective_pct: float) -> float:
    """The share of lots that a plan accepts: the binomial sum over k ≤ c of C(n, k)·pᵏ·(1 − p)ⁿ⁻ᵏ.

    This is the plan's operating characteristic.
    A sample of 2 with no failure allowed accepts 0.9² of the lots that are 10 % defective:

    >>> round(accepted_pct(2, 0, 10), 6)
    81.0
    """
    from scipy.special import bdtr

    return float(100 * bdtr(min(acceptance_number, sample_size), sample_size, defective_pct / 100))
