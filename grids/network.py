"""Make a pandapower network ready for homes, and say what was changed."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.toolbox import clear_result_tables, select_subnet

from grids import diagnosis, topology
from grids.sources import Net, NetworkError, Remarks
from grids.sources.impedance import STIFF_SOURCE
from grids.taps import apply_saved_taps
from grids.three_phase import Assumption, assume_zero_sequence, normalise

_LOAD_TABLES = ("load", "asymmetric_load")
_GENERATION_TABLES = ("sgen", "asymmetric_sgen", "storage")


class Shaped(NamedTuple):
    """A load or generator that has profiles of its own. It draws its powers times the shapes named."""

    bus: int
    kw: float
    kw_shape: str
    kvar: float
    kvar_shape: str


class Point(NamedTuple):
    """A low-voltage load of the network, where a home can stand."""

    bus: int
    phase: str | None = None  # a, b, c or abc, if the network says
    own_load: Shaped | None = None
    name: str = ""  # of the load
    load: int | None = None  # its index


@dataclass(frozen=True)
class Network:
    net: Net  # without the homes, or anything else that follows a profile
    points: list[Point]  # supplied or not
    positions: dict[int, topology.Position]  # of each supplied low-voltage bus
    own_pv: list[Shaped]  # at connection points
    others: list[Shaped]
    remarks: Remarks
    three_phase: bool

    def wired_phases(self, bus: int) -> str:
        return topology.wired_phases(self.net, bus)

    @functools.cached_property
    def bus_names(self) -> dict[int, str]:
        """Empty for a bus without one."""
        return {int(bus): _name(name) for bus, name in self.net.bus.name.items()}

    def name_of(self, table: str, index: int) -> str:
        return _name(self.net[table].name[index])

    def label(self, bus: int) -> str:
        """A bus as a message calls it."""
        name = self.bus_names.get(bus, "")
        return f"{name} (index {bus})" if name and name != str(bus) else str(bus)


def _name(value: Any) -> str:
    if pd.isna(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def prepare(
    net: Net,
    remarks: Remarks | None = None,
    *,
    transformer: int | str | None = None,
    slack_vm_pu: float | None = None,
    keep_generation: bool = False,
    three_phase: bool = False,
    assumption: Assumption | None = None,
    has_shapes: bool = False,
) -> Network:
    """Turn the low-voltage loads of `net` into connection points. `net` is used up."""
    remarks = remarks or Remarks()
    _refuse(diagnosis.faults(net))
    _leave_out_settings(net, remarks.notices)
    if transformer is not None:
        net = _transformer_area(net, transformer, remarks.notices)
    remarks.warnings += diagnosis.doubts(net)
    apply_saved_taps(net, remarks)
    if slack_vm_pu is not None:
        net.ext_grid["vm_pu"] = slack_vm_pu
        net.gen.loc[net.gen.slack, "vm_pu"] = slack_vm_pu
    positions = topology.positions(net)
    if not positions:
        raise NetworkError("it has no supplied bus of 1 kV or less. Homes need a low-voltage network.")
    points = _take_loads(net, has_shapes, remarks.notices)
    own_pv, others = _take_shaped(net, {point.bus for point in points}, remarks.notices) if has_shapes else ([], [])
    _settle_generation(net, keep_generation, remarks.notices)
    if three_phase:
        if assumption:
            assume_zero_sequence(net, assumption, remarks)
        _refuse(diagnosis.three_phase_faults(net))
        normalise(net, remarks)
    clear_result_tables(net)
    return Network(net, points, positions, own_pv, others, remarks, three_phase)


def _refuse(problems: list[diagnosis.Problem]) -> None:
    if problems:
        raise NetworkError("\nAlso, ".join(map(str, problems)))


def _leave_out_settings(net: Net, notices: list[str]) -> None:
    if len(rows := net.line.index[net.line.in_service & ~(net.line.max_i_ka > 0)]):
        notices.append(f"{len(rows)} lines, such as line {rows[0]}, have no max_i_ka, so their loading is not known.")
        net.line.loc[rows, "max_i_ka"] = float("nan")
    if len(net.controller):
        notices.append(f"The network's {len(net.controller)} pandapower controllers are not run: taps stay as saved.")
        net.controller = net.controller.iloc[:0]
    if net.get("user_pf_options"):
        notices.append(f"The network's own power-flow options are not used: {', '.join(net.user_pf_options)}.")
        net.user_pf_options = {}


def _transformer_area(net: Net, transformer: int | str, notices: list[str]) -> Net:
    trafos = net.trafo
    chosen = trafos[trafos.name == transformer] if isinstance(transformer, str) else trafos[trafos.index == transformer]
    if len(chosen) != 1:
        choices = ", ".join(f"{index} ({name})" for index, name in trafos.name.head(30).items()) or "none"
        raise NetworkError(f"it has no single transformer {transformer!r}. Choose by index or name from: {choices}.")
    area = topology.area_of(net, chosen.lv_bus.iloc[0])
    feeding = trafos[trafos.lv_bus.isin(area) & trafos.in_service]
    if not area & topology.supplied_buses(net) or feeding.empty:
        raise NetworkError(f"transformer {transformer!r} supplies nothing. Put it in service, or choose another.")
    if len(feeding) > 1:
        notices.append(f"Transformers {', '.join(map(str, feeding.index))} feed the same area, so all are kept.")
    part = select_subnet(net, area | set(feeding.hv_bus))
    part.sn_mva, part.f_hz = net.sn_mva, net.f_hz
    part.bus = part.bus.sort_index()
    for bus in sorted(set(feeding.hv_bus) & topology.supplied_buses(net) - topology.slack_buses(part)):
        pp.create_ext_grid(part, bus, **STIFF_SOURCE)
        notices.append(
            f"The network above bus {bus} is replaced by a stiff source, at 1.0 pu unless feeder.slack_vm_pu is given."
        )
    return part


def _shaped(row: Any, sign: int = 1) -> Shaped:
    scale = 1000 * sign * row.scaling
    return Shaped(int(row.bus), scale * row.p_mw, row.kw_shape, scale * row.q_mvar, row.kvar_shape)


def _phase_of(row: Any) -> str | None:
    """Of an asymmetric load: the one that it names, or the only one on which it has power."""
    if getattr(row, "phase", None) in ("a", "b", "c", "abc"):
        return str(row.phase)
    used = [
        each for each in "abc" if np.nan_to_num([getattr(row, f"p_{each}_mw"), getattr(row, f"q_{each}_mvar")]).any()
    ]
    return None if not used else used[0] if len(used) == 1 else "abc"


def _take_loads(net: Net, has_shapes: bool, notices: list[str]) -> list[Point]:
    low = topology.low_voltage_buses(net)
    points: list[Point] = []
    for table in _LOAD_TABLES:
        loads = net[table]
        is_low = loads.bus.isin(low)
        taken, idle, kept = is_low & loads.in_service, is_low & ~loads.in_service, ~is_low & loads.in_service
        for row in loads[taken].itertuples():
            phase = "abc" if has_shapes else _phase_of(row) if table == "asymmetric_load" else None
            points.append(
                Point(int(row.bus), phase, _shaped(row) if has_shapes else None, _name(row.name), int(row.Index))
            )
        if taken.any():
            notices.append(
                f"The {taken.sum()} low-voltage rows of the network's {table} table become connection points"
                + ("." if has_shapes else "; their own powers are not used.")
            )
        if idle.any():
            notices.append(f"{idle.sum()} rows of the network's {table} table are out of service, and get no home.")
        if kept.any() and not has_shapes:
            notices.append(f"{kept.sum()} rows of the network's {table} table lie above 1 kV, and keep their power.")
        net[table] = loads[~is_low]
    return points


def _take_shaped(net: Net, point_buses: set[int], notices: list[str]) -> tuple[list[Shaped], list[Shaped]]:
    """The PV at connection points, and all else that has a profile."""
    own_pv, others, supplied = [], [], topology.supplied_buses(net)
    for table in ("load", "sgen", "storage"):
        rows = net[table][net[table].in_service & net[table].bus.isin(supplied)]
        is_own = rows.bus.isin(point_buses) & (rows.type == "PV") & (table == "sgen")
        own_pv += [_shaped(row) for row in rows[is_own].itertuples()]
        others += [_shaped(row, -1 if table == "sgen" else 1) for row in rows[~is_own].itertuples()]
        if count := int((~is_own).sum()):
            notices.append(f"{count} rows of the network's {table} table follow their own profiles, under no rule.")
        net[table] = net[table].drop(rows.index)
    return own_pv, others


def _settle_generation(net: Net, keep: bool, notices: list[str]) -> None:
    low = topology.low_voltage_buses(net)
    for table in _GENERATION_TABLES:
        rows = net[table]
        removed = rows.bus.isin(low) & (not keep)
        if removed.any():
            notices.append(
                f"{removed.sum()} low-voltage rows of the network's {table} table are removed, as they would run at "
                "one power day and night. Set feeder.keep_generation: true to keep them."
            )
        if not removed.all():
            notices.append(f"{(~removed).sum()} rows of the network's {table} table are kept, at a constant power.")
        net[table] = rows[~removed]
    for table in ("gen", "motor", "ward", "xward"):
        if len(net[table]):
            notices.append(f"{len(net[table])} rows of the network's {table} table are kept, at a constant power.")
