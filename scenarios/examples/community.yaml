# An energy community with a shared battery; `cosim compare community` sets it against home batteries.
name: community
description: A village shares its PV in spring, with 120 kWh of storage in one place or in 20 homes.
currency: EUR
time: {start: 2024-04-01, days: 28, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz}
tariffs:
  flat: {buy: 0.32, sell: 0.08, network_per_kwh: 0.09}
households:
  - name: pv
    count: 20
    pv: {kwp: 8}
community:
  sharing: demand
  price_per_kwh: 0.17
  network_fee_per_kwh: 0.04
  battery: {bus: 1, capacity_kwh: 120, power_kw: 60, soc_initial: 0.1}
variants:
  alone:
    community: null
  sharing:
    community.battery: null
  equal coefficients:
    community.battery: null
    community.sharing: fixed
  shared battery: {}
  home batteries:
    community.battery: null
    households.pv.battery: {capacity_kwh: 6, power_kw: 3, soc_initial: 0.1}
