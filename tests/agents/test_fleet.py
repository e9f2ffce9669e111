import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from agents.block import ask_all
from agents.devices.battery import changed, no_batteries
from agents.fleet import Fleet, Outcome, Reply
from agents.homes import Homes
from agents.profiles import Profiles


class Fixed:
    """Asks for the same at every step, whatever the battery can do."""

    members, most_steps, reads_export_limit = np.array([0]), 1, False

    def __init__(self, battery_kw, curtail_kw=0.0):
        self.asked, self.counts = (battery_kw, curtail_kw, 0.0), {}

    def decide(self, block):
        ask_all(block, self.members, *(one(kw)[None] for kw in self.asked))
        return 1


def one(value):
    return np.array([value], dtype=float)


def one_step(
    controller, load_kw, pv_kw, soc, *, limit_kw=np.inf, curve_kw=np.inf, hours=1.0, efficiency=1, standby_kw=0
):
    """A 10 kWh, 3 kW battery with a window from 0.1 to 0.9."""
    profiles = [Profiles(one(value)[None], np.array([0])) for value in (load_kw, pv_kw, 0.2, 0.0, 1, 1, 0)]
    batteries = changed(no_batteries(1), capacity_kwh=10, power_kw=3, soc_min=0.1, top_up_soc=0.1, soc_max=0.9)
    batteries = changed(batteries, soc_initial=soc, efficiency=efficiency, standby_kw=standby_kw)
    fleet = Fleet(Homes(1, hours, *profiles, one(0), one(np.inf), one(np.inf), batteries), [controller])
    output_kw = fleet.offer(one(np.nan), one(limit_kw)).output_kw[0]
    allowed_kw = np.minimum(output_kw, min(load_kw + limit_kw, curve_kw))
    reply = Reply(*(each[None] for each in (allowed_kw, one(0), one(1), one(limit_kw), one(0) > 0, one(0) > 0)))
    return Outcome._make(None if each is None else each[0, 0] for each in fleet.settle(reply))


@pytest.mark.parametrize(
    ("curve_kw", "soc", "battery_kw", "curtailed_kw"),
    [(7, 0.5, -1, 0), (6, 0.5, 0, 0), (4, 0.5, 2, 0), (1, 0.5, 3, 2), (1, 0.8, 1, 4)],
)
def test_withheld_output_stops_discharge_then_charges_then_curtails(curve_kw, soc, battery_kw, curtailed_kw):
    outcome = one_step(Fixed(-2), load_kw=1, pv_kw=6, soc=soc, curve_kw=curve_kw)
    assert (outcome.battery_kw, outcome.curtailed_kw, outcome.grid_kw) == approx(
        (battery_kw, curtailed_kw, 1 - curve_kw)
    )


def test_volt_watt_is_charged_only_with_what_the_rule_would_have_let_out():
    outcome = one_step(Fixed(0), load_kw=1, pv_kw=9, soc=0.8, limit_kw=4, curve_kw=3)
    assert (outcome.curtailed_rule_kw, outcome.curtailed_voltage_kw) == approx((3, 2))


def test_an_empty_battery_draws_its_standby_loss_from_the_home():
    outcome = one_step(Fixed(-3), load_kw=1, pv_kw=0, soc=0.1, efficiency=0.8, standby_kw=0.04)
    assert (outcome.battery_kw, outcome.soc) == approx((0.05, 0.1))


@pytest.mark.parametrize("step", ["1min", "15min", "1h"])
def test_three_watts_of_standby_drain_2_16_kwh_in_thirty_days(study, step):
    home = {
        "load": {"annual_kwh": 0},
        "battery": {"capacity_kwh": 5, "power_kw": 2, "soc_initial": 0.9, "standby_w": 3},
    }
    soc = study.run(home, time={"days": 30, "step": step}).timeseries.soc
    assert (0.9 - soc.iloc[-1]) * 5 == approx(2.16)


power = st.floats(0, 12)
limit = st.just(np.inf) | power


@given(
    st.floats(-20, 20),
    st.floats(-1, 20),
    power,
    power,
    st.floats(0, 1),
    limit,
    limit,
    st.sampled_from([1 / 60, 0.25, 1.0]),
    st.floats(0.5, 1),
    st.floats(0, 0.1),
)
def test_no_request_breaks_the_physics(asked, given_up, load, pv, soc, limit_kw, curve_kw, hours, efficiency, standby):
    limits = {"limit_kw": limit_kw, "curve_kw": curve_kw}
    out = one_step(
        Fixed(asked, given_up), load, pv, soc, hours=hours, efficiency=efficiency, standby_kw=standby, **limits
    )
    cells_kw = out.battery_kw * (efficiency if out.battery_kw > 0 else 1 / efficiency) - standby
    assert (out.soc - soc) * 10 == approx(cells_kw * hours, abs=1e-9)
    assert out.grid_kw == approx(load - pv + out.curtailed_kw + out.battery_kw, abs=1e-9)
    assert out.curtailed_kw == approx(
        out.curtailed_rule_kw + out.curtailed_voltage_kw + out.curtailed_choice_kw, abs=1e-9
    )
    assert 0 <= out.curtailed_kw <= pv
    assert abs(out.battery_kw) <= 3 + 1e-12
    assert min(soc, 0.1) - 1e-12 <= out.soc <= max(soc, 0.9) + 1e-12
    assert out.grid_kw >= -limit_kw - 1e-12
