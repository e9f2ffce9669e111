"""What several tests of the network share: a village in OpenDSS, rules on a bench, and batches of steps."""

import numpy as np

from grids.batch_solver import BatchSolver
from grids.flow.flow_results import BatchResults
from grids.inverters.steps import Asked
from grids.limits import KINDS, excesses, on_low_voltage
from grids.rules.areas import Areas
from grids.rules.envelope import Envelope
from grids.rules.madeira import Disconnect, Reduce
from grids.rules.max_export import MaxExport

PHASE_V = 400 / np.sqrt(3)
MODEL = """\
clear
set defaultbasefreq=50
/* a village
   of three homes */
new object=circuit.village basekv=20 pu=1.02 mvasc3=30 mvasc1=25  ! a weak source
new transformer.t phases=3 windings=2 xhl=4 %noloadloss=0.2 %imag=0.5
~ wdg=1 bus=sourcebus conn=delta kv=20 kva=160 %r=0.6
more wdg=2 bus=1 conn=wye kv=0.41 kva=160 %r=0.7  // at no load, above the base
new linecode.cable nphases=3 r1=0.32 x1=0.08 r0=1.2 x0=0.3 c1=300 c0=200 units=km normamps=200
new line.main 1 2 linecode=cable length=300 units=m
new line.far bus1=2.1.2.3, bus2=End.1.2.3 linecode = cable length=500 units=ft
new line.drop phases=1 bus1=2.2 bus2=house.2 rmatrix=[2.3] xmatrix=(0.2) cmatrix="0" length=0.03 units=km normamps=60
new load.one bus1=end.1 phases=1 kv=0.23 kw=7 pf=1
new load.two bus1=house.2 phases=1 kv=0.23 kw=4 pf=1
new load.three bus1=2 kv=0.4 kw=9 pf=1
set voltagebases=[20, 0.4]
calcv
"""
RULES = {
    "equal": lambda circuit, limits, kva: Envelope(limits, np.ones_like(kva)),
    "proportional": lambda circuit, limits, kva: Envelope(limits, kva),
    "max_export": lambda circuit, limits, kva: MaxExport(circuit, limits),
    "reduce": lambda circuit, limits, kva: Reduce(limits),
    "disconnect": lambda circuit, limits, kva: Disconnect(circuit, limits),
}


def under(bench, name, max_vm_pu=1.08, max_percent=100, kva=1.0, by_feeder=False, **more):
    def rule(circuit):
        limits = Areas(
            circuit,
            on_low_voltage(circuit.model, max_vm_pu, max_loading_percent=max_percent),
            by_feeder=by_feeder or name == "max_export",
        )
        return RULES[name](circuit, limits, np.full(bench.count, kva))

    return bench.equip(rule=rule, **more)


def put(table, index, column, value):
    table.loc[index, column] = value


def solved_batch(circuit, grid_kw, grid_kvar):
    asked = Asked(grid_kw, grid_kvar, np.zeros_like(grid_kw), np.zeros(grid_kw.shape, dtype=bool))
    return BatchSolver(circuit, None).solve(None, asked)


def broken(circuit, limits, grid_kw, grid_kvar):
    batch, results = solved_batch(circuit, grid_kw, grid_kvar), BatchResults(circuit)
    is_broken = np.ones((len(KINDS), len(grid_kw)), dtype=bool)
    for rows in results.each_batch(batch.states, np.flatnonzero(batch.is_solved)):
        is_broken[:, rows] = excesses(limits, results).broken
    return is_broken.any(axis=0)
