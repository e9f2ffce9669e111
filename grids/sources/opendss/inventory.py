"""All that OpenDSS has built, numbered as in pandapower's tables."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from grids.sources.impedance import LEAST_OHM_PER_SQUARED_KV
from grids.sources.opendss import elements, engine
from grids.sources.opendss.elements import Element, Line, Power, Source, Transformer, Winding
from grids.sources.opendss.script import Script
from grids.sources.opendss.tracing import Traced, Tracer

_MAX_NUMBERED_BUS = 10_000_000  # pandapower keeps an array as long as the highest index
_Element = TypeVar("_Element", bound=Element)


class Inventory(NamedTuple):
    frequency_hz: float
    buses: dict[str, int]  # each one's index
    lines: list[Line]  # in the order of their indices
    transformers: list[Transformer]
    reactances: list[Element]  # capacitors and reactors
    sources: list[Source]
    loads: list[Power]
    generators: list[Power]
    traced: Traced
    tracer: Tracer

    def sides(self, transformer: Transformer) -> list[int]:
        """Its winding of the highest voltage, and then the first at each further bus."""
        windings = transformer.windings
        high = max(range(len(windings)), key=lambda number: self.tracer.three_phase_kv(windings[number]))
        others = {winding.bus: number for number, winding in reversed(list(enumerate(windings))) if number != high}
        return [high, *sorted(others.values())]

    def source_groups(self) -> list[list[Source]]:
        """Each is one of pandapower's external grids. Sources of one phase at one bus count as one."""
        groups: dict[tuple[str, str], list[Source]] = {}
        for source in self.sources:
            if source.is_closed:
                groups.setdefault((source.buses[0], source.name if source.phases > 1 else ""), []).append(source)
        return list(groups.values())


def take_inventory(dss: engine.Dss, script: Script, earlier: Inventory | None) -> Inventory:
    """What OpenDSS could not solve as it stands is mended by commands, which are added to `script`."""
    dss.Text.Command("makebuslist")
    lines = _in_order(elements.lines(dss), earlier.lines if earlier else [])
    transformers = _in_order(elements.transformers(dss), earlier.transformers if earlier else [])
    reactances = [each for kind in ("capacitor", "reactor") for each in elements.elements(dss, kind)]
    sources, loads, generators = list(elements.sources(dss)), list(elements.loads(dss)), list(elements.generators(dss))
    tracer = Tracer([*lines, *reactances])
    traced = tracer.trace(sources, transformers, loads + generators, script.voltage_bases_kv)
    buses = _numbered([bus for bus in dss.Circuit.AllBusNames() if bus in traced.kv], earlier.buses if earlier else {})
    frequency_hz = dss.Solution.Frequency()
    inventory = Inventory(
        frequency_hz, buses, lines, transformers, reactances, sources, loads, generators, traced, tracer
    )
    script.rating_shares |= elements.rating_shares(dss, lines)  # they outlast a geometry that is laid in parallel
    regulated = _regulated_windings(dss)
    for each in transformers:
        each.tapped = regulated.get(each.name, _tapped_winding(each, inventory.sides(each)))
    # At another frequency than the circuit's, a source would give no voltage.
    mends = [
        f'edit "{each.full_name}" frequency={frequency_hz}' for each in sources if each.frequency_hz != frequency_hz
    ]
    _build(dss, script, mends + [_as_link(each, traced) for each in lines if each.has_no_impedance])
    elements.read_admittances(dss, [*lines, *transformers, *reactances, *sources])
    if stiff := [each for each in lines if _is_too_stiff(each, traced)]:
        _build(dss, script, [_as_link(each, traced) for each in stiff])
        elements.read_admittances(dss, stiff)
    return inventory


def _in_order(found: Iterable[_Element], earlier: list[_Element]) -> list[_Element]:
    place = {each.name: number for number, each in enumerate(earlier)}
    return sorted(found, key=lambda each: place.get(each.name, len(place)))


def _numbered(names: list[str], earlier: dict[str, int]) -> dict[str, int]:
    """A bus named by a number gets that index."""
    numbers = {name: int(name) for name in names if name.isascii() and name.isdigit() and int(name) < _MAX_NUMBERED_BUS}
    uses = Counter(numbers.values())
    index = dict(earlier) or {name: number for name, number in numbers.items() if uses[number] == 1}
    taken = set(index.values())
    free = (number for number in range(len(names) + max(taken, default=0) + 1) if number not in taken)
    return {name: index[name] if name in index else next(free) for name in names}


def _regulated_windings(dss: engine.Dss) -> dict[str, int]:
    control, windings = dss.RegControls, {}
    more = control.First()
    while more:
        windings[control.Transformer().lower()] = control.TapWinding() - 1
        more = control.Next()
    return windings


def _tapped_winding(transformer: Transformer, sides: list[int]) -> int:
    """The one that the model gives a range of taps, or else that of the highest voltage."""
    usual = Winding._field_defaults["tap_range"]
    with_range = [number for number in sides if transformer.windings[number].tap_range != usual]
    return with_range[0] if with_range and len(transformer.windings) == 2 else sides[0]


def _build(dss: engine.Dss, script: Script, mends: list[str]) -> None:
    commands = [("a mended element", each) for each in mends]
    engine.run(dss, commands)
    script.commands += commands
    dss.Solution.BuildYMatrix(2, True)


def _is_too_stiff(line: Line, traced: Traced) -> bool:
    most_siemens = 10 / (LEAST_OHM_PER_SQUARED_KV * traced.kv[line.buses[0]] ** 2)
    return bool(abs(line.siemens[0, 0]) > most_siemens or not np.isfinite(line.siemens[0, 0]))


def _as_link(line: Line, traced: Traced) -> str:
    """An impedance that drops no voltage to speak of, and leaves the solvers enough digits."""
    km = max(line.km, 1e-6)
    ohm = LEAST_OHM_PER_SQUARED_KV / 10 * traced.kv[line.buses[0]] ** 2 / km
    sequences = " ".join(f"{name}={ohm:.6g}" for name in ("r1", "x1", "r0", "x0"))
    return f'edit "{line.full_name}" {sequences} c1=0 c0=0 length={km!r} units=km normamps={line.rated_a!r}'
