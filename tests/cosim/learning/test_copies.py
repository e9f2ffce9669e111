"""Copies of an environment."""

import copy

import cloudpickle
import pytest
from numpy.testing import assert_allclose

import cosim
from tests.cosim.learning.cases import (
    BATTERY,
    CASES,
    NEIGHBOURS,
    PLANNED,
    STORAGE,
    VILLAGE,
    greedy,
)

COPIED = CASES | {
    "planned loads": {"households": [STORAGE | PLANNED]},
    "highs": {
        "households": [
            NEIGHBOURS | {"count": 1, "controller": {"type": "mpc", "solver": "highs", "horizon": "2h"}},
            STORAGE,
        ]
    },
    "max_export": {"curtailment": {"rule": "envelope", "sharing": "max_export"}, "limits": {"max_vm_pu": 1.06}},
    "three phases": {"feeder": VILLAGE["feeder"] | {"three_phase": True, "zero_sequence": {}}},
}


@pytest.mark.slow
@pytest.mark.parametrize("case", COPIED)
def test_a_copy_in_mid_episode_goes_on_as_the_original_does(case):
    def powers(env, seen, steps):
        for _ in range(steps):
            seen, _, _, _, info = env.step(greedy(seen))
            yield seen, info["grid_kw"]

    env = cosim.make_env(VILLAGE | COPIED[case], "storage", episode_days=2)
    assert copy.deepcopy(env).counts == {}
    *_, (seen, _) = powers(env, env.reset(seed=1)[0], 13)
    copies = [copy.deepcopy(env), cloudpickle.loads(cloudpickle.dumps(env))]
    expected = [kw for _, kw in powers(env, seen, 30)]
    for each in copies:
        assert_allclose([kw for _, kw in powers(each, seen, 30)], expected, atol=1e-6)


def test_a_copy_is_refused_once_an_input_file_has_changed(study):
    load = study.series([1] * 24)
    env = cosim.make_env(study.write({"load": load, "battery": BATTERY}))
    (study.folder / study.series([2] * 24)["file"]).replace(study.folder / load["file"])
    with pytest.raises(cosim.InputError, match=r"series0\.csv: has changed since"):
        copy.deepcopy(env)
