"""Read pandapower's JSON and Excel files, of any version, without running anything that they name.

pandapower imports whichever module a file names before it checks the class, and importing a module runs it. Every
object that it decodes, from any depth of either format, passes one method of its registry. So the name is checked
there, exactly as pandapower has read it. pandapower's own checks stay on.
"""

import contextlib
import json
import re
import threading
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.io_utils import FromSerializableRegistry, from_dict_of_dfs

from grids.sources import Net, NetworkError

_TABLES = (
    r"pandas(\.core\.(frame|series|indexes\.\w+))? \w*(DataFrame|Series|Index)|geopandas\.geodataframe GeoDataFrame"
)
_DATA = re.compile(
    rf"{_TABLES}|pandapower\.auxiliary pandapowerNet|builtins (tuple|set|frozenset|complex)|networkx MultiGraph"
    r"|shapely \w+|numpy (array|bool)|pandapower\.(control|timeseries|protection)(\.[a-zA-Z]\w*)* ([A-Z]\w*|function)"
    r"|numpy function"  # an output writer's summary, such as `max`: it is looked up, and never called
)
_GEODATA = {"bus_geodata", "line_geodata"}
_ONE_READER = threading.Lock()


def from_json(text: str) -> Net:
    if "pandapowerNet" not in text and '"u_rated"' in text:
        raise NetworkError(
            "it is a power-grid-model file, which is not read, and power-grid-model-io converts only towards that "
            "format. Export the network from its origin as pandapower JSON, or build one from its node, line, link, "
            "transformer, source and sym_load with pandapower's create functions, and save that with to_json."
        )
    return _read(lambda: pp.from_json_string(text, convert=True), "to_json")


def from_excel(path: Path) -> Net:
    return _read(lambda: _workbook(path), "to_excel")


def _workbook(path: Path) -> Net:
    """pandapower 3 fails on the sheets of geodata that its version 2 wrote."""
    with pd.ExcelFile(path, engine="openpyxl") as book:
        if "dtypes" not in book.sheet_names or not _GEODATA & set(book.sheet_names):
            return pp.from_excel(str(path))
        sheets = pd.read_excel(book, sheet_name=None, index_col=0)
    tables = {name: table for name, table in sheets.items() if name not in _GEODATA}
    net = from_dict_of_dfs(tables | {"dtypes": tables["dtypes"][~tables["dtypes"].element.isin(_GEODATA)]})
    pp.convert_format(net)
    places = sheets.get("bus_geodata", pd.DataFrame()).reindex(columns=["x", "y"]).apply(pd.to_numeric, errors="coerce")
    points = {bus: json.dumps({"coordinates": [x, y], "type": "Point"}) for bus, x, y in places.dropna().itertuples()}
    if points:
        net.bus["geo"] = [points.get(bus) for bus in net.bus.index]
    return net


def _read(read: Callable[[], Net], saver: str) -> Net:
    try:
        with warnings.catch_warnings(), _checked_decoding():
            warnings.simplefilter("ignore")
            net = read()
    except NetworkError:
        raise
    except Exception as error:  # pandapower raises whatever a damaged file happens to trip
        raise NetworkError(f"pandapower cannot read it ({error}). Save it again with pandapower.{saver}.") from error
    if not isinstance(net, pp.pandapowerNet) or not isinstance(net.bus, pd.DataFrame):
        raise NetworkError(f"it is not a pandapower network. Save the network with pandapower.{saver}.")
    if net.bus.empty:
        raise NetworkError(f"it has no buses. Give a pandapower network that has some, or its file from {saver}.")
    return net


@contextlib.contextmanager
def _checked_decoding() -> Iterator[None]:
    """pandapower would use a registry of ours only at a file's top level, so its own is wrapped for the while."""
    reader, refusals = threading.get_ident(), list[str]()

    def decode_if_safe(registry: Any) -> Any:
        if threading.get_ident() == reader and (refusal := _refusal(registry)):
            refusals.append(refusal)
            raise NetworkError(refusal)
        return decode.__get__(registry, type(registry))()

    with _ONE_READER:
        decode = vars(FromSerializableRegistry)["from_serializable"]
        FromSerializableRegistry.from_serializable = decode_if_safe
        try:
            yield
        finally:
            FromSerializableRegistry.from_serializable = decode
            if refusals:  # from_excel swallows any error, and tries an older layout
                raise NetworkError(refusals[0]) from None


def _refusal(registry: Any) -> str | None:
    """Why the object that `registry` is about to decode must not be."""
    name = f"{registry.module_name} {registry.class_name}"
    if not (_DATA.fullmatch(name) or _is_numpy_number(name)):
        return (
            f"it names the Python object {name.replace(' ', '.')[:80]!r}, and opening that could run code. If it "
            "is a controller of your own, empty net.controller and save the network again."
        )
    if registry.class_name == "DataFrame" and not str(registry.obj).lstrip().startswith(("{", "[")):
        return "one of its tables is not JSON. Save it again with pandapower.to_json."  # it could be a file's path
    return None


def _is_numpy_number(name: str) -> bool:
    module, _, kind = name.partition(" ")
    return module == "numpy" and kind in {each.__name__ for each in np.sctypeDict.values()} | {"bool_"}
