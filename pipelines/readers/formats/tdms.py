"""LabVIEW's binary measurement files."""

import io
import logging
from collections import Counter
from datetime import UTC, datetime, tzinfo
from typing import Any

from pipelines.readers.parsing import limits
from pipelines.readers.parsing.cells import cell_text, clean
from pipelines.readers.parsing.grid import Finding, Grid
from pipelines.readers.parsing.names import may_name
from transforms.errors import Refusal

_FIRST_REAL_YEAR = 1971  # a waveform without a date counts from 1904, or in some writers from 1970


def _cell(value: Any, zone: tzinfo) -> str:
    """TDMS stores every time in UTC. Times go through microseconds, since numpy gives finer ones as integers."""
    if getattr(getattr(value, "dtype", None), "kind", "") != "M":
        return cell_text(value.item() if hasattr(value, "item") else value)
    moment = value.astype("datetime64[us]").item()
    if not isinstance(moment, datetime) or moment.year < _FIRST_REAL_YEAR:
        return ""
    return cell_text(moment.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None))


def _channel_heading(channel: Any) -> str:
    unit = next(filter(None, map(channel.properties.get, ("unit_string", "NI_UnitDescription", "unit", "Unit"))), "")
    return clean(f"{channel.name} [{unit}]" if unit else channel.name)


def _grid(group: Any, shared: dict[str, Any], zone: tzinfo) -> Grid:
    channels = [channel for channel in group.channels() if len(channel)]
    lengths = Counter(len(channel) for channel in channels if len(channel) > 1)
    length = max(lengths, key=lambda count: (lengths[count], count), default=1)
    columns = [channel for channel in channels if len(channel) == length]
    limits.check_extent(length, len(columns))
    pairs = {name: value for name, value in (shared | group.properties).items() if name != "name"}
    pairs |= {_channel_heading(channel): channel[0] for channel in channels if len(channel) == 1 and length > 1}
    if not any(may_name(name, "tested_at") for name in (*pairs, *(channel.name for channel in columns))):
        starts = [channel.properties["wf_start_time"] for channel in columns if "wf_start_time" in channel.properties]
        pairs |= {"Tested at": min(starts)} if starts else {}
    above = [[clean(name), _cell(value, zone)] for name, value in pairs.items()]
    body = [[_cell(value, zone) for value in row] for row in zip(*(channel[:] for channel in columns), strict=True)]
    rows = [*above, [], [_channel_heading(channel) for channel in columns], *body]
    grid = Grid(group.name, rows, [1] * (len(above) + 2) + list(range(1, len(body) + 1)))
    for channel in channels:
        if len(channel) not in (1, length):
            message = (
                f'the channel "{channel.name}" has {len(channel)} samples and the others {length}, so it was left out. '
                "Log all channels at one rate."
            )
            grid.findings.append(Finding(None, "warning", "unused_column", message))
    return grid


def grids(data: bytes, zone: tzinfo) -> list[Grid]:
    """One grid for each group; rows are counted by sample."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # it would print what we report
    try:
        with TdmsFile.open(io.BytesIO(data)) as file:
            if file.file_status.incomplete_final_segment:
                raise Refusal("the TDMS file is cut off. Copy it again once logging has stopped.")
            return [_grid(group, dict(file.properties), zone) for group in file.groups()]
    except Refusal:
        raise
    except Exception as problem:  # npTDMS has no error type of its own
        raise Refusal("the TDMS file is damaged. Copy it again once logging has stopped.") from problem
