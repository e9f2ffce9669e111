"""Green Button XML (NAESB REQ.21, ESPI): an Atom feed whose entries are tied together by their links."""

import re

import numpy as np
import pyarrow as pa

from scenarios.readers import ReadError
from scenarios.readers.formats.markup import Element, number_at, text_at, value_at, within
from scenarios.readers.formats.spans import Block, apart_by_length, stacked
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table

_UNITS = {"72": "Wh", "38": "W"}
_ELECTRICITY = ("", "0", "1", "2")  # the commodity is not stated, or metered on the secondary or primary side
_FLOWS = {"": "import", "0": "import", "1": "import", "4": "net", "19": "export"}


def read(root: Element, notes: Notes) -> Table | None:
    if not within(root, "IntervalReading"):
        return None
    types, blocks, left_out = _ReadingTypes(root), [], 0
    for element in within(root, "IntervalBlock"):
        kind, readings = types.of(element), within(element, "IntervalReading")
        unit, flow = _UNITS.get(text_at(kind, "uom")), text_at(kind, "flowDirection")
        if not unit or text_at(kind, "commodity") not in _ELECTRICITY:
            left_out += len(readings)
        elif readings:
            channel = _FLOWS.get(flow, f"flow direction {flow}")
            blocks.append(_block(element, readings, kind, channel, unit))
    if not blocks:
        raise ReadError("this Green Button file has no readings of electricity in Wh or W. Download those.")
    if left_out:
        notes.notice(f"{left_out:,} readings that are not of electricity in Wh or W are left out.")
    return stacked(apart_by_length(blocks))


def _block(element: Element, readings: list[Element], kind: Element, channel: str, unit: str) -> Block:
    power = number_at(kind, "powerOfTenMultiplier") if text_at(kind, "powerOfTenMultiplier") else 0
    if abs(power) > 12:
        raise ReadError(f"powerOfTenMultiplier is {power}, which no meter has. Correct it.", kind.sourceline)
    starts, lengths = (
        np.array([number_at(each, f"timePeriod/{part}") for each in readings]) for part in ("start", "duration")
    )
    values = np.array([value_at(each, "value") for each in readings], dtype=np.float64) * 10.0**power
    point = re.search(r"UsagePoint/([^/ ]+)", " ".join(_links(element, "self", "up")))
    cells = pa.array(values, from_pandas=True)
    return Block(point[1] if point else "", channel, unit, starts, lengths, cells, element.sourceline)


def _links(element: Element, *relations: str) -> list[str]:
    """Those of the entry that holds it."""
    entry = next(element.iterancestors("{*}entry"), None)
    links = [] if entry is None else entry.findall("{*}link")
    return [link.get("href", "").rstrip("/") for link in links if link.get("rel") in relations]


class _ReadingTypes:
    """A MeterReading links its blocks to the ReadingType that gives their unit and direction."""

    def __init__(self, root: Element) -> None:
        self._all = within(root, "ReadingType")
        self._by_address = {address: kind for kind in self._all for address in _links(kind, "self")}
        self._by_parent: dict[str, Element] = {}
        for reading in within(root, "MeterReading"):
            kinds = [self._by_address[each] for each in _links(reading, "related") if each in self._by_address]
            if kinds:
                self._by_parent |= dict.fromkeys(_links(reading, "self", "related"), kinds[0])

    def of(self, block: Element) -> Element:
        addresses = _links(block, "up", "self", "related")
        for address in addresses + [each.partition("/IntervalBlock")[0] for each in addresses]:
            kind = self._by_parent.get(address, self._by_address.get(address))
            if kind is not None:
                return kind
        if len(self._all) != 1:
            problem = "nothing links this IntervalBlock to a ReadingType, which gives its unit. Download it as CSV."
            raise ReadError(problem, block.sourceline)
        return self._all[0]
