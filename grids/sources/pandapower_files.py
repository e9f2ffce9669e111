"""Read pandapower's JSON and Excel files, of any version, without running anything that they name.

pandapower imports whichever module a file names before it checks the class, and importing a module runs it. So every
name is first checked here, through all levels of JSON within JSON. pandapower's own checks stay on.
"""

import io
import json
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from grids.sources import Net, NetworkError

_TABLES = (
    r"pandas(\.core\.(frame|series|indexes\.\w+))? \w*(DataFrame|Series|Index)|geopandas\.geodataframe GeoDataFrame"
)
_DATA = re.compile(
    rf"{_TABLES}|pandapower\.auxiliary pandapowerNet|builtins (tuple|set|frozenset|complex)|networkx MultiGraph"
    r"|shapely \w+|numpy (array|bool)|pandapower\.(control|timeseries|protection)(\.[a-zA-Z]\w*)* ([A-Z]\w*|function)"
    r"|numpy function"  # an output writer's summary, such as `max`: it is looked up, and never called
)


def from_json(text: str) -> Net:
    def read() -> Net:
        _check(text)
        return pp.from_json_string(text, convert=True)

    return _read(read, "to_json")


def from_excel(path: Path, data: bytes) -> Net:
    """`data` is what the file at `path` holds."""

    def read() -> Net:
        for sheet in pd.read_excel(io.BytesIO(data), sheet_name=None, header=None, engine="openpyxl").values():
            _check(sheet.to_numpy().ravel().tolist())
        return pp.from_excel(str(path))

    return _read(read, "to_excel")


def _read(read: Callable[[], Net], saver: str) -> Net:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = read()
    except NetworkError:
        raise
    except Exception as error:  # pandapower raises whatever a damaged file happens to trip
        raise NetworkError(f"pandapower cannot read it ({error}). Save it again with pandapower.{saver}.") from error
    if not isinstance(net, pp.pandapowerNet) or not isinstance(net.bus, pd.DataFrame) or net.bus.empty:
        raise NetworkError(f"it is not a pandapower network. Save the network with pandapower.{saver}.")
    return net


def _check(value: Any, *, must_be_json: bool = False) -> None:
    if isinstance(value, list):
        for inner in value:
            if isinstance(inner, list | str):
                _check(inner)
    elif isinstance(value, str) and (must_be_json or "{" in value):
        try:
            _check(json.loads(value, object_pairs_hook=_check_object))
        except json.JSONDecodeError:
            if must_be_json:  # pandas would take it for a path, or read it more loosely than it was checked
                raise NetworkError("one of its tables is not JSON. Save it again with pandapower.to_json.") from None


def _check_object(pairs: list[tuple[str, Any]]) -> None:
    modules, classes = ([value for key, value in pairs if key.startswith(name)] for name in ("_module", "_class"))
    names = [f"{module} {name}" for module in modules for name in classes]
    for name in names:
        if not (_DATA.fullmatch(name) or _is_numpy_number(name)):
            raise NetworkError(
                f"it names the Python object {name.replace(' ', '.')[:80]!r}, and opening that could run code. If it "
                "is a controller of your own, empty net.controller and save the network again."
            )
    is_table = any(re.fullmatch(_TABLES, name) for name in names)
    for key, value in pairs:
        _check(value, must_be_json=is_table and key == "_object")


def _is_numpy_number(name: str) -> bool:
    module, _, kind = name.partition(" ")
    return module == "numpy" and kind in {each.__name__ for each in np.sctypeDict.values()} | {"bool_"}
