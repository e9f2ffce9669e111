"""The table for a format that fixes its own times."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from agents.arrays import Ints
from scenarios.readers.intervals import length_text
from scenarios.readers.table import Cells, Table, texts


class Block(NamedTuple):
    """Some intervals of one channel of one meter."""

    meter: str
    channel: str
    unit: str
    starts: Ints
    lengths: Ints
    values: Cells
    line: int


def _written(seconds: Ints, offset: str) -> Cells:
    """With an offset, times stay what they are whatever `timezone` says."""
    return pc.binary_join_element_wise(pa.array(seconds, pa.timestamp("s")).cast(pa.string()), offset, "")


def span_columns(starts: Ints, lengths: Ints | int) -> dict[str, Cells]:
    return {"start (UTC)": _written(starts, "Z"), "end (UTC)": _written(np.asarray(starts + lengths), "Z")}


def apart_by_length(blocks: list[Block]) -> list[Block]:
    """A channel that is given at two resolutions for the same time is two. One whose resolution changes stays one."""
    lengths: dict[tuple[str, str, int], set[int]] = {}
    for block in blocks:
        for start, length in zip(block.starts.tolist(), block.lengths.tolist(), strict=True):
            lengths.setdefault((block.meter, block.channel, start), set()).add(length)
    doubled = {(meter, channel) for (meter, channel, _), found in lengths.items() if len(found) > 1}
    named = []
    for block in blocks:
        suffix = f" {length_text(int(block.lengths[0]))}" if (block.meter, block.channel) in doubled else ""
        named.append(block._replace(channel=block.channel + suffix))
    return named


def stacked(blocks: list[Block], zone: str | None = None, separator: str | None = None) -> Table:
    """A row for each meter, channel and interval. The times are on the clock of `zone`, or else in UTC."""
    of_block = np.repeat(np.arange(len(blocks)), [len(block.starts) for block in blocks])
    starts = np.concatenate([block.starts for block in blocks])
    channels, offset = {block.channel for block in blocks}, "" if zone else "Z"
    columns = {
        "start": _written(starts, offset),
        "end": _written(starts + np.concatenate([block.lengths for block in blocks]), offset),
        "meter": texts([block.meter or None for block in blocks]).take(of_block),
        "channel": texts([block.channel for block in blocks]).take(of_block),
        blocks[0].channel if len(channels) == 1 else "value": pa.concat_arrays([block.values for block in blocks]),
        "unit": texts([block.unit for block in blocks]).take(of_block),
    }
    lines = np.array([block.line for block in blocks])[of_block]
    return Table(list(columns), list(columns.values()), lines, separator=separator, values=[4], keys=[2, 3], zone=zone)
