"""What is drawn on a PDF's page: paths, letters and pictures. Only this module talks to PDFium."""

import ctypes
import math
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import numpy as np
import pypdfium2 as pdfium
from PIL.Image import Image
from pypdfium2 import raw

from pipelines.readers.parsing import limits
from transforms.errors import Refusal

Colour = tuple[int, int, int]
_ONE_AT_A_TIME = threading.RLock()  # PDFium is not thread-safe, and each visitor has a thread
_T = np.linspace(0, 1, 17)[1:, None]
_BEZIER_WEIGHTS = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @staticmethod
    def around(points: Any) -> "Box":
        corners = np.reshape(points, (-1, 2))
        return Box(*corners.min(axis=0).tolist(), *corners.max(axis=0).tolist())

    def span(self, is_level: bool) -> tuple[float, float]:
        return (self.left, self.right) if is_level else (self.top, self.bottom)

    def middle(self, is_level: bool) -> float:
        return sum(self.span(is_level)) / 2


class Pen(NamedTuple):
    colour: Colour
    width: float
    dashes: tuple[int, ...]  # the lengths of dashes and gaps; empty for a full line


class Path(NamedTuple):
    points: np.ndarray
    pen: Pen
    is_outline: bool  # filled, and not stroked
    clip: Box


class Letter(NamedTuple):
    text: str
    box: Box  # along the line: the room that it takes; across: its ink
    size: float
    turns: int  # quarter turns clockwise from upright
    colour: Colour


class Drawing(NamedTuple):
    size: Box
    paths: list[Path]
    letters: list[Letter]
    pictures: list[Box]


def gap(one: tuple[float, float], other: tuple[float, float]) -> float:
    """Between two spans; 0 if they overlap."""
    return max(one[0] - other[1], other[0] - one[1], 0)


@contextmanager
def _opened(data: bytes) -> Iterator[Any]:
    try:
        with _ONE_AT_A_TIME, closing(pdfium.PdfDocument(data)) as document:
            yield document
    except pdfium.PdfiumError as problem:
        raise Refusal("the PDF is damaged or has a password. Save or copy it again.") from problem


def page_count(data: bytes) -> int:
    with _opened(data) as document:
        return len(document)


def page_contents(data: bytes) -> list[tuple[int, str]]:
    """For each page, how many paths it has, and its text."""
    with _opened(data) as document:
        contents = []
        for page in document:
            path_count = sum(1 for _ in page.get_objects([raw.FPDF_PAGEOBJ_PATH]))
            contents.append((path_count, page.get_textpage().get_text_range()))
            page.close()
        return contents


def page_picture(data: bytes, number: int, turns: int, scale: float) -> Image:
    with _opened(data) as document:
        picture: Image = document[number - 1].render(scale=scale, rotation=90 * turns).to_pil().convert("RGB")
        return picture


def read_page(data: bytes, number: int, turns: int = 0) -> Drawing:
    """The page as a viewer shows it, turned clockwise by `turns` quarters."""
    with _opened(data) as document:
        page = document[number - 1]
        left, bottom, right, top = page.get_bbox()
        width, height = right - left, top - bottom
        matrix = np.array([[1, 0, 0], [0, -1, 0], [-left, top, 1]])
        for _ in range((page.get_rotation() // 90 + turns) % 4):
            matrix = matrix @ np.array([[0, 1, 0], [-1, 0, 0], [height, 0, 1]])
            width, height = height, width
        drawing = Drawing(Box(0, 0, width, height), [], list(_letters(page.get_textpage(), matrix)), [])
        items = [raw.FPDFPage_GetObject(page, index) for index in range(raw.FPDFPage_CountObjects(page))]
        _add_items(drawing, items, matrix, drawing.size)
        return drawing


def _moved(points: Any, matrix: np.ndarray) -> np.ndarray:
    moved: np.ndarray = np.reshape(points, (-1, 2)) @ matrix[:2, :2] + matrix[2, :2]
    return moved


def _matrix(getter: Any, *of: Any) -> np.ndarray:
    m = raw.FS_MATRIX()
    getter(*of, m)
    return np.array([[m.a, m.b, 0], [m.c, m.d, 0], [m.e, m.f, 1]])


def _colour(getter: Any, *of: Any) -> tuple[Colour, int]:
    """With its opacity, of 255."""
    red, green, blue, opacity = ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint(), ctypes.c_uint(255)
    getter(*of, red, green, blue, opacity)
    return (red.value, green.value, blue.value), opacity.value


def _add_items(drawing: Drawing, items: list[Any], outer: np.ndarray, outer_clip: Box) -> None:
    for item in items:
        kind = raw.FPDFPageObj_GetType(item)
        if kind not in (raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_FORM, raw.FPDF_PAGEOBJ_IMAGE):
            continue
        matrix = _matrix(raw.FPDFPageObj_GetMatrix, item) @ outer
        if kind == raw.FPDF_PAGEOBJ_IMAGE:
            drawing.pictures.append(Box.around(_moved([0, 0, 1, 1], matrix)))
        elif kind == raw.FPDF_PAGEOBJ_FORM:
            parts = [raw.FPDFFormObj_GetObject(item, index) for index in range(raw.FPDFFormObj_CountObjects(item))]
            _add_items(drawing, parts, matrix, _clip(item, outer, outer_clip))
        else:
            drawing.paths.extend(_paths(item, matrix, _clip(item, outer, outer_clip)))
        if len(drawing.paths) > limits.MAX_PDF_PATHS:
            raise Refusal(f"it has more than {limits.MAX_PDF_PATHS:,} lines, which is the limit")


def _point(segment: Any) -> tuple[float, float]:
    x, y = ctypes.c_float(), ctypes.c_float()
    raw.FPDFPathSegment_GetPoint(segment, x, y)
    return x.value, y.value


def _clip(item: Any, matrix: np.ndarray, box: Box) -> Box:
    """The box outside which the item is hidden."""
    clip = raw.FPDFPageObj_GetClipPath(item)
    for path in range(raw.FPDFClipPath_CountPaths(clip) if clip else 0):
        count = raw.FPDFClipPath_CountPathSegments(clip, path)
        if corners := [_point(raw.FPDFClipPath_GetPathSegment(clip, path, index)) for index in range(count)]:
            own = Box.around(_moved(corners, matrix))
            box = Box(
                max(box.left, own.left), max(box.top, own.top), min(box.right, own.right), min(box.bottom, own.bottom)
            )
    return box


def _paths(item: Any, matrix: np.ndarray, clip: Box) -> Iterator[Path]:
    fill_mode, is_stroked, width = ctypes.c_int(), ctypes.c_int(), ctypes.c_float()
    raw.FPDFPath_GetDrawMode(item, fill_mode, is_stroked)
    raw.FPDFPageObj_GetStrokeWidth(item, width)
    colour, opacity = _colour(raw.FPDFPageObj_GetStrokeColor if is_stroked else raw.FPDFPageObj_GetFillColor, item)
    if not opacity or not (is_stroked or fill_mode):
        return
    scale = math.hypot(*matrix[0, :2]) if is_stroked else 0
    dashes = (ctypes.c_float * max(raw.FPDFPageObj_GetDashCount(item), 0))()
    raw.FPDFPageObj_GetDashArray(item, dashes, len(dashes))
    pen = Pen(colour, round(width.value * scale, 1), tuple(round(dash * scale) for dash in dashes))
    parts: list[list[Any]] = []
    controls = []
    for index in range(raw.FPDFPath_CountSegments(item)):
        segment = raw.FPDFPath_GetPathSegment(item, index)
        kind = raw.FPDFPathSegment_GetType(segment)
        if kind == raw.FPDF_SEGMENT_MOVETO or not parts:
            parts.append([_point(segment)])
        elif kind == raw.FPDF_SEGMENT_LINETO:
            parts[-1].append(_point(segment))
        else:
            controls.append(_point(segment))
            if len(controls) == 3:
                parts[-1] += (_BEZIER_WEIGHTS @ np.array([parts[-1][-1], *controls])).tolist()
                controls = []
    yield from (Path(_moved(part, matrix), pen, not is_stroked, clip) for part in parts if len(part) > 1)


def _letters(text: Any, matrix: np.ndarray) -> Iterator[Letter]:
    for index in range(text.count_chars()):
        code = raw.FPDFText_GetUnicode(text, index)
        if raw.FPDFText_IsGenerated(text, index) or not 32 <= code < 0xD800:
            continue
        own = _matrix(raw.FPDFText_GetMatrix, text, index) @ matrix
        turns = round(math.atan2(own[0, 1], own[0, 0]) / (math.pi / 2)) % 4
        ink = Box.around(_moved(text.get_charbox(index), matrix))
        room = Box.around(_moved(text.get_charbox(index, loose=True), matrix))
        if turns % 2:
            box, height = Box(ink.left, room.top, ink.right, room.bottom), ink.right - ink.left
        else:
            box, height = Box(room.left, ink.top, room.right, ink.bottom), ink.bottom - ink.top
        size = max(abs(raw.FPDFText_GetFontSize(text, index)) * math.hypot(*own[1, :2]), height)
        yield Letter(chr(code), box, size, turns, _colour(raw.FPDFText_GetFillColor, text, index)[0])
