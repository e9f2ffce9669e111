"""A column of stamps to clock readings."""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from agents.arrays import Bools, Ints
from scenarios.readers import ReadError
from scenarios.readers.table import Cells, distinct, matches, texts
from scenarios.readers.timing import stamps
from scenarios.timeline import DAY

NONE = np.iinfo(np.int64).min  # for a part that a cell does not have
_PARTS = ("date", "time", "offset", "end_date", "end_time", "end_offset")
# Ten times quicker than the full pattern.
_USUAL = (
    r"^(?P<date>\d{4}-\d\d-\d\d|\d\d[./]\d\d[./]\d{4})[T ](?P<time>\d\d:\d\d(?::\d\d)?)(?P<offset>Z|[+-]\d\d:\d\d|)"
    r"(?P<alone>)(?P<end_date>)(?P<end_time>)(?P<end_alone>)(?P<end_offset>)$"
)
_EXCEL_1970 = 25_569


@dataclass(frozen=True)
class Parts:
    """The texts in a column of stamps. Each part has few different ones, so reading them one by one is quick."""

    cells: Cells
    lines: Ints
    kinds: dict[str, list[str]]
    of_stamp: dict[str, Ints]  # which kind each different stamp has
    of_row: Ints  # which stamp each row has

    def has(self, part: str) -> bool:
        return any(self.kinds[part])

    def refuse(self, bad: Bools, problem: str) -> None:
        if bad.any():
            row = int(bad.argmax())
            raise ReadError(f"{str(self.cells[row].as_py() or '').strip()[:60]!r} {problem}", int(self.lines[row]))

    def read(self, part: str, reader: Callable[[str], int | None]) -> Ints:
        values = [reader(text) if text else NONE for text in self.kinds[part]]
        if None in values:
            bad = np.array([value is None for value in values])[self.of_stamp[part]]
            self.refuse(bad[self.of_row], "is not a real date and time. Correct or remove the row.")
        if len(values) == 1:
            return np.broadcast_to(np.array(values, dtype=np.int64), len(self.of_row))
        return np.array(values, dtype=np.int64)[self.of_stamp[part]][self.of_row]

    def days(self, order: str | None, header: str) -> tuple[Ints, Ints]:
        """Since 1970: the date, and the one that ends a range."""
        chosen = order or self._order(header)
        first, last = (self.read(part, lambda date: stamps.day_number(date, chosen)) for part in ("date", "end_date"))
        return first, last

    def _order(self, header: str) -> str:
        dates = [date for date in self.kinds["date"] + self.kinds["end_date"] if stamps.orders(date)]
        if not dates:
            return "year_first"
        days = {order: [stamps.day_number(date, order) for date in dates] for order in stamps.orders(dates[0])}
        fewest = min(each.count(None) for each in days.values())
        possible = [order for order, each in days.items() if each.count(None) == fewest]
        hints = {"day_first": r"(dd|tt|jj)\W?mm\W?[yja]", "month_first": r"mm\W?dd\W?y", "year_first": r"yy\W?mm\W?dd"}
        hinted = [order for order in possible if re.search(hints[order], header.lower())]
        if hinted or ("." in dates[0] and "day_first" in possible):  # nobody writes the month first with dots
            return (hinted or ["day_first"])[0]
        # Read in the wrong order, four weeks of days would lie scattered over months or years.
        unbroken = [order for order in possible if _is_unbroken(days[order])]
        if len(unbroken) == 1:
            return unbroken[0]
        if fewest or all(days[order] == days[possible[0]] for order in possible):
            return possible[0]
        date = next(date for nth, date in enumerate(dates) if len({days[order][nth] for order in possible}) > 1)
        raise ReadError(
            f"in {date}, nothing shows which number is the day. Set date_order to {' or '.join(possible)}.",
            int(self.lines[0]),
        )


def _is_unbroken(days: list[int | None]) -> bool:
    known = {day for day in days if day is not None}
    return len(known) >= 28 and max(known) - min(known) < 2 * len(known)


def split(cells: Cells, lines: Ints, coded: tuple[Cells, Ints] | None = None) -> Parts:
    """`coded` is `distinct(cells)`, if that is at hand."""
    whole, of_row = coded or distinct(cells)
    written = _written_out(whole)
    found = pc.extract_regex(written, _USUAL)
    if found.null_count:
        found = pc.extract_regex(written, f"(?i)^(?:{stamps.STAMP})$")
    kinds, of_stamp = {}, {}
    for part in _PARTS:
        text = pc.struct_field(found, part)
        if part.endswith("time"):
            text = pc.binary_join_element_wise(text, pc.struct_field(found, part.replace("time", "alone")), "")
        different, of_stamp[part] = distinct(text)
        kinds[part] = different.to_pylist()
    parts = Parts(cells, lines, kinds, of_stamp, of_row)
    unread = found.is_null().to_numpy(zero_copy_only=False) & ~matches(whole, "")
    if unread.any():
        parts.refuse(unread[of_row], "is not a time. Write it like 2024-06-01 13:00, or remove the row.")
    return _as_range(parts) if _offsets_are_ends(parts) else parts


def _written_out(cells: Cells) -> Cells:
    """Times that are a number or a range of whole hours, as text that `stamps.STAMP` describes."""
    if stamps.hour_range(cells[0].as_py()):
        return texts([stamps.hour_range(text) or text for text in cells.to_pylist()])
    given = ~matches(cells, "")
    sample = cells.filter(given)[:50]
    if not matches(sample, r"[\d.,]+").all() or matches(sample, stamps.DATE).any():
        return cells
    if matches(cells, stamps.COMPACT)[given].mean() > 0.99:
        return pc.replace_substring_regex(cells, r"^(\d{8})(\d+)$", r"\1T\2")
    is_epoch = matches(sample, stamps.EPOCH).any()
    fits = matches(cells, stamps.EPOCH if is_epoch else stamps.EXCEL)
    numbers = np.array([float(text.replace(",", ".")) for text in cells.filter(fits).to_pylist()])
    if is_epoch:
        seconds = np.round(numbers / 1000.0 ** ((np.log10(numbers / 5e8)) // 3))
    else:  # a serial number with five decimals is good to a second, and one with four to nine
        seconds = np.round((numbers - _EXCEL_1970) * DAY)
        minutes = np.round(seconds / 60) * 60
        seconds = minutes if np.abs(seconds - minutes).max(initial=0) <= 5 else seconds
    whole_days = not is_epoch and not (seconds % DAY).any()
    written = np.datetime_as_string(seconds.astype(np.int64).astype("datetime64[s]"), "D" if whole_days else "s")
    return pc.replace_with_mask(cells, fits, texts([each + ("Z" if is_epoch else "") for each in written.tolist()]))


def _offsets_are_ends(parts: Parts) -> bool:
    """In `13:00-14:00`, what looks like an offset moves on with the time."""
    suffixes = [text for text in parts.kinds["offset"] if text]
    if parts.has("end_time") or not suffixes or not all(re.fullmatch(r"-\d\d?:\d\d", text) for text in suffixes):
        return False
    if len(suffixes) != 2 or not parts.has("date"):
        return len(suffixes) > 2 or not parts.has("date")
    ends = parts.read("offset", lambda text: stamps.seconds_of_day(text[1:]))
    return len(np.unique((ends - parts.read("time", stamps.seconds_of_day)) % DAY)) == 1


def _as_range(parts: Parts) -> Parts:
    kinds = parts.kinds | {"offset": [""], "end_time": [text[1:] for text in parts.kinds["offset"]]}
    offsets = parts.of_stamp["offset"]
    of_stamp = parts.of_stamp | {"offset": np.zeros_like(offsets), "end_time": offsets}
    return dataclasses.replace(parts, kinds=kinds, of_stamp=of_stamp)
