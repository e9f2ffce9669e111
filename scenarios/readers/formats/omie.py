"""The Iberian market operator's daily files of prices. Their periods count from midnight in Spain."""

import re

import numpy as np

from scenarios.readers import ReadError, units
from scenarios.readers.formats.spans import span_columns
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table, texts
from scenarios.readers.timing import clock, stamps
from scenarios.readers.words import words
from scenarios.schema.base import Series
from scenarios.timeline import DAY

_ZONE = "Europe/Madrid"
_NAMES = {"portugu": "Portugal (PT, portugués, Portuguese)", "espa": "Spain (ES, español, Spanish)"}
_Day = tuple[int | None, int, dict[str, list[str]]]  # the date, its line, and the prices by name


def read(text: str, _: Series, __: Notes) -> Table | None:
    if not re.match(r"\s*(OM(IE|EL)\s\W\s|MARGINALPDBC(PT)?;)", text, re.IGNORECASE):
        return None
    rows = [[field.strip() for field in line.rstrip("; \t").split(";")] for line in text.split("\n")]
    days = _listed(rows) if text.lstrip()[0] in "Mm" else _reports(rows)
    starts: list[int] = []
    lengths, lines = [], []
    for day, line, prices in days:
        if day is None or not prices or prices.keys() != days[0][2].keys():
            raise ReadError("this OMIE file lacks a date or its prices. Download the day-ahead prices again.", line)
        midnight, following = clock.readings(np.array([day, day + 1]) * DAY, _ZONE).earlier.tolist()
        counts = set(map(len, prices.values()))
        if len(counts) > 1 or (length := (following - midnight) / max(*counts, 1)) not in (900, 3600):
            hours = (following - midnight) // 3600
            raise ReadError(f"it has {min(counts)} prices for a day of {hours} hours. Download it again.", line)
        starts += range(midnight, following, int(length))
        lengths += [int(length)] * max(counts)
        lines += [line] * max(counts)
    if not days:
        raise ReadError("this OMIE file has no prices. Download the day-ahead prices again.")
    columns = span_columns(np.array(starts), np.array(lengths))
    columns |= {name: texts([cell or None for *_, prices in days for cell in prices[name]]) for name in days[0][2]}
    return Table(list(columns), list(columns.values()), np.array(lines), values=list(range(2, len(columns))))


def _reports(rows: list[list[str]]) -> list[_Day]:
    """A title with the date, then a row for each quantity."""
    days: list[_Day] = []
    for line, (label, *cells) in enumerate(rows, start=1):
        if re.match(r"OM(IE|EL)\s\W\s", label, re.IGNORECASE):
            dates = [cell for cell in cells if re.fullmatch(r"\d\d/\d\d/\d{4}", cell)]
            days.append((stamps.day_number(dates[0], "day_first") if dates else None, line, {}))
        elif days and words(label)[:1] == ("precio",) and (unit := units.in_text(label, "price")):
            country = next((name for start, name in _NAMES.items() if start in label.lower()), "Price")
            days[-1][2][f"{country} [{units.spelled(unit)}]"] = cells
    return days


def _listed(rows: list[list[str]]) -> list[_Day]:
    """Year, month, day, period, and the Portuguese and Spanish prices."""
    days: dict[str, _Day] = {}
    for line, row in enumerate(rows, start=1):
        if row[0] in ("", "*") or row[0].upper().startswith("MARGINAL"):
            continue
        if len(row) != 6 or not all(re.fullmatch("[0-9]{1,4}", cell) for cell in row[:4]) or len(row[0]) != 4:
            raise ReadError("this row is not a date, a period and two prices. Download the file again.", line)
        date = "-".join(row[:3])
        empty: dict[str, list[str]] = {f"{name} [EUR/MWh]": [] for name in _NAMES.values()}
        prices = days.setdefault(date, (stamps.day_number(date, ""), line, empty))[2]
        for cells, price in zip(prices.values(), row[4:], strict=True):
            cells.append(price)
            if len(cells) != int(row[3]):
                raise ReadError(f"period {row[3]} is out of turn. Download the file again.", line)
    return list(days.values())
