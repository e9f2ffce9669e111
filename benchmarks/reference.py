"""What a step costs the obvious way. Every doubt is settled in its favour."""

import statistics
import time

import numpy as np
import pandapower as pp
import pandas as pd

import cosim
from agents.controllers.mpc.controller import Mpc
from agents.controllers.mpc.horizon import Start
from agents.controllers.mpc.milp import Milp
from agents.controllers.mpc.problem import Problem
from scenarios.building.case import Case


def problem_at(case: Case, step: int, member: int, soc: float) -> Problem:
    """The plan that one of the case's MPC homes has to make."""
    (mpc,), homes = case.fleet.controllers, case.fleet.homes
    assert isinstance(mpc, Mpc)
    home = mpc.members[member]
    stored_kwh = soc * homes.batteries["capacity_kwh"][home]
    return mpc.problem(member, Start(step, stored_kwh, 1.0, case.feeder.export_limit_kw[home]))


def highs_seconds(case: Case, result: cosim.Result, samples: int) -> float:
    """The mean time of one plan, over homes and steps drawn from the whole run, at their states in that run.

    The model is persistent and already built, and HiGHS keeps its default tolerances and stops at the node limit.
    """
    soc = result.timeseries.soc.to_numpy().reshape(case.timeline.steps, -1)
    milp, chance, seconds = Milp(mip_rel_gap=1e-4, mip_feasibility_tolerance=1e-6), np.random.default_rng(0), []
    for step in np.linspace(1, case.timeline.steps - 96, samples + 1).astype(int).tolist():
        home = int(chance.integers(soc.shape[1]))
        problem = problem_at(case, step, home, soc[step - 1, home])
        start = time.perf_counter()
        milp.solve(problem)
        seconds.append(time.perf_counter() - start)
    return statistics.mean(seconds[1:])


def runpp_seconds(result: cosim.Result, samples: int) -> float:
    """The median time of `runpp` with numba, over steps from the whole run. One call a step solves no volt-watt."""
    net, homes = pp.from_json(str(result.folder / "network.json")), result.households
    pp.create_loads(net, homes.bus.to_numpy(dtype=int), p_mw=0.0)
    powers = pd.read_parquet(result.folder / "timeseries.parquet", columns=["grid_kw", "grid_kvar"])
    by_step, seconds = powers.to_numpy().reshape(-1, len(homes), 2) / 1000, []
    for step in np.linspace(0, len(by_step) - 1, samples).astype(int):
        net.load[["p_mw", "q_mvar"]] = by_step[step]
        start = time.perf_counter()
        pp.runpp(net)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)
