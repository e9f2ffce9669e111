"""An OpenDSS circuit in pandapower's tables.

Impedances come from each element's admittance matrix, so line codes, geometries and units need no second reading. An
element that a balanced flow cannot describe is there all the same, for the map and for the search of paths. Its column
`by_conductor` then says why. The column `element` has each row's name in OpenDSS.
"""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from grids.arrays import Complexes
from grids.sources import DEFAULT_RATING, Net, Remarks, some
from grids.sources.impedance import NO_ZERO_SEQUENCE_MAGNETISING, add_impedance, add_source
from grids.sources.opendss.elements import Element, Line, Power, Source, Transformer
from grids.sources.opendss.engine import Dss
from grids.sources.opendss.inventory import Inventory
from grids.sources.opendss.script import Script

ELEMENT_TABLES = ("line", "trafo", "impedance", "shunt")
_ALL_BUT = 0.9999
_DEFAULT_AMPS = 400.0
_LEAST_KM = 1e-6


def convert(dss: Dss, inventory: Inventory, script: Script, remarks: Remarks) -> Net:
    net = pp.create_empty_network(dss.Circuit.Name(), f_hz=inventory.frequency_hz, add_stdtypes=False)
    _add_buses(net, inventory, script, remarks)
    _add_lines(net, inventory, script)
    _doubt_lines(inventory, remarks)
    # A transformer's further buses come last, so that each transformer's first row has its number.
    further = [(each, low) for each in inventory.transformers for low in inventory.sides(each)[2:]]
    windings = [(each, inventory.sides(each)[1]) for each in inventory.transformers] + further
    _add_at_once(net, "trafo", pp.create_transformer_from_parameters, [_trafo(*each, inventory) for each in windings])
    for element in inventory.reactances:
        _add_reactance(net, element, inventory, remarks)
    loads = [_power(each, each.name, inventory) | {"phase": phases_of(each, inventory)} for each in inventory.loads]
    _add_at_once(net, "asymmetric_load", pp.create_asymmetric_load, loads)
    generators = [_power(each, each.full_name, inventory) for each in inventory.generators]
    _add_at_once(net, "asymmetric_sgen", pp.create_asymmetric_sgen, generators)
    for group in inventory.source_groups():
        _add_source(net, group, inventory)
    kinds = (inventory.lines, inventory.transformers, inventory.reactances, inventory.loads, inventory.generators)
    there = {each.full_name for kind in (*kinds, inventory.sources) for each in kind}
    if off := [name for name in dss.Circuit.AllElementNames() if name.lower() not in there and _is_off(dss, name)]:
        remarks.notices.append(f"{len(off)} elements of the OpenDSS model are disabled, and left out: {some(off)}.")
    return net


def phases_of(element: Power, inventory: Inventory) -> str:
    """As they were traced, or by their numbers where none has supply."""
    traced = {inventory.traced.phase_of((element.buses[0], number)) for number in element.nodes[0]}
    numbered = {"abc"[number - 1] for number in element.nodes[0] if 1 <= number <= 3}
    return "".join(sorted(traced)) or "".join(sorted(numbered)) or "a"


def _is_off(dss: Dss, name: str) -> bool:
    dss.Circuit.SetActiveElement(name)
    return not dss.CktElement.Enabled()


def _add_buses(net: Net, inventory: Inventory, script: Script, remarks: Remarks) -> None:
    index, traced = inventory.buses, inventory.traced
    names = sorted(index, key=index.__getitem__)
    pp.create_buses(net, len(names), [traced.kv[name] for name in names], [index[name] for name in names], names)
    points = ({"coordinates": script.coordinates.get(name), "type": "Point"} for name in names)
    net.bus["geo"] = [json.dumps(point) if point["coordinates"] else None for point in points]
    phases: dict[str, set[str]] = {name: set() for name in names}
    for node in traced.labels:
        phases[node[0]].add(traced.phase_of(node))
    net.bus["phases"] = ["".join(sorted(phases[name])) or "abc" for name in names]  # an island keeps all
    net.bus["spelling"] = [script.spellings.get(name, name) for name in names]
    net.bus["between_phases"] = [name in traced.between_phases for name in names]
    if not script.voltage_bases_kv:
        levels = ", ".join(f"{each:.4g}" for each in sorted(set(traced.kv.values())))
        remarks.notices.append(f"The OpenDSS model sets no voltage bases, so 1 pu is the rated voltage: {levels} kV.")


def _marks(element: Element, is_usual: bool = True, unusual: str = "") -> dict[str, str]:
    """Its name, and why it has no balanced form."""
    reason = "" if is_usual else unusual
    if element.is_closed and element.open_conductors:
        reason = "has only some of its phases open"
    elif max(map(max, element.nodes)) > 3:
        reason = "has a neutral conductor of its own"
    return {"element": element.full_name, "by_conductor": reason and f"{element.full_name} {reason}"}


def _runs_straight(element: Element) -> bool:
    return element.nodes[0] == element.nodes[1] and 0 not in element.nodes[0]


def _sequences(matrices: Complexes) -> tuple[Complexes, Complexes]:
    """The positive and zero sequence, as if the conductors were three, and transposed."""
    size, own = matrices.shape[-1], np.trace(matrices, axis1=-2, axis2=-1)
    mutual = (matrices.sum(axis=(-2, -1)) - own) / max(size * (size - 1), 1)
    return own / size - mutual, own / size + 2 * mutual


def _add_lines(net: Net, inventory: Inventory, script: Script) -> None:
    lines = inventory.lines
    if not lines:
        return
    ohm, siemens = np.full((2, len(lines)), 1j), np.zeros((2, len(lines)), dtype=np.complex128)
    sizes = np.array([0 if line.open_conductors else len(line.nodes[0]) for line in lines])
    for size in set(sizes.tolist()) - {0}:  # an open line's matrix says nothing of its conductors
        rows = np.flatnonzero(sizes == size)
        matrices = np.array([lines[row].siemens[:size] for row in rows])
        ohm[:, rows] = _sequences(np.linalg.inv(-matrices[:, :, size:]).astype(np.complex128))
        siemens[:, rows] = _sequences(2 * (matrices[:, :, :size] + matrices[:, :, size:]))
    km, columns = np.array([max(line.km, _LEAST_KM) for line in lines]), {}
    for sequence, mark in enumerate(("", "0")):
        columns[f"r{mark}_ohm_per_km"], columns[f"x{mark}_ohm_per_km"] = (
            ohm[sequence].real / km,
            ohm[sequence].imag / km,
        )
        columns[f"c{mark}_nf_per_km"] = np.maximum(siemens[sequence].imag, 0) * 1e9 / (2 * math.pi * net.f_hz) / km
    pp.create_lines_from_parameters(
        net,
        *([inventory.buses[line.buses[end]] for line in lines] for end in (0, 1)),
        length_km=km,
        max_i_ka=[line.rated_a / 1000 for line in lines],
        name=[line.name for line in lines],
        in_service=[line.is_closed for line in lines],
        **columns,
    )
    marks = [_marks(line, _runs_straight(line), "joins other nodes at its two ends") for line in lines]
    net.line = net.line.assign(**pd.DataFrame(marks))
    net.line[DEFAULT_RATING] = [_has_default_rating(line, script) for line in lines]


def _doubt_lines(inventory: Inventory, remarks: Remarks) -> None:
    given_hz = {each.frequency_hz for each in inventory.lines} | {each.frequency_hz for each in inventory.sources}
    if others := sorted(given_hz - {inventory.frequency_hz}):
        remarks.warnings.append(
            f"The model has data given at {others[0]:g} Hz, but OpenDSS solves it at {inventory.frequency_hz:g} Hz and "
            f"rescales its lines; so does this run. If that is not meant, start it with "
            f"`Set DefaultBaseFrequency={others[0]:g}`."
        )
    if unitless := sum(not line.has_unit for line in inventory.lines):
        remarks.notices.append(f"{unitless} lines give no unit of length. For distances only, it is taken as km.")


def _has_default_rating(line: Line, script: Script) -> bool:
    return line.rated_a == _DEFAULT_AMPS and script.rated.isdisjoint({"line", line.full_name, f"linecode.{line.code}"})


def _trafo(element: Transformer, low_side: int, inventory: Inventory) -> dict[str, Any]:
    high_side = inventory.sides(element)[0]
    high, low = element.windings[high_side], element.windings[low_side]
    resistance, mva = high.resistance_percent + low.resistance_percent, element.windings[0].kva / 1000
    short_circuit = math.hypot(resistance, element.reactance_percent)
    tapped = element.windings[element.tapped]
    (lowest, highest, _), step = tapped.tap_range, tapped.tap_step
    is_usual = element.phases == 3 and element.nodes == [[1, 2, 3, 0]] * 2
    return {
        "hv_bus": inventory.buses[high.bus],
        "lv_bus": inventory.buses[low.bus],
        "sn_mva": mva,
        "vn_hv_kv": inventory.tracer.three_phase_kv(high) * (1 if high is tapped else high.tap),
        "vn_lv_kv": inventory.tracer.three_phase_kv(low) * (1 if low is tapped else low.tap),
        "vkr_percent": resistance,
        "vk_percent": short_circuit,
        "pfe_kw": 10 * element.no_load_percent * mva,
        "i0_percent": math.hypot(element.no_load_percent, element.magnetising_percent),
        "shift_degree": (30 if element.is_lagging else -30) if high.is_delta != low.is_delta else 0,
        "name": element.name,
        "in_service": element.is_closed,
        "vector_group": ("D" if high.is_delta else "YN") + ("d" if low.is_delta else "yn"),
        "vk0_percent": short_circuit,
        "vkr0_percent": resistance,
        **NO_ZERO_SEQUENCE_MAGNETISING,
        "leakage_resistance_ratio_hv": _ALL_BUT,  # OpenDSS has the magnetising branch at the second winding
        "leakage_reactance_ratio_hv": _ALL_BUT,
        "tap_side": "hv" if high is tapped else "lv",
        "tap_changer_type": "Ratio",
        "tap_neutral": 0.0,
        "tap_step_percent": 100 * step,
        "tap_pos": round((tapped.tap - 1) / step, 9),
        "tap_min": round((min(lowest, tapped.tap) - 1) / step, 9),
        "tap_max": round((max(highest, tapped.tap) - 1) / step, 9),
        **_marks(element, is_usual, "is not a three-phase transformer with two windings on nodes 1, 2, 3 and 0"),
    }


def _mark(net: Net, table: str, row: int, marks: dict[str, str]) -> None:
    for column, text in marks.items():
        net[table].loc[row, column] = text


def _add_reactance(net: Net, element: Element, inventory: Inventory, remarks: Remarks) -> None:
    if not element.is_closed:
        remarks.notices.append(f"{element.full_name} is open, and left out.")
        return
    size, start, end = len(element.nodes[0]), inventory.buses[element.buses[0]], inventory.buses[element.buses[-1]]
    matrix, is_usual = element.siemens[:size, :size], element.phases == 3
    if element.is_shunt:
        mva = complex(_sequences(matrix)[0]).conjugate() * net.bus.vn_kv[start] ** 2 if is_usual else 0j
        table, row = "shunt", pp.create_shunt(net, start, mva.imag, mva.real, name=element.name)
    else:
        positive, zero = _sequences(np.linalg.pinv(matrix).astype(np.complex128))
        table, row = "impedance", add_impedance(net, (start, end), complex(positive), complex(zero), element.name)
        is_usual = is_usual and _runs_straight(element)
    _mark(net, table, row, _marks(element, is_usual, "is not on three phases that run straight"))


def _add_source(net: Net, group: list[Source], inventory: Inventory) -> None:
    first, bus = group[0], inventory.buses[group[0].buses[0]]
    vm_pu = np.mean([abs(each.volts[0]) for each in group]) * math.sqrt(3) / (1000 * net.bus.vn_kv[bus])
    positive, zero = _sequences(np.linalg.inv(first.siemens[: first.phases, : first.phases]).astype(np.complex128))
    degrees = float(np.degrees(np.angle(first.volts[0])))
    row = add_source(net, bus, round(float(vm_pu), 12), degrees, complex(positive), complex(zero))
    is_usual = first.phases == 3 and not any(first.nodes[1])
    _mark(net, "impedance", row, _marks(first, is_usual, "is not an earthed three-phase source"))
    for column in ("phases", "between_phases"):
        net.bus.loc[net.impedance.from_bus[row], column] = net.bus[column][bus]


def _power(element: Power, name: str, inventory: Inventory) -> dict[str, Any]:
    phases = phases_of(element, inventory)
    share = {phase: (phase in phases) / len(phases) / 1000 for phase in "abc"}
    return {
        "bus": inventory.buses[element.buses[0]],
        "name": name,
        "in_service": element.is_closed,
        **{f"p_{phase}_mw": element.kw * share[phase] for phase in "abc"},
        **{f"q_{phase}_mvar": element.kvar * share[phase] for phase in "abc"},
    }


def _add_at_once(net: Net, table: str, create: Callable[..., int], rows: list[dict[str, Any]]) -> None:
    """pandapower would copy the table for each row that it adds. Its first gives the defaults."""
    if rows:
        create(net, **rows[0])
        defaults = net[table].loc[[0] * len(rows)].reset_index(drop=True)
        types = defaults.dtypes.drop([name for name in rows[0] if name.startswith("tap_")])
        net[table] = defaults.assign(**pd.DataFrame(rows)).astype(types)
