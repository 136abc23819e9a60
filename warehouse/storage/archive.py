"""The original bytes of every file by content hash, and a journal of what arrived when.

Together with the profiles and settings, these are all that a warehouse is made from.
"""

import hashlib
import io
from collections.abc import Mapping
from pathlib import Path

import polars as pl

from transforms.errors import Refusal
from transforms.frames import stack
from warehouse.home import Home
from warehouse.schema.tables.arrivals import ARRIVAL
from warehouse.storage.durable import PARTIAL_SUFFIX, move_into_place, write_whole

# Archiving a small test as its own file costs more than all other work on it. So from this many files on, they go
# into one Parquet file, called a pack.
_PACK_FROM_FILES = 200


def content_hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _loose(home: Home, sha256: str) -> Path:
    return home.archive / "files" / sha256[:2] / sha256


def _write_table(path: Path, table: pl.DataFrame) -> None:
    buffer = io.BytesIO()
    table.write_parquet(buffer, compression_level=1, statistics=False, row_group_size=2000)
    write_whole(path, buffer.getvalue())


def store_originals(home: Home, first_file_id: int, originals: Mapping[str, bytes]) -> str | None:
    """Keep the bytes, given by their hash. Returns the name of their pack, if they were put in one."""
    if len(originals) < _PACK_FROM_FILES:
        for sha256, data in originals.items():
            write_whole(_loose(home, sha256), data)
        return None
    pack = f"{first_file_id:012}.parquet"
    table = pl.DataFrame({"sha256": list(originals), "data": pl.Series(list(originals.values()), dtype=pl.Binary)})
    _write_table(home.archive / "packs" / pack, table)
    return pack


def fetch_originals(home: Home, files: pl.DataFrame) -> list[bytes]:
    """The bytes of files with `sha256`, `pack` and `path`, each checked against its hash."""
    found: dict[str, bytes] = {}
    try:
        for (pack,), members in files.partition_by("pack", as_dict=True).items():
            if pack is None:
                found.update((sha256, _loose(home, sha256).read_bytes()) for sha256 in members["sha256"])
            else:
                packed = pl.scan_parquet(home.archive / "packs" / pack, glob=False)
                if members.height < _PACK_FROM_FILES:  # for many, reading it whole is quicker
                    packed = packed.filter(pl.col("sha256").is_in(members["sha256"].implode()))
                wanted = packed.collect()
                found.update(zip(wanted["sha256"].to_list(), wanted["data"].to_list(), strict=True))
    except (OSError, pl.exceptions.PolarsError) as problem:
        raise Refusal(f"The archive is damaged: {problem}. Restore {home.archive} from a backup.") from None
    hashes = files["sha256"].to_list()
    for index, sha256 in enumerate(hashes):
        if sha256 not in found or content_hash(found[sha256]) != sha256:
            path = files["path"][index]
            raise Refusal(f"The archived copy of {path} is damaged. Restore {home.archive} from a backup.")
    return [found[sha256] for sha256 in hashes]


def _first_file_id(path: Path) -> int:
    return int(path.name.partition(".")[0])


def propose_arrivals(home: Home, arrivals: pl.DataFrame) -> None:
    """Write a run's journal page. It counts once the run is published; see `settle`."""
    _write_table(home.journal / f"{arrivals['file_id'][0]:012}.pending", arrivals)


def settle(home: Home, last_published_file_id: int) -> None:
    """Confirm the journal page of a published run, and drop that of a run which never got so far."""
    for page in home.journal.glob("*.pending"):
        if _first_file_id(page) <= last_published_file_id:
            move_into_place(page, page.with_suffix(".parquet"))
        else:
            page.unlink()
    for folder in (home.journal, home.archive / "packs"):
        for leftover in folder.glob(f"*{PARTIAL_SUFFIX}"):
            leftover.unlink()


def drop_packs_after(home: Home, last_file_id: int) -> None:
    for pack in (home.archive / "packs").glob("*.parquet"):
        if _first_file_id(pack) > last_file_id:
            pack.unlink()


def arrivals_after(home: Home, file_id: int) -> pl.DataFrame:
    """The journal's confirmed arrivals beyond a file id: all of them for 0, and none if the warehouse is up to date."""
    pages = sorted(page for page in home.journal.glob("*.parquet") if _first_file_id(page) > file_id)
    arrivals = stack((pl.read_parquet(page, glob=False) for page in pages), ARRIVAL)
    if arrivals.height and arrivals["file_id"][-1] != file_id + arrivals.height:
        raise Refusal(f"The archive's journal lacks a page. Restore {home.archive} from a backup.")
    return arrivals
