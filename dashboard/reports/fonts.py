"""The fonts of reports. They come from wheels, so that a report looks the same on every machine."""

import unicodedata
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import typst
from fontTools.ttLib import TTFont

FOLDERS = [Path(str(files(package))) for package in ("manimgx_fonts", "manimgx_fonts_cjk")]
_IN_TYPSTS_OWN_FONTS = "✓✗○"


@cache
def fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, font_paths=list(FOLDERS))


@cache
def _characters(font: Path) -> frozenset[int]:
    with TTFont(font, fontNumber=0, lazy=True) as opened:
        return frozenset(opened.getBestCmap())


@cache
def _has_glyph(character: str) -> bool:
    """Joiners, direction marks and spaces need none."""
    if character.isascii():
        return character.isprintable() or character == "\n"
    if character in _IN_TYPSTS_OWN_FONTS or unicodedata.category(character) in ("Cf", "Zs"):
        return True
    every = (font for folder in FOLDERS for font in sorted(folder.glob("*.tt[fc]"), reverse=True))
    return any(ord(character) in _characters(font) for font in every)


def printable(content: Any, missing: set[str]) -> Any:
    """JSON content with a code for each character that has no glyph. The codes are added to `missing`."""
    if isinstance(content, dict):
        return {key: printable(value, missing) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [printable(item, missing) for item in content]
    if not isinstance(content, str):
        return content
    text = content.replace("\r\n", "\n").replace("\t", " ")
    codes = {ord(each): f"[U+{ord(each):04X}]" for each in set(text) if not _has_glyph(each)}
    missing.update(codes.values())
    return text.translate(codes)
