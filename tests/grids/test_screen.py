"""Many steps at once: the batch's power flow against pandapower, and the screen against the power flow."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from grids.flow.batch import with_homes, without_homes
from grids.flow.flow_results import BatchResults
from grids.limits import on_low_voltage
from grids.screen import Screen
from tests.grids.cases import broken, solved_batch
from tests.networks import Bench, two_stations, with_zero_sequence

STEPS = 200


@functools.cache
def reference(three_phase):
    return Bench(with_zero_sequence(two_stations()), ["a", "b", "c", "abc"] if three_phase else None).reference


def powers(circuit, seed):
    """From nearly nothing to well past the limits, importing and exporting."""
    chance, homes = np.random.default_rng(seed), len(circuit.home_rows)
    size = chance.uniform(0, 1, (STEPS, 1)) ** 2 * (15 if circuit.model.phases == 3 else 40)
    shape = chance.uniform(-1, 1, (STEPS, 1)) + chance.uniform(-0.5, 0.5, (STEPS, homes))
    return size * shape, size * chance.uniform(-0.3, 0.3, (STEPS, homes))


@pytest.mark.parametrize("three_phase", [False, True])
def test_a_batch_gives_pandapowers_figures_in_every_place_of_it(three_phase):
    flow = reference(three_phase)
    grid_kw, grid_kvar = powers(flow.circuit, 0)
    batch, results = solved_batch(flow.circuit, grid_kw, grid_kvar), BatchResults(flow.circuit)
    rows = results.each_batch(batch.states, np.arange(STEPS))
    readings = np.vstack([results.readings(batch.states.injected_pu[each]) for each in rows])
    for step in (0, 13, 31, 32, STEPS - 1):
        assert flow.solve(grid_kw[step], grid_kvar[step])
        assert_allclose(batch.vm_pu[step], flow.vm_pu, rtol=0, atol=1e-6)
        assert_allclose(readings[step], flow.read(), rtol=1e-3 if three_phase else 1e-6, atol=1e-4)


LIMITS = {
    "overvoltage": {"max_vm_pu": 1.07, "max_loading_percent": 1e6},
    "undervoltage": {"max_vm_pu": 2.0, "min_vm_pu": 0.96, "max_loading_percent": 1e6},
    "loading": {"max_vm_pu": 2.0, "max_loading_percent": 15},
    "unbalance": {"max_vm_pu": 2.0, "max_loading_percent": 1e6, "max_unbalance_percent": 0.3},
}
KINDS_AND_PHASES = [(kind, each) for kind in LIMITS for each in (False, True) if each or kind != "unbalance"]


@pytest.mark.parametrize(("kind", "three_phase"), KINDS_AND_PHASES)
@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), leeway_kw=st.sampled_from([0.0, 0.5]))
def test_no_cleared_step_breaks_a_limit_and_many_that_hold_are_cleared(kind, three_phase, seed, leeway_kw):
    circuit = reference(three_phase).circuit
    limits, (grid_kw, grid_kvar) = on_low_voltage(circuit.model, **LIMITS[kind]), powers(circuit, seed)
    screen, others, none = Screen(circuit, limits), without_homes(circuit, None, STEPS), np.zeros_like(grid_kw)
    leeway_pu = np.abs(with_homes(circuit, others, none + leeway_kw, none).power - others.power)
    is_cleared = screen.clears(screen.bounds(with_homes(circuit, others, grid_kw, grid_kvar), leeway_pu), None)
    for moved_kw in (leeway_kw, -leeway_kw, np.random.default_rng(seed).choice([-leeway_kw, leeway_kw], grid_kw.shape)):
        is_broken = broken(circuit, limits, grid_kw + moved_kw, grid_kvar)
        assert is_broken.any()
        assert not (is_cleared & is_broken).any()
    assert is_cleared.sum() > (0.2 if leeway_kw else 0.5) * (~is_broken).sum()


def test_a_step_near_collapse_is_neither_cleared_nor_solved_in_a_batch():
    circuit = reference(False).circuit
    grid_kw = np.outer([1.0, 1e4], np.ones(len(circuit.home_rows)))
    screen = Screen(circuit, on_low_voltage(circuit.model, 1e9, max_loading_percent=1e9))
    injections = with_homes(circuit, without_homes(circuit, None, 2), grid_kw, 0 * grid_kw)
    assert screen.clears(screen.bounds(injections), None).tolist() == [True, False]
    assert solved_batch(circuit, grid_kw, 0 * grid_kw).is_solved.tolist() == [True, False]
