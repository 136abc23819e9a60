"""Files do not affect one another, and nothing crashes."""

import pickle
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.readers import read_sources
from pipelines.readers.profiles import Profiles
from pipelines.readers.readout import Source
from tests.pipelines.readers.formats import test_formats
from tests.pipelines.readers.reader_tools import SAMPLES, text_of
from tests.pipelines.readers.records import test_catalogues, test_identity
from tests.pipelines.readers.tables import test_layouts

NATIVE = [path.read_bytes() for path in sorted((SAMPLES / "drop").glob("[cj]e*_?.csv"))]
MANY = test_identity.HEADER + "".join(test_identity.rows(f"T{n}", f"S{n}") for n in range(12))
FRAMES = ("files", "tests", "readings", "attributes", "free_readings", "fluctuations", "findings")
ODD_CELLS = [
    "",
    " ",
    "NULL",
    "x",
    "1,5",
    "1.2.3",
    "-",
    "0",
    "-0",
    "1e400",
    "1e30",
    '"',
    "é",
    "2026-13-01",
    "Total",
    "#REF!",
    "a:b",
    "9" * 30,
    "1 bar",
    "jet",
    "experiment",
]


def sources(contents):
    return [
        Source(n, f"f{n}.csv", data if isinstance(data, bytes) else data.encode()) for n, data in enumerate(contents)
    ]


def assert_same(left, right):
    for name in FRAMES:
        assert_frame_equal(getattr(left, name), getattr(right, name))


def test_a_file_does_not_depend_on_its_company():
    batch = sources(
        [
            *NATIVE[:2],
            MANY,
            NATIVE[0].replace(b"2026-03-03", b"04/03/2026"),
            NATIVE[0].replace(b"2026-03-03", b"25/03/2026"),
            b"",
            NATIVE[-1][:-4],
        ]
    )
    together = read_sources(batch, Profiles())
    alone = [read_sources([source], Profiles()) for source in batch]
    for name in ("files", "tests", "findings"):
        joined = pl.concat(getattr(readout, name) for readout in alone)
        assert_frame_equal(
            joined.drop("test_key", strict=False), getattr(together, name).drop("test_key", strict=False)
        )
    assert together.tests["test_key"].to_list() == list(range(together.tests.height))


def test_many_slow_files_go_to_the_workers_in_batches():
    calls = []

    def map_work(function, batches):
        calls.extend(batches)
        return (pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(function))(batch))) for batch in batches)

    batch = sources([test_formats.FORMS["json"]()] * 102)
    assert_same(read_sources(batch, Profiles(), map_work=map_work), read_sources(batch, Profiles()))
    assert list(map(len, calls)) == [26, 26, 26, 24]


def test_no_files():
    assert read_sources([], Profiles()).files.is_empty()


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 3, 10))):
        at, length = chance.randrange(len(data) + 1), chance.choice((1, 1, 5, 40))
        piece = chance.choice(
            (
                b"",
                chance.randbytes(length),
                chance.choice(ODD_CELLS).encode(),
                b"\n",
                b",",
                data[at - length : at] * 2,
            )
        )
        data[at : at + chance.choice((0, length, len(data) // 9))] = piece
    return bytes(data)


def seeds():
    forms = [make() for make in test_formats.FORMS.values()]
    tables = [*test_layouts.LAYOUTS.values(), test_layouts.report_form(True)]
    others = [MANY, test_formats.lvm(), test_catalogues.DIGITISED, *test_catalogues.FUZZED]
    return sources(
        [
            *forms,
            *map(text_of, tables),
            *others,
            *(path.read_bytes() for path in sorted(SAMPLES.rglob("*.csv"))),
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_damaged_input_never_crashes_and_is_always_explained(seed):
    chance = random.Random(seed)
    readout = read_sources(sources([damaged(source.data, chance) for source in seeds() for _ in range(2)]), Profiles())
    assert readout.findings.filter(code="unexpected")["message"].to_list() == []
    set_aside = readout.files.filter(status="quarantined")
    assert set_aside.join(readout.findings.filter(severity="error"), on="file_id", how="anti").is_empty()
    assert readout.readings.select(pl.all_horizontal(pl.col(pl.Float64).is_finite().fill_null(True)).all()).item()
    assert readout.tests["test_id"].null_count() == 0
