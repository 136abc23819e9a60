"""What labs write in a yes-or-no field."""

import polars as pl

_YES = ("yes", "y", "true", "1", "fitted", "leak", "leaks", "leaked")
_NO = ("no", "n", "false", "0", "none", "nil", "not fitted", "no leak", "no leakage")


def is_yes(answer: pl.Expr) -> pl.Expr:
    """Null for an empty answer, and for one that is neither yes nor no."""
    word = answer.str.strip_chars(" .").str.to_lowercase()
    return pl.when(word.is_in(_YES)).then(True).when(word.is_in(_NO)).then(False)
