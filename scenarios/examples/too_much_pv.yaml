# A long rural line with 12 kWp on every home, and the cheapest way to hold its limits: cosim remedies too_much_pv
name: too_much_pv
description: A year on a rural overhead line, whose voltage and loading break their limits on sunny days.
currency: EUR
time: {start: 2023-01-01, days: 365, step: 30min, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder:
  source: kerber_extrem_landnetz_freileitung
  slack_vm_pu: 1.03
  changes: [{trafo: 0, std_type: 0.25 MVA 10/0.4 kV}]     # which has a tap
limits: {nominal_v: 230}
tariffs:
  flat: {buy: 0.32, sell: 0.08}
households:
  - pv: {kwp: 12}
costs:                             # made up; the other prices are defaults, or are left out
  tap_change: 500
  inverter_change: 100
  control_per_home_year: 50
  regulated_transformer: 25000
