"""The table for a format that fixes its own times."""

import numpy as np
import pyarrow as pa

from agents.arrays import Ints
from scenarios.readers.table import Cells


def utc_texts(seconds: Ints) -> Cells:
    return pa.array(seconds, pa.timestamp("s")).cast(pa.string())


def span_columns(starts: Ints, lengths: Ints | int) -> dict[str, Cells]:
    return {"start (UTC)": utc_texts(starts), "end (UTC)": utc_texts(np.asarray(starts + lengths))}
