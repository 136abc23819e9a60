"""The rules that turn a control chart into alarms."""

from collections.abc import Mapping

import polars as pl

from transforms.frames import stack
from transforms.statistics.batch_rules import BatchRules
from transforms.statistics.schemas import ALARMS

c = pl.col
Z, PLACE = c("z"), c("phase_place")

RULE_WORDS = {
    "limit": "beyond a limit",
    "run": "9 on one side",
    "trend": "6 rising or falling",
    "zigzag": "14 up and down",
    "two_of_three": "2 of 3 near a limit",
    "four_of_five": "4 of 5 beyond 1 sigma",
    "hugging": "15 within 1 sigma",
    "mixture": "8 beyond 1 sigma, on both sides",
    "ewma": "EWMA",
    "cusum": "CUSUM",
    "spread": "wide spread",
}

# These make an adjusted chart stop alarming soon after production is back to normal.
_MOST_SIGMAS = 4.5  # the most that one batch adds to the EWMA or the CUSUM
_CUSUM_MEMORY = 10  # batches; older ones drop out of the CUSUM
_LEANING_SIGMAS = 1.0  # a batch alarms on EWMA or CUSUM only if it is itself this far off, on the same side


def with_memory(chart: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """Adds the EWMA and the two cumulative sums, in standard errors. Each phase starts at zero.

    EWMA: eᵢ = λ·zᵢ + (1 − λ)·eᵢ₋₁, with variance λ/(2 − λ)·(1 − (1 − λ)²ⁱ) (Roberts, 1959).
    CUSUM: Cᵢ = max(0, Cᵢ₋₁ + zᵢ − k) (Page, 1954).

    Two batches at z = 2, with λ = 0.2 and k = 1.5:

    >>> chart = pl.DataFrame({"phase": 1, "phase_place": [0, 1], "z": 2.0, "centre_error": 0.0})
    >>> with_memory(chart, BatchRules()).select(c("ewma", "cusum_high").round(6)).rows()
    [(0.4, 0.5), (0.72, 1.0)]
    """
    is_adjusted = rules.limits == "adjusted"
    z = Z.clip(-_MOST_SIGMAS, _MOST_SIGMAS) if is_adjusted else Z
    weight = rules.ewma_weight
    start_weight = (1 - weight) ** (PLACE + 1)  # how much of the EWMA is still its starting value
    variance = (1 - c("centre_error")) * weight / (2 - weight) * (1 - start_weight**2)

    def cusum(step: pl.Expr) -> pl.Expr:
        total = (step - rules.cusum_slack).cum_sum()
        least = total.rolling_min(_CUSUM_MEMORY + 1, min_samples=1) if is_adjusted else total.cum_min()
        remembers_start = (PLACE < _CUSUM_MEMORY) | (not is_adjusted)
        return total - pl.when(remembers_start).then(least.clip(upper_bound=0)).otherwise(least)

    return chart.with_columns(
        ewma=z.ewm_mean(alpha=weight, adjust=False).over("phase") - start_weight * z.first().over("phase"),
        ewma_limit=rules.ewma_sigmas * (variance + c("centre_error") * (1 - start_weight) ** 2).sqrt(),
        cusum_high=cusum(z).over("phase"),
        cusum_low=cusum(-z).over("phase"),
    )


def _among_last(is_so: pl.Expr, count: int) -> pl.Expr:
    return is_so.cast(pl.Int32).rolling_sum(count, min_samples=1).over("phase")


def _conditions(rules: BatchRules) -> Mapping[tuple[str, str], pl.Expr]:
    """By rule and direction. The first eight rules are Nelson's (1984)."""
    step = pl.when(PLACE > 0).then(c("mean").diff())
    conditions = {
        ("zigzag", "odd"): _among_last(step * step.shift() < 0, 12) == 12,
        ("hugging", "odd"): _among_last(Z.abs() < 1, 15) == 15,
        ("mixture", "odd"): (_among_last(Z.abs() > 1, 8) == 8) & _among_last(Z > 0, 8).is_between(1, 7),
        ("spread", "wide"): c("spread") > c("spread_upper_limit"),
    }
    for direction, sign in (("high", 1), ("low", -1)):
        z = sign * Z
        leans = z > _LEANING_SIGMAS if rules.limits == "adjusted" else pl.lit(True)
        conditions |= {
            ("limit", direction): z > 3,
            ("run", direction): _among_last(z > 0, 9) == 9,
            ("trend", direction): _among_last(sign * step > 0, 5) == 5,
            ("two_of_three", direction): (z > 2) & (_among_last(z > 2, 3) >= 2),
            ("four_of_five", direction): (z > 1) & (_among_last(z > 1, 5) >= 4),
            ("ewma", direction): leans & (sign * c("ewma") > c("ewma_limit")),
            ("cusum", direction): leans & (c(f"cusum_{direction}") > rules.cusum_limit),
        }
    return {key: condition for key, condition in conditions.items() if key[0] in rules.rules}


def _rows_meeting(chart: pl.DataFrame, conditions: Mapping[tuple[str, str], pl.Expr]) -> pl.DataFrame:
    met = chart.select(
        pl.arg_where(condition & c("centre").is_not_null()).implode().alias(str(number))
        for number, condition in enumerate(conditions.values())
    )
    found = [
        rows.explode().drop_nulls().to_frame("row").with_columns(rule=pl.lit(rule), direction=pl.lit(direction))
        for rows, (rule, direction) in zip(met, conditions, strict=True)
    ]
    return stack(found, ALARMS)


def mean_alarms(chart: pl.DataFrame, rules: BatchRules) -> pl.DataFrame:
    """The ALARMS on a MEAN_CHART."""
    return _rows_meeting(with_memory(chart, rules), _conditions(rules))


def yield_alarms(chart: pl.DataFrame) -> pl.DataFrame:
    """The ALARMS on a YIELD_CHART. A yield that is better than usual is no alarm."""
    return _rows_meeting(chart, {("limit", "low"): c("mean") < c("lower_limit") - 1e-9})
