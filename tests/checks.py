"""What must hold for every run, checked from its stored results alone."""

import numpy as np
import pandapower as pp
from numpy.testing import assert_allclose


def by_step(result, column):
    """A row per step and a column per home."""
    return result.timeseries[column].to_numpy().reshape(result.summary["steps"], -1)


def assert_meters_balance(result):
    steps = result.timeseries
    pv_kw = steps.pv_available_kw - steps.curtailed_kw
    assert_allclose(steps.grid_kw, steps.load_kw - pv_kw + steps.battery_kw, rtol=0, atol=1e-9)
    assert steps.curtailed_kw.between(0, steps.pv_available_kw).all()


def assert_batteries_close(result, efficiency=0.95, standby_kw=0.0, soc_initial=0.5):
    capacity_kwh = result.households.capacity_kwh.to_numpy()
    has = capacity_kwh > 0
    assert has.any()
    power_kw, soc = by_step(result, "battery_kw")[:, has], by_step(result, "soc")[:, has]
    cells_kw = efficiency * power_kw.clip(min=0) + power_kw.clip(max=0) / efficiency - standby_kw
    change_kwh = np.diff(soc, axis=0, prepend=soc_initial) * capacity_kwh[has]
    assert_allclose(change_kwh, cells_kw * result.summary["step_minutes"] / 60, rtol=0, atol=1e-9)


def assert_replays(result, steps):
    """Put the meter powers of `steps` on network.json, as any user could."""
    net, buses = pp.from_json(str(result.folder / "network.json")), result.households.bus.tolist()
    loads = pp.create_loads(net, buses, p_mw=0.0)
    for step in steps:
        net.load.loc[loads, "p_mw"] = by_step(result, "grid_kw")[step] / 1000
        net.load.loc[loads, "q_mvar"] = by_step(result, "grid_kvar")[step] / 1000
        pp.runpp(net, numba=False)
        recorded = result.feeder.iloc[step]
        assert_allclose(by_step(result, "vm_pu")[step], net.res_bus.vm_pu[buses], rtol=0, atol=1e-6)
        assert_allclose(recorded.line_loading_percent, net.res_line.loading_percent.max(), rtol=1e-4)


def assert_on_curve(result, points, atol_kw=1e-6):
    """No output is above the curve, and wherever volt-watt has curtailed, it is on it. For runs without a rule."""
    vm_pu, share = zip(*points, strict=True)
    allowed_kw = np.interp(by_step(result, "vm_pu"), vm_pu, share) * result.households.inverter_kva.to_numpy()
    output_kw = by_step(result, "load_kw") - by_step(result, "grid_kw")
    curtailed = by_step(result, "curtailed_kw") > 1e-9
    assert curtailed.any()
    assert (output_kw <= allowed_kw + atol_kw).all()
    assert_allclose(output_kw[curtailed], allowed_kw[curtailed], rtol=0, atol=atol_kw)
