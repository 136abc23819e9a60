"""Which pumps the synthetic lab built, how each one really performs, and when and where it was tested."""

from dataclasses import dataclass, replace

import numpy as np

from pipelines.demo.plan import BAD_LOT, DRIFT, FIXED_FAULT, RIG_BIAS, Jet, Model

_SUPPLIERS = {"Foundry A": "A", "Foundry B": "B"}
_OPERATORS = ("OP-1", "OP-2", "OP-3", "OP-4", "OP-5")
_MOULDS = ("M1", "M2", "M3")
_BATCH_SPREAD_PCT = 0.15
_SINGLE_PUMP_SHARE = 0.06  # of batches
# Head deviations beyond which the lab reworks a pump: a little outside what each grade accepts.
_REWORK_PCT = {"1B": 3.2, "2B": 5.2, "3B": 7.2, "jet": 10.9}


@dataclass(frozen=True)
class Run:
    """One test of one pump."""

    test_id: str
    serial: str
    days_ago: int
    minute: int
    rig: str
    operator: str
    head_pct: float  # true deviation from the rating
    efficiency_pct: float  # true deviation, as a percentage of the rated efficiency
    batch: str = ""
    supplier: str = ""
    lot: str = ""
    mould: str = ""

    @property
    def gauge_error_pct(self) -> float:
        is_biased = self.rig == RIG_BIAS.rig and self.days_ago <= RIG_BIAS.days_ago
        return RIG_BIAS.head_pct if is_biased else 0.0


def runs_of(model: Model, rng: np.random.Generator, size: float) -> list[Run]:
    """Below size 1 there are fewer batches; above it, larger ones."""
    count = max(2, round(model.batches * min(size, 1)))
    days_ago = np.linspace(model.days - 6, 6, count).round().astype(int) + rng.integers(-2, 3, count)
    runs: list[Run] = []
    for index, day in enumerate(days_ago.tolist()):
        batches_left = count - 1 - index
        is_single = rng.random() < _SINGLE_PUMP_SHARE and batches_left >= BAD_LOT.batches
        pump_count = 1 if is_single else round(int(rng.integers(4, 12)) * max(size, 1))
        runs += _batch(model, rng, index + 1, batches_left, day, pump_count)
    return runs + [_retest(model, rng, run) for run in runs if _is_reworked(model, run)]


def _batch(
    model: Model, rng: np.random.Generator, number: int, batches_left: int, days_ago: int, pump_count: int
) -> list[Run]:
    code = model.name.replace("-", "")
    mean_pct, spread_pct = model.head_pct
    mean_pct += rng.normal(0, _BATCH_SPREAD_PCT)
    if model.name == DRIFT.model:
        mean_pct += DRIFT.final_head_pct * max(0.0, 1 - days_ago / DRIFT.days_ago)
    if model.name == FIXED_FAULT.model and FIXED_FAULT.fixed_days_ago < days_ago <= FIXED_FAULT.days_ago:
        mean_pct += FIXED_FAULT.head_pct
    # Rigs and suppliers are assigned evenly and independently, so that their effects can be told apart.
    rigs = rng.permutation(np.resize(rng.permutation(model.rigs), pump_count)).tolist()
    suppliers = rng.permutation(np.resize(rng.permutation(list(_SUPPLIERS)), pump_count)).tolist()
    runs = []
    for position, (rig, supplier) in enumerate(zip(rigs, suppliers, strict=True)):
        lot = f"{_SUPPLIERS[supplier]}-{code}-{14 - batches_left // BAD_LOT.batches:02d}"
        serial = f"{code}-{number:03d}{position + 1:02d}"
        runs.append(
            Run(
                test_id=f"T-{serial}",
                serial=serial,
                batch=f"B{number:03d}",
                days_ago=days_ago - position % 2,
                minute=8 * 60 + position * 540 // pump_count + int(rng.integers(15)),
                rig=rig,
                operator=_OPERATORS[rng.integers(len(_OPERATORS))],
                supplier=supplier,
                lot=lot,
                mould=_MOULDS[rng.integers(len(_MOULDS))],
                head_pct=rng.normal(mean_pct, spread_pct) + (BAD_LOT.head_pct if lot == BAD_LOT.lot else 0),
                efficiency_pct=rng.normal(0, 1.2),
            )
        )
    return runs


def _is_reworked(model: Model, run: Run) -> bool:
    limit_pct = _REWORK_PCT["jet" if isinstance(model, Jet) else model.grade]
    return abs(run.head_pct + run.gauge_error_pct) > limit_pct


def _retest(model: Model, rng: np.random.Generator, run: Run) -> Run:
    """Rework takes out part of the fault, which is not always enough."""
    mean_pct = model.head_pct[0]
    return replace(
        run,
        test_id=f"{run.test_id}-R",
        days_ago=run.days_ago - 2,
        head_pct=mean_pct + (run.head_pct - mean_pct) * rng.uniform(0.2, 0.9),
    )
