"""Cells that come with a type, as in workbooks and JSON, to columns."""

import datetime
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from scenarios.readers.table import MISSING, Cells, texts


def text_of(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):  # Excel's times are some microseconds off
        return (cell + datetime.timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
    if isinstance(cell, datetime.time):
        cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second + cell.microsecond / 1e6)
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e19:
        return str(int(cell))
    return "" if cell is None else str(cell)


def column_of(cells: Sequence[Any]) -> Cells:
    """Among text, a number is written so that nothing could take its point for a thousands mark."""
    given = [None if isinstance(cell, str) and cell.strip() in MISSING else cell for cell in cells]
    types = set(map(type, given)) - {type(None)}
    if types <= {int, float} and all(abs(cell) < 2**53 for cell in given if cell is not None and cell == cell):
        return pa.array(given, pa.float64(), from_pandas=True)
    written = [text_of(cell) or None for cell in given]
    return texts([f"{text}0" if type(cell) is float and text and text[-4:-3] == "." and "e" not in text else text
                  for cell, text in zip(given, written, strict=True)])  # fmt: skip
