"""The XML of ENTSO-E's Transparency Platform (IEC 62325-451): prices, load or generation."""

import datetime
import re

import numpy as np
import pyarrow as pa

from scenarios.readers import ReadError
from scenarios.readers.formats.markup import Element, name_of, number_at, text_at, value_at, within
from scenarios.readers.formats.spans import Block, apart_by_length, stacked
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table

_QUANTITY_UNITS = {"MAW": "MW", "KWT": "kW", "MWH": "MWh", "KWH": "kWh"}
# What tells a document's series apart, and how it is shown in their names.
_TRAITS = {
    "in_Domain.mRID": "{}",
    "out_Domain.mRID": "from {}",
    "inBiddingZone_Domain.mRID": "{}",
    "outBiddingZone_Domain.mRID": "out of {}",
    "MktPSRType/psrType": "{}",
    "businessType": "{}",
    "contract_MarketAgreement.type": "contract {}",
    "classificationSequence_AttributeInstanceComponent.position": "sequence {}",
}
_MOST_VALUES = 5_000_000  # as one point may stand for any number of them


def read(root: Element, _: Notes) -> Table | None:
    if not name_of(root).endswith("_MarketDocument"):
        return None
    series = [each for each in within(root, "TimeSeries") if within(each, "Point")]
    if not series:
        reason = text_at(root, "Reason/text")[:300].rstrip(".") or "it has no points"
        raise ReadError(f"this ENTSO-E document holds no data: {reason}. Download another period or area.")
    differing = [path for path in _TRAITS if len({text_at(each, path) for each in series}) > 1]
    blocks, room = [], _MOST_VALUES
    for each in series:
        path, unit = _quantity(each)
        traits = [form.format(text) for at, form in _TRAITS.items() if at in differing and (text := text_at(each, at))]
        channel = " ".join([path.partition(".")[0], *traits])
        for period in within(each, "Period"):
            blocks.append(_block(period, path, channel, unit, room, holds=text_at(each, "curveType") == "A03"))
            room -= len(blocks[-1].starts)
    if not blocks:
        raise ReadError(f"this {name_of(root)} has no Period of prices, load or generation. Download it as CSV.")
    return stacked(apart_by_length(blocks))


def _quantity(series: Element) -> tuple[str, str]:
    """Where a point has its value, and the unit."""
    if within(series, "price.amount"):
        currency, per = text_at(series, "currency_Unit.name"), text_at(series, "price_Measure_Unit.name")
        if not re.fullmatch("[A-Z]{3}", currency):
            raise ReadError(f"its currency is {currency[:20]!r}. Download the file again.", series.sourceline)
        return "price.amount", f"{currency}/{_QUANTITY_UNITS.get(per, per)}"
    unit = text_at(series, "quantity_Measure_Unit.name")
    return "quantity", _QUANTITY_UNITS.get(unit, unit)


def _block(period: Element, path: str, channel: str, unit: str, room: int, *, holds: bool) -> Block:
    """In a curve of type A03, a value `holds` until the next point. In any other, a missing point is a gap."""
    start, end = (_instant(period, f"timeInterval/{part}") for part in ("start", "end"))
    resolution = re.fullmatch(r"PT([1-9][0-9]{0,3})([MH])", written := text_at(period, "resolution"))
    if not resolution:
        raise ReadError(f"its resolution is {written[:20]!r}. Download it in minutes or hours.", period.sourceline)
    step = int(resolution[1]) * (60 if resolution[2] == "M" else 3600)
    count, points = (end - start) // step, within(period, "Point")
    positions = np.array([number_at(point, "position") - 1 for point in points], dtype=np.int64)
    if not 0 < count <= room or ((positions < 0) | (positions >= count)).any() or len(set(positions)) < len(points):
        raise ReadError("the points of this Period do not fit its times. Download the file again.", period.sourceline)
    values, given = np.full(count, np.nan), np.zeros(count, dtype=np.int64)
    values[positions] = np.array([value_at(point, path) for point in points], dtype=np.float64)
    given[positions] = positions
    cells = pa.array(values[np.maximum.accumulate(given)] if holds else values, from_pandas=True)
    return Block("", channel, unit, start + step * np.arange(count), np.full(count, step), cells, period.sourceline)


def _instant(period: Element, path: str) -> int:
    try:
        time = datetime.datetime.fromisoformat(text_at(period, path))
    except ValueError:
        raise ReadError(f"{path} is not a time. Download the file again.", period.sourceline) from None
    return int(time.replace(tzinfo=time.tzinfo or datetime.UTC).timestamp())
