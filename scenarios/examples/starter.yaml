# A small scenario to start from: a week on a village feeder. `cosim schema` describes every key.
currency: EUR                             # only a label
time: {start: 2024-06-01, days: 7, step: 15min, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz}         # or your own pandapower .json
curtailment: {rule: none}                 # or zero_export, or export_cap with limit_kw or share_of_kwp
tariffs:
  flat: {buy: 0.32, sell: 0.08}           # per kWh
households:                               # the other connection points become plain consumers
  - name: storage
    share: 0.4
    load: {annual_kwh: 3800}              # or {file: homes.csv, unit: kWh}
    pv: {kwp: 6}
    battery: {capacity_kwh: 7, power_kw: 3.5}
    tariff: flat
    controller: greedy                    # or precharge, myopic, cheapest_slot or mpc
