"""The networks that come with pandapower, by name."""

import math
import random
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandapower as pp
import pandapower.networks as pn

from grids.sources import DEFAULT_RATING, Net
from grids.sources.impedance import NO_ZERO_SEQUENCE_MAGNETISING, add_source


def _seeded(create: Callable[[], Net]) -> Net:
    """Kerber networks draw their service cables from `random`: make one name mean one network."""
    state = random.getstate()
    random.seed(0)
    try:
        return create()
    finally:
        random.setstate(state)


def _schutterwald() -> Net:
    """As `pandapower.networks.lv_schutterwald`, without the power flow on which that spends seconds compiling."""
    net = pp.from_json(str(Path(pn.__file__).with_name("lv_schutterwald.json")))
    net.load = net.load[net.load.type != "HP"]
    return net


def _ieee_european_lv() -> Net:
    """pandapower's copy, with the source, the transformer's zero sequence and the power factor as published."""
    net = pp.from_json(str(Path(pn.__file__).with_name("IEEE_European_LV_On_Peak_566.json")))
    net.sn_mva = 1.0  # pandapower's tolerance is a share of this
    net.line[DEFAULT_RATING] = True  # none are published
    for column, value in NO_ZERO_SEQUENCE_MAGNETISING.items():
        net.trafo[column] = value
    for phase in "abc":
        net.asymmetric_load[f"q_{phase}_mvar"] = net.asymmetric_load[f"p_{phase}_mw"] * math.tan(math.acos(0.95))
    # A three-phase fault draws 3,000 A with X/R = 4, and one to earth 5 A with X0/R0 = 3. The transformer's delta
    # keeps the zero sequence from the homes, so the small share of the positive sequence in that fault is ignored.
    phase_v = 11_000 / math.sqrt(3)
    positive_ohm, zero_ohm = phase_v / 3000 * (1 + 4j) / abs(1 + 4j), 3 * phase_v / 5 * (1 + 3j) / abs(1 + 3j)
    net.ext_grid = net.ext_grid.iloc[:0]
    add_source(net, 0, 1.05, 0.0, positive_ohm, zero_ohm)
    return net


def _built_in() -> dict[str, Callable[[], Net]]:
    networks: dict[str, Callable[[], Net]] = {
        "cigre_lv": pn.create_cigre_network_lv,
        "ieee_european_lv": _ieee_european_lv,
        "schutterwald": _schutterwald,
    }
    for function in dir(pn):
        if function.startswith(("create_kerber_", "kb_extrem_")):
            name = function.removeprefix("create_").replace("kb_", "kerber_")
            networks[name] = partial(_seeded, getattr(pn, function))
    dickert = {
        "short_cable_single": ("short", "cable", "single"),
        "short_cable_multiple": ("short", "cable", "multiple"),
        "middle_cable": ("middle", "cable", "multiple"),
        "middle_overhead": ("middle", "C&OHL", "multiple"),
        "long_cable": ("long", "cable", "multiple"),
        "long_overhead": ("long", "C&OHL", "multiple"),
    }
    for name, kind in dickert.items():
        for case in ("good", "average", "worse"):
            networks[f"dickert_{name}_{case}"] = partial(pn.create_dickert_lv_network, *kind, case)
    return networks


BUILT_IN = _built_in()
