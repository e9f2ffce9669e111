"""NEM12, the meter data format of Australia's National Electricity Market."""

import re

import numpy as np

from scenarios.readers import ReadError
from scenarios.readers.formats.spans import Block, stacked
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table, texts
from scenarios.readers.timing import stamps
from scenarios.schema.base import Series
from scenarios.timeline import DAY

_MARKET_TIME = "Etc/GMT-10"  # all year
_FLOWS = {"E": "import", "B": "export"}


def read(text: str, _: Series, notes: Notes) -> Table | None:
    start = text[:2000].replace('"', "").replace(" ", "")
    found = re.match(r"\s*(?:sep=.\n)?(?:100([,;\t])NEM1[23]|200([,;\t]).*\n300\2)", start, re.IGNORECASE)
    if not found:
        return None
    separator = found[1] or found[2]  # a spreadsheet may have changed it
    days: dict[tuple[str, str, str, int], tuple[int, list[str], str]] = {}  # a later one replaces an earlier one
    channel, values, count, replaced, substitutes = None, [""], 0, 0, 0
    for line, row in enumerate(text.replace('"', "").split("\n"), start=1):
        fields = [field.strip() for field in row.split(separator)]
        if fields[0] == "250":
            raise ReadError("it is NEM13, which holds no intervals. Ask the retailer or network for NEM12.", line)
        if fields[0] == "200":
            if len(fields) < 9 or fields[8] not in ("1", "5", "10", "15", "30", "60"):
                raise ReadError("this 200 record has no interval length. Download the file again.", line)
            channel, count = (fields[1], fields[4], fields[7]), 1440 // int(fields[8])
        elif fields[0] == "300":
            day = stamps.day_number(fields[1], "") if re.fullmatch(r"\d{8}", "".join(fields[1:2])) else None
            quality = "".join(fields[2 + count : 3 + count])
            if channel is None or day is None or not re.fullmatch(r"[AEFNSV]\d*", quality, re.IGNORECASE):
                problem = (
                    f"this 300 record does not have a date, {count} values and a quality flag, under a 200 record."
                )
                raise ReadError(f"{problem} Download the file again.", line)
            values, updated = fields[2 : 2 + count], "".join(fields[5 + count : 6 + count])
            substitutes += _flag(values, 1, count, quality)
            replaced += (*channel, day) in days
            if updated >= days.get((*channel, day), (0, [], ""))[2]:
                days[*channel, day] = line, values, updated
        elif fields[0] == "400":
            if len(fields) < 4 or not (fields[1] + fields[2]).isdecimal() or not fields[1] or not fields[2]:
                raise ReadError("this 400 record names no intervals. Download the file again.", line)
            substitutes += _flag(values, int(fields[1]), int(fields[2]), fields[3])
        elif fields[0] not in ("", "sep=", "100", "500", "900"):
            raise ReadError(f"{fields[0][:20]!r} is not a kind of NEM12 record. Download the file again.", line)
    if not days:
        raise ReadError("it has no 300 records, which hold the values. Download a period that has readings.")
    if substitutes:
        notes.notice(f"{substitutes:,} of its values are flagged as estimates or substitutes.")
    notes.repaired("dropped_rows", "300 records", replaced)
    return _table(days, separator)


def _flag(values: list[str], first: int, last: int, quality: str) -> int:
    """Empties the values that are flagged as null, and counts those that were not measured."""
    chosen = range(max(first, 1) - 1, min(last, len(values)))
    if quality.upper().startswith("N"):
        values[chosen.start : chosen.stop] = [""] * len(chosen)
    return len(chosen) * quality.upper().startswith(("E", "F", "S"))


def _table(days: dict[tuple[str, str, str, int], tuple[int, list[str], str]], separator: str) -> Table:
    blocks = []
    for (nmi, suffix, unit, day), (line, values, _) in days.items():
        channel, length = f"{suffix} {_FLOWS.get(suffix[:1].upper(), '')}".strip(), DAY // len(values)
        starts, cells = np.arange(day * DAY, (day + 1) * DAY, length), texts([cell or None for cell in values])
        blocks.append(Block(nmi, channel, unit, starts, np.full(len(values), length), cells, line))
    return stacked(blocks, _MARKET_TIME, separator)
