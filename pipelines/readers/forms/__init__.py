"""Fast reading of many files with the same layout, which we call a form.

A lab has a few forms, and thousands of files of each. One file, the specimen, is read in the usual way ("studied").
The others are then split into cells all together, by patterns made from it ("cut").

A file is cut only if the usual reading would give the same result. So its result does not depend on the other files.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import polars as pl

from pipelines.readers.forms.cutting import cut
from pipelines.readers.forms.study import Form, study
from pipelines.readers.forms.texts import FileText
from pipelines.readers.parsing.dates import DateOrder
from pipelines.readers.parsing.form_header import Header
from pipelines.readers.parsing.grid import Finding
from pipelines.readers.profiles import Profiles
from pipelines.readers.records.identity import file_stem
from pipelines.readers.values.conversion import Block
from transforms.frames import groups

c = pl.col
Study = Callable[[FileText], Form | None]
# A study and a cut cost as much as reading about this many short files one by one.
FILES_WORTH_A_STUDY, _CHARACTERS_WORTH_A_STUDY = 8, 30_000
_MOST_FAILED_STUDIES = 6  # in a row, among files that begin alike
_CHARACTERS_AT_ONCE = 32 * 2**20


class Cut(NamedTuple):
    block: Block
    findings: list[tuple[str | None, Finding]]  # those of the form, which hold for each file
    headers: list[Header]


def _is_worth_a_study(files: pl.DataFrame) -> bool:
    return files.height >= FILES_WORTH_A_STUDY or files["text"].str.len_bytes().sum() >= _CHARACTERS_WORTH_A_STUDY


def _cut_like(specimen: FileText, files: pl.DataFrame, studied: Study) -> Cut | None:
    """A form that does not describe its own specimen is not to be trusted."""
    try:
        form = studied(specimen)
        block = cut(form, files) if form else None
    except (Exception, pl.exceptions.PanicException):  # read by itself, the file will say what is wrong
        return None
    if form and block and specimen.source.file_id in block.tables["file_id"]:
        return Cut(block, form.findings, form.headers)
    return None


def _cut_alike(files: pl.DataFrame, texts: dict[int, FileText], studied: Study) -> Iterator[Cut]:
    """The middle file is studied, since odd ones such as a catalogue tend to come first or last."""
    failed_studies = 0
    while failed_studies < _MOST_FAILED_STUDIES and _is_worth_a_study(files):
        file_id = files["file_id"][files.height // 2]
        is_done = files["file_id"] == file_id
        if found := _cut_like(texts[file_id], files, studied):
            is_done = files["file_id"].is_in(found.block.tables["file_id"].implode())
            yield found
        failed_studies = 0 if found and _is_worth_a_study(files.filter(is_done)) else failed_studies + 1
        files = files.filter(~is_done)


def _cut_all(texts: list[FileText], studied: Study) -> Iterator[Cut]:
    columns = {
        "file_id": pl.Series([text.source.file_id for text in texts], dtype=pl.Int64),
        "stem": [file_stem(text.source.path) for text in texts],
        "text": [text.text.replace("\r\n", "\n") if "\r" in text.text else text.text for text in texts],
    }
    files = pl.DataFrame(columns)
    # Only a guess at which files are alike: the first word of each of the first lines.
    opening = c("text").str.head(200).str.extract(r"^((?:.*\n){0,3})").str.replace_all(r"(?m)[0-9,;:=|\t].*$", "")
    by_id = {text.source.file_id: text for text in texts}
    for _, alike in groups(files.with_columns(opening=opening), "opening"):
        yield from _cut_alike(alike, by_id, studied)


def cut_by_forms(texts: Iterable[FileText], profiles: Profiles, date_order: DateOrder | None) -> Iterator[Cut]:
    """Blocks of the files that have a form, a bounded amount of text at a time. The other files are left."""
    studied = partial(study, profiles=profiles, date_order=date_order)
    pending: dict[tuple[object, ...], list[FileText]] = defaultdict(list)
    size = 0
    for text in texts:
        pending[profiles.positions(text.source.path), text.guessed_code_page].append(text)
        size += len(text.text)
        if size > _CHARACTERS_AT_ONCE:
            yield from (found for alike in pending.values() for found in _cut_all(alike, studied))
            pending, size = defaultdict(list), 0
    yield from (found for alike in pending.values() for found in _cut_all(alike, studied))
