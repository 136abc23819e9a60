"""Which of the catalogue's makers is the lab's own, and so which models are competitors'."""

import re

import polars as pl

from transforms.frames import Schema, conform

c = pl.col
COMPETITORS: Schema = {"model_key": pl.String, "maker": pl.String}
# Words that many makers' and labs' names share, and that tell none apart.
_COMMON_WORDS = re.compile(
    r"\b(the|pumps?|pumpen|bombas?|test(ing)?|lab(oratory)?|works|industries|company"
    r"|co|corp|inc|llc|ltd|limited|pvt|private|gmbh|ag|kg|sa|spa|srl|bv)\b"
)


def _words(name: str) -> frozenset[str]:
    plain = name.casefold().replace(".", "")
    return frozenset(re.findall(r"\w+", _COMMON_WORDS.sub(" ", plain)) or re.findall(r"\w+", plain))


def is_same_maker(one: str, other: str) -> bool:
    """Whether one name has all the words of the other, apart from common words such as "Ltd".

    >>> is_same_maker("ACME Pumps Ltd.", "Acme test lab, Pune"), is_same_maker("Acme Pumps", "Delta Pumps")
    (True, False)
    """
    first, second = _words(one), _words(other)
    return bool(first and second) and (first <= second or second <= first)


def competitors(models: pl.DataFrame, own_maker: str, lab_name: str) -> pl.DataFrame:
    """Rows of `COMPETITORS`: other makers' models, from rows of model_key, maker, tests and is_catalogued.

    A model without a maker is always the lab's own.
    """
    named = models.drop_nulls("maker")
    makers = named["maker"].unique().to_list()
    own = own_maker or lab_name
    if not own_maker and not any(is_same_maker(own, maker) for maker in makers):
        lists_its_own = bool(lab_name) and models.filter(c("is_catalogued"))["maker"].has_nulls()
        own = "" if lists_its_own else _most_tested(models)
    others = [maker for maker in makers if not is_same_maker(own, maker)]
    return conform(named.filter(c("maker").is_in(others)), COMPETITORS)


def _most_tested(models: pl.DataFrame) -> str:
    """The maker with the most tested models, which is assumed to be the lab's own. Models without a maker count as
    one maker, with an empty name.
    """
    ranked = (
        models.group_by(c("maker").str.to_lowercase().fill_null(""))
        .agg(tested=(c("tests") > 0).sum(), tests=c("tests").sum(), models=pl.len())
        .sort("tested", c("maker") == "", "tests", "models", "maker", descending=[True, True, True, True, False])
    )
    return ranked["maker"].head(1).str.join("").item()
