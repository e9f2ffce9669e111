# A Madeira village under zero export for a year, with greedy, pre-charge and MPC batteries side by side.
name: madeira
description: A village under zero export, with three battery controllers on the same two-rate tariff.
currency: EUR
seed: 1
time: {start: 2024-01-01, days: 366, step: 15min, timezone: Atlantic/Madeira}
site: {latitude: 32.65, longitude: -16.91}
feeder: {source: kerber_dorfnetz, slack_vm_pu: 1.03}
curtailment: {rule: zero_export}
households:
  - name: greedy
    count: 11
    load: &load {annual_kwh: 3800, habits: 1}   # the same homes in every group, so that groups compare
    pv: &pv {kwp: 1.5}
    battery: &battery {capacity_kwh: 4.8, power_kw: 2.4, price: 2682}
    tariff: madeira_2tou
    controller: greedy
  - name: precharge
    count: 11
    load: *load
    pv: *pv
    battery: *battery
    tariff: madeira_2tou
    controller: precharge
  - name: mpc
    count: 11
    load: *load
    pv: *pv
    battery: *battery
    tariff: madeira_2tou
    controller: {type: mpc, horizon: 24h, cycle_cost_per_kwh: 0.01, timing: late}
  - name: pv_only
    count: 11
    load: *load
    pv: *pv
    tariff: madeira_2tou
other:
  load: {annual_kwh: 3800}
