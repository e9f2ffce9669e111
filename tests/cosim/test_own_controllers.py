import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from scenarios.examples import FOLDER
from tests.checks import assert_batteries_close, assert_meters_balance
from tests.flexible import NO_LOAD, STEADY, car, hourly

BATTERY = {"capacity_kwh": 10, "power_kw": 3}


def own(study, body, **settings):
    lines = [
        "import numpy as np",
        "class Mine:",
        "    def __init__(self, kw=0): self.kw = kw",
        "    def decide(self, now):",
    ]
    (study.folder / "mine.py").write_text("\n".join([*lines, f"        {body}"]))
    return {"type": "Mine", "file": "mine.py", "settings": settings}


def test_greedy_written_by_a_user_is_greedy_and_its_results_run_again(study):
    home = {"count": 2, "pv": study.series([0] * 8 + [4] * 8 + [0] * 8), "battery": BATTERY}
    mine = study.run(home | {"controller": own(study, "return now.pv_kw - now.load_kw")})
    assert mine.timeseries.equals(study.run(home).timeseries)
    assert cosim.run(mine.folder / "scenario.yaml").timeseries.equals(mine.timeseries)
    assert str(study.folder / "mine.py") in mine.summary["input_hashes"]


@pytest.mark.parametrize(
    "body",
    [
        "return np.inf if now.step % 9 < 5 else -1e9",
        "now.soc[:] = now.capacity_kwh[:] = now.power_kw[:] = now.load_kw[:] = 99; return -50",
        "return {'battery_kw': 50, 'curtail_kw': 50 * (-1) ** now.step}",
    ],
)
def test_no_request_breaks_the_batterys_physics_or_the_contract(study, body):
    home = {"load": study.series([1] * 24), "pv": study.series([1] * 24), "battery": BATTERY, "contract_kw": 2}
    result = study.run(home | {"controller": own(study, body)})
    series = result.timeseries
    assert series.battery_kw.abs().between(0, 3).all()
    assert series.battery_kw.any()
    assert series.soc.between(0.1 - 1e-12, 0.9 + 1e-12).all()
    assert (series.grid_kw.max() <= 2, series.load_kw.tolist()) == (True, [1] * 24)
    assert_meters_balance(result)
    assert_batteries_close(result)


@pytest.mark.parametrize(
    ("seen", "expected"),
    [
        ("now.vm_pu", lambda series: series.vm_pu.shift().fillna(0)),
        ("now.export_limit_kw", lambda series: 4),
        ("now.buy_price + now.soc", lambda series: series.buy_price + series.soc.shift().fillna(0.5)),
        ("now.time.hour / 10", lambda series: np.arange(24) / 10),
        ("now.forecast(2, 'perfect').load_kw[:, 1]", lambda series: series.load_kw.shift(-1).fillna(0)),
    ],
)
def test_it_sees_what_the_built_in_ones_see(study, seen, expected):
    """It reports what it sees as PV that it gives up."""
    controller = own(study, f"return {{'curtail_kw': np.nan_to_num({seen})}}")
    home = {"count": 1, "load": study.series(np.arange(24) % 5 / 2), "pv": study.series([4] * 24), "battery": BATTERY}
    keys = {"feeder": {"source": "kerber_landnetz_kabel_1"}, "curtailment": {"rule": "export_cap", "limit_kw": 4}}
    result = study.run(home | {"controller": controller}, record={"groups": ["group_1"]}, **keys)
    assert_allclose(result.timeseries.curtailed_kw, expected(result.timeseries), atol=1e-12)


def test_nan_counts_as_nothing_and_is_counted(study):
    result = study.run(
        {"battery": BATTERY, "controller": own(study, "return np.nan if now.step < 3 else self.kw", kw=1)}
    )
    assert (result.summary["own_controller_nan_requests"], result.timeseries.battery_kw[:4].tolist()) == (
        3,
        [0, 0, 0, 1],
    )


@pytest.mark.parametrize(
    ("body", "keys", "said"),
    [
        ("return 1 / (now.step - 5)", {}, "failed at 2024-01-01 05:00: mine.py:5: ZeroDivisionError"),
        ("return [1, 2]", {}, "one for each of its 1 homes"),
        ("pass", {}, "must return the battery's kW"),
        ("raise SystemExit(0)", {}, "SystemExit"),
        ("return (", {}, "SyntaxError"),
        ("return 0", {"settings": {"kv": 1}}, "unexpected keyword argument 'kv'"),
        ("return 0", {"type": "Mime"}, "Did you mean Mine?"),
        ("return 0", {"file": "yours.py"}, "cannot be read"),
    ],
)
def test_its_faults_are_named_and_leave_no_results(study, body, keys, said):
    path = study.write({"battery": BATTERY, "controller": own(study, body) | keys})
    with pytest.raises(cosim.InputError, match=r"study\.yaml:\d+: households\[0\]\.controller") as caught:
        cosim.run(path, study.folder / "out")
    assert said in str(caught.value)
    assert not (study.folder / "out").exists()


def test_one_that_is_installed_goes_by_its_entry_point(study, monkeypatch):
    own(study, "return self.kw")
    (info := study.folder / "mine-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[feeder_cosim.controllers]\nsteady = mine:Mine\n")
    monkeypatch.syspath_prepend(study.folder)
    result = study.run({"battery": BATTERY, "controller": {"type": "steady", "settings": {"kw": 0.1}}})
    assert (result.summary["charge_kwh"], result.households.controller[0]) == (approx(2.4), "steady")


def test_the_example_is_short_and_curtails_less_than_greedy():
    assert len((FOLDER / "voltage_aware.py").read_text().splitlines()) < 30
    aware, greedy = (
        cosim.run(cosim.load_scenario("own_controller", {"time.days": 3} | more)).summary["curtailed_kwh"]
        for more in ({}, {"households.storage.controller": "greedy"})
    )
    assert aware < 0.8 * greedy


def test_its_forecast_goes_by_what_the_car_did_and_not_by_its_rule(study):
    """It puts the first day's charge off to 21:00. On the next, the battery is asked for what it expects an hour on."""
    body = "return {'ev_kw': 11 * (now.step >= 21), 'battery_kw': now.forecast(2).load_kw[:, 1] / 10 * (now.step > 24)}"
    home = {"ev": car(study, ("01 18:00", "01 22:00", 10)), "load": NO_LOAD, "battery": BATTERY}
    steps = study.run(home | {"controller": own(study, body)}, time={"days": 2}).timeseries
    assert_allclose(steps.battery_kw, hourly({44: 1}), atol=1e-9)


def test_it_sees_and_sets_a_car_and_a_heat_pump_and_an_old_one_leaves_them_be(study):
    """It spreads the charge over the stay, and stops the heat pump at noon."""
    body = "return {'ev_kw': now.ev_needs_kwh / now.ev_hours_left.clip(1), "
    body += "'heat_pump_kw': 0 if now.step == 12 else np.nan}"
    home = {"ev": car(study, ("01 18:00", "01 22:00", 10)), "heat_pump": STEADY, "battery": BATTERY}
    steps = study.run(home | {"controller": own(study, body)}, site={"temperature": 0}).timeseries
    assert_allclose(steps.ev_kw, hourly(dict.fromkeys(range(18, 22), 2.5), 24))
    assert steps.heat_pump_kw[11:14].tolist() == approx([1.635, 0, 7 / 2.6], abs=0.001)
    assert steps.indoor_c[12] == approx(3 + 17 * np.exp(-1 / 28))
    old = study.run(home | {"controller": own(study, "return now.pv_kw - now.load_kw")}, site={"temperature": 0})
    assert old.timeseries.equals(study.run(home, site={"temperature": 0}).timeseries)
