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
from pipelines.readers.parsing.zones import lab_time
from transforms.errors import Refusal

_FIRST_REAL_YEAR = 1971  # a waveform without a date counts from 1904, or in some writers from 1970
_LEAD_IN_BYTES = 28  # of a segment
_BIG_ENDIAN = 1 << 6  # a bit of its table of contents
_UNSCALED = "unscaled"  # stands for a raw value. It is no number, so a test that needs it is set aside


def _cell(value: Any, zone: tzinfo) -> str:
    """TDMS stores every time in UTC. Times go through microseconds, since numpy gives finer ones as integers."""
    if getattr(getattr(value, "dtype", None), "kind", "") != "M":
        return cell_text(value.item() if hasattr(value, "item") else value)
    moment = value.astype("datetime64[us]").item()
    if not isinstance(moment, datetime) or moment.year < _FIRST_REAL_YEAR:
        return ""
    return cell_text(lab_time(moment.replace(tzinfo=UTC), zone))


def _channel_heading(channel: Any) -> str:
    unit = next(filter(None, map(channel.properties.get, ("unit_string", "NI_UnitDescription", "unit", "Unit"))), "")
    return clean(f"{channel.name} [{unit}]" if unit else channel.name)


def _is_whole(data: bytes) -> bool:
    """Each segment states its length. npTDMS would drop in silence a last one that is cut in its header."""
    start = 0
    while start + _LEAD_IN_BYTES <= len(data):
        length = data[start + 12 : start + 20]
        start += _LEAD_IN_BYTES + int.from_bytes(length, "big" if data[start + 4] & _BIG_ENDIAN else "little")
    return start == len(data)


def _lacks_scale(*levels: dict[str, Any]) -> bool:
    """Whether the nearest of channel, group and file that declares a scale has one that npTDMS cannot apply.

    npTDMS then gives the raw values.
    """
    from nptdms.scaling import get_scaling

    for properties in levels:
        has_scale = any(name.startswith("NI_Scale[") for name in properties)
        if has_scale and properties.get("NI_Number_Of_Scales") != 0 and properties.get("NI_Scaling_Status") != "scaled":
            return get_scaling(properties, {}, {}) is None
    return False


def _grid(group: Any, shared: dict[str, Any], zone: tzinfo) -> Grid:
    channels = [channel for channel in group.channels() if len(channel)]
    lengths = Counter(len(channel) for channel in channels if len(channel) > 1)
    length = max(lengths, key=lambda count: (lengths[count], count), default=1)
    columns = [channel for channel in channels if len(channel) == length]
    limits.check_extent(length, len(columns))
    unscaled = [channel.name for channel in channels if _lacks_scale(channel.properties, group.properties, shared)]
    values = {
        channel.name: [_UNSCALED] * len(channel) if channel.name in unscaled else channel[:]
        for channel in channels
        if len(channel) in (1, length)
    }
    pairs = {name: value for name, value in (shared | group.properties).items() if name != "name"}
    pairs |= {
        _channel_heading(channel): values[channel.name][0] for channel in channels if len(channel) == 1 and length > 1
    }
    if not any(may_name(name, "tested_at") for name in (*pairs, *(channel.name for channel in columns))):
        starts = [channel.properties["wf_start_time"] for channel in columns if "wf_start_time" in channel.properties]
        pairs |= {"Tested at": min(starts)} if starts else {}
    above = [[clean(name), _cell(value, zone)] for name, value in pairs.items()]
    body = [
        [_cell(value, zone) for value in row]
        for row in zip(*(values[channel.name] for channel in columns), strict=True)
    ]
    rows = [*above, [], [_channel_heading(channel) for channel in columns], *body]
    grid = Grid(group.name, rows, [1] * (len(above) + 2) + list(range(1, len(body) + 1)))
    for channel in channels:
        if len(channel) not in (1, length):
            message = (
                f'the channel "{channel.name}" has {len(channel)} samples and the others {length}, so it was left out. '
                "Log all channels at one rate."
            )
            grid.findings.append(Finding(None, "warning", "unused_column", message))
    for name in unscaled:
        message = (
            f'the channel "{name}" holds raw values, with a kind of scale that pumplab cannot apply. '
            "Save the file with scaled values."
        )
        grid.findings.append(Finding(None, "warning", "unused_column", message))
    return grid


def grids(data: bytes, zone: tzinfo) -> list[Grid]:
    """One grid for each group; rows are counted by sample."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # it would print what we report
    cut_off = Refusal("the TDMS file is cut off. Copy it again once logging has stopped.")
    if not _is_whole(data):
        raise cut_off
    try:
        with TdmsFile.open(io.BytesIO(data)) as file:
            if file.file_status.incomplete_final_segment:
                raise cut_off
            samples = sum(len(channel) for group in file.groups() for channel in group.channels())
            limits.check_whole(samples + 2 * len(file.properties) * len(file.groups()))
            return [_grid(group, dict(file.properties), zone) for group in file.groups()]
    except Refusal:
        raise
    except Exception as problem:  # npTDMS has no error type of its own
        raise Refusal("the TDMS file is damaged. Copy it again once logging has stopped.") from problem
