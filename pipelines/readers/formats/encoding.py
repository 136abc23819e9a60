"""Bytes to text."""

import codecs
import re
from functools import lru_cache
from typing import NamedTuple

from transforms.errors import Refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1251", "gb18030", "cp932", "cp850", "mac_roman", "cp1250", "cp866")
_STRAY = "[\udc80-\udcff]"  # a byte that is not UTF-8, as "surrogateescape" decodes it
_LETTER = "[\xa0-\u017f\u0400-\u04ff\u4e00-\u9fff]"
_NOT_WESTERN = rb"[\x80-\xff]{3}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])"
_OTHER_SCRIPTS = ("cp1251", "gb18030", "cp932")  # Cyrillic, Chinese and Japanese
_DECLARED = re.compile(rb"""(?i)<(?:\?xml|meta)\s[^<>]*?(?:encoding|charset) ?= ?["']?([\w-]+)""")
# Programs declare the first and write the second, which has more letters. Browsers read them so too.
_AS_WRITTEN = {"iso8859-1": "cp1252", "gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}


class Decoded(NamedTuple):
    text: str
    guessed_code_page: str | None = None  # where the guess may have spoilt a name


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by the byte-order mark. Without one, UTF-16 shows in a zero at every second byte."""
    if b"\x00" not in data and data[:1] < b"\xfe":
        return None
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if marked or max(even, odd) < max(2, min(len(data), 2000) / 5) or min(even, odd) > max(even, odd) / 10:
        return marked
    return "utf-16-le" if odd > even else "utf-16-be"


def _known_words(text: str) -> int:
    """How many of the non-ASCII cells are names or units that we know."""
    from pipelines.readers.parsing.names import matches, stated_unit

    cells = {cell.strip('" ') for cell in re.split(r"[,;\t|\r\n]", text) if not cell.isascii()}
    plain = [cell for cell in sorted(cells)[:60] if "\ufffd" not in cell]
    return sum(
        any(m.rank < 3 for m in matches(cell)) + bool(re.search(r"°[CF]|m[²³]|[а-яА-Я]", stated_unit(cell)))
        for cell in plain
    )


@lru_cache(maxsize=256)
def _code_page(sample: bytes) -> str:
    """The code page under which most headings make sense; failing that, the one that the letters suggest."""
    scores = {name: _known_words(sample.decode(name, errors="replace")) for name in _CODE_PAGES}
    best = max(scores, key=lambda name: scores[name])
    # Western text has its accented letters one or two at a time, and next to plain ones.
    if scores[best] > scores["cp1252"] or not re.search(_NOT_WESTERN, sample):
        return best
    from charset_normalizer import from_bytes

    tied = [name for name, score in scores.items() if score == scores[best] and name in _OTHER_SCRIPTS] or [best]
    guess = from_bytes(sample, cp_isolation=tied).best()
    return guess.encoding if guess else best


def _as_declared(data: bytes) -> str | None:
    """HTML and XML in the code page that they name. None if they name none, or one that they are not in."""
    declared = _DECLARED.search(data[:2000])
    if not declared:
        return None
    try:
        name = codecs.lookup(declared[1].decode()).name
        keeps_ascii = declared[1].decode(name) == declared[1].decode()
        return data.decode(_AS_WRITTEN.get(name, name)) if keeps_ascii else None
    except (LookupError, UnicodeError):
        return None


def decode(data: bytes, encoding: str | None = None) -> Decoded:
    """Text by the byte-order mark, else as UTF-8, else in the stated, declared or likeliest code page."""
    if wide := _wide_encoding(data):
        try:
            return Decoded(data.decode(wide))
        except UnicodeError as problem:
            raise Refusal("the text is damaged or cut off. Save or copy the file again.") from problem
    try:
        return Decoded(data.decode("utf-8").lstrip("\ufeff"))
    except UnicodeError:
        data = data.removeprefix(codecs.BOM_UTF8)
    if not encoding and (declared := _as_declared(data)):
        return Decoded(declared)
    escaped = data.decode("utf-8", errors="surrogateescape")
    strays, whole = (len(re.findall(pattern, escaped[:200_000])) for pattern in (_STRAY, _LETTER))
    if not encoding and whole >= 2 * strays:  # UTF-8 with a few letters typed in on Windows
        return Decoded(re.sub(_STRAY, lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), escaped))
    if encoding:
        return Decoded(data.decode(encoding, errors="replace"))
    # Numbers are taken out, so that files of one form give the same sample and share the cached answer.
    sample = b"\n".join(line for line in data[:200_000].splitlines() if not line.isascii())[:8000]
    code_page = _code_page(re.sub(rb"(?<=[,;\t])[-0-9.,]+", b"", sample))
    text = data.decode(code_page, errors="replace")
    return Decoded(text, code_page if re.search(r"[^\x00-\x7f°²³µ·]", text) else None)
