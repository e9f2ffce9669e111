"""A Parquet file, which is also how a pandas object is read."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from scenarios.readers import ReadError, refusing
from scenarios.readers.notes import Notes
from scenarios.readers.table import Cells, Table
from scenarios.schema.base import Series

_MAX_CELLS = 500_000_000


def read(data: bytes, _: Series | None, notes: Notes) -> Table | None:
    if not data.startswith(b"PAR1"):
        return None
    import pyarrow.parquet

    with refusing("the Parquet file is damaged", "Save it again."):
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        if file.metadata.num_rows * file.metadata.num_columns > _MAX_CELLS:
            raise ReadError(f"it has more than {_MAX_CELLS:,} cells. Keep only the homes and the period that you need.")
        parsed = file.read()
        columns = [_plain(column.combine_chunks()) for column in parsed.columns]
        names = ["" if re.fullmatch(r"__index_level_\d+__", name) else name for name in parsed.column_names]
    notes.has_lines = False
    return Table(names, columns, 1 + np.arange(parsed.num_rows))


def _plain(cells: Cells) -> Cells:
    """Numbers or text."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    kind = cells.type
    if pa.types.is_timestamp(kind):
        seconds = pc.round_temporal(cells.cast(pa.timestamp(kind.unit)), unit="second").cast(pa.timestamp("s"))
        return pc.binary_join_element_wise(seconds.cast(pa.string()), "Z" if kind.tz else "", "")
    if pa.types.is_integer(kind):
        return cells
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = cells.cast(pa.float64())
        return pc.if_else(pc.is_nan(numbers), None, numbers)
    return pa.nulls(len(cells), pa.string()) if pa.types.is_nested(kind) else cells.cast(pa.string())
