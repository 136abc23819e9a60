"""Fits the reference curves that are out of date, and compares tests with them."""

from typing import NamedTuple

import polars as pl

from transforms.frames import conform, stack
from transforms.statistics.peers.deviations import deviations, scatters, with_odd_pumps
from transforms.statistics.peers.reference import fit_reference
from transforms.statistics.schemas import PEER_RESULTS
from warehouse.queries.peers import reference_builds
from warehouse.schema.tables.peers import REFERENCE_BUILDS
from warehouse.storage.connection import Database
from warehouse.storage.draft import Draft
from warehouse.writes import peers

_CHUNK_TESTS = 40_000  # so that a run's memory does not grow with the number of tests


class Compared(NamedTuple):
    new_references: pl.DataFrame
    tests: list[pl.DataFrame]  # test_key and PEER_RESULTS, in chunks


def compare_with_peers(database: Database, outdated: pl.DataFrame) -> Compared:
    """The `outdated_models` get a new reference, and so new deviations for their older tests too."""
    new = _fitted(database, outdated) if outdated.height else pl.DataFrame(schema=REFERENCE_BUILDS.schema)
    references = stack([reference_builds(database), new], REFERENCE_BUILDS.schema)
    chunks = peers.tests_to_compare(database, references, new["model_key"]).iter_slices(_CHUNK_TESTS)
    compared = (with_odd_pumps(deviations(tests, peers.points_of(database, tests), references)) for tests in chunks)
    return Compared(new, [conform(tests, {"test_key": pl.Int64, **PEER_RESULTS}) for tests in compared])


def store_comparison(draft: Draft, compared: Compared) -> None:
    draft.append(REFERENCE_BUILDS, compared.new_references)
    for tests in compared.tests:
        peers.set_deviations(draft, tests)


def _fitted(database: Database, models: pl.DataFrame) -> pl.DataFrame:
    """Only a first curve can show which tests are of another build. Their models are fitted again without them."""
    tests = peers.builds_of(database, models["sample"].explode())
    points = peers.points_of(database, tests)
    first = _references(models, tests, points)
    other_builds = with_odd_pumps(deviations(tests, points, first)).filter("is_other_build")
    if other_builds.is_empty():
        return first
    again = models.join(other_builds, on="model_key", how="semi")
    second = _references(again, tests.join(other_builds, on="test_key", how="anti"), points)
    return pl.concat([first.join(again, on="model_key", how="anti"), second])


def _references(models: pl.DataFrame, tests: pl.DataFrame, points: pl.DataFrame) -> pl.DataFrame:
    own = tests.join(points, on="test_key", how="left").sort("test_key", "flow_m3h", "head_m")
    by_model = own.partition_by("model_key", as_dict=True)
    rows = [
        model | fit_reference(by_model[model["model_key"],], model["is_multistage"])
        for model in models.drop("sample").iter_rows(named=True)
    ]
    references = conform(pl.DataFrame(rows, infer_schema_length=None), REFERENCE_BUILDS.schema)
    return references.update(scatters(deviations(tests, points, references)), on="model_key")
