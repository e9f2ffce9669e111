# A village with a car and a heat pump in every home, and what holds its limits: cosim remedies too_many_cars
name: too_many_cars
description: A year in a village, whose network is overloaded on cold evenings.
currency: EUR
time: {start: 2023-01-01, days: 365, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz, changes: [{trafo: 0, std_type: 0.25 MVA 10/0.4 kV}]}
limits: {nominal_v: 230}
tariffs:
  nights: {buy: {price: 0.34, periods: [{from: "22:00", to: "06:00", price: 0.24}]}}
households:
  - ev: {charger_kw: 11, annual_kwh: 3500, charging: timer}
    heat_pump: {}
costs:                             # made up; the other prices are defaults, or are left out
  control_per_home_year: 50
  unmet_charge_per_kwh: 0.60
  cold_per_degree_hour: 0.20
  battery_per_kwh: 400
