"""Worked by hand: three homes with steady meters of -3, +1 and +3 kW, or as each test says."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from agents.tariffs.sharing import Community, shared_kw
from tests.checks import assert_batteries_close, assert_meters_balance, assert_replays

FLAT = {"flat": {"buy": 0.30, "sell": 0.05, "network_per_kwh": 0.10}}
TERMS = {"price_per_kwh": 0.15, "network_fee_per_kwh": 0.02}
IDEAL = {"capacity_kwh": 24, "power_kw": 5, "efficiency": 1, "soc_min": 0, "soc_max": 1, "soc_initial": 0}


def three(study, community, pv=(3,) * 24, tariffs=FLAT):
    giver = {"name": "a", "load": study.series([0] * 24), "pv": study.series(pv)}
    others = ({"name": name, "load": study.series([kw] * 24)} for name, kw in (("b", 1), ("c", 3)))
    return study.run(giver, *others, tariffs=tariffs, community=TERMS | community)


def assert_money_balances(result):
    total = result.summary
    assert total["bill"] == approx(total["supplier_revenue"] + total["network_revenue"] + total["bill_vat"], abs=1e-9)
    assert total["bill_community_bought"] == approx(-total["bill_community_sold"], abs=1e-9)
    assert total["community_received_kwh"] == approx(total["community_supplied_kwh"], abs=1e-9)


@pytest.mark.parametrize(
    ("keys", "received_kw"),
    [
        ({}, [0, 0.75, 2.25]),
        ({"sharing": "fixed"}, [0, 1, 1]),
        ({"sharing": "fixed", "coefficients": {"b": 0.5, "h003": 0.5}}, [0, 1, 1.5]),
        ({"groups": ["a", "b"]}, [0, 1, 0]),
    ],
)
def test_each_members_bill_with_and_without(study, keys, received_kw):
    result, received = three(study, keys), 24 * np.array(received_kw)
    homes = result.households
    assert homes.community_received_kwh.tolist() == approx(received)
    assert homes.bill_no_community.tolist() == approx([-3.6, 7.2, 21.6])
    assert homes.community_saving.tolist() == approx([0.10 * received.sum(), *(0.13 * received[1:])])
    assert result.summary["network_revenue"] == approx(0.10 * (96 - received.sum()) + 0.02 * received.sum())
    assert_money_balances(result)


def test_vat_is_due_on_shared_energy_and_the_peak_charge_on_the_meter(study):
    result = three(study, {}, tariffs={"flat": FLAT["flat"] | {"vat": 0.2, "peak_per_kw_month": 31}})
    assert result.households.bill[2] == approx(1.2 * (18 * 0.30 + 54 * 0.17 + 3))
    assert_money_balances(result)


@pytest.mark.parametrize("controller", ["greedy", "mpc"])
def test_a_community_battery_moves_the_surplus_and_its_profit_goes_to_the_members(study, controller):
    result = three(study, {"battery": IDEAL | {"controller": controller}}, pv=[6] * 12 + [0] * 12)
    homes, battery = result.households, result.households.iloc[3]
    assert (result.summary["homes"], battery.household) == (3, "community_battery")
    assert (battery.charge_kwh, battery.community_received_kwh, battery.community_supplied_kwh) == approx((24,) * 3)
    assert (battery.bill, battery.bill_no_community) == approx((0, 0))
    assert homes.bill_community_battery[:3].tolist() == approx([24 * 0.02 / 3] * 3)
    assert result.summary["bill"] == approx(24 * 0.30 + (48 + 24 + 24) * 0.02)
    assert result.summary["battery_saving"] == approx(24 * (0.30 - 0.05 - 2 * 0.02))
    assert_money_balances(result)


@pytest.mark.parametrize(("home_battery", "years"), [(None, 2), ("A1", np.nan)])
def test_the_shared_battery_pays_back_by_what_it_saves_the_members(study, home_battery, years):
    """Each day it moves 12 kWh from 0.05 to 0.30, and pays the fee twice."""
    giver = {"load": study.series([0] * 8760), "pv": study.series(([2] * 12 + [0] * 12) * 365), "battery": home_battery}
    battery = IDEAL | {"price": 2 * 365 * 12 * (0.30 - 0.05 - 2 * 0.02)}
    keys = {"tariffs": FLAT, "community": TERMS | {"battery": battery}, "time": {"days": 365}}
    homes = study.run(giver, {"load": study.series([1] * 8760)}, **keys).households
    assert homes.battery_payback_years.iloc[-1] == approx(years, nan_ok=True)


def test_the_shared_battery_is_on_the_network_and_leaves_the_homes_as_they_were():
    shared, alone = (
        cosim.run(cosim.load_scenario("community", {"time.days": 2} | more)) for more in ({}, {"community": None})
    )
    assert shared.households.load_kwh[:-1].tolist() == alone.households.load_kwh.tolist()
    assert shared.households.bus.iloc[-1] == 1
    assert shared.summary["export_kwh"] > alone.summary["export_kwh"]  # its own meter exports too
    assert shared.summary["reverse_kwh"] < 0.8 * alone.summary["reverse_kwh"]
    assert (shared.households.community_saving[:-1] > 0).all()
    assert_money_balances(shared)
    assert_meters_balance(shared)
    assert_batteries_close(shared, soc_initial=0.1)
    assert_replays(shared, [50, 80])


@given(arrays(float, (4, 6), elements=st.floats(-9, 9).map(lambda kw: round(kw, 3))), st.booleans(), st.booleans())
def test_sharing_adds_up_and_never_exceeds_a_meter(grid_kw, is_fixed, has_battery):
    members, weights = np.array([1, 1, 1, 1, 0, 0], dtype=bool), np.array([0.4, 0.3, 0.3, 0, 0, 0])
    shared = shared_kw(Community(members, weights, is_fixed, 0, 0, 5 if has_battery else None), grid_kw)
    assert_allclose(shared.sum(axis=1), 0, atol=1e-12)
    assert ((np.minimum(grid_kw, 0) - 1e-12 <= shared) & (shared <= np.maximum(grid_kw, 0) + 1e-12)).all()
    assert not shared[:, 4].any()
    if not is_fixed:  # nobody imports while another exports
        left = (grid_kw - shared)[:, members]
        assert (np.minimum(left.max(axis=1), -left.min(axis=1)) < 1e-12).all()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"sharing": "fixed", "coefficients": {"a": 0.5}}, "add up to 0.5"),
        ({"sharing": "fixed", "coefficients": {"h009": 1}}, "is no member"),
        ({"coefficients": {"a": 1}}, "are for sharing: fixed"),
        ({"groups": ["d"]}, "is not a group"),
        ({"battery": IDEAL | {"bus": 3}}, "needs a feeder"),
        ({"battery": IDEAL | {"controller": "myopic"}}, "takes greedy or mpc"),
    ],
)
def test_bad_keys_are_refused(study, keys, said):
    with pytest.raises(cosim.InputError, match=said):
        three(study, keys)


@pytest.mark.parametrize("solver", ["exact", "highs"])
def test_the_plan_pays_the_fee_only_on_what_is_shared(study, solver):
    """It buys 10 kWh from its supplier at 0.25, and saves the members 0.32 less one fee."""
    tariffs = {"tou": {"buy": {"price": 0.32, "periods": [{"from": "00:00", "to": "06:00", "price": 0.25}]}}}
    battery = IDEAL | {"capacity_kwh": 10, "controller": {"type": "mpc", "solver": solver}}
    community = {"price_per_kwh": 0.17, "network_fee_per_kwh": 0.04, "battery": battery}
    result = study.run({"count": 2, "load": study.series([1] * 24)}, tariffs=tariffs, community=community)
    assert result.summary["battery_saving"] == approx(10 * (0.32 - 0.04 - 0.25))


@pytest.mark.parametrize("controller", ["greedy", "mpc", {"type": "mpc", "solver": "highs"}])
def test_under_fixed_coefficients_it_gives_no_more_than_the_members_can_use(study, controller):
    """At 0.2 kW, both members use their half."""
    giver = {"name": "roof", "load": study.series([0] * 24), "pv": study.series([0] * 10 + [6] * 4 + [0] * 10)}
    takers = ({"name": name, "load": study.series([kw] * 24)} for name, kw in (("small", 0.1), ("big", 1.9)))
    community = TERMS | {"sharing": "fixed", "coefficients": {"small": 0.5, "big": 0.5}}
    community["battery"] = IDEAL | {"capacity_kwh": 2, "controller": controller}
    result = study.run(giver, *takers, tariffs=FLAT, community=community)
    assert result.households.community_supplied_kwh.iloc[-1] == approx(2)
    assert result.summary["battery_saving"] == approx(2 * (0.30 - 0.05 - 2 * 0.02))


def test_vat_is_charged_once_on_what_passes_through_the_battery(study):
    """The members buy 24 kWh from their supplier and 72 in the community, 24 of them from the battery."""
    result = three(study, {"battery": IDEAL}, pv=[6] * 12 + [0] * 12, tariffs={"flat": FLAT["flat"] | {"vat": 0.2}})
    assert result.summary["bill_vat"] == approx(0.2 * (24 * 0.30 + 72 * (0.15 + 0.02)))
    assert_money_balances(result)


def test_the_shared_batterys_first_charge_is_no_gain_of_the_community(study):
    summary = three(study, {"battery": IDEAL | {"soc_initial": 1}}, pv=[0] * 24).summary
    assert summary["community_received_kwh"] == approx(24)
    assert (summary["community_saving"], summary["battery_saving"]) == approx((0, 0))


@pytest.mark.parametrize("price", [0.0, 0.3])
def test_power_from_the_supplier_pays_its_vat_whatever_the_communitys_price(study, price):
    tariffs = {
        "tou": {"buy": {"price": 0.32, "periods": [{"from": "00:00", "to": "06:00", "price": 0.25}]}, "vat": 0.2}
    }
    community = {"price_per_kwh": price, "battery": IDEAL | {"capacity_kwh": 10, "controller": "mpc"}}
    summary = study.run({"load": study.series([1] * 24)}, tariffs=tariffs, community=community).summary
    assert (summary["bill_vat"], summary["battery_saving"]) == approx((0.2 * (16 * 0.25 + 8 * 0.32), 1.2 * 10 * 0.07))


def test_the_plan_values_a_kwh_at_the_prices_of_those_who_would_get_it(study):
    """Shared by demand, it saves (0.2 x 0.50 + 3 x 0.10) / 3.2 = 0.125, and costs 0.22."""
    tariffs = {name: {"buy": price} for name, price in (("dear", 0.5), ("cheap", 0.1), ("own", 0.22))}
    homes = ({"load": study.series([kw] * 24), "tariff": name} for kw, name in ((0.2, "dear"), (3, "cheap")))
    community = TERMS | {"battery": IDEAL | {"controller": "mpc", "tariff": "own"}}
    assert study.run(*homes, tariffs=tariffs, community=community).summary["charge_kwh"] == approx(0, abs=1e-9)
