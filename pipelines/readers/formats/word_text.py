"""The text that a reader of a Word document sees (ECMA-376, part 1, chapter 17)."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from pipelines.readers.formats.markup import raised

_ON = ("", "1", "true", "on")
_MARKS = {"noBreakHyphen": "-", "tab": "\t", "ptab": "\t", "br": " ", "cr": " "}
# Tracked deletions, the old place of moved text, a drawing's copy for older programs, a guide to pronunciation,
# and properties.
_UNSEEN = {"del", "moveFrom", "Fallback", "rt", "pPr", "rPr", "sdtPr"}
_HIDING_TAGS = ("vanish", "strike", "dstrike")
_LOOK_TAGS = (*_HIDING_TAGS, "vertAlign", "rFonts")
_MOST_STYLES_INHERITED = 20  # styles may be based on each other in a circle
# A symbol font keeps its signs at these codes, or at the same codes less 0xF000.
_SYMBOL_CODES = range(0xF000, 0xF100)
# A sign that we do not know stays in its cell as this mark. The cell is then no number, rather than another number.
_UNKNOWN = "\ufffd"
_SYMBOL_FONT = {
    **{ord(sign): sign for sign in " !#%&()+,-./0123456789:;<=>?[]_{|}"},
    **dict(zip(range(0x41, 0x5B), "ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖ", strict=True)),
    **dict(zip(range(0x61, 0x7B), "αβχδεφγηιϕκλμνοπθρστυϖωξψζ", strict=True)),
    **dict(zip(b"\x2a\x7e\xa2\xa3\xb0\xb1\xb2\xb3\xb4\xb7\xbb\xbe\xc6\xd7", "*~′≤°±″≥×•≈—∅·", strict=True)),
}
Look = dict[str, str]  # the properties of a run of text, by tag


@lru_cache(maxsize=1024)
def _without_namespace(tag: Any) -> str:
    return tag.rpartition("}")[2] if isinstance(tag, str) else ""  # the tag of a comment is no text


def name_of(element: Any) -> str:
    return _without_namespace(element.tag)


def _attribute(element: Any, name: str) -> str:
    return next((value for key, value in element.items() if _without_namespace(key) == name), "")


def setting(element: Any, *path: str) -> str | None:
    """The value of a property, "" if it has none, and None if it is not there."""
    for tag in path:
        element = next(element.iterchildren(f"{{*}}{tag}"), None)
        if element is None:
            return None
    return _attribute(element, "val")


def _own_look(element: Any) -> Look:
    return {
        name_of(each): _attribute(each, "ascii" if name_of(each) == "rFonts" else "val")
        for properties in element.iterchildren("{*}rPr")
        for each in properties
    }


def style_looks(styles: Any) -> dict[str, Look]:
    """How each style of a document shows text, by the style's id."""
    own, bases = {}, {}
    for style in styles.iterchildren("{*}style"):
        name = _attribute(style, "styleId")
        own[name] = {tag: value for tag, value in _own_look(style).items() if tag in _LOOK_TAGS}
        bases[name] = setting(style, "basedOn") or ""
    looks = {}
    for name in own:
        look, base = own[name], bases[name]
        for _ in range(_MOST_STYLES_INHERITED):
            look, base = own.get(base, {}) | look, bases.get(base, "")
        looks[name] = look
    return looks


def empty_prompts(document: Any) -> None:
    """A form field that nobody filled in shows a prompt, such as "Click or tap here". Its cells stay, empty."""
    for field in list(document.iter("{*}sdt")):
        if setting(field, "sdtPr", "showingPlcHdr") in _ON:
            for run in list(field.iter("{*}r")):
                run.clear()


def _sign(code: int, font: str) -> str:
    if code > 0xFF and code not in _SYMBOL_CODES:
        return chr(code)
    return _SYMBOL_FONT.get(code & 0xFF, _UNKNOWN) if font.lower() == "symbol" else _UNKNOWN


def _letters(text: str, font: str) -> str:
    is_symbol = font.lower() == "symbol"
    if text.isascii() and not is_symbol:
        return text
    return "".join(_sign(ord(each), font) if is_symbol or ord(each) in _SYMBOL_CODES else each for each in text)


def _chosen(drop_down: Any) -> str:
    """An older kind of form field keeps its choice as a position in its list, and has no text."""
    choices = [_attribute(entry, "val") for entry in drop_down.iterchildren("{*}listEntry")]
    position = int(setting(drop_down, "result") or setting(drop_down, "default") or 0)
    return choices[position] if 0 <= position < len(choices) else ""


class TextReader:
    """Reads paragraphs and cells. Text boxes are no part of the line that they hang on, so they are kept apart."""

    def __init__(self, styles: dict[str, Look]) -> None:
        self.styles = styles
        self.text_boxes: list[Any] = []

    def text(self, element: Any) -> str:
        return "".join(self._pieces(element, {}))

    def _pieces(self, element: Any, look: Look) -> Iterator[str]:
        name = name_of(element)
        if name in _UNSEEN:
            return
        if name == "txbxContent":
            self.text_boxes.append(element)
        elif name == "t":
            text = _letters(element.text or "", look.get("rFonts", ""))
            yield raised(text) if look.get("vertAlign") == "superscript" else text
        elif name == "sym":
            sign = _sign(int(_attribute(element, "char"), 16), _attribute(element, "font"))
            yield "⁻" if sign == "-" and look.get("vertAlign") == "superscript" else sign
        elif name == "ddList":
            yield _chosen(element)
        elif name in _MARKS:
            yield _MARKS[name]
        else:
            if name == "p":
                yield " "
                look = self.styles.get(setting(element, "pPr", "pStyle") or "", {})
            elif name == "r":
                own = _own_look(element)
                look = look | self.styles.get(own.get("rStyle", ""), {}) | own
                if any(look.get(tag) in _ON for tag in _HIDING_TAGS):
                    return
            for child in element:
                yield from self._pieces(child, look)
