# Elvia's capacity steps of 2026 in Norway, against none: cosim compare norway --revenue-neutral
#
# From 1 July 2026, in NOK without VAT. The prices are second-hand, from github.com/kraftsystemet/fri-nettleie.
# NOT CONFIRMED: the day price, which Elvia's own page gave as 0.2915. The energy price is made up, and leaves out the
# state's support.
name: norway
description: A village in November, where the mean of each home's three highest hours picks its monthly fee.
currency: NOK
time: {start: 2026-11-01, days: 30, step: 30min, timezone: Europe/Oslo}
site: {latitude: 59.91, longitude: 10.75}
feeder: {source: kerber_dorfnetz}
tariffs:
  elvia:
    vat: 0.25
    holidays: "NO"
    parts:
      energy: {buy: 0.80}
      network:
        buy: {price: 0.1699, periods: [{from: "06:00", to: "22:00", days: [mon, tue, wed, thu, fri], price: 0.2899}]}
        peak:
          averaged_over: 1h
          mean_of: 3
          steps:
            - {from_kw: 0, per_month: 1440/year}
            - {from_kw: 2, per_month: 2400/year}
            - {from_kw: 5, per_month: 4032/year}
            - {from_kw: 10, per_month: 5616/year}
            - {from_kw: 15, per_month: 7248/year}
            - {from_kw: 20, per_month: 8880/year}
            - {from_kw: 25, per_month: 16896/year}
      tax: {buy: 0.0813}             # elavgift of 0.0713, and the Enova fee
households:
  - name: planned
    share: 0.5
    ev: {charger_kw: 7.4, charging: mpc}
    controller: {type: mpc, forecast: adaptive, timing: early}
  - name: on_arrival
    share: 0.2
    ev: {charger_kw: 7.4}
revenue_neutral: {hold: network, scale: network.buy}
variants:
  steps: {}
  by the kWh: {tariffs.elvia.parts.network.peak: null}
