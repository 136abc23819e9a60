"""PDFs whose charts nobody has checked yet, and whose models a new curve could be confused with."""

import polars as pl

from warehouse.queries.data_quality import FILE_ALARM
from warehouse.storage.connection import Database

# The curves of a PDF are saved in a folder that is named after the start of its hash.
CURVES_FOLDER, HASH_LENGTH = "curves", 16


def waiting_charts(database: Database) -> pl.DataFrame:
    """Newest first: path, read_in_run, and the name of the file in a decision."""
    return database.frame(
        f"""SELECT path, read_in_run, {FILE_ALARM} AS alarm FROM store.files pdf
            WHERE is_latest AND file_id IN (SELECT file_id FROM store.findings WHERE code = 'chart_waiting')
              AND NOT EXISTS (FROM store.files sheet WHERE sheet.status = 'loaded'
                              AND contains(sheet.path, $folder || '/' || left(pdf.sha256, $length) || '/'))
              AND {FILE_ALARM} NOT IN (SELECT alarm FROM decisions
                                       WHERE decision = 'dealt with' AND is_in_force AND alarm IS NOT NULL)
            ORDER BY file_id DESC""",
        {"folder": CURVES_FOLDER, "length": HASH_LENGTH},
    )


def model_owners(database: Database) -> pl.DataFrame:
    """Each name of a model that is tested or in a catalogue: model_key, maker and is_competitor."""
    return database.frame(
        """WITH named AS (
               SELECT model_key, maker FROM ratings UNION SELECT model_key, maker FROM catalogue_points
               UNION SELECT model_key, NULL FROM store.tests UNION SELECT alias_key, NULL FROM aliases)
           SELECT DISTINCT model_key, coalesce(rival.maker, named.maker) AS maker,
                  rival.model_key IS NOT NULL AS is_competitor
           FROM named LEFT JOIN store.competitors rival USING (model_key) ORDER BY ALL"""
    )


def catalogued_builds(database: Database) -> pl.DataFrame:
    return database.frame(
        "SELECT DISTINCT model_key, variant, impeller_diameter_mm, speed_rpm FROM catalogue_points ORDER BY ALL"
    )
