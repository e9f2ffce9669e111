"""Power flow by `pandapower.runpp`, with a load for each home."""

import copy
import warnings

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import LoadflowNotConverged

from grids import topology
from grids.arrays import Floats, Ints
from grids.flow import Reading
from grids.flow.circuit import extract
from grids.sources import Net, NetworkError


class PandapowerFlow:
    precision_pu = 1e-9

    def __init__(self, net: Net, buses: Ints) -> None:
        self._net = net = copy.deepcopy(net)
        self._buses = buses
        self._loads = pp.create_loads(net, buses, p_mw=0.0)
        self._low_voltage_buses = sorted(topology.low_voltage_buses(net))
        try:
            solved = self._run()
        except Exception as error:  # pandapower raises whatever bad network data happens to trip
            raise NetworkError(f"pandapower cannot solve it ({error}). Check it with pandapower.diagnostic.") from error
        if not solved:
            raise NetworkError("its power flow fails even without homes. Check it with pandapower.diagnostic.")
        if "V" not in net._ppc["internal"]:
            raise NetworkError("all its buses are slack buses. Add the lines that lead to the homes.")
        self.circuit = extract(net, buses)
        self.voltage = self.circuit.nodes.idle_voltage.copy()
        self.vm_pu = np.zeros(len(buses))

    def _run(self) -> bool:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # a diverging solve warns of singular matrices before it gives up
            # Steep inverter curves need the finer tolerance; very short lines can put it out of reach.
            for tolerance in (1e-10, 1e-8):
                try:
                    # With numba, pandapower would spend seconds compiling in every run.
                    pp.runpp(self._net, numba=False, tolerance_mva=tolerance, max_iteration=20)
                except LoadflowNotConverged:
                    continue
                return True
        return False

    def solve(self, grid_kw: Floats, grid_kvar: Floats) -> bool:
        net = self._net
        net.load.loc[self._loads, "p_mw"] = grid_kw / 1000
        net.load.loc[self._loads, "q_mvar"] = grid_kvar / 1000
        if not self._run():
            return False
        self.voltage[self.circuit.node_of_row] = net._ppc["internal"]["V"]
        self.vm_pu[:] = net.res_bus.vm_pu.loc[self._buses]
        return True

    def reading(self) -> Reading:
        net = self._net
        vm_pu = net.res_bus.vm_pu.loc[self._low_voltage_buses]
        losses_mw = sum(net[f"res_{table}"].pl_mw.sum() for table in ("line", "trafo", "trafo3w", "impedance"))
        losses_mw += (net.res_switch.p_from_mw + net.res_switch.p_to_mw).sum()
        return Reading(
            vm_pu.min(),
            vm_pu.max(),
            net.res_line.loading_percent.max(),
            pd.Series([*net.res_trafo.loading_percent, *net.res_trafo3w.loading_percent], dtype=float).max(),
            1000 * losses_mw,
            1000 * (net.res_ext_grid.p_mw.sum() + net.res_gen.p_mw[net.gen.slack].sum()),
        )
