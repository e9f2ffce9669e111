# How much PV a rural line takes, with and without batteries: cosim hosting-capacity hosting_capacity
name: hosting_capacity
description: A long rural line in a week of June. Inverters follow volt-watt, and 2% of the PV may be lost.
currency: EUR
seed: 1
time: {start: 2022-06-06, days: 7, step: 15min, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_extrem_landnetz_freileitung, slack_vm_pu: 1.03}
inverter:
  volt_watt: [[1.06, 1.0], [1.10, 0.0]]
tariffs:
  spot:                           # cheap at noon, so that the batteries wait for the peak to charge
    buy: 0.32
    sell: {file: "example:synthetic_spot_prices.csv"}
households:
  - name: adopters
    share: 0.5                    # for `cosim run`; the study tries every uptake
    pv: {kwp: 8}
    battery: {capacity_kwh: 10, power_kw: 5}
    controller: {type: mpc, cycle_cost_per_kwh: 0.01}
hosting:
  placements: 10                  # to be quick; a 5th percentile needs the default of 20
  tolerated_curtailment_share: 0.02
