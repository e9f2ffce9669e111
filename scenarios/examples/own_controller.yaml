# A controller of your own that reacts to voltage, against greedy: cosim compare own_controller
name: own_controller
description: A village in June, with batteries that wait for high voltage before they charge.
currency: EUR
time: {start: 2024-06-03, days: 14, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz, slack_vm_pu: 1.04}
inverter:
  volt_watt: [[1.06, 1.0], [1.10, 0.0]]
tariffs:
  flat: {buy: 0.32, sell: 0.08}
households:
  - name: storage
    share: 0.8
    pv: {kwp: 9}
    battery: {capacity_kwh: 10, power_kw: 5}
    controller: {type: VoltageAware, file: "example:voltage_aware.py", settings: {from_pu: 1.05}}
variants:
  greedy:
    households.storage.controller: greedy
  voltage aware: {}
