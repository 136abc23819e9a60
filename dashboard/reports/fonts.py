"""The fonts of reports. They come from wheels, so that a report looks the same on every machine."""

import unicodedata
from functools import cache
from importlib.resources import files
from pathlib import Path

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
def has_glyph(character: str) -> bool:
    """Joiners, direction marks and spaces need none."""
    if character.isascii():
        return character.isprintable() or character == "\n"
    if character in _IN_TYPSTS_OWN_FONTS or unicodedata.category(character) in ("Cf", "Zs"):
        return True
    every = (font for folder in FOLDERS for font in sorted(folder.glob("*.tt[fc]"), reverse=True))
    return any(ord(character) in _characters(font) for font in every)
