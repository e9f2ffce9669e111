"""Writes a known series as a vendor might. It shares no code with the reader."""

import csv
import datetime
import gzip
import io
import json
import random
from dataclasses import dataclass

import numpy as np
import openpyxl
import pandas as pd

DATES = {
    "iso": "%Y-%m-%d",
    "slashed_iso": "%Y/%m/%d",
    "dotted": "%d.%m.%Y",
    "dotted_short": "%d.%m.%y",
    "day_first": "%d/%m/%Y",
    "month_first": "%m/%d/%Y",
    "dashed": "%d-%m-%Y",
    "named": "%d-%b-%Y",
    "spelled": "%a, %B %d, %Y",
}
CHOICES = {
    "zone": ["Europe/Berlin", "Europe/Lisbon", "Australia/Sydney", "America/New_York", "Asia/Kolkata", "UTC"],
    "season": ["plain", "forward", "back", "back", "new_year"],
    "minutes": [60, 30, 15],
    "finer_later": [False, False, False, True],
    "quantity": ["kW", "W", "kWh", "Wh", "counter", "EUR/MWh", "ct/kWh"],
    "time": ["one", "one", "two", "offset", "utc", "epoch", "epoch_ms", "excel", "range", "both", "period"],
    "date": list(DATES),
    "clock": ["%H:%M", "%H:%M:%S", "%I:%M %p"],
    "marks": ["start", "start", "end", "end_on_old_clock", "end_as_24"],
    "order": ["up", "up", "down", "interleaved", "shuffled"],
    "layout": ["single", "single", "wide", "long", "long_by_time", "days"],
    "container": ["csv", "csv", "csv", "csv", "gzip", "xlsx", "json", "parquet"],
    "separator": [",", ";", "\t", "|"],
    "marks_in_numbers": [(".", ""), (".", ""), (",", ""), (",", "."), (".", ","), (",", "\u00a0"), (".", "'")],
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"],
    "line_end": ["\n", "\r\n", "\r"],
    "case": [str, str, str.upper, str.lower],
    "unit_in": ["header", "header", "row", "column", "key"],
    "foreign": [None, None, None, "cost", "id", "account", "gas", "export", "counter"],
    "foreign_name": ["known", "unknown"],
    "fault": [None, "dropout", "false_high", "false_zero", "at_rest"],
    **{name: [False, True] for name in ("titles", "footer", "sep_line", "empty_rows", "quoted", "holes", "told")},
}
# What is no home: under a name that the reader may know, and under one that it cannot.
FOREIGN = {
    "cost": ("Cost", "Hinta"),
    "id": ("Status", "Laatu"),
    "account": ("Customer", "Sopimus"),
    "gas": ("Gas [kWh]", "Kaasu [m³]"),
    "export": ("Export [kWh]", "Myynti [kWh]"),
    "counter": ("Counter [kWh]", "Lukema [kWh]"),
}
CHANGES = {
    "Europe": ("2024-03-31", "2024-10-27"),
    "Australia": ("2024-10-06", "2024-04-07"),
    "America": ("2024-03-10", "2024-11-03"),
}


@dataclass
class Written:
    data: bytes
    keys: dict
    expected: pd.DataFrame  # value and hours, by UTC start
    homes: list
    foreign: str | None  # the header of a column that is no home


def write(form, seed):
    """`form` has one of each of `CHOICES`. Traits that cannot go together give way."""
    form, chance = dict(form), random.Random(seed)
    is_text = form["container"] in ("csv", "gzip")
    if form["layout"] == "days":
        form |= {"time": "period", "finer_later": False}
    if form["quantity"] == "counter":
        form |= {"holes": False, "finer_later": False, "marks": "start"}
        form["time"] = "one" if form["time"] in ("range", "both", "period") else form["time"]
        form["layout"] = "single" if form["layout"] == "days" else form["layout"]
    if form["unit_in"] == "row" and (form["layout"] == "days" or form["container"] in ("json", "parquet")):
        form["unit_in"] = "column"
    if form["layout"] == "days" or "/" in form["quantity"]:
        form["foreign"] = None
    if form["quantity"] == "counter" and form["foreign"] == "counter":
        form["foreign"] = "account"
    edges = _edges(form, chance)
    hours = np.diff(edges.asi8) / 3.6e12
    keys = {"timezone": form["zone"]}
    homes = ["Müller"] if form["layout"] in ("single", "days") else ["Müller", "Ávila", "Smith"]
    truth, cells = {}, {}
    for home in homes:
        truth[home], cells[home] = _values(form["quantity"], hours, chance)
    wanted = chance.choice(homes)
    if form["quantity"] == "counter":
        _spoil(form["fault"], truth[wanted], cells[wanted], hours, chance)
    names, stamps = _stamps(form, edges, keys)
    # Without its end, a row missing just where the resolution changes makes the file that of another series.
    holes = [row for row in range(17, len(hours) - 3, 41) if form["holes"] and not np.ptp(hours[row - 3 : row + 3])]
    kept = [row for row in range(len(stamps)) if row not in holes]
    order = _order(form, kept, edges, chance)
    unit = "kWh" if form["quantity"] == "counter" else form["quantity"]
    rows = _rows(form, names, stamps, order, cells, unit, is_text)
    foreign = form["foreign"] and FOREIGN[form["foreign"]][form["foreign_name"] == "unknown"]
    if foreign:
        values = _foreign(form, truth[homes[0]] * hours, len(stamps), chance)
        by_row = [row for _ in homes for row in order] if form["layout"] == "long" else order
        by_row = [row for row in order for _ in homes] if form["layout"] == "long_by_time" else by_row
        added = [
            foreign,
            *[None] * (form["unit_in"] == "row"),
            *(_number(form, values[row], is_text) for row in by_row),
        ]
        rows = [[*row, cell] for row, cell in zip(rows, added, strict=True)]
    if len(homes) > 1 or foreign:
        keys["column"] = f"{wanted} Value" if foreign and form["layout"].startswith("long") else wanted
        keys["column"] = wanted if form["foreign"] == "account" or foreign == "Status" else keys["column"]
    keys |= {"unit": unit} if form["unit_in"] == "key" else {}
    if form["told"] and form["date"] in ("day_first", "month_first", "dashed"):
        keys["date_order"] = "month_first" if form["date"] == "month_first" else "day_first"
    keys |= {"decimal": form["marks_in_numbers"][0]} if form["told"] else {}
    expected = pd.DataFrame({"value": truth[wanted], "hours": hours}, edges[:-1].tz_convert("UTC"))
    expected = expected.iloc[[row for row in kept if row < len(hours)]].dropna()
    return Written(_packed(form, rows, chance), keys, expected, homes, foreign)


def _spoil(fault, kw, readings, hours, chance):
    """Changes a counter's readings, and the power that can still be known from them."""
    row = chance.randint(3, len(hours) - 3)
    if fault == "at_rest":
        readings[row:], kw[row:] = readings[row], 0
    elif fault == "false_zero" and readings[0]:
        readings[0], kw[0] = 0, np.nan
    elif fault == "false_high" or (fault == "dropout" and readings[0]):
        readings[row] = readings[row] + 700 if fault == "false_high" else 0
        kw[row - 1 : row + 1] = kw[row - 1 : row + 1].mean()


def _foreign(form, kwh, count, chance):
    """For each row. `kwh` is the first home's."""
    noise = np.array([chance.randint(1, 900) for _ in range(count)]) / 1000
    counted = 8100 + np.append(0, np.cumsum(kwh))
    at_end = form["marks"] != "start" and form["time"] not in ("range", "both", "period")
    return {
        "cost": np.resize(0.3 * kwh, count).round(3),
        "id": np.array([chance.randint(1, 3) for _ in range(count)]),
        "account": np.full(count, 7_300_412),
        "gas": noise,
        "export": noise * (np.arange(count) % 12 < 4),
        "counter": counted[at_end:][:count].round(3),
    }[form["foreign"]]


def _number(form, value, is_text):
    if not is_text:
        return value.item()
    text = f"{value:,}" if isinstance(value, np.integer) else f"{value:,.3f}"
    if value == 7_300_412:  # an id has no thousands marks
        return str(value)
    return text.translate({ord("."): form["marks_in_numbers"][0], ord(","): form["marks_in_numbers"][1]})


def _edges(form, chance):
    forward, back = CHANGES.get(form["zone"].split("/")[0], CHANGES["Europe"])
    day = {"plain": f"2024-02-{chance.randint(2, 28):02}", "forward": forward, "back": back, "new_year": "2024-12-31"}
    middle = pd.Timestamp(day[form["season"]])
    days = (-chance.randint(0, 2), 1, chance.randint(2, 3))
    start, change, end = ((middle + pd.Timedelta(days=each)).tz_localize(form["zone"]) for each in days)
    later = 15 if form["finer_later"] else form["minutes"]
    first = pd.date_range(start, change, freq=f"{form['minutes']}min")
    return first[:-1].append(pd.date_range(change, end, freq=f"{later}min"))


def _values(quantity, hours, chance):
    """In kW or per kWh, and as written."""
    if quantity == "counter":
        wh = np.array([chance.randint(0, 900) for _ in hours])
        return wh / 1000 / hours, (chance.choice([0, 12_345_678]) + np.append(0, np.cumsum(wh))) / 1000
    whole = np.array([chance.randint(-2000 * ("/" in quantity), 4000) for _ in hours])
    written = whole if quantity in ("W", "Wh") else whole / (100 if "/" in quantity else 1000)
    factor = {"kW": 1, "W": 1e-3, "kWh": 1 / hours, "Wh": 1e-3 / hours, "EUR/MWh": 1e-3, "ct/kWh": 1e-2}[quantity]
    return written * factor, written


def _stamps(form, edges, keys):
    date, clock, kind = DATES[form["date"]], form["clock"], form["time"]
    starts, ends = edges if form["quantity"] == "counter" else edges[:-1], edges[1:]
    if kind == "period":
        numbers = pd.Series(1, starts).groupby(starts.date).cumsum()
        return ["Date", "Period"], [[f"{time:{date}}", number] for time, number in numbers.items()]
    if kind in ("range", "both"):
        if form["marks"] == "end_on_old_clock":
            ends = starts.tz_localize(None) + (ends - starts)
        pairs = [[f"{start:{date} {clock}}", f"{end:{date} {clock}}"] for start, end in zip(starts, ends, strict=True)]
        return (["From", "To"], pairs) if kind == "both" else (["MTU"], [[" - ".join(pair)] for pair in pairs])
    at_end = form["marks"] != "start"
    keys |= {"stamps": "end"} if at_end and form["told"] else {}
    name, times = "End time" if at_end and not form["told"] else "Time", ends if at_end else starts
    if kind in ("offset", "utc"):
        times = times.tz_convert("UTC") if kind == "utc" else times
        return [name], [[time.isoformat().replace("+00:00", "Z")] for time in times]
    if kind in ("epoch", "epoch_ms"):
        return [name], [[str(time.value // (10**9 if kind == "epoch" else 10**6))] for time in times]
    local = (
        starts.tz_localize(None) + (ends - starts) if form["marks"] == "end_on_old_clock" else times.tz_localize(None)
    )
    if kind == "excel":
        if form["container"] in ("xlsx", "parquet"):
            return [name], [[time.to_pydatetime()] for time in local]
        return [name], [[f"{(time - pd.Timestamp('1899-12-30')) / pd.Timedelta(days=1):.6f}"] for time in local]
    pairs = [[f"{time:{date}}", f"{time:{clock}}"] for time in local]
    if form["marks"] == "end_as_24":
        midnights = np.flatnonzero(local == local.normalize())
        for row in midnights:
            pairs[row] = [f"{local[row] - pd.Timedelta(days=1):{date}}", "24:00"]
    return (["Date", name], pairs) if kind == "two" else ([name], [[" ".join(pair)] for pair in pairs])


def _order(form, rows, edges, chance):
    if form["order"] == "interleaved" and form["marks"] != "end_on_old_clock":
        clock = edges.tz_localize(None)[form["marks"] != "start" and form["time"] not in ("range", "both") :]
        return sorted(rows, key=lambda row: clock[row])
    return (
        rows[::-1]
        if form["order"] == "down"
        else chance.sample(rows, len(rows))
        if form["order"] == "shuffled"
        else rows
    )


def _rows(form, names, stamps, order, cells, unit, is_text):
    """The header, perhaps a row of units, and the data."""

    def number(value):
        return _number(form, value, is_text)

    suffix = f" [{unit}]" if form["unit_in"] == "header" else ""
    if form["layout"] == "days":
        days = {}
        for row in order:
            days.setdefault(stamps[row][0], {})[stamps[row][1]] = number(cells["Müller"][row])
        numbers = range(1, 25 * 60 // form["minutes"] + 1)
        header, labels = ["Date" + suffix], [str(nth) for nth in numbers]
        body = [[day, *(values.get(nth) for nth in numbers)] for day, values in days.items()]
    elif form["layout"].startswith("long"):
        pairs = [(home, row) for home in cells for row in order]
        pairs = pairs if form["layout"] == "long" else [(home, row) for row in order for home in cells]
        header, labels = ["Name", *names], ["Value" + suffix]
        body = [[home, *stamps[row], number(cells[home][row])] for home, row in pairs]
    else:
        header, labels = names, [home + suffix for home in cells]
        body = [[*stamps[row], *(number(each[row]) for each in cells.values())] for row in order]
    if form["unit_in"] == "column":
        return [[*header, *labels, "Unit"], *([*row, unit] for row in body)]
    return [[*header, *labels], *[[None] * len(header) + [unit] * len(labels)] * (form["unit_in"] == "row"), *body]


def _packed(form, rows, chance):
    container = form["container"]
    if container == "json":
        records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
        text = json.dumps({"meta": {"page": 1}, "data": records} if form["titles"] else records, default=int)
        return text.encode(form["encoding"])
    if container == "parquet":
        return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()
    if form["empty_rows"]:
        rows.insert(chance.randint(2, len(rows)), [])
        rows.insert(chance.randint(2, len(rows)), [None] * len(rows[0]))
    if form["titles"]:
        rows = [["Meter export"], ["Contract", "6.9 kW"], ["Created", "2025-03-01"], [], *rows]
    if form["footer"]:
        rows += [[], ["Total", *[None] * (len(rows[-1]) - 2), 1234], ["© The utility; all rights reserved"]]
    if container == "xlsx":
        book, out = openpyxl.Workbook(write_only=True), io.BytesIO()
        book.create_sheet("About").append(["Made on", datetime.date(2025, 3, 1)])
        sheet = book.create_sheet("Data")
        for row in rows:
            sheet.append(row)
        book.save(out)
        return out.getvalue()
    text = io.StringIO(newline="")
    text.write(f"sep={form['separator']}{form['line_end']}" * form["sep_line"])
    quoting = csv.QUOTE_ALL if form["quoted"] else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=form["separator"], lineterminator=form["line_end"], quoting=quoting).writerows(rows)
    data = form["case"](text.getvalue()).encode(form["encoding"])
    return gzip.compress(data) if container == "gzip" else data
