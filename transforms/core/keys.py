"""Keys: the folded forms by which names are matched. They are computed here and stored; SQL only compares them.

polars and DuckDB lower-case some letters differently (İ, a final Σ), so a key made in SQL would miss its match.
"""

import polars as pl

from transforms.fields import name_key
from transforms.frames import Schema

c = pl.col
# Stored with every test that was read, also one that was set aside.
RECORD_KEYS: Schema = dict.fromkeys(
    ("written_model_key", "serial_key", "batch_key", "order_key", "namesake_key"), pl.String
)


def text_key(text: str) -> str | None:
    """The key of one name, such as one that a person typed.

    >>> text_key(" CP 40 ")
    'cp40'
    """
    key: str | None = pl.select(name_key(pl.lit(text, pl.String))).item()
    return key


def typed_key(name: pl.Expr) -> pl.Expr:
    """The key of a name in a sheet. The dashboard writes an apostrophe before text that looks like a formula."""
    return name_key(name.str.replace(r"^'([=+\-@])", "$1"))


def _folded(name: pl.Expr) -> pl.Expr:
    """Lower case, with full-width forms, Turkish i and Greek final sigma made plain."""
    lower = name.str.normalize("NFKC").str.to_lowercase()
    return lower.str.replace_many({"i\u0307": "i", "ı": "i", "ς": "σ"})


def _without_leading_zeros(text: pl.Expr) -> pl.Expr:
    return text.str.replace_all(r"(^|\D)0+(\d)", "$1$2")


def joined_key(name: pl.Expr) -> pl.Expr:
    """Without case, spaces, punctuation and then leading zeros.

    >>> pl.select(joined_key(pl.lit(pl.Series(["AB-012.3", "ab123"])))).to_series().to_list()
    ['ab123', 'ab123']
    """
    return _without_leading_zeros(_folded(name).str.replace_all(r"[\W_]+", ""))


def parted_key(name: pl.Expr) -> pl.Expr:
    """As `joined_key`, but the numbers stay apart, and each loses its leading zeros: 26-007 is 26/7, and not 2-67."""
    spaced = _folded(name).str.replace_all(r"[\W_]+", " ").str.replace_all(r"(\d+)", " $1 ")
    return _without_leading_zeros(spaced).str.replace_all(r" +", " ").str.strip_chars()


def _without_words(key: pl.Expr) -> pl.Expr:
    return key.str.replace(r"^(?:serialno|serial|sn|no|nr)(\d)", "$1").str.replace(r"(\d)retest$", "$1")


def bare_key(serial: pl.Expr) -> pl.Expr:
    """As `joined_key`, and without what people and spreadsheets add to a serial.

    >>> pl.select(bare_key(pl.lit(pl.Series(["S/N 701", "701.0", "701 (retest)"])))).to_series().to_list()
    ['701', '701', '701']
    """
    return _without_words(joined_key(serial.str.replace(r"^(\d+)[.,]0+$", "$1")))


def namesake_key(serial: pl.Expr) -> pl.Expr:
    """Equal for all serials that share one of the three keys above, and for a few more. It finds candidates."""
    return _without_words(_folded(serial).str.replace_all(r"[\W_0]+", ""))


def with_record_keys(tests: pl.DataFrame) -> pl.DataFrame:
    """Adds RECORD_KEYS. The model's key is of the name as written; a sheet of aliases may give it another."""
    return tests.with_columns(
        written_model_key=name_key(c("model")),
        serial_key=name_key(c("serial")),
        batch_key=name_key(c("batch")),
        order_key=joined_key(c("order_no")),
        namesake_key=namesake_key(c("serial")),
    )
