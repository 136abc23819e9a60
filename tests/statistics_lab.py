"""Judged tests put straight into a draft, so that the statistics can be tried on many histories quickly."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import polars as pl

from pipelines.steps.statistics import monitor, sum_up_batches
from transforms.statistics.batch_rules import BatchRules
from warehouse.schema.tables import arrivals, results
from warehouse.settings import Settings
from warehouse.storage.draft import Draft
from warehouse.writes import verdicts

c = pl.col
START = datetime(2025, 1, 1)


def production(seed, models=("P-1",), batches=40, units=8, days=7):
    """A stable line for each model: head scatters by 1 %, and rigs, suppliers and operators are mixed."""
    rng = np.random.default_rng(seed)
    count = len(models) * batches * units
    return pl.DataFrame(
        {
            "model": np.repeat(models, batches * units),
            "number": np.tile(np.repeat(np.arange(1, batches + 1), units), len(models)),
            "head_dev_pct": rng.normal(size=count),
            "rig": np.resize(["R1", "R2"], count),
            "supplier": np.resize(["A", "A", "B", "B"], count),
            "operator": rng.choice(["O1", "O2", "O3"], count),
        }
    ).with_columns(batch=pl.format("B{}", "number"), tested_at=START + timedelta(days=days) * c("number"))


def shifted(tests, size, *conditions):
    return tests.with_columns(c("head_dev_pct") + pl.when(*conditions).then(size).otherwise(0))


def studied(home, tests, attributes=("supplier", "operator"), **rules):
    """The draft after the statistics ran on the tests. Heads more than 5 % off fail."""
    tests = tests.with_row_index("test_key").with_columns(
        model_key=c("model").str.to_lowercase(),
        test_id=pl.format("T{}", "test_key"),
        test_type=pl.lit("centrifugal"),
        verdict=pl.when(c("head_dev_pct").abs() > 5).then(pl.lit("fail")).otherwise(pl.lit("pass")),
    )
    draft = Draft(home.create(), None)
    verdicts.begin(draft)
    draft.append(results.TESTS, tests)
    if attributes:
        draft.append(arrivals.ATTRIBUTES, tests.unpivot(attributes, index="test_key", variable_name="name"))
    head = 100 + c("head_dev_pct")
    criterion = {"criterion": pl.lit("flow_head"), "unit": pl.lit("m"), "lower_limit": 95, "upper_limit": 105}
    draft.append(results.CRITERIA, tests.with_columns(value=head, pct_of_rated=head, outcome="verdict", **criterion))
    run = SimpleNamespace(
        draft=draft,
        settings=Settings(batches=BatchRules(**rules)),
        record=SimpleNamespace(run_id=1),
        earlier=None,
        sheets={"events": draft.frame("FROM events")},
        has_changed=lambda fact: True,
    )
    sum_up_batches(run)
    monitor(run)
    return draft
