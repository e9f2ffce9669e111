# Ausgrid's two-way tariff of 2025-26, with a charge on midday export, against none: cosim compare australia
#
# Network tariffs EA025 and EA029, in AUD. The hours and the allowance's month follow Ausgrid's pages on two-way and
# time-of-use pricing. The exact prices are second-hand. NOT CONFIRMED: that they are without GST, and the daily fee's
# last digits. A retailer need not pass them on. Its energy prices are made up.
name: australia
description: A suburb in November, where export costs money at noon and earns more in the evening.
currency: AUD
time: {start: 2025-11-01, days: 30, timezone: Australia/Sydney}
site: {latitude: -33.87, longitude: 151.21}
feeder: {source: kerber_dorfnetz}
tariffs:
  ausgrid:
    vat: 0.10
    parts:
      energy: {buy: 0.17, sell: 0.03}
      network:
        fixed_per_day: 0.57
        buy: {price: 0.051535, periods: [{from: "15:00", to: "21:00", months: [1, 2, 3, 6, 7, 8, 11, 12], price: 0.29245}]}
households:
  - name: storage
    share: 0.2
    pv: &pv {kwp: 6.6}
    battery: {capacity_kwh: 10, power_kw: 5}
    controller: {type: mpc, forecast: adaptive, timing: late, grid_charging: false}
  - {name: pv_only, share: 0.3, pv: *pv}
variants:
  one way: {}
  two way:
    tariffs.ausgrid.parts.export:
      payee: network
      export_charge: {price: 0.01232, during: [{from: "10:00", to: "15:00"}], free_kwh_per_day: 6.85}
      sell: {price: 0, periods: [{from: "16:00", to: "21:00", price: 0.038551}]}
