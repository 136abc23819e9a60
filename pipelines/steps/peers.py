"""Fits the reference curves that are out of date, and compares tests with them."""

import polars as pl

from transforms.frames import conform
from transforms.statistics.peers.deviations import deviations, scatters, with_odd_pumps
from transforms.statistics.peers.reference import fit_reference
from warehouse.queries.peers import reference_builds
from warehouse.schema.tables.peers import REFERENCE_BUILDS
from warehouse.storage.draft import Draft
from warehouse.writes import peers

_CHUNK_TESTS = 40_000  # keeps a run's memory level


def compare_with_peers(draft: Draft) -> pl.Series:
    """Returns the keys of the models that got a new reference, and so new deviations for their older tests too."""
    peers.leave_out_viscous(draft)
    outdated = peers.outdated_models(draft)
    if outdated.height:
        peers.add_references(draft, _fitted(draft, outdated))
    references = reference_builds(draft)
    for tests in peers.tests_to_compare(draft, outdated["model_key"]).iter_slices(_CHUNK_TESTS):
        peers.set_deviations(draft, with_odd_pumps(deviations(tests, peers.points_of(draft, tests), references)))
    return outdated["model_key"]


def _fitted(draft: Draft, models: pl.DataFrame) -> pl.DataFrame:
    tests = peers.builds_of(draft, models["sample"].explode())
    points = peers.points_of(draft, tests)
    own = tests.join(points, on="test_key", how="left").sort("test_key", "flow_m3h", "head_m")
    by_model = own.partition_by("model_key", as_dict=True)
    rows = [
        model | fit_reference(by_model[model["model_key"],], model["is_multistage"])
        for model in models.drop("sample").iter_rows(named=True)
    ]
    references = conform(pl.DataFrame(rows, infer_schema_length=None), REFERENCE_BUILDS.schema)
    return references.update(scatters(deviations(tests, points, references)), on="model_key")
