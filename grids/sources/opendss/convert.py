"""Build a pandapower network from the circuit that OpenDSS holds.

Impedances come from each element's admittance matrix, so line codes, geometries and units need no second reading.
"""

import json
import math
from collections import Counter
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd

from grids.sources import Net, NetworkError, Remarks, some
from grids.sources.impedance import NO_ZERO_SEQUENCE_MAGNETISING, add_impedance, add_source
from grids.sources.opendss.elements import Element, admittance, elements, impedance, sequences
from grids.sources.opendss.script import Script

_KM_PER_UNIT = (1.0, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)  # by OpenDSS's code; 0 is no unit
_ALL_BUT = 0.9999
_DEFAULT_AMPS = 400.0
_LEAST_OHM = 1e-9  # pandapower cannot start from a branch without reactance
_MAX_NUMBERED_BUS = 10_000_000  # pandapower keeps an array as long as the highest index


def convert(dss: Any, script: Script, remarks: Remarks) -> Net:
    dss.Text.Command("makebuslist")
    dss.Solution.BuildYMatrix(2, True)
    net = pp.create_empty_network(dss.Circuit.Name(), f_hz=dss.Solution.Frequency(), add_stdtypes=False)
    index = _add_buses(net, dss, script, remarks)
    _add_lines(net, dss, index, remarks)
    _mark_phases(net, dss, index)
    for element in elements(dss, "transformer"):
        _add_transformer(net, dss, element, index)
    for kind in ("capacitor", "reactor"):
        for element in elements(dss, kind):
            _add_reactance(net, dss, element, index, remarks)
    _add_loads(net, dss, index, remarks)
    _add_generation(net, dss, index)
    for element in elements(dss, "vsource"):
        if element.phases != 3 or any(element.nodes[1]):
            raise element.refuse("is not an earthed three-phase source", "Give it phases=3 and no bus2.")
        bus, (positive, zero, _) = index[element.buses[0]], sequences(impedance(admittance(dss)[:3, :3]))
        dss.Vsources.Name(element.name)
        vm_pu = dss.Vsources.PU() * dss.Vsources.BasekV() / net.bus.vn_kv[bus]
        if element.is_closed:
            add_source(net, bus, vm_pu, dss.Vsources.AngleDeg(), positive, zero)
    if off := [name for name in dss.Circuit.AllElementNames() if _is_disabled(dss, name)]:
        remarks.notices.append(f"{len(off)} elements of the OpenDSS model are disabled, and left out: {some(off)}.")
    return net


def _is_disabled(dss: Any, name: str) -> bool:
    dss.Circuit.SetActiveElement(name)
    return not dss.CktElement.Enabled()


def _windings(dss: Any, element: Element) -> list[dict[str, float]]:
    if element.phases != 3 or len(element.buses) != 2:
        raise element.refuse("is not a three-phase transformer with two windings", "Replace it by one.")
    trafo, windings = dss.Transformers, []
    trafo.Name(element.name)
    for number in (1, 2):
        trafo.Wdg(number)
        windings.append(
            {"kv": trafo.kV(), "kva": trafo.kVA(), "r": trafo.R(), "tap": trafo.Tap(), "delta": trafo.IsDelta()}
        )
    return windings


def _add_buses(net: Net, dss: Any, script: Script, remarks: Remarks) -> dict[str, int]:
    """A bus named by a number gets that index. Its voltage is the rating of the winding or source that feeds it."""
    names = dss.Circuit.AllBusNames()
    graph = nx.Graph()
    graph.add_nodes_from(names)
    for kind in ("line", "reactor", "capacitor"):
        graph.add_edges_from((each.buses[0], each.buses[-1]) for each in elements(dss, kind))
    rated = []
    for element in elements(dss, "vsource"):
        dss.Vsources.Name(element.name)
        rated.append((element.buses[0], dss.Vsources.BasekV()))
    sides = [
        sorted(zip(each.buses, (winding["kv"] for winding in _windings(dss, each)), strict=True), key=lambda s: s[1])
        for each in elements(dss, "transformer")
    ]
    kv: dict[str, float] = {}
    for bus, rated_kv in [*rated, *(low for low, _ in sides), *(high for _, high in sides)]:
        near = [base for base in script.voltage_bases_kv if abs(base / rated_kv - 1) < 0.15] or [rated_kv]
        if bus not in kv:
            kv |= dict.fromkeys(nx.node_connected_component(graph, bus), min(near, key=lambda b: abs(b - rated_kv)))
    numbers = {name: int(name) for name in names if name.isascii() and name.isdigit() and int(name) < _MAX_NUMBERED_BUS}
    uses = Counter(numbers.values())
    index = {name: number for name, number in numbers.items() if uses[number] == 1}
    taken = set(index.values())
    free = (number for number in range(len(names) + max(taken, default=0) + 1) if number not in taken)
    index |= {name: next(free) for name in names if name not in index}
    order = sorted(names, key=index.__getitem__)
    lowest_kv = min(kv.values())  # for an island, which the diagnosis will name
    pp.create_buses(net, len(order), [kv.get(name, lowest_kv) for name in order], [index[n] for n in order], order)
    points = ({"coordinates": script.coordinates.get(name), "type": "Point"} for name in order)
    net.bus["geo"] = [json.dumps(point) if point["coordinates"] else None for point in points]
    if not script.voltage_bases_kv:
        levels = ", ".join(f"{each:g}" for each in sorted(set(kv.values())))
        remarks.notices.append(f"The OpenDSS model sets no voltage bases, so 1 pu is the rated voltage: {levels} kV.")
    return index


def _check_phases_run_straight(element: Element) -> None:
    if element.nodes[0] != element.nodes[1] or 0 in element.nodes[0]:
        raise element.refuse("joins different phases at its two ends", "Name the same nodes at both.")


def _add_lines(net: Net, dss: Any, index: dict[str, int], remarks: Remarks) -> None:
    rows, uneven, unitless, frequencies = [], {}, 0, set()
    for line in elements(dss, "line"):
        _check_phases_run_straight(line)
        dss.Lines.Name(line.name)
        km, size = dss.Lines.Length() * _KM_PER_UNIT[dss.Lines.Units()], len(line.nodes[0])
        unitless += dss.Lines.Units() == 0 and not dss.Lines.IsSwitch()
        frequencies.add(float(dss.Properties.Value("basefreq")))
        ends = [index[bus] for bus in line.buses]
        row = {"from_buses": ends[0], "to_buses": ends[1], "length_km": km, "name": line.name}
        series, shunt = (1j, 1j, 0.0), (0j, 0j, 0.0)  # an open line's matrix says nothing of its conductors
        if line.is_closed:
            matrix = admittance(dss)
            series = sequences(impedance(-matrix[:size, size:]))
            shunt = sequences(2 * (matrix[:size, :size] + matrix[:size, size:]))
        for mark, ohm, siemens in zip(("", "0"), series[:2], shunt[:2], strict=True):
            row[f"r{mark}_ohm_per_km"], row[f"x{mark}_ohm_per_km"] = ohm.real / km, max(ohm.imag, _LEAST_OHM) / km
            row[f"c{mark}_nf_per_km"] = max(siemens.imag, 0) * 1e9 / (2 * math.pi * net.f_hz) / km
        rows.append(row | {"max_i_ka": dss.Lines.NormAmps() / 1000, "in_service": line.is_closed})
        uneven[line.name] = series[2]
    if rows:
        pp.create_lines_from_parameters(net, **{key: [row[key] for row in rows] for key in rows[0]})

    if lines := [name for name, share in sorted(uneven.items(), key=lambda pair: -pair[1]) if share > 1e-3]:
        remarks.warnings.append(
            f"The phases of {len(lines)} lines ({some(lines, 3)}) differ by up to {uneven[lines[0]]:.1%} of their "
            "impedance. Each is taken as their mean, as if transposed, so unbalance will differ from OpenDSS's."
        )
    if others := sorted(frequencies - {net.f_hz}):
        remarks.warnings.append(
            f"The model has lines given at {others[0]:g} Hz, but OpenDSS solves it at {net.f_hz:g} Hz and rescales "
            f"them; so does this run. If that is not meant, start it with `Set DefaultBaseFrequency={others[0]:g}`."
        )
    if unitless:
        remarks.notices.append(f"{unitless} lines give no unit of length. For distances only, it is taken as km.")
    if default := int((net.line.max_i_ka == _DEFAULT_AMPS / 1000).sum()):
        remarks.notices.append(
            f"{default} lines have OpenDSS's default rating of 400 A. Set normamps to judge loading."
        )


def _mark_phases(net: Net, dss: Any, index: dict[str, int]) -> None:
    """Say which phases reach each bus from a source or a transformer. An island, which none reaches, keeps all."""
    conductors = nx.Graph()
    for kind in ("line", "reactor", "capacitor"):
        for element in elements(dss, kind):
            if element.is_closed:
                start, end = index[element.buses[0]], index[element.buses[-1]]
                conductors.add_edges_from(((start, phase), (end, phase)) for phase in element.phase_letters)
    conductors.add_node("supply")
    for kind in ("vsource", "transformer"):
        for element in elements(dss, kind):
            conductors.add_edges_from(("supply", (index[bus], phase)) for bus in element.buses for phase in "abc")
    live = nx.node_connected_component(conductors, "supply")
    net.bus["phases"] = ["".join(phase for phase in "abc" if (bus, phase) in live) or "abc" for bus in net.bus.index]


def _add_transformer(net: Net, dss: Any, element: Element, index: dict[str, int]) -> None:
    windings = _windings(dss, element)
    if any(nodes != [1, 2, 3, 0] for nodes in element.nodes):
        raise element.refuse("swaps phases or has its star point on one", "Connect it to nodes 1.2.3.0.")
    first = 0 if windings[0]["kv"] >= windings[1]["kv"] else 1
    high, low = windings[first], windings[1 - first]
    value = dss.Properties.Value
    resistance, reactance = high["r"] + low["r"], dss.Transformers.Xhl()
    no_load, magnetising, mva = float(value("%noloadloss")), float(value("%imag")), windings[0]["kva"] / 1000
    lag = 30 if value("leadlag").lower() in ("lag", "ansi") else -30
    tap = high["tap"] - 1
    pp.create_transformer_from_parameters(
        net,
        index[element.buses[first]],
        index[element.buses[1 - first]],
        mva,
        high["kv"],
        low["kv"] * low["tap"],
        resistance,
        math.hypot(resistance, reactance),
        10 * no_load * mva,
        math.hypot(no_load, magnetising),
        shift_degree=lag if high["delta"] != low["delta"] else 0,
        name=element.name,
        in_service=element.is_closed,
        vector_group=("D" if high["delta"] else "YN") + ("d" if low["delta"] else "yn"),
        vk0_percent=math.hypot(resistance, reactance),
        vkr0_percent=resistance,
        **NO_ZERO_SEQUENCE_MAGNETISING,
        leakage_resistance_ratio_hv=_ALL_BUT,  # OpenDSS has the magnetising branch at the second winding
        leakage_reactance_ratio_hv=_ALL_BUT,
        tap_side="hv",
        tap_changer_type="Ratio",
        tap_neutral=0,
        tap_pos=int(np.sign(tap)),
        tap_step_percent=100 * abs(tap),
    )


def _add_reactance(net: Net, dss: Any, element: Element, index: dict[str, int], remarks: Remarks) -> None:
    if element.phases != 3:
        raise element.refuse("does not have three phases", "Remove it, or give it phases=3.")
    if not element.is_closed:
        remarks.notices.append(f"{element.kind}.{element.name} is open, and left out.")
        return
    matrix, ends = admittance(dss)[:3, :3], (index[element.buses[0]], index[element.buses[-1]])
    if ends[0] != ends[1]:
        _check_phases_run_straight(element)
        add_impedance(net, ends, *sequences(impedance(matrix))[:2], element.name)
    else:
        positive, zero, _ = sequences(matrix)
        mva = positive.conjugate() * net.bus.vn_kv[ends[0]] ** 2
        pp.create_shunt(net, ends[0], mva.imag, mva.real, name=element.name)
        if abs(zero - positive) > 1e-3 * abs(positive):
            remarks.warnings.append(f"{element.kind}.{element.name} is taken as in an earthed star, which it is not.")


def _by_phase(element: Element, kw: float, kvar: float) -> dict[str, float]:
    letters = element.phase_letters
    if not letters:
        raise NetworkError(f"{element.kind}.{element.name} is on no phase. Connect it to nodes from 1 to 3.")
    share = {phase: (phase in letters) / len(letters) / 1000 for phase in "abc"}
    return {f"p_{p}_mw": kw * share[p] for p in "abc"} | {f"q_{p}_mvar": kvar * share[p] for p in "abc"}


def _add_loads(net: Net, dss: Any, index: dict[str, int], remarks: Remarks) -> None:
    between, rows = [], []
    for load in elements(dss, "load"):
        dss.Loads.Name(load.name)
        powers, letters = _by_phase(load, dss.Loads.kW(), dss.Loads.kvar()), load.phase_letters
        if len(letters) == 2:
            between.append(load.name)
        phase = letters if len(letters) == 3 else letters[0]
        rows.append(
            powers | {"bus": index[load.buses[0]], "name": load.name, "in_service": load.is_closed, "phase": phase}
        )
    _add_at_once(net, "asymmetric_load", rows)
    if between:
        remarks.warnings.append(
            f"{len(between)} loads ({some(between, 3)}) are on two phases. Their homes take the first of them."
        )


def _add_generation(net: Net, dss: Any, index: dict[str, int]) -> None:
    rows = []
    for kind, rating in (("generator", "kw"), ("pvsystem", "pmpp"), ("storage", "kw")):
        for each in elements(dss, kind):
            powers = _by_phase(each, *(float(dss.Properties.Value(name) or 0) for name in (rating, "kvar")))
            name = f"{kind}.{each.name}"
            rows.append(powers | {"bus": index[each.buses[0]], "name": name, "in_service": each.is_closed})
    _add_at_once(net, "asymmetric_sgen", rows)


def _add_at_once(net: Net, table: str, rows: list[dict[str, Any]]) -> None:
    """pandapower adds such rows only one by one, and copies the table each time. Its first gives the defaults."""
    if rows:
        getattr(pp, f"create_{table}")(net, **rows[0])
        defaults = net[table].loc[[0] * len(rows)].reset_index(drop=True)
        net[table] = defaults.assign(**pd.DataFrame(rows)).astype(defaults.dtypes)
