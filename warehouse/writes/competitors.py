"""Keeping the list of other makers' models."""

from collections.abc import Mapping

import polars as pl

from transforms.comparison.makers import competitors
from transforms.fields import name_key
from transforms.frames import stack
from transforms.sheets import PROVENANCE
from warehouse.schema.tables.products import COMPETITORS
from warehouse.storage.draft import Draft
from warehouse.writes.loading import add_findings
from warehouse.writes.verdict_changes import STALE, stale_by

c = pl.col


def update_competitors(draft: Draft, sheets: Mapping[str, pl.DataFrame], own_maker: str, lab_name: str) -> pl.DataFrame:
    """Before judging. Returns as STALE the tests of each model that changes sides, so that its batches follow."""
    rows = stack((sheets["catalogue_points"], sheets["ratings"]), {**COMPETITORS.schema, **PROVENANCE})
    catalogued = rows.group_by("model_key").agg(
        c("model").last(), c("maker", *PROVENANCE).filter(c("maker").is_not_null()).last(), is_catalogued=True
    )
    before = draft.frame("SELECT model_key FROM store.competitors")
    if before.is_empty() and not catalogued["maker"].count():
        return pl.DataFrame(schema=STALE)
    aliases = dict(sheets["aliases"].select("alias_key", "model_key").iter_rows())
    tested = (
        draft.frame(
            """SELECT model, count(*) AS tests, count(serial) + count(batch) > 0 AS is_produced
               FROM store.records WHERE state = 'current' GROUP BY model"""
        )
        .drop_nulls()
        .group_by(model_key=name_key(c("model")).replace(aliases))
        .agg(c("tests").sum(), c("is_produced").any())
    )
    models = catalogued.join(tested, on="model_key", how="full", coalesce=True).with_columns(c("tests").fill_null(0))
    after = competitors(models, own_maker, lab_name).join(catalogued.drop("maker"), on="model_key")
    draft.replace(COMPETITORS, after.sort("model_key"))
    if not own_maker:
        _warn_of_guess(draft, after.join(tested.filter("is_produced"), on="model_key", how="semi"))
    moved = pl.concat([before, after.select("model_key")]).filter(c("model_key").is_unique())
    return stale_by(draft, "model_key", moved.select(key="model_key", cause=pl.lit("catalogue: the model's maker")))


def _warn_of_guess(draft: Draft, models: pl.DataFrame) -> None:
    """Tests with serials or batches look like the lab's own production, which must not vanish in silence."""
    message = pl.format(
        'Model "{}" of "{}" is taken for a competitor\'s, so it is left out of yields, batches and the duty search. '
        "Yet its tests have serials or batches. Set lab.maker in pumplab.toml to the name of your own maker.",
        "model",
        "maker",
    )
    warnings = models.with_columns(severity=pl.lit("warning"), code=pl.lit("maker_unclear"), message=message)
    add_findings(draft, "sheets", warnings)
