"""The NPSH that a catalogue says a pump requires."""

import numpy as np
import polars as pl

from transforms.catalogue.curves import curves_of_tests, fit_catalogue
from transforms.core.judgement import Evidence
from transforms.fitting.fits import nullable, numbers

c = pl.col


def with_catalogue_npshr(rows: pl.DataFrame, evidence: Evidence) -> pl.DataFrame:
    """Adds catalogue_npshr_m to rows of test_key and flow_m3h; null without a curve and beyond its ends.

    The curve is taken to the tests' reference_speed_rpm.
    """
    points = evidence.sheets["catalogue_points"].filter(c("quantity") == "npshr_m")
    npshr_m = np.full(rows.height, np.nan)
    if points.height:
        table, curves = fit_catalogue(points)
        chosen = rows.select("test_key", "flow_m3h").with_row_index("row")
        chosen = chosen.join(curves_of_tests(evidence.tests, table), on="test_key")
        ratio, sets = numbers(chosen, "speed_ratio"), chosen["set"].to_numpy().astype(np.intp)
        at_own_speed = curves.at(numbers(chosen, "flow_m3h") / ratio, sets)
        npshr_m[chosen["row"].to_numpy()] = at_own_speed * ratio**evidence.rules.npsh_exponent
    return rows.with_columns(catalogue_npshr_m=nullable(npshr_m))
