"""The table for a format that fixes its own times."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from agents.arrays import Ints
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


def utc_texts(seconds: Ints) -> Cells:
    return pa.array(seconds, pa.timestamp("s")).cast(pa.string())


def span_columns(starts: Ints, lengths: Ints | int) -> dict[str, Cells]:
    return {"start (UTC)": utc_texts(starts), "end (UTC)": utc_texts(np.asarray(starts + lengths))}


def stacked(blocks: list[Block], zone: str, separator: str | None = None) -> Table:
    """A row for each meter, channel and interval. The times are on the clock of `zone`."""
    of_block = np.repeat(np.arange(len(blocks)), [len(block.starts) for block in blocks])
    starts = np.concatenate([block.starts for block in blocks])
    channels = {block.channel for block in blocks}
    columns = {
        "start": utc_texts(starts),
        "end": utc_texts(starts + np.concatenate([block.lengths for block in blocks])),
        "meter": texts([block.meter or None for block in blocks]).take(of_block),
        "channel": texts([block.channel for block in blocks]).take(of_block),
        blocks[0].channel if len(channels) == 1 else "value": pa.concat_arrays([block.values for block in blocks]),
        "unit": texts([block.unit for block in blocks]).take(of_block),
    }
    lines = np.array([block.line for block in blocks])[of_block]
    return Table(list(columns), list(columns.values()), lines, separator=separator, values=[4], keys=[2, 3], zone=zone)
