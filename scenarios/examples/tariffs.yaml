# Flat, 2-TOU, spot and peak-charge tariffs, and the feeder's peak: cosim compare tariffs --revenue-neutral
name: tariffs
description: A village in February, where half the homes have PV and a battery that plans by the tariff.
currency: EUR
time: {start: 2022-02-01, days: 28, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
feeder: {source: kerber_dorfnetz}
tariffs:
  everyone: {buy: 0.32, sell: 0.08, network_per_kwh: 0.09}
households:
  - name: storage
    share: 0.5
    pv: {kwp: 5}
    battery: {capacity_kwh: 10, power_kw: 5}
    controller: {type: mpc, forecast: adaptive, cycle_cost_per_kwh: 0.01}
  - name: pv_only
    share: 0.1
    pv: {kwp: 5}
variants:
  flat: {}
  2-TOU:
    tariffs.everyone.buy: &nights {price: 0.37, periods: [{from: "23:00", to: "07:00", price: 0.18}]}
  # The MPC has many equally cheap plans. By default all homes charge as late as they can, and so all at once.
  2-TOU even:
    tariffs.everyone.buy: *nights
    households.storage.controller.timing: even
  spot:
    tariffs.everyone.buy: &spot {file: "example:synthetic_spot_prices.csv", add_per_kwh: 0.12, published_at: "13:00"}
  spot even:
    tariffs.everyone.buy: *spot
    households.storage.controller.timing: even
  peak charge:
    tariffs.everyone: {buy: 0.23, sell: 0.08, peak_per_kw_month: 5}
