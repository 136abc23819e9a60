"""The fields that the words of a name stand for, by the registry's spellings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache

from transforms.fields import FIELDS, Field
from transforms.fields.words import ABBREVIATIONS, FILLERS, words

# Ranks of a match, best first.
NATIVE, SPELLING, SYMBOL, PARTIAL, SLIP = range(5)
Words = tuple[str, ...]
_TAG_OR_SYMBOL = re.compile(r"[a-zα-ω]?\d{0,2}|[a-z]{2}\d{1,3}|[hpqvtnz][a-z]")
_SHORTEST_WORD = 4  # in a shorter word, one wrong letter could as well be another word


@cache
def _index() -> dict[str, list[tuple[Field, int]]]:
    index = defaultdict(list)
    for field in FIELDS.values():
        own = () if field.label in field.symbols else (field.name,)
        for rank, texts in ((NATIVE, own), (SPELLING, field.spellings + field.test_spellings), (SYMBOL, field.symbols)):
            for text in texts:
                index["".join(words(text))].append((field, rank))
    return dict(index)


@cache
def known_words() -> frozenset[str]:
    texts = (text for f in FIELDS.values() for text in (f.name, *f.spellings, *f.symbols, *f.qualifiers))
    return frozenset(word for text in texts for word in words(text)) | FILLERS


def _are_harmless(before: Words, after: Words, field: Field, rank: int) -> bool:
    """Whether the words round a field's name leave its meaning alone."""
    others = before + after
    if not field.is_number:
        is_prefix = (
            "*" in field.qualifiers and len(before) <= 2 and not after and set(before).isdisjoint(field.not_with)
        )
        return rank != SYMBOL and (is_prefix or set(others) <= {"pump", "test", "the"})
    if rank == SYMBOL and not set(others).isdisjoint(field.not_with):
        return False
    return all(
        word in FILLERS
        or any(named is field for named, _ in _index().get(word, []))
        or (rank != SYMBOL and (word in field.qualifiers or bool(_TAG_OR_SYMBOL.fullmatch(word))))
        for word in others
    )


@lru_cache(maxsize=16384)
def fields_named(parts: Words) -> list[tuple[Field, int]]:
    """By all the words, else by the longest known run of them, where the others are harmless."""
    exact = _index().get("".join(parts), [])
    if exact or len(parts) > 8:
        return exact
    for length in range(len(parts) - 1, 0, -1):
        partial = [
            (field, PARTIAL)
            for start in range(len(parts) - length + 1)
            for field, rank in _index().get("".join(parts[start : start + length]), [])
            if _are_harmless(parts[:start], parts[start + length :], field, rank)
        ]
        if partial:
            return partial
    return []


@lru_cache(maxsize=4096)
def _pieces(word: str, is_start: bool = True) -> Words | None:
    """Known words that make up this one, the longest first. Only the first may be a symbol, as in "ptotal"."""
    for end in range(len(word), 0, -1):
        piece = ABBREVIATIONS.get(word[:end], word[:end])
        if (end > 2 and piece in known_words()) or (is_start and piece in ("h", "p", "q")):
            rest = _pieces(word[end:], False) if end < len(word) else ()
            if rest is not None:
                return (piece, *rest)
    return None


def parted(parts: Words) -> Words:
    """With words that were run together taken apart."""
    return tuple(piece for word in parts for piece in _pieces(word) or (word,))


def _differs_by_one(written: str, word: str) -> bool:
    """One letter is added, missing or changed, or two neighbours are swapped."""
    same = next(
        (i for i, (a, b) in enumerate(zip(written, word, strict=False)) if a != b), min(len(written), len(word))
    )
    a, b = written[same:], word[same:]
    return a[1:] == b[1:] or a[1:] == b or a == b[1:] or (a[:2] == b[1::-1] and a[2:] == b[2:])


def respelt(parts: Words) -> Iterator[Words]:
    """With one unknown word changed into a known one. The first letter must stand, or "Lower" would be a power."""
    for index, written in enumerate(parts):
        if len(written) >= _SHORTEST_WORD and written.isalpha() and written not in known_words():
            alike = (w for w in known_words() if w[0] == written[0] and abs(len(w) - len(written)) < 2)
            for word in sorted(w for w in alike if len(w) >= _SHORTEST_WORD and _differs_by_one(written, w)):
                # The last letter of NPSHa and NPSHr is all their meaning.
                if not word.startswith("npsh"):
                    yield (*parts[:index], word, *parts[index + 1 :])
