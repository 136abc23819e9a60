"""What it takes to hold production against the catalogue's claims, and to judge a model's units again."""

from dataclasses import replace

import polars as pl

from transforms.catalogue.ratings import BUILD
from transforms.comparison.builds import SAME_DIAMETER_SHARE, is_near
from transforms.comparison.claims import worst_claims
from transforms.comparison.fleet import Fleet, rated_builds
from transforms.comparison.period import Period, in_force
from transforms.comparison.what_if import Trial
from transforms.frames import stack
from transforms.pumps.statuses import HISTORIES
from warehouse.queries.comparison import chosen_tests, model_sheet, pump_models
from warehouse.storage.connection import Database
from warehouse.writes.loading import sheets_in_force
from warehouse.writes.pump_records import Answers, histories, read_answers
from warehouse.writes.verdicts import records_in_chunks

c = pl.col

_TESTS_OF_UNITS = """
    WITH own AS (
        SELECT test_key, point_count, place, coalesce(unit_key, test_key) AS unit
        FROM (FROM store.tests WHERE model_key = $model_key) LEFT JOIN store.unit_tests USING (test_key))
    SELECT test_key, point_count, unit FROM own SEMI JOIN (FROM own SEMI JOIN chosen USING (test_key)) USING (unit)
    ORDER BY unit, place
"""


def claims_of_all(database: Database, period: Period) -> pl.DataFrame:
    """The `worst_claims` of the lab's own models, with their names."""
    models = pump_models(database).filter(c("competitor").is_null())
    tests = chosen_tests(database, models, period, with_short=True)
    worst = worst_claims(tests, model_sheet(database, "ratings", models))
    return worst.join(models.select("model_key", "model"), on="model_key", maintain_order="left")


def builds_rated(database: Database, model_key: str, period: Period) -> pl.DataFrame:
    """rating_id, stages, impeller_mm and speed_rpm of a model's ratings."""
    ratings = model_sheet(database, "ratings", pl.DataFrame({"model_key": [model_key]}))
    return rated_builds(ratings, period).select("rating_id", "stages", "impeller_mm", "speed_rpm").sort("rating_id")


def load_trial(database: Database, fleet: Fleet) -> Trial | None:
    """The units of a fleet of one model, short tests too, that its shown build's rating speaks for; None without any.

    All are held to the catalogue of the period's end, whatever their orders guaranteed.
    """
    model = fleet.models.row(0, named=True)
    sheets = dict(sheets_in_force(database))
    ratings = in_force(sheets["ratings"].filter(model_key=model["model_key"]), fleet.period, "model_key")
    shown = ratings.filter(c("row_id").eq_missing(model["rating_id"]))
    own = ratings.join(shown, on=BUILD, how="semi", nulls_equal=True).sort("row_id")
    others = ratings.join(own, on="row_id", how="anti")
    chosen = chosen_tests(database, fleet.models, fleet.period, with_short=True).filter(
        ~c("rating_id").is_in(others["row_id"].implode()).fill_null(False),
        is_near(c("impeller_mm"), pl.lit(model["rated_mm"], pl.Float64), SAME_DIAMETER_SHARE).fill_null(True),
    )
    order = database.frame(_TESTS_OF_UNITS, {"model_key": model["model_key"]}, chosen=chosen.select("test_key"))
    if order.is_empty():
        return None
    (records,) = records_in_chunks(database, order.sort("test_key"), int(order["point_count"].sum()) + 1)
    records = replace(
        records,
        tests=records.tests.with_columns(pl.when(False).then(c("^guaranteed_.*$"))),
        readings=records.readings.drop("^guaranteed_.*$"),
        attributes=records.attributes.filter(~c("name").str.contains("(?i)guarant")),
    )
    curves = sheets["catalogue_points"].filter(model_key=model["model_key"])
    present = {"ratings": own, "catalogue_points": in_force(curves, fleet.period, "quantity")}
    sheets |= {name: rows.with_columns(pl.when(False).then("valid_from")) for name, rows in present.items()}
    sheets["orders"] = sheets["orders"].clear()
    answers = read_answers(database, database.frame("FROM decisions"), database.frame("FROM store.unreadable_tests"))
    return Trial(
        records,
        order.select("test_key", "unit"),
        chosen.select("test_key", "is_short"),
        sheets,
        fleet.rules,
        _histories(database, order, answers),
        answers.different_pumps,
    )


def _histories(database: Database, order: pl.DataFrame, answers: Answers) -> pl.DataFrame:
    """A competitor's test is in no stored pump, and stands alone."""
    test_keys = database.frame(
        """WITH own AS (FROM store.unit_tests WHERE unit_key IN (SELECT unit FROM wanted))
           SELECT test_key FROM store.unit_tests
           WHERE unit_key IN (SELECT unit_key FROM own) OR namesake_key IN (SELECT namesake_key FROM own)""",
        wanted=order,
    )["test_key"]
    stored = histories(database, test_keys, answers)
    alone = order.join(stored, on="test_key", how="anti").select("test_key", unit_key="unit", is_performance=True)
    return stack([stored, alone], HISTORIES)
