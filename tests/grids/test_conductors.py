"""OpenDSS models solved by conductor, against OpenDSS on their own files."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx

from grids.distance import impedance_ohm
from grids.flow.batch import with_homes, without_homes
from grids.inverters import voltage_loop
from grids.inverters.curves import make_inverters
from grids.limits import on_low_voltage
from grids.screen import Screen
from grids.sources import Remarks
from grids.sources.opendss import from_opendss
from tests.grids.cases import broken
from tests.models import HEAD, KINDS, POLES, Original, model
from tests.networks import Bench


def opened(folder, text, **options):
    (folder / "model.dss").write_text(text)
    return Bench(from_opendss(folder / "model.dss", lambda path: path.read_text(), Remarks()), "own", **options)


def names_of(bench):
    return [point.name for point in bench.network.points]


def nominal_v(bench, folder):
    """Across each load, as its own `kv` in the file says."""
    loads, volts = Original(folder / "model.dss").dss.Loads, []
    for name in names_of(bench):
        loads.Name(name)
        is_star = loads.Phases() > 1 and not loads.IsDelta()
        volts.append(1000 * loads.kV() / (np.sqrt(3) if is_star else 1))
    return np.array(volts)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 10_000))
def test_a_random_network_has_opendss_voltages_currents_and_losses(tmp_path_factory, kind, seed):
    folder, grid_kw = tmp_path_factory.mktemp("model"), np.random.default_rng(seed).uniform(-7, 5, POLES)
    bench = opened(folder, model(kind, seed))
    solution = bench.solve(grid_kw.clip(min=0), (-grid_kw).clip(min=0), 0.3)
    original = Original(folder / "model.dss").solve(names_of(bench), grid_kw, 0.3 * grid_kw.clip(min=0))
    theirs_v = np.array([original.across_v(name).max() for name in names_of(bench)])
    one_pu_v = theirs_v / solution.vm_pu
    assert_allclose(one_pu_v, nominal_v(bench, folder), rtol=0.005)  # 230 V against 400 V over √3
    rated_v = bench.reference.circuit.model.rated_v[bench.reference.circuit.home_rows]
    assert np.abs(one_pu_v[:, None] / np.outer(rated_v, [1, np.sqrt(3), 2]) - 1).min(axis=1).max() < 1e-8
    amperes = [np.abs(original.phasors("Currents", f"line.{name}")).max() for name in original.dss.Lines.AllNames()]
    assert solution.reading.line_loading_percent == approx(max(amperes) / 1.5, rel=1e-6)
    supplied_kw = 0.0
    for name in original.dss.Vsources.AllNames():  # with the losses in its own impedance
        currents, size = original.phasors("Currents", f"vsource.{name}"), original.dss.CktElement.NumPhases()
        ohm = np.linalg.inv(original.phasors("YPrim").reshape(2 * size, -1)[:size, :size])
        supplied_kw += (currents[:size].conj() @ ohm @ currents[:size]).real / 1000 - original.phasors(
            "Powers"
        ).real.sum()
    assert solution.reading.losses_kw == approx(supplied_kw - grid_kw.sum(), abs=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_opendss_as_the_reference_solver_gives_the_same_reading(tmp_path, kind):
    fast, slow = (opened(tmp_path, model(kind), fast=fast).solve(np.arange(POLES), 3, 0.2) for fast in (True, False))
    assert_allclose(fast.vm_pu, slow.vm_pu, rtol=0, atol=1e-7)
    assert fast.reading == approx(slow.reading, rel=1e-4, nan_ok=True)
    assert_allclose(fast.results.homes, slow.results.homes, rtol=1e-4)


@pytest.mark.parametrize("kind", ["four wires", "3 x 230 V, unearthed", "split phase", "between phases"])
@pytest.mark.parametrize("by_newton", [False, True])
def test_curves_follow_the_voltage_across_each_home(tmp_path, monkeypatch, kind, by_newton):
    monkeypatch.setattr(voltage_loop, "MAX_PORTS", 0 if by_newton else 160)
    bench, curve = opened(tmp_path, model(kind)), [[1.01, 1.0], [1.03, 0.0]]
    solution = bench.equip(inverters=make_inverters(np.full(POLES, 12.0), np.array(curve))).solve(0, 12)
    original = Original(tmp_path / "model.dss").solve(names_of(bench), -solution.allowed_kw, np.zeros(POLES))
    across_v = [original.across_v(name) for name in names_of(bench)]
    mean_pu = [volts.mean() / volts.max() * highest for volts, highest in zip(across_v, solution.vm_pu, strict=True)]
    assert_allclose(solution.allowed_kw, 12 * np.interp(mean_pu, *zip(*curve, strict=True)), rtol=0, atol=1e-4)
    assert solution.allowed_kw.min() < 8
    assert bench.feeder.counts["pandapower_fallback_steps"] == 0


@pytest.mark.parametrize("kind", KINDS)
def test_the_screen_clears_no_step_that_breaks_a_limit(tmp_path, kind):
    circuit, chance = opened(tmp_path, model(kind)).reference.circuit, np.random.default_rng(0)
    grid_kw = chance.uniform(-1, 1, (200, POLES)) * chance.uniform(0, 9, (200, 1))
    limits = on_low_voltage(circuit.model, 1.04, 0.96, 30, 2 if kind == "three sources" else 1.2)
    screen, injections = (
        Screen(circuit, limits),
        with_homes(circuit, without_homes(circuit, None, 200), grid_kw, 0 * grid_kw),
    )
    is_cleared, is_broken = (
        screen.clears(screen.bounds(injections), None),
        broken(circuit, limits, grid_kw, 0 * grid_kw),
    )
    assert not (is_cleared & is_broken).any()
    assert min(is_cleared.sum(), is_broken.sum()) > 5


BY_HAND = """
clear
new circuit.c basekv=0.4 r1=1e-7 x1=1e-7 r0=1e-7 x0=1e-7
new line.l phases=4 bus1=sourcebus.1.2.3.0 bus2=h.1.2.3.4 rmatrix=[.3|0 .3|0 0 .3|0 0 0 .5] length=1 normamps=100
~ xmatrix=[1e-9|0 1e-9|0 0 1e-9|0 0 0 1e-9] cmatrix=[0|0 0|0 0 0|0 0 0 0]
new load.single phases=1 bus1=h.2.4 kv=0.23
new load.between phases=1 bus1=h.1.3 kv=0.4
new load.three bus1=h.1.2.3.4 kv=0.4
"""


def test_the_way_back_by_hand(tmp_path):
    # 20 A drops 6 V along its phase and 10 V along the neutral, which lifts the other two phases.
    bench, phase_v = opened(tmp_path, BY_HAND), 400 / np.sqrt(3)
    solution = bench.solve([(phase_v - 16) * 0.02, 0, 0])
    assert solution.vm_pu * phase_v == approx([phase_v - 16, phase_v, abs(phase_v * np.exp(2j * np.pi / 3) - 10)])
    assert solution.reading.losses_kw == approx(0.32, rel=1e-5)
    assert impedance_ohm(bench.reference.circuit) == approx([0.8, 0.6, 0.3], abs=1e-5)
    neutrals, batch = bench.reference.circuit.model.neutrals, solution.results.batch
    assert [abs(batch.phasors(each)).item() for each in (neutrals.volts, neutrals.amperes)] == approx([10, 20])


def test_a_house_is_on_the_phase_of_its_pole_whatever_its_nodes_are(tmp_path):
    text = model("untransposed") + "new line.s phases=1 bus1=p3.3 bus2=house.1\nnew load.house phases=1 bus1=house.1"
    assert opened(tmp_path, text).phases[-1] == "c"


def test_a_load_on_a_conductor_that_nothing_feeds_is_cut_off(tmp_path):
    network = opened(tmp_path, model("untransposed") + "new load.stray phases=1 bus1=p3.1.4").network
    assert network.points[-1].bus not in network.positions
    assert network.label(network.points[-1].bus).startswith("p3.4 ")


def test_a_high_leg_that_supplies_nobody_is_left_out_with_a_warning(tmp_path):
    text = HEAD + (
        "new transformer.ab phases=1 windings=3 buses=[sourcebus.1.2 s.1.0 s.0.2] kvs=[11 0.12 0.12] kvas=[25 25 25]\n"
        "new transformer.bc phases=1 buses=[sourcebus.2.3 s.2.3] kvs=[11 0.24] kvas=[25 25]\n"
        "new load.h phases=2 bus1=s.1.2 kv=0.208\n"
    )
    bench = opened(tmp_path, text)
    assert "s (1.75 pu)" in bench.reference.doubts[0]
    assert bench.solve(1).reading.vm_max_pu == approx(1.01, abs=0.005)
