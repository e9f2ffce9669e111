# Large PV on a long overhead line in June: volt-watt curtails the homes at its far end.
name: voltage_rise
description: Every home on a long rural line has 10 kWp, and volt-watt keeps the voltage under 1.10 pu.
currency: EUR
seed: 1
time: {start: 2024-06-01, days: 30, step: 15min, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_extrem_landnetz_freileitung, slack_vm_pu: 1.03}
inverter:
  volt_watt: [[1.06, 1.0], [1.10, 0.0]]
tariffs:
  flat: {buy: 0.32, sell: 0.08}
households:
  - name: pv_only
    share: 0.6
    pv: {kwp: 10}
  - name: storage
    share: 0.4
    pv: {kwp: 10}
    battery: {capacity_kwh: 10, power_kw: 5}
    controller: greedy
