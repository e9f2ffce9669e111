"""The network operator's battery."""

import pytest
from pytest import approx

from tests.cosim.report.cases import exporter
from tests.networks import one_line


@pytest.mark.parametrize("solver", ["fast", "pandapower"])
def test_the_dsos_battery_gives_the_least_that_holds_and_recovers_within_the_limits(study, solver):
    """The line gives 28.8 kW at 0.9 pu. The battery is empty in the third hour of 33 kW."""
    load = study.series([26] * 2 + [33] * 3 + [26] * 19) | {"power_factor": 1}
    battery = {"bus": 1, "power_kw": 10, "capacity_kwh": 10, "rest_soc": 1, "efficiency": 1}
    result = study.run({"load": load}, feeder=study.feeder(one_line(), battery=battery, solver=solver))
    assert result.feeder.dso_battery_kw[:10].tolist() == approx(
        [0, 0, -4.2, -4.2, -1.6, 2.8, 2.8, 2.8, 1.6, 0], abs=0.01
    )
    assert (result.summary["undervoltage_steps"], result.summary["audit"]["passed"]) == (1, True)


def test_the_dsos_battery_gives_back_what_the_highest_voltage_allows(study):
    """The line takes 35.2 kW at 1.1 pu, and the battery could give 60."""
    battery = {"bus": 1, "power_kw": 60, "capacity_kwh": 200, "rest_soc": 0, "efficiency": 1}
    result = study.run(
        exporter(study, dict.fromkeys(range(10, 14), 55.2)), feeder=study.feeder(one_line(), battery=battery)
    )
    assert result.feeder.dso_battery_kw[13:18].tolist() == approx([20, -35.2, -35.2, -9.6, 0], abs=0.03)
