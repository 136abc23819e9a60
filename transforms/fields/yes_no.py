"""What labs write in a yes-or-no field."""

import polars as pl

_YES = ("yes", "y", "true", "1", "fitted", "leak", "leaks", "leaked")
_NO = ("no", "n", "false", "0", "none", "nil", "not fitted", "no leak", "no leakage")
_PASSED = ("ok", "pass", "passed", "conforms", "satisfactory")
_FAILED = ("not ok", "nok", "fail", "failed", "does not conform")


def is_yes(answer: pl.Expr) -> pl.Expr:
    """Null for an empty answer, and for one that is neither yes nor no."""
    word = _word(answer)
    return pl.when(word.is_in(_YES)).then(True).when(word.is_in(_NO)).then(False)


def has_passed(answer: pl.Expr, fails_on: str) -> pl.Expr:
    """For a check. A word such as "OK" gives the outcome itself. Null where the answer is not understood.

    >>> answers = pl.lit(pl.Series(["yes", "No", "OK", "not ok", "drops"]))
    >>> pl.select(has_passed(answers, fails_on="yes")).to_series().to_list()
    [False, True, True, False, None]
    """
    word = _word(answer)
    by_answer = is_yes(answer) != (fails_on == "yes")
    return pl.when(word.is_in(_PASSED)).then(True).when(word.is_in(_FAILED)).then(False).otherwise(by_answer)


def _word(answer: pl.Expr) -> pl.Expr:
    return answer.str.strip_chars(" .").str.to_lowercase()
