"""Tells a lab's mark that a test is void from the small print of its form.

Small print puts a condition right beside the word: "void if altered". Any other use of the word is taken for a mark.
A false mark costs a person one answer, but a missed mark could ship a bad pump.
"""

import re

from pipelines.readers.parsing.cells import DISOWNED

_VOID = f"(?:{DISOWNED.removeprefix('(?i)')})"
_OBJECT = r"(?: (?:the|this|as an?) \w+)?"  # "do not use the pump above…", "not valid as a certificate unless…"
_IF = r"(?:if|unless|wenn|falls|sofern|si|salvo|sauf|если)"
_WITHOUT = r"(?:without|until|ohne|sin|sem|sans|без)"
_SIGNATURE = (
    r"(?:(?:counter)?sign(?:ed|atures?)|stamp\w*|seal\w*|approv\w+|authori[sz]\w+|unterschrift\w*|\w*stempel|"
    r"firma|sello|assinatura|carimbo|cachet|подпис\w+|печат\w+)"
)
# Only what a form may lack. "Invalid without the strainer" can be about this test.
_UNSIGNED = rf"{_WITHOUT} (?:[\w'’]+ ){{0,4}}{_SIGNATURE}\b"
_SENTENCE_START = r"(?:^|(?<=\. ))"
_FEW_WORDS = r"(?:\w+ ){0,5}"

_SMALL_PRINT = (
    # invalid unless stamped
    rf"{_VOID}{_OBJECT} {_IF}\b",
    # If altered, this report is void
    rf"{_SENTENCE_START}{_IF} {_FEW_WORDS}\w+, {_FEW_WORDS}(?:is|are|be|becomes) {_VOID}",
    # not valid without signature
    rf"{_VOID}{_OBJECT} {_UNSIGNED}",
    # Without a stamp this report is invalid
    rf"{_SENTENCE_START}{_UNSIGNED} {_FEW_WORDS}{_VOID}",
    # do not use above 60 °C
    rf"\bdo not use{_OBJECT} (?:above|below|over|under|beyond) [-−+]?\d",
    # the warranty is void
    rf"\b(?:warranty|garantie) (?:(?:is|will|be|becomes|null|and) )*{_VOID}",
    # "void if altered" in Chinese
    r"涂改\w{0,2}作废",
)
_ANY_SMALL_PRINT = re.compile("|".join(_SMALL_PRINT), re.IGNORECASE)


def is_void_mark(text: str) -> bool:
    """Whether a title or remark says that the test must not count."""
    without_small_print = _ANY_SMALL_PRINT.sub(" ", " ".join(text.split()))
    return re.search(DISOWNED, without_small_print) is not None
