"""The environments under Gymnasium's and PettingZoo's own checks and wrappers."""

import re
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import cosim
from tests.cosim.learning.cases import (
    BATTERY,
    CASES,
    VILLAGE,
    greedy,
)
from tests.flexible import NO_LOAD


@pytest.mark.parametrize("case", ["volt-watt", "no feeder", "dimming"])
def test_both_libraries_checks_pass_without_a_warning(case):
    def make(maker):
        return maker(VILLAGE | CASES[case], "storage", episode_days=1)

    env, parallel = make(cosim.make_env), make(cosim.make_parallel_env)
    with warnings.catch_warnings(record=True, action="always") as issued:
        check_env(env)
        parallel_api_test(parallel)
    assert [str(each.message) for each in issued if not re.match("scenario|In an ep", str(each.message))] == []
    parallel_seed_test(lambda: make(cosim.make_parallel_env))


def test_it_works_under_gymnasiums_wrappers_and_in_a_vector():
    def flat():
        return gymnasium.wrappers.FlattenObservation(cosim.make_env(VILLAGE, observe=["soc", "pv_kw"], episode_days=1))

    envs = gymnasium.vector.SyncVectorEnv([flat, flat])
    assert envs.reset(seed=1)[0].tolist() == [[0.5] * 5 + [0] * 5] * 2
    truncated = [envs.step(np.zeros((2, 5)))[3] for _ in range(30)]
    assert np.sum(truncated, axis=0).tolist() == [1, 1]


def test_in_parallel_each_agent_gets_its_own_bill_and_its_policy_runs_too():
    def each_greedy(seen):
        return {agent: greedy(own) for agent, own in seen.items()}

    env = cosim.make_parallel_env(VILLAGE)
    (seen, _), totals = env.reset(seed=0), dict.fromkeys(env.agents, 0.0)
    while env.agents:
        seen, rewards, *_, infos = env.step(each_greedy(seen))
        assert all(seen[agent] in env.observation_space(agent) for agent in seen)
        assert rewards == {agent: -info["bill"] for agent, info in infos.items()}
        totals = {agent: totals[agent] - rewards[agent] for agent in totals}
    for controller in ("greedy", env.controller(each_greedy)):
        homes = cosim.run(cosim.load_scenario(VILLAGE, {"households.storage.controller": controller})).households
        assert totals == approx(homes.query("group == 'storage'").set_index("household").bill.to_dict())


def test_in_parallel_an_agents_action_has_its_own_devices(study):
    home = {"count": 2, "load": NO_LOAD, "pv": study.series([10] * 24), "battery": BATTERY}
    env = cosim.make_parallel_env(study.write(home), devices=["pv", "battery"])
    env.reset()
    infos = env.step(dict(zip(env.agents, [[0.1, 0.5], [0.3, -1]], strict=True)))[4]
    assert [(info["curtailed_kw"], info["battery_kw"]) for info in infos.values()] == [(1, 2), (3, -4)]
    with pytest.raises(cosim.InputError, match="no action for agent"):
        env.step({env.agents[0]: [0, 0]})
