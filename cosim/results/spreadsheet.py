"""CSV in which users' text stays text: a spreadsheet would run a cell like `=1+1` as a formula."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

_RISKY = r"^(?=[\s=+\-@'])"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Puts an apostrophe before such text."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    guarded = {str(name): texts[name].astype(object).str.replace(_RISKY, "'", regex=True) for name in texts}
    table.assign(**guarded).to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_csv(path: Path, texts: Sequence[str], integers: Sequence[str]) -> pd.DataFrame:
    """The inverse of `write_csv`. Older results lack some of the columns."""
    types = dict.fromkeys(texts, "str") | dict.fromkeys(integers, "Int64")
    table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""], float_precision="round_trip")
    for name, cells in (
        table.drop(columns=list(texts), errors="ignore").select_dtypes(exclude=["number", "bool"]).items()
    ):
        if len(cells):
            raise ValueError(f"its column {str(name)[:40]!r} holds text, as if a spreadsheet had saved it anew")
    return table.assign(**{name: table[name].fillna("").str.removeprefix("'") for name in texts if name in table})
