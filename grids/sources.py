"""Where networks come from: pandapower's own by name, and users' files."""

import random
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandapower as pp
import pandapower.networks as pn

Net = Any  # pandapower's network: a mapping of tables


class NetworkError(Exception):
    """A network cannot be used. The message gives the cause and the remedy."""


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


def _built_in() -> dict[str, Callable[[], Net]]:
    networks: dict[str, Callable[[], Net]] = {"cigre_lv": pn.create_cigre_network_lv, "schutterwald": _schutterwald}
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


def from_json(text: str) -> Net:
    """Read pandapower's JSON, of any version, with its checks on deserialisation left on."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            net = pp.from_json_string(text, convert=True)
    except Exception as error:  # pandapower raises whatever a damaged file happens to trip
        raise NetworkError(f"pandapower cannot read it ({error}). Save it again with pandapower.to_json.") from error
    if not isinstance(net, pp.pandapowerNet):
        raise NetworkError("it is not a pandapower network. Save the network with pandapower.to_json.")
    return net
