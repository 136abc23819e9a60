"""LabVIEW measurement files: .lvm text and TDMS."""

import io
import logging
import re
from collections import Counter
from typing import Any

from pipelines.readers.formats.delimited import split_lines
from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import PLAIN_NUMBER, cell_at, cell_text, clean
from pipelines.readers.parsing.grid import Exact, Finding, Grid
from transforms.errors import Refusal

# Keys of a header that describe the file and not the test.
_LVM_MECHANICS = re.compile(
    r"LabVIEW Measurement|\w+_Version|\w*Separator|Multi_Headings|X_\w+|"
    r"Y_\w+|Time_Pref|Channels|Samples|X0|Delta_X|\*\*\*.*"
)


def _lvm_number(cell: str) -> str:
    pointed = cell.replace(",", ".")
    return Exact(pointed) if PLAIN_NUMBER.fullmatch(pointed) else cell


def lvm_grid(text: str) -> Grid:
    """The pairs of the first headers, then the data of all segments as one table."""
    lines = split_lines(text)
    separator = "," if re.search(r"(?m)^Separator.Comma", text[:2000]) else "\t"
    limits.check_extent(len(lines), max(line.count(separator) for line in lines) + 1)
    rows: dict[int, list[str]] = {}
    units: list[str] = []
    header: list[str] = []
    seen: set[str] = set()
    for number, line in enumerate(lines, 1):
        cells = [clean(cell) for cell in line.split(separator)]
        if cells[0] == "Y_Unit_Label":
            units = ["", *cells[1:]]
        elif cells[0] == "X_Value":
            names = [
                name if name == "X_Value" or not cell_at(units, i) else f"{name} [{units[i]}]"
                for i, name in enumerate(cells)
            ]
            if names != header:
                rows[number - 1], rows[number], header = [], names, names
        elif header and any(cells) and not cells[0][:1].isalpha() and not cells[0].startswith("*"):
            rows[number] = list(map(_lvm_number, cells))
        elif not header and cells[0] and not _LVM_MECHANICS.fullmatch(cells[0]) and cells[0] not in seen:
            seen.add(cells[0])
            rows[number] = cells[:2]
    return Grid(None, list(rows.values()), list(rows), separator, is_unterminated=bool(lines[-1].strip()))


def _tdms_cell(value: Any) -> str:
    """Times go through microseconds, since numpy gives finer ones as integers."""
    if getattr(getattr(value, "dtype", None), "kind", "") == "M":
        value = value.astype("datetime64[us]")
    return cell_text(value.item() if hasattr(value, "item") else value)


def _channel_heading(channel: Any) -> str:
    unit = next(filter(None, map(channel.properties.get, ("unit_string", "NI_UnitDescription", "unit", "Unit"))), "")
    return clean(f"{channel.name} [{unit}]" if unit else channel.name)


def _tdms_grid(group: Any, shared: dict[str, Any]) -> Grid:
    channels = [channel for channel in group.channels() if len(channel)]
    lengths = Counter(len(channel) for channel in channels if len(channel) > 1)
    length = max(lengths, key=lambda count: (lengths[count], count), default=1)
    columns = [channel for channel in channels if len(channel) == length]
    limits.check_extent(length, len(columns))
    pairs = {name: value for name, value in (shared | group.properties).items() if name != "name"}
    pairs |= {_channel_heading(channel): channel[0] for channel in channels if len(channel) == 1 < length}
    above = [[clean(name), _tdms_cell(value)] for name, value in pairs.items()]
    body = [list(row) for row in zip(*(map(_tdms_cell, channel[:]) for channel in columns), strict=True)]
    rows = [*above, [], [_channel_heading(channel) for channel in columns], *body]
    grid = Grid(group.name, rows, [1] * (len(above) + 2) + list(range(1, len(body) + 1)))
    for channel in channels:
        if len(channel) not in (1, length):
            message = (
                f'the channel "{channel.name}" has {len(channel)} samples '
                f"and the others {length}, so it was left "
                "out. Log all channels at one rate."
            )
            grid.findings.append(Finding(None, "warning", "unused_column", message))
    return grid


def tdms_grids(data: bytes) -> list[Grid]:
    """One grid for each group; rows are counted by sample."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # it would print what we report
    try:
        with TdmsFile.open(io.BytesIO(data)) as file:
            if file.file_status.incomplete_final_segment:
                raise Refusal("the TDMS file is cut off. Copy it again once logging has stopped.")
            return [_tdms_grid(group, dict(file.properties)) for group in file.groups()]
    except Refusal:
        raise
    except Exception as problem:  # npTDMS has no error type of its own
        raise Refusal("the TDMS file is damaged. Copy it again once logging has stopped.") from problem
