"""A standard is named by a whole text, and a text that is unclear never leads to a silent verdict."""

import polars as pl
import pytest

from tests.judge import PUMP_RATING, judge, pump
from transforms.standards import standard_named
from transforms.standards.names import named

CLEAR = {
    "API 610": ["api610", "API Std. 610 12th Edition (OH2)", "ANSI/API Standard 610", "API 610 / ISO 13709:2009"],
    "ISO 9906": ["DIN EN ISO 9906 Klasse 2B", "ISO9906:2012, grade 1U", "ANSI/HI 14.6-2016", "as per ISO 9906 Annex A"],
    "NFPA 20": ["NFPA-20 (2019)", "NFPA 20, UL listed"],
    "IS 12225": ["IS:12225-1997", "IS 12225 : 2023"],
}
UNCLEAR = ["not {}", "non-{}", "other than {}", "no {}", "{}: no", "{} n/a", "{}?", "nicht {}", "非{}", "{}0"]
GOOD_PUMP = pump(lambda q: 30 - 0.1 * (q - 100))


def names_of(texts):
    return pl.DataFrame({"text": texts}).select(standard_named(pl.col("text"))).to_series().to_list()


@pytest.mark.parametrize("name", CLEAR)
def test_a_name_may_have_an_edition_or_a_grade_but_no_other_words(name):
    assert set(names_of(CLEAR[name])) == {name}
    assert set(names_of([form.format(name) for form in UNCLEAR])) == {None}
    assert set(names_of([f"{name} / {other}" for other in CLEAR if other != name])) == {None}


def test_a_labs_name_may_contain_another():
    spellings = {name: [name] for name in ("API 610", "API 610 House", "House 1", "House 10")}
    assert [named(name, spellings) for name in spellings] == list(spellings)


@pytest.mark.parametrize("text", ["not API 610", "API 610 or NFPA 20"])
def test_an_unclear_standard_gives_no_verdict_wherever_it_stands(text):
    for result in (
        judge(GOOD_PUMP, PUMP_RATING | {"standard": text}),
        judge(GOOD_PUMP, PUMP_RATING | {"standard": None, "grade": text}),
        judge(GOOD_PUMP, PUMP_RATING, identity={"guaranteed_standard": text}),
        judge(GOOD_PUMP, PUMP_RATING, identity={"guaranteed_grade": text}),
    ):
        assert result.verdict == "inconclusive"
        assert text in result.criteria["flow_head"]["note"]


def test_an_unknown_standard_in_a_file_is_not_passed_over_in_silence():
    result = judge(GOOD_PUMP, PUMP_RATING, identity={"guaranteed_standard": "non-API"})
    assert (result.test["judged_by"], "standard_unknown" in result.codes) == ("ISO 9906", True)
