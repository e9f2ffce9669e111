"""JSON: a list of records, wherever in the document it is; one record a line; or lists of equal length."""

import functools
import itertools
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from scenarios.errors import suggest
from scenarios.readers import ReadError
from scenarios.readers.formats.typed import column_of, text_of
from scenarios.readers.notes import Notes
from scenarios.readers.table import Table, matches, texts
from scenarios.readers.timing import stamps
from scenarios.readers.words import UNIT, ZONE, says
from scenarios.schema.base import Series

Columns = dict[str, list[Any]]
_DEEPEST = 8
_PROBED = 20  # values or records, by which the rest are judged


def read(text: str, series: Series, notes: Notes) -> Table | None:
    start = text[:200].lstrip()
    if not start.startswith("{") and not (start.startswith("[") and start[1:].lstrip()[:1] in "{[]"):
        return None
    found = {path: (columns, said) for path, columns, said in _tables(_parsed(text), "", []) if _has_times(columns)}
    if series.sheet and series.sheet not in found:
        raise ReadError(f"it has no list of records at {series.sheet!r}. {suggest(series.sheet, found)}")
    if not found:
        raise ReadError('it has no list of records with times, like [{"time": "2024-06-01T13:00Z", "kw": 1.5}].')
    if len(found) > 1 and not series.sheet:
        raise ReadError(f"it has several lists of records. Set `sheet` to one of: {', '.join(list(found)[:50])}.")
    columns, titles = found[series.sheet or next(iter(found))]
    notes.has_lines = False
    cells = [column_of(each) for each in columns.values()]
    return Table(list(columns), cells, 1 + np.arange(len(cells[0])), titles=titles, separator=",")


def _parsed(text: str) -> Any:
    """Documents that follow each other are a list."""
    decoder, documents, at, text = json.JSONDecoder(object_pairs_hook=_mapping), [], 0, text.strip()
    try:
        while at < len(text):
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
            while at < len(text) and text[at].isspace():
                at += 1
    except json.JSONDecodeError as error:
        raise ReadError(f"this is not valid JSON: {error.msg}. Correct it, or save it again.", error.lineno) from None
    except (RecursionError, ValueError):
        raise ReadError("its JSON is nested too deeply, or holds too long a number. Save it as CSV.") from None
    return documents[0] if len(documents) == 1 else documents


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key, other in zip(keys, [*mapping, None], strict=False) if key != other)
        raise ReadError(f"a record has the key {twice!r} twice. Remove one.")
    return mapping


def _tables(node: Any, path: str, said: list[str]) -> Iterator[tuple[str, Columns, list[str]]]:
    """Each with its place, and what the mappings around it say of its unit and zone."""
    if path.count(".") > _DEEPEST:
        return
    if isinstance(node, dict) and node:
        texts_here = {key: value for key, value in node.items() if isinstance(value, str)}
        said = said + [f"{key} {value}" for key, value in texts_here.items() if says(key, UNIT | ZONE)]
        lists = {key: value for key, value in node.items() if isinstance(value, list) and value and _is_flat(value[0])}
        if _are_times(list(itertools.islice(node, 5)), f"{stamps.EPOCH}|{stamps.COMPACT_DATE}"):  # by time
            rows = [{"time": key} | (_flat(value) if isinstance(value, dict) else {path or "value": value})
                    for key, value in node.items()]  # fmt: skip
            yield path, _columns(rows), said
        elif len(lists) > 1 and len(set(map(len, lists.values()))) == 1:
            yield path, lists, said
        elif isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
            yield path, _split(node), said
        else:
            for key, value in node.items():
                yield from _tables(value, f"{path}.{key}".lstrip("."), said)
    elif isinstance(node, list) and node:
        if all(isinstance(each, list) for each in node):
            yield path, _columns([{f"column {nth + 1}": cell for nth, cell in enumerate(row)} for row in node]), said
        elif all(isinstance(each, dict) for each in node):
            yield from _of_records(node, path, said)


def _of_records(records: list[dict[str, Any]], path: str, said: list[str]) -> list[tuple[str, Columns, list[str]]]:
    """Records are a table, unless the lists within them hold the times."""
    inner = [
        table
        for nth, record in enumerate(records)
        if _has_lists(record)
        for table in _tables(record, f"{path}.{nth}".lstrip("."), said)
        if _has_times(table[1])
    ]
    # In a few of many records, some numbers may happen to look like times in digits.
    if inner and (2 * len(inner) >= len(records) or any(_has_times(columns, digits="") for _, columns, _ in inner)):
        return inner
    own = _columns([_flat(record) for record in records])
    return [(path, own, said)] if _has_times(own) else inner


def _is_flat(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _has_lists(record: dict[str, Any]) -> bool:
    return any(isinstance(value, list) or (isinstance(value, dict) and _has_lists(value)) for value in record.values())


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key}.")
        elif _is_flat(value):
            flat[prefix + key] = value
    return flat


def _columns(rows: list[dict[str, Any]]) -> Columns:
    keys = dict.fromkeys(key for row in rows for key in row)
    if len(keys) * len(rows) > 100 * sum(map(len, rows)) + 10_000:
        raise ReadError("its records share few keys, so they are no table. Save it as CSV.")
    return {key: [row.get(key) for row in rows] for key in keys}


def _split(node: dict[str, Any]) -> Columns:
    """Names and rows apart, as pandas writes them."""
    rows = [dict(zip(map(str, node["columns"]), row, strict=False)) for row in node["data"] if isinstance(row, list)]
    index = node.get("index")
    return ({"time": index} if isinstance(index, list) and len(index) == len(rows) else {}) | _columns(rows)


def _has_times(columns: Columns, digits: str = stamps.DIGITS) -> bool:
    return len(columns) > 1 and any(_are_times(cells[:_PROBED], digits) for cells in columns.values())


def _are_times(cells: list[Any], digits: str) -> bool:
    """The first is a written time, or all are times in `digits`."""
    written = [text_of(cell) for cell in cells if cell is not None]
    if not written:
        return False
    if re.fullmatch(r"-?[\d.,]+", written[0]) and written[0].count(".") < 2:
        return bool(digits) and all(re.fullmatch(digits, each) for each in written)
    return bool(re.search(r"\d", written[0])) and _is_stamp(re.sub(r"\d", "1", written[0]))


@functools.lru_cache(maxsize=1000)
def _is_stamp(form: str) -> bool:
    """Arrow takes far longer to compile the pattern than to match it, so each form of text is asked about once."""
    compact = re.sub(r"^1{8}(?=[T_: ])", "20111111", form)
    return bool(matches(texts([compact.encode(errors="replace").decode()]), stamps.STAMP).all())
