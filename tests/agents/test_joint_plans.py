"""Plans in turn, against linear programmes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import linprog

from agents.controllers.mpc.filling import ROD_COST_PER_KWH, Terms, empty_store, fill, planned_kw
from agents.controllers.mpc.problem import TIMINGS
from tests.flexible import NO_LOAD, STEADY, by_group, car, hourly
from tests.plans import problem
from validation import joint_plans

STEPS = 12


@given(st.integers(0, 10**6), st.sampled_from(list(TIMINGS)))
def test_a_store_is_filled_as_cheaply_as_a_linear_programme_can(seed, timing):
    chance, store = np.random.default_rng(seed), empty_store(STEPS)
    buy, gain = chance.choice([0.1, 0.3], STEPS), chance.choice([2.0, 3.0], STEPS) ** chance.integers(2)
    store.others_kw[:], store.main_kw[:], store.backup_kw[:] = chance.uniform(-3, 3, STEPS), 3, 2
    store.main_gain[:], store.backup_gain[:] = gain, 1
    store.least[:] = np.cumsum(chance.uniform(0, 4.5, STEPS)) - 3
    store.most[:] = store.least + chance.uniform(3, 15)
    fill(problem(0, 0, buy, 0.05), store, Terms(0, STEPS, TIMINGS[timing], 0.0, False))
    main_kw, rod_kw = np.array([planned_kw(store, step, store.plan[step]) for step in range(STEPS)]).T
    supplied, meter_kw = np.cumsum(main_kw * gain + rod_kw), store.others_kw + main_kw + rod_kw
    assert (store.least - 1e-7 <= supplied).all()
    assert (supplied <= store.most + 1e-7).all()

    # The variables are the main supply, the backup, import and export.
    one, none, sums = np.eye(STEPS), np.zeros((STEPS, STEPS)), np.tril(np.ones((STEPS, STEPS)))
    so_far = np.hstack([sums * gain, sums, none, none])
    best = linprog(
        np.concatenate([0 * buy, 0 * buy + ROD_COST_PER_KWH, buy, 0 * buy - 0.05]),
        A_ub=np.vstack([so_far, -so_far]),
        b_ub=np.concatenate([store.most, -store.least]),
        A_eq=np.hstack([-one, -one, one, -one]),
        b_eq=store.others_kw,
        bounds=[(0, most) for most in (3, 2, None, None) for _ in range(STEPS)],
    )
    cost = meter_kw @ np.where(meter_kw > 0, buy, 0.05) + ROD_COST_PER_KWH * rod_kw.sum()
    assert cost == approx(best.fun, abs=1e-7)


@pytest.mark.slow
def test_highs_gives_the_same_plans_where_turns_lose_nothing_and_lets_a_car_count_on_the_battery(study):
    nights = {"price": 0.4, "periods": [{"from": "01:00", "to": "05:00", "price": 0.1}]}
    ev, pump = car(study, ("01 00:00", "01 07:00", 22), charging="mpc"), STEADY | {"control": "mpc"}
    tight = {"ev": car(study, ("01 18:00", "01 20:00", 12), charging="mpc"), "contract_kw": 4}
    homes = {timing: ({"ev": ev}, {"timing": timing}) for timing in TIMINGS} | {"heat": ({"heat_pump": pump}, {})}
    homes["tight"] = tight | {"battery": {"capacity_kwh": 10, "power_kw": 3}}, {}
    groups = [
        home | {"name": f"{name} {solver}", "load": NO_LOAD, "controller": {"type": "mpc", "solver": solver, **keys}}
        for name, (home, keys) in homes.items()
        for solver in ("exact", "highs")
    ]
    result = study.run(*groups, site={"temperature": 0}, tariffs={"nights": {"buy": nights}})
    for name in [*TIMINGS, "heat"]:
        exact, highs = (by_group(result, f"{name} {solver}")[0].load_kw for solver in ("exact", "highs"))
        assert highs.tolist() == approx(exact.tolist(), abs=1e-5)
    assert by_group(result, "even highs")[0].ev_kw.tolist() == approx(
        hourly(dict.fromkeys(range(1, 5), 5.5), 24), abs=1e-6
    )
    homes = result.households.set_index("group").loc[["tight exact", "tight highs"]]
    assert homes.ev_unmet_kwh.tolist() == approx([4, 0], abs=1e-6)
    assert homes.over_contract_steps.tolist() == [0, 0]


@pytest.mark.slow
def test_plans_in_turn_get_97_percent_of_the_joint_saving_on_real_days(real_data, tmp_path):
    in_all, _ = joint_plans.shares_of_saving(tmp_path, 20, 6.0)
    assert 0.97 <= in_all <= 1
