# Flanders' capacity tariff of 2025, against a fee by the kWh: cosim compare flanders --revenue-neutral
#
# One Fluvius area in October 2025, in EUR without VAT. The prices are second-hand, from an open calculator of the
# supplier Ecopower's bills. NOT CONFIRMED: which area it is, and that the floor holds for each month. The real bill takes
# the mean of the last twelve peaks, which over a year comes to the same. The energy prices are made up.
name: flanders
description: A village in October, where the network's fee goes by each month's highest quarter hour.
currency: EUR
time: {start: 2025-10-01, days: 31, timezone: Europe/Brussels}
site: {latitude: 50.93, longitude: 3.13}
feeder: {source: kerber_dorfnetz}
tariffs:
  flemish:
    vat: 0.06
    parts:
      energy: {buy: 0.14, sell: 0.04}
      network:
        buy: 0.0704386
        fixed_per_day: 17.51/year
        peak: {per_kw_month: 56.93/year, floor_kw: 2.5, averaged_over: 15min}
      tax: {buy: 0.0494061}          # excise of 0.04748, and the energy contribution
households:
  - name: storage
    share: 0.3
    pv: {kwp: 5}
    battery: {capacity_kwh: 8, power_kw: 4}
    controller: &mpc {type: mpc, forecast: adaptive, timing: early}
  - name: cars
    share: 0.3
    ev: {charger_kw: 11, charging: mpc}
    controller: *mpc
revenue_neutral: {hold: network, scale: network.buy}
variants:
  capacity: {}
  by the kWh: {tariffs.flemish.parts.network.peak: null}
