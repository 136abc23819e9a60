"""Which records of other pumps may really be this pump's."""

import polars as pl

from transforms.core.keys import bare_key, joined_key, parted_key
from transforms.frames import of_few_values

c = pl.col
# Bare numbers have at most three digits. A lab that tests a sample, or scraps a pump untested, skips a few.
_MOST_SKIPPED = 10
_ANY_LOT, _NO_LOT = "*", ""


def counted_from_one(tests: pl.DataFrame) -> pl.Series:
    """The test_keys whose serial is a step of a bare count that began at 1 and 2.

    `tests` have model_key, `lot` and the bare `number`, and are in time. A number that the count has already passed,
    such as a lone 4 in a later lot, is no such step: it may be any earlier pump 4.
    """
    lots = tests.group_by("model_key", "lot", maintain_order=True).agg("test_key", "number")
    reached: dict[str | None, int] = {}
    counted: list[int] = []
    for model_key, _, test_keys, numbers in lots.iter_rows():
        if {1, 2} <= set(numbers):
            reached[model_key] = 0
        steps = set()
        for number in sorted(numbers):
            if model_key in reached and 0 < number - reached[model_key] <= _MOST_SKIPPED:
                reached[model_key] = number
                steps.add(number)
        counted += [key for key, number in zip(test_keys, numbers, strict=True) if number in steps]
    return pl.Series("test_key", counted, pl.Int64)


def link_namesakes(pumps: pl.DataFrame, doubtful: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of unit_key and `label` for the pumps, and of test_key and `label` for the doubtful records.

    A record may be a pump's where the two share a label. That takes the same model and serial, whatever their case,
    spaces, punctuation and leading zeros. Where both serials `may_come_round`, it also takes the same `lot`.
    Labels are used in place of pairs, because the pairs of a serial that comes round grow with its square.
    """
    doubtful = doubtful.drop_nulls("namesake_key")
    pumps = pumps.join(doubtful, on="namesake_key", how="semi")
    # A record without a model may be of any model that has its serial.
    models = pumps.select("namesake_key", "model_key").unique()
    modelless = doubtful.filter(c("model_key").is_null()).drop("model_key").join(models, on="namesake_key")
    doubtful = pl.concat([doubtful.drop_nulls("model_key"), modelless], how="diagonal")

    own_lot = pl.when("may_come_round").then(pl.format("lot {}", "lot"))
    of_records = _labels(doubtful, "test_key", own_lot.fill_null(_NO_LOT), pl.lit(_ANY_LOT))
    without_lot = pl.when(own_lot.is_not_null()).then(pl.lit(_NO_LOT)).otherwise(pl.lit(_ANY_LOT))
    of_pumps = _labels(pumps, "unit_key", own_lot, without_lot)
    return of_pumps.join(of_records, on="label", how="semi"), of_records.join(of_pumps, on="label", how="semi")


def _labels(rows: pl.DataFrame, owner: str, *lots: pl.Expr) -> pl.DataFrame:
    rows = of_few_values(rows, model_part=joined_key(c("model_key")).fill_null(""))
    serials = (bare_key(c("serial")), joined_key(c("serial")), parted_key(c("serial")))
    labels = (pl.concat_str("model_part", serial, lot, separator="\t") for serial in serials for lot in lots)
    return pl.concat(rows.select(owner, label=label) for label in labels).drop_nulls().unique()
