"""A tidy CSV file: a header, a time column, and columns of numbers."""

import csv
import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from agents.arrays import Floats, Ints
from scenarios.readers import ReadError

ISO_TIME = r"\d{4}-\d\d-\d\d(?:[T ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)?(?: ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?))?"
_MISSING = ["", "-", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "null", "NULL", "None"]


@dataclass(frozen=True)
class Table:
    time_name: str
    times: "pd.Series[str]"
    cells: pd.DataFrame  # the other columns
    lines: Ints  # of each row
    decimal: str

    def is_text(self, name: str) -> bool:
        cells = self.cells[name]
        return cells.dtype.kind == "O" and not cells.astype(str).str.contains(r"\d").any()

    def numbers(self, name: str) -> Floats:
        """A column, with NaN where it is empty."""
        cells = self.cells[name]
        if cells.dtype.kind in "fiu":
            values, given = cells.to_numpy(dtype=float), cells.notna().to_numpy()
        else:
            text = cells.astype(str).str.strip()
            given = (cells.notna() & ~text.isin(_MISSING)).to_numpy()
            swapped = text.str.translate(str.maketrans(",.", ".,")) if self.decimal == "," else text
            values = pd.to_numeric(swapped.where(given), errors="coerce").to_numpy(dtype=float)
        if (bad := np.flatnonzero(given & ~np.isfinite(values))).size:
            raise ReadError(
                f"{str(cells.iloc[bad[0]])!r} in column {name} is not a number. Write numbers like "
                f"1234{self.decimal}5, with no unit or thousands mark, and leave a missing one empty.",
                int(self.lines[bad[0]]),
            )
        return values


def read_table(text: str, decimal: str | None = None) -> Table:
    if "\0" in text:
        raise ReadError("this is not a text file. Save it as CSV.")
    start = re.match(r"(?:[ \t,;]*\n)*(?:sep=.\n)?", text)
    skipped = start[0].count("\n") if start else 0
    header, _, body = text[start.end() if start else 0 :].partition("\n")
    if not body.strip():
        raise ReadError("it has no rows of data. It needs a header, then a row for each interval.")
    unquoted = re.sub(r'"[^"]*"', "", header)
    separator = next((mark for mark in "\t;,|" if mark in unquoted), None)
    if separator is None:
        raise ReadError(
            "the header has only one column. The first row must name a time column and values.", skipped + 1
        )
    names = [name.strip() for name in next(csv.reader([header], delimiter=separator, skipinitialspace=True))]
    if any(re.fullmatch(ISO_TIME, name) for name in names):
        raise ReadError("the first row holds data. Add a header that names the columns.", skipped + 1)
    decimal = decimal or _decimal_mark(body, separator)
    frame = _cells(body, separator, decimal, len(names), skipped + 2)
    lines = frame.index.to_numpy() + skipped + 2
    if frame.empty:
        raise ReadError("it has no rows of data. It needs a header, then a row for each interval.")

    first = [str(cell).strip() for cell in frame.iloc[0]]
    time_columns = [index for index, cell in enumerate(first) if re.fullmatch(ISO_TIME, cell, re.IGNORECASE)]
    if not time_columns:
        problem = f"there is no time in this row, which starts with {first[0]!r}. "
        remedy = "Keep one header row, with no title above it, and write times like 2024-06-01 13:00."
        raise ReadError(problem + remedy, int(lines[0]))
    # A column without a name is a row counter or a trailing separator.
    kept = [index for index, name in enumerate(names) if name and index not in time_columns]
    for index in kept:
        if names.index(names[index]) != index:
            raise ReadError(f"two columns are named {names[index]!r}. Rename one of them.", skipped + 1)
    if not kept:
        raise ReadError("it has no column of values. Add one, with a name in the header.", skipped + 1)
    cells = frame[kept].set_axis([names[index] for index in kept], axis=1)
    time = min(time_columns, key=lambda index: (-min(len(first[index]), 16), marks_end(names[index])))
    return Table(names[time], frame[time].astype(str).str.strip(), cells, lines, decimal)


def marks_end(time_name: str) -> bool:
    return bool(re.search(r"(?<![a-z])(end|ending|ende|to|until|bis|fin|fim)(?![a-z])|endtime", time_name.lower()))


def _decimal_mark(body: str, separator: str) -> str:
    """Refuses a file whose only marks could be thousands marks, as in 950 and 1.250."""
    if separator == ",":
        return "."
    mark = "," if re.search(r"\d,\d", body) else "."
    cell = r'(?<![^\n{0}" ])-?{1}(?![^\n{0}" ])'.format
    either = rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}"
    surely_decimal = rf"(?!{either}(?!\d))\d*[{mark}]\d+"
    doubt = re.search(cell(separator, either), body)
    if doubt and not re.search(cell(separator, surely_decimal), body) and re.search(cell(separator, r"\d+"), body):
        raise ReadError(
            f"in {doubt[0]}, {mark!r} could mark decimals or thousands. "
            f"Set decimal: '{mark}' if it marks decimals, or else remove the thousands marks."
        )
    return mark


def _cells(body: str, separator: str, decimal: str, width: int, first_line: int) -> pd.DataFrame:
    """The rows that are not empty, indexed by their position in `body`."""
    try:
        # A first row of known width stops pandas from taking an extra field as an index. One spare column
        # takes a trailing separator.
        frame = pd.read_csv(
            io.BytesIO((separator * width + "\n" + body).encode()),
            sep=separator,
            decimal=decimal,
            header=None,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=_MISSING,
            low_memory=False,
            float_precision="round_trip",
        ).iloc[1:]
        long_rows = list(frame.index[frame[width].notna()])
    except pd.errors.ParserError as error:
        if not (found := re.search(r"fields in line (\d+)", str(error))):
            raise ReadError("a quotation mark is never closed. Close or remove it.") from None
        long_rows = [int(found[1]) - 1]
    if long_rows:
        raise ReadError(
            f"this row has more fields than the header's {width}. If its numbers have decimal commas, separate the "
            "fields with semicolons.",
            first_line + long_rows[0] - 1,
        )
    return frame.reset_index(drop=True).dropna(how="all")
