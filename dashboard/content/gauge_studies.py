"""What a gauge study means, in a sentence."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from dashboard.content.blocks import Tone
from transforms.statistics.gauge_study import GOOD_PCT, UNFIT_PCT
from transforms.statistics.metrics import METRICS


def fitness(study: pl.DataFrame) -> tuple[str, Tone]:
    """From one study's rows of `gauge_studies`. The measure that takes most of its tolerance decides."""
    worst = study.sort("tolerance_pct", descending=True, nulls_last=True, maintain_order=True).row(0, named=True)
    gaps = study["missing"].drop_nulls()
    share_pct = worst["tolerance_pct"]
    if gaps.len() and (share_pct is None or share_pct <= UNFIT_PCT):
        return f"This study cannot tell yet. {gaps[0]}", "info"
    if share_pct is None:
        return "These tests have no tolerance to hold the scatter against. Give the model a grade.", "info"
    subject, noun = _subject(worst), METRICS[worst["metric"]].noun
    grade = f"grade {worst['grade']}" if worst["grade"] else "this guarantee"
    share = f"the scatter in measuring {noun} takes {share_pct:.1f} % of the tolerance"
    if share_pct > UNFIT_PCT:
        return f"{subject} not fit for {grade}: {share}. The limit is {UNFIT_PCT} %.", "error"
    scope = "" if worst["varies"] else " This shows only how well one rig and one operator repeat."
    if share_pct > GOOD_PCT:
        return f"{subject} only just fit for {grade}: {share}. Up to {GOOD_PCT} % is good.{scope}", "warning"
    return f"{subject} fit for {grade}: {share}.{scope}", "success"


def _subject(row: Mapping[str, Any]) -> str:
    if "rig" in (row["varies"] or ""):
        return f"Together, rigs {row['rigs']} are"
    return f"Rig {row['rigs']} is" if row["rigs"] else "The rig is"
