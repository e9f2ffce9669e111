"""Each meter's import and export, at the file's own resolution."""

import dataclasses
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agents.arrays import Floats
from scenarios.readers import ReadError, words
from scenarios.readers.text import listed
from scenarios.readers.values.choosing import Sum
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.values.file_series import FileSeries, at_rest_as_zero
from scenarios.readers.values.meter_layout import MeterLayout, Register
from scenarios.schema.meters import MeterFile

_MARK = re.compile(r"-9+(\.9+)?|-3276[78]")
_MOST_EXPORT_KW = 1000


class MeterSeries(NamedTuple):
    meter: str
    imported: FileSeries
    exported: FileSeries | None


def meter_series(layout: MeterLayout, keys: MeterFile) -> Iterator[MeterSeries]:
    source, unused, empty = layout.source, dict[str, None](), []
    for meter, registers in layout.registers.items():
        written = {each.series: _written(source, each, keys) for each in registers}
        registers = [each for each in registers if not np.isnan(written[each.series]).all()]
        if not registers:
            empty.append(meter)
            continue
        imports, exports = _chosen(meter, registers, keys)
        unused |= {each.name: None for each in registers if each not in imports + exports}
        is_negative = bool(exports) and _is_negative(written[exports[0].series])
        imported, exported = _read(source, imports, exports, keys, export_is_negative=is_negative)
        if exported and (is_negative or not exports):
            _refuse_mark(meter, written[(exports or imports)[0].series], exported)
        yield MeterSeries(meter, imported, exported)
    if unused:
        source.notes.warn(
            f"these registers are not used: {listed(list(unused))}. If one is import or export, name it in "
            "import_register or export_register."
        )
    if empty:
        source.notes.warn(f"{len(empty):,} meters have no values, and are left out: {listed(empty)}.")


def _written(source: Extraction, register: Register, keys: MeterFile) -> Floats:
    _, unit = source.unit(register.series, "load", keys.unit)
    return source.written(register.series, unit.factor < 1)


def _is_negative(written: Floats) -> bool:
    return bool((written < 0).any() and not (written > 0).any())


def _refuse_mark(meter: str, written: Floats, exported: FileSeries) -> None:
    """Where negative values are export, a mark for a missing reading would become a PV plant."""
    if (lowest := np.fmin.reduce(written)) > -99:
        return
    stands_alone = lowest < 3 * written[written > lowest].min(initial=0.0)
    if (stands_alone and _MARK.fullmatch(f"{lowest:.10g}")) or np.nanmax(exported.values) > _MOST_EXPORT_KW:
        raise ReadError(
            f"meter {meter} has {lowest:.10g}, which is no home's export. If it marks a gap, empty its cell.",
            exported.line_near(int(np.nanargmax(exported.values))),
        )


def _chosen(meter: str, registers: list[Register], keys: MeterFile) -> tuple[list[Register], list[Register]]:
    imports, exports = ([each for each in registers if each.flow == flow] for flow in ("import", "export"))
    unnamed = [each for each in registers if each.flow is None]
    if not imports and len(unnamed) == 1 and not keys.import_register:
        imports = unnamed
    if not imports:
        names = listed([each.name for each in registers])
        raise ReadError(
            f"nothing shows which register of meter {meter} is its import: {names}. "
            "Set import_register, and export_register if there is one."
        )
    return (
        imports if keys.import_register else _of_one_flow(meter, imports, "import"),
        exports if keys.export_register else _of_one_flow(meter, exports, "export"),
    )


def _of_one_flow(meter: str, registers: list[Register], flow: str) -> list[Register]:
    """The total if there is one, or else the tariffs or NEM12 channels that add up to it."""
    if len(registers) < 2:
        return registers
    families = {re.sub(r"^[EB]\d ", "", words.without_register(each.name)) for each in registers}
    totals = [each for each in registers if each.name in families]
    if len(families) > 1 or len(totals) > 1:
        names = listed([each.name for each in registers])
        raise ReadError(f"meter {meter} has several registers of {flow}: {names}. Set {flow}_register.")
    return totals or registers


def _read(
    source: Extraction, imports: list[Register], exports: list[Register], keys: MeterFile, *, export_is_negative: bool
) -> tuple[FileSeries, FileSeries | None]:
    imported = Sum([each.series for each in imports], []).read(source, "load", keys, signed=not exports)
    if not exports:
        return _split(imported)
    if export_is_negative:
        source.notes.notice("its export is written as negative, and is read without the sign.")
    sign = "reversed" if export_is_negative else "as_written"
    export_keys = keys if sign == keys.sign else keys.model_copy(update={"sign": sign})
    exported = Sum([each.series for each in exports], []).read(source, "load", export_keys)
    if imported.intervals is exported.intervals and np.isnan(exported.values).any():
        both = at_rest_as_zero(np.array([imported.values, exported.values]), source.notes)
        return dataclasses.replace(imported, values=both[0]), dataclasses.replace(exported, values=both[1])
    return imported, exported


def _split(net: FileSeries) -> tuple[FileSeries, FileSeries | None]:
    """Before any mean over a longer step is taken, in which import and export would cancel."""
    if not (net.values < 0).any():
        return net, None
    return (
        dataclasses.replace(net, values=np.maximum(net.values, 0)),
        dataclasses.replace(net, name=f"{net.name} (export)", values=np.maximum(0.0 - net.values, 0)),
    )
