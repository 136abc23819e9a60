"""The fonts of reports: the system's, Typst's own, and those of the optional extra for wider script cover."""

import unicodedata
from functools import cache
from importlib.util import find_spec
from typing import Any

import typst

# The first three have the letter widths of Liberation Sans, for which vl-convert leaves room in a chart.
FAMILIES = ("Liberation Sans", "Arial", "Helvetica", "Noto Sans", "DejaVu Sans", "Noto Sans CJK SC")
_EXTRA_PACKAGES = ("manimgx_fonts", "manimgx_fonts_cjk")


def extra_folders() -> list[str]:
    """Empty unless pumplab[fonts] is installed."""
    found = filter(None, map(find_spec, _EXTRA_PACKAGES))
    return [folder for spec in found for folder in spec.submodule_search_locations or ()]


@cache
def fonts() -> typst.Fonts:
    return typst.Fonts(font_paths=extra_folders())


@cache
def _has_glyph(character: str) -> bool:
    """Whether a character can be printed. We try it as PDF/A, for which Typst refuses one that no font has."""
    if character.isascii():
        return character.isprintable() or character == "\n"
    category = unicodedata.category(character)
    if category in ("Cf", "Zs"):  # joiners, direction marks and spaces need no glyph
        return True
    if category in ("Cc", "Cs"):  # control characters and surrogates
        return False
    try:
        trial = typst.Compiler(b"#sys.inputs.text", font_paths=fonts(), sys_inputs={"text": character})
        trial.compile(pdf_standards=["a-2b"])
    except typst.TypstError as problem:
        # Typst's errors have no codes. One about a licence means that a font has the character.
        return "license" in problem.message
    return True


def missing_warning(codes: set[str]) -> str | None:
    if not codes:
        return None
    remedy = "Install a font that has them on this computer."
    if not extra_folders():
        remedy = 'To print them, install pumplab[fonts]: in pumplab\'s folder, run pip install ".[fonts]".'
    listed = ", ".join(sorted(codes)[:20])
    return f"The report's fonts lack some characters, which are printed as their codes: {listed}. {remedy}"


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
