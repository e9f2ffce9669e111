"""London homes, Tenerife PV and German prices of 2024, on one transformer's area of Schutterwald, for a year."""

import pytest
from pytest import approx

from tests.checks import assert_batteries_close, assert_meters_balance, assert_replays

pytestmark = pytest.mark.slow


def test_a_year_of_real_input_with_all_three_controllers(study, real_data):
    pvgis = str(real_data.FOLDER / "solar/pvgis_tenerife_5kwp_2023.csv")
    smard = {"file": str(real_data.FOLDER / "prices/smard_2024.csv"), "column": "Deutschland/Luxemburg"}
    london = str(real_data.FOLDER / "households/london_2013_kwh.csv")
    load = {"file": london, "unit": "kWh", "timezone": "Europe/London", "align": "calendar", "habits": 0}
    home = {
        "count": 20,
        "load": load,
        "pv": {"file": pvgis, "kwp": 5, "align": "calendar"},
        "battery": {"capacity_kwh": 7, "power_kw": 3.5},
    }
    controllers = {
        "greedy": "greedy",
        "precharge": "precharge",
        "mpc": {"type": "mpc", "cycle_cost_per_kwh": 0.01, "timing": "late"},
    }
    result = study.run(
        *(home | {"name": name, "controller": controller} for name, controller in controllers.items()),
        other={"load": load},
        time={"days": 366, "step": "15min", "timezone": "Europe/Berlin"},
        feeder={"source": "schutterwald", "transformer": 6, "slack_vm_pu": 1.06},
        inverter={"volt_watt": [[1.06, 1.0], [1.10, 0.0]]},
        tariffs={"spot": {"buy": smard | {"add_per_kwh": 0.15}, "sell": smard}},
    )
    summary, groups = result.summary, {group["group"]: group for group in result.summary["groups"]}
    assert (summary["homes"], summary["steps"], summary["failed_steps"]) == (87, 35136, 0)
    assert summary["filled_gaps"] == sum(repair["values"] for repair in summary["repairs"]) == 55
    assert len(summary["warnings"]) == 1
    assert any("only 20 different loads" in notice for notice in summary["notices"])
    assert summary["audit"]["passed"]
    # The published totals are for 365 days, and the mapping repeats a few of them.
    assert groups["mpc"]["load_kwh"] == approx(72_068.8 * 366 / 365, rel=0.005)
    assert groups["mpc"]["pv_available_kwh"] == approx(20 * 9_025 * 366 / 365, rel=0.005)
    assert result.timeseries.sell_price.mean() == approx(0.07851, abs=5e-6)
    assert groups["mpc"]["bill"] < min(groups["greedy"]["bill"], groups["precharge"]["bill"])  # the same 20 homes
    assert_meters_balance(result)
    assert_batteries_close(result)
    assert_replays(result, [result.feeder.vm_min_pu.idxmin(), result.feeder.vm_max_pu.idxmax(), 20_000])
