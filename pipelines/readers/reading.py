"""Reads many files: those of a known form together, and the others one by one, on workers where they are many."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from pipelines.readers.formats import DOCUMENT_MAGIC
from pipelines.readers.forms import FILES_WORTH_A_STUDY, cut_by_forms
from pipelines.readers.forms.texts import grids_text, own_text
from pipelines.readers.gathering import Gathering
from pipelines.readers.makers_sheets import PDF_MAGIC, held_back
from pipelines.readers.one_file import FileReader, FileReading, failed
from pipelines.readers.parsing.dates import DateOrder
from pipelines.readers.parsing.grid import Grid
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Readout, Source

MapWork = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
_FILES_WORTH_WORKERS = 100
# Large batches share the cost of studying a form, and many batches keep all workers busy to the end.
_BATCHES_ON_CLUSTER = 32
_FEWEST_FILES, _MOST_FILES = 20, 2000  # a batch
_MOST_CELLS_HELD = 5000  # of a file that waits, opened, for the others of its form


class PartlyRead(NamedTuple):
    sources: Sequence[Source]
    gathering: Gathering
    rest: list[Source]


def read_batch(sources: Sequence[Source], profiles: Profiles, date_order: DateOrder | None) -> Gathering:
    """Opens each file once. Workbooks and the like have forms too, which show in their grids."""
    gathering = Gathering()
    waiting: list[tuple[FileReader, list[Grid]]] = []

    def read_or_hold() -> Iterator[FileReading]:
        for source in sources:
            reader = FileReader(source, profiles, date_order)
            try:
                grids = reader.open()
            except BaseException as problem:
                yield held_back(reader, failed(source.file_id, problem))
                continue
            is_small = sum(len(row) for grid in grids for row in grid.rows) <= _MOST_CELLS_HELD
            is_pdf = source.data.startswith(PDF_MAGIC)  # its charts count too, and a form knows only its tables
            if is_small and not is_pdf and not source.corrections and len(sources) >= FILES_WORTH_A_STUDY:
                waiting.append((reader, grids))
            else:
                yield held_back(reader, reader.read(grids))
        texts = filter(None, (grids_text(reader.source, grids) for reader, grids in waiting))
        done = gathering.add_cuts(cut_by_forms(texts, profiles, date_order))
        yield from (reader.read(grids) for reader, grids in waiting if reader.source.file_id not in done)

    gathering.add_readings(read_or_hold())
    return gathering


def _batches(sources: Sequence[Source], count: int) -> list[Sequence[Source]]:
    size = min(max(math.ceil(len(sources) / count), _FEWEST_FILES), _MOST_FILES)
    return [sources[start : start + size] for start in range(0, len(sources), size)]


def _batches_on_cores(files: int) -> int:
    """The same number of batches for each worker. Like the pool, loky counts only the cores that we may use."""
    from loky import cpu_count  # a preview has no use for it

    cores: int = cpu_count()
    return cores * max(2, math.ceil(files / cores / _MOST_FILES))


def read_sources(
    sources: Sequence[Source],
    profiles: Profiles,
    date_order: DateOrder | None = None,
    map_work: MapWork = map,
    map_documents: MapWork | None = None,
) -> Readout:
    """Read files. Never raises on their content, and no file's result depends on the others.

    `map_work` is an order-keeping map, to which slow files go in batches when they are many. `map_documents` is one
    that takes all workbooks and PDFs in its place.
    """
    return read_rest(cut_texts(sources, profiles, date_order), profiles, date_order, map_work, map_documents)


def cut_texts(sources: Sequence[Source], profiles: Profiles, date_order: DateOrder | None) -> PartlyRead:
    """The text files that share a form. This is mostly polars' work, so threads can share it."""
    gathering = Gathering()
    texts = filter(None, (own_text(source, profiles) for source in sources if not source.corrections))
    done = gathering.add_cuts(cut_by_forms(texts, profiles, date_order))
    return PartlyRead(sources, gathering, [source for source in sources if source.file_id not in done])


def read_rest(
    begun: PartlyRead,
    profiles: Profiles,
    date_order: DateOrder | None,
    map_work: MapWork,
    map_documents: MapWork | None,
) -> Readout:
    sources, gathering, rest = begun
    work = partial(read_batch, profiles=profiles, date_order=date_order)
    documents = [source for source in rest if source.data.startswith(DOCUMENT_MAGIC)]
    if map_documents and documents:
        rest = [source for source in rest if not source.data.startswith(DOCUMENT_MAGIC)]
        for found in map_documents(work, _batches(documents, _BATCHES_ON_CLUSTER)):
            gathering.add_gathering(found)
    if len(rest) > _FILES_WORTH_WORKERS:
        results = map_work(work, _batches(rest, _batches_on_cores(len(rest))))
    else:
        results = map(work, _batches(rest, 1))
    for found in results:
        gathering.add_gathering(found)
    return gathering.finish(sources)
