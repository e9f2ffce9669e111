"""Make a pandapower network ready for homes, and say what was changed."""

from dataclasses import dataclass

import pandapower as pp
from pandapower.toolbox import clear_result_tables, select_subnet

from grids import topology
from grids.sources import Net, NetworkError

_LOAD_TABLES = ("load", "asymmetric_load")
_BUS_COLUMNS = (("load", "bus"), ("line", "from_bus"), ("line", "to_bus"), ("trafo", "hv_bus"), ("trafo", "lv_bus"))
_GENERATION_TABLES = ("sgen", "asymmetric_sgen", "storage")


@dataclass(frozen=True)
class Network:
    net: Net  # without the homes
    points: list[int]  # the bus of each low-voltage load, supplied or not
    positions: dict[int, topology.Position]  # of each supplied low-voltage bus
    notices: list[str]


def prepare(
    net: Net, *, transformer: int | str | None = None, slack_vm_pu: float | None = None, keep_generation: bool = False
) -> Network:
    """Turn the low-voltage loads of `net` into connection points. `net` is used up."""
    notices: list[str] = []
    if not topology.slack_buses(net):
        raise NetworkError("it has no ext_grid in service, so nothing supplies it. Add one at its source.")
    _check_tables(net, notices)
    if len(net.controller):
        notices.append(f"The network's {len(net.controller)} pandapower controllers are not run: taps stay as saved.")
        net.controller = net.controller.iloc[:0]
    if net.get("user_pf_options"):
        notices.append(f"The network's own power-flow options are not used: {', '.join(net.user_pf_options)}.")
        net.user_pf_options = {}
    if transformer is not None:
        net = _transformer_area(net, transformer, notices)
    if slack_vm_pu is not None:
        net.ext_grid["vm_pu"] = slack_vm_pu
        net.gen.loc[net.gen.slack, "vm_pu"] = slack_vm_pu
    positions = topology.positions(net)
    if not positions:
        raise NetworkError("it has no supplied bus of 1 kV or less. Homes need a low-voltage network.")
    points = _take_loads(net, notices)
    _settle_generation(net, keep_generation, notices)
    clear_result_tables(net)
    return Network(net, points, positions, notices)


def _check_tables(net: Net, notices: list[str]) -> None:
    """Name the rows on which pandapower would fail without saying where."""
    for table, column in _BUS_COLUMNS:
        if len(rows := net[table].index[~net[table][column].isin(net.bus.index)]):
            raise NetworkError(f"{table} {rows[0]} has a {column} that is not in the bus table. Correct or remove it.")
    lines = net.line[net.line.in_service]
    impedance = lines[["r_ohm_per_km", "x_ohm_per_km"]].mul(lines.length_km, axis=0).astype(float)
    if len(rows := lines.index[impedance.isna().any(axis=1) | (impedance.x_ohm_per_km == 0)]):
        raise NetworkError(
            f"line {rows[0]} lacks a length, resistance or reactance. Give all three, or replace it by a switch."
        )
    if len(rows := lines.index[~(lines.max_i_ka > 0)]):
        notices.append(f"{len(rows)} lines, such as line {rows[0]}, have no max_i_ka, so their loading is not known.")
        net.line.loc[rows, "max_i_ka"] = float("nan")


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
    part.sn_mva = net.sn_mva
    part.bus = part.bus.sort_index()
    for bus in sorted(set(feeding.hv_bus) & topology.supplied_buses(net) - topology.slack_buses(part)):
        pp.create_ext_grid(part, bus)
        notices.append(
            f"The network above bus {bus} is replaced by a stiff source, at 1.0 pu unless feeder.slack_vm_pu is given."
        )
    return part


def _take_loads(net: Net, notices: list[str]) -> list[int]:
    low = topology.low_voltage_buses(net)
    points: list[int] = []
    for table in _LOAD_TABLES:
        loads = net[table]
        is_low = loads.bus.isin(low)
        taken, idle, kept = is_low & loads.in_service, is_low & ~loads.in_service, ~is_low & loads.in_service
        points += loads.bus[taken].tolist()
        if taken.any():
            notices.append(
                f"The {taken.sum()} low-voltage rows of the network's {table} table become connection points; "
                "their own powers are not used."
            )
        if idle.any():
            notices.append(f"{idle.sum()} rows of the network's {table} table are out of service, and get no home.")
        if kept.any():
            notices.append(f"{kept.sum()} rows of the network's {table} table lie above 1 kV, and keep their power.")
        net[table] = loads[~is_low]
    return points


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
