# Charging on arrival, a night timer, spot-price MPC and §14a on one feeder: cosim compare cars_and_heat_pumps
name: cars_and_heat_pumps
description: A village in January, where every home has a car and most have a heat pump.
currency: EUR
time: {start: 2022-01-03, days: 28, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz}
tariffs:
  spot:                            # in every variant, so that the bills can be compared
    buy: {file: "example:synthetic_spot_prices.csv", add_per_kwh: 0.12, published_at: "13:00"}
    sell: 0.08
households:
  - name: heated
    share: 0.7
    ev: &car {charger_kw: 11, annual_kwh: 3000}
    heat_pump: {}                  # a usual house, and each one differs
  - name: car_only
    ev: *car
variants:
  on arrival: {}
  night timer:
    households.heated.ev.charging: timer
    households.car_only.ev.charging: timer
  spot MPC: &planned
    households.heated.ev.charging: mpc
    households.heated.heat_pump.control: mpc
    households.heated.controller: &mpc {type: mpc, forecast: adaptive, timing: early}
    households.car_only.ev.charging: mpc
    households.car_only.controller: *mpc
  spot MPC, §14a:
    <<: *planned
    dimming: {rule: section_14a, control: energy_manager}
