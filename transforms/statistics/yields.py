"""Yields with their intervals, and the decision on a lot."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from transforms.statistics.batch_rules import SamplingStep

c = pl.col
Z_95 = 1.959963984540054


def yield_columns(name: str, passes: pl.Expr, units: pl.Expr, z: float = Z_95) -> list[pl.Expr]:
    """`<name>_pct` with `<name>_low_pct` and `<name>_high_pct`, Wilson's interval, at 95 % by default.

    For x passes of n: (x + z²/2 ± z·√(x·(n − x)/n + z²/4)) / (n + z²) (Wilson, 1927).
    Newcombe (1998) gives 25.53 % to 36.62 % for 81 of 263:

    >>> [round(pct, 2) for pct in pl.select(yield_columns("yield", pl.lit(81), pl.lit(263))).row(0)]
    [30.8, 25.53, 36.62]
    """
    n = pl.when(units > 0).then(units)
    middle = passes + z**2 / 2
    half = z * (passes * (n - passes) / n + z**2 / 4).sqrt()
    return [
        (100 * passes / n).alias(f"{name}_pct"),
        (100 * (middle - half) / (n + z**2)).round(9).clip(0, 100).alias(f"{name}_low_pct"),
        (100 * (middle + half) / (n + z**2)).round(9).clip(0, 100).alias(f"{name}_high_pct"),
    ]


def with_yields(counts: pl.DataFrame) -> pl.DataFrame:
    """From decided_units, first_passes and final_passes."""
    return counts.with_columns(
        *yield_columns("first_pass_yield", c("first_passes"), c("decided_units")),
        *yield_columns("final_yield", c("final_passes"), c("decided_units")),
    )


def most_defective_pct(failures: pl.Series, units: pl.Series) -> pl.Series:
    """Exact one-sided 95 % bound on the failing share of a lot (Clopper and Pearson, 1934).

    For x failures of n, it is the 0.95 quantile of Beta(x + 1, n − x). Without failures, that is 1 − 0.05^(1/n):

    >>> round(most_defective_pct(pl.Series([0]), pl.Series([10])).item(), 2), round(100 * (1 - 0.05**0.1), 2)
    (25.89, 25.89)
    """
    from scipy.special import betaincinv

    # Many batches have the same counts. Pack each pair into one integer, to work out each different pair once.
    cases, case = np.unique(units.to_numpy() * 2**31 + failures.to_numpy(), return_inverse=True)
    n, failed = np.divmod(cases, 2**31)
    bound = np.where(failed < n, betaincinv(failed + 1, np.maximum(n - failed, 1), 0.95), 1.0)
    return pl.Series(np.where(n > 0, 100 * bound, np.nan)[case], nan_to_null=True)


def with_lot_decisions(batches: pl.DataFrame, plan: Sequence[SamplingStep]) -> pl.DataFrame:
    """The sample is the first pumps to be decided. `failure_places` says which of them failed, from 1.

    The first step of the plan that covers a lot counts. No lot is accepted while one of its pumps is in doubt,
    and a group by date is no lot. Where more than the sample was tested, or a pump failed after its pass, the share
    of failures that rejects a sample rejects the lot too: the order of testing must not decide what is known.
    """
    failures = batches["decided_units"] - batches["first_passes"]
    batches = batches.with_columns(lot_defective_max_pct=most_defective_pct(failures, batches["decided_units"]))
    if not plan:
        return batches

    def planned(name: str) -> pl.Expr:
        return pl.coalesce(pl.when(c("lot_size") <= step.lot_size_up_to).then(getattr(step, name)) for step in plan)

    deciding_place = c("failure_places").list.get(c("acceptance_number").fill_null(0), null_on_oob=True)
    known_failures = pl.max_horizontal(c("decided_units") - c("first_passes"), "failed_units")
    tested = pl.max_horizontal("decided_units", "sample_size")
    is_shown_bad = known_failures * c("sample_size") >= (c("acceptance_number") + 1) * tested
    sample_size = planned("sample_size").clip(upper_bound=c("lot_size"))
    # A lot that is smaller than the sample is rejected by the same share of failures.
    # Otherwise a lot of one pump could be accepted although that pump failed.
    rejection_number = ((planned("acceptance_number") + 1) * sample_size / planned("sample_size")).ceil()
    without_verdict = pl.sum_horizontal("undecided_units", "unrated_units", "suspect_units", "set_aside_tests")
    return batches.with_columns(
        sample_size=sample_size, acceptance_number=rejection_number.cast(pl.Int64) - 1
    ).with_columns(
        lot_decision=pl.when(c("grouped_by") != "batch")
        .then(None)
        .when(c("lot_size").is_null())
        .then(pl.lit("no lot size"))
        .when(c("acceptance_number").is_null())
        .then(pl.lit("outside plan"))
        .when((deciding_place <= c("sample_size")) | is_shown_bad)
        .then(pl.lit("reject"))
        .when(c("decided_units") >= c("sample_size"), without_verdict == 0)
        .then(pl.lit("accept"))
        .otherwise(pl.lit("incomplete"))
    )
