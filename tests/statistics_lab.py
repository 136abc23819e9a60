"""Judged tests put straight into a draft, so that the statistics can be tried on many histories quickly."""

from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import polars as pl

from pipelines.steps.statistics import monitor
from pipelines.steps.units import follow_rig_faults, sum_up_batches
from transforms.fields import name_key
from transforms.sheets import sheet_kinds
from transforms.statistics.batch_rules import BatchRules
from warehouse.schema.tables import all_tables, arrivals, results
from warehouse.settings import Settings
from warehouse.storage.draft import Draft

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


def with_short_tests(tests, is_short):
    """Gives the tests seven flows, and the short ones a single flow at 90 % of rated."""
    flows = pl.when(is_short).then(pl.lit([90.0])).otherwise(pl.lit([0.0, 25, 50, 75, 100, 115, 130]))
    return tests.with_columns(corrected_flow_m3h=flows, rated_flow_m3h=100.0)


def add_sheet(draft, name, rows, run_id=1):
    """As one file that arrived in that run."""
    file_id = 1 + draft.value("SELECT count(*) FROM store.files")
    file = {"file_id": file_id, "run_id": run_id, "path": f"{file_id}.csv", "status": "loaded", "is_latest": True}
    draft.append(arrivals.FILES, pl.DataFrame(file))
    rows = rows.with_row_index("row_id", 1000 * file_id).with_columns(file_id=file_id)
    kind = sheet_kinds()[name]
    rows = rows.with_columns(name_key(c(column)).alias(f"{column}_key") for column in kind.keyed if column in rows)
    draft.append(all_tables()[f"sheet_{name}"], rows)


def add_tests(draft, tests, attributes=()):
    """Heads more than 5 % off fail, and tests without `head_dev_pct` are unrated."""
    verdict = pl.when(c("head_dev_pct").abs() > 5).then(pl.lit("fail")).otherwise(pl.lit("pass"))
    is_rated = "head_dev_pct" in tests
    tests = tests.with_row_index("test_key", draft.value("SELECT count(*) FROM store.tests")).with_columns(
        model_key=c("model").str.to_lowercase(),
        test_id=pl.format("T{}", "test_key"),
        test_type=pl.lit("centrifugal"),
        verdict=verdict if is_rated else pl.lit("unrated"),
    )
    draft.append(results.TESTS, tests)
    if attributes:
        labels = tests.with_columns(c(attributes).cast(pl.String)).unpivot(
            attributes, index="test_key", variable_name="name"
        )
        draft.append(arrivals.ATTRIBUTES, labels.drop_nulls())
    if "corrected_flow_m3h" in tests:
        draft.append(results.POINTS, tests.explode(c("^corrected_.*$")))
    if "water_temperature_c" in tests:
        draft.append_readings(tests.select(c("test_key").cast(pl.Int64), "water_temperature_c"))
    if is_rated:
        head, margin = 100 + c("head_dev_pct"), 5 - c("head_dev_pct").abs()
        criterion = {"criterion": pl.lit("flow_head"), "unit": pl.lit("m"), "lower_limit": 95, "upper_limit": 105}
        draft.append(
            results.CRITERIA,
            tests.with_columns(value=head, pct_of_rated=head, margin_pct=margin, outcome="verdict", **criterion),
        )


def run_statistics(draft, run_id=1, **rules):
    """May be called again on the same draft, as the next night's run."""
    for name, kind in draft.rows(
        "SELECT table_name, table_type FROM information_schema.tables WHERE table_catalog = 'temp'"
    ):
        draft.execute(f"DROP {'VIEW' if kind == 'VIEW' else 'TABLE'} temp.{name}")
    settings = Settings(batches=BatchRules(**rules))
    basis = SimpleNamespace(settings=settings, run_id=run_id, earlier=None, has_changed=lambda fact: False)
    loaded = SimpleNamespace(sheets={"events": draft.frame("FROM events")})
    changed_batches = sum_up_batches(draft, basis, pl.Series(dtype=pl.Int64))
    monitor(draft, basis, loaded, changed_batches)
    follow_rig_faults(draft, basis)


def studied(home, tests, attributes=("supplier", "operator"), ratings=None, **rules):
    """The draft after the statistics ran on the tests. The first of the `ratings` has the id 1000."""
    draft = Draft(home.create(), None)
    if ratings is not None:
        add_sheet(draft, "ratings", ratings.with_columns(model_key=c("model").str.to_lowercase()))
    add_tests(draft, tests, attributes)
    run_statistics(draft, **rules)
    return draft


def told(draft, state="act"):
    return draft.frame("FROM stories WHERE state = ? ORDER BY rank", [state]).to_dicts()
