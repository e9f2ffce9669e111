"""The two solvers of an MPC plan."""

import pytest

from agents.controllers.mpc.milp import Milp

HIGHS = Milp(mip_max_nodes=1_000_000)
BOTH_SOLVERS = pytest.mark.parametrize("solver", ["exact", "highs"])
