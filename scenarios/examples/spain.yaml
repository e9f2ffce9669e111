# Spain's 2.0TD of 2025, with export credit capped at the energy charge, and without: cosim compare spain
#
# In EUR without taxes. Hours and holidays follow Circular 3/2020, and the cap follows RD 244/2019, article 14. The tolls
# and charges are second-hand. NOT CONFIRMED: that the cap leaves them out. The energy prices are made up.
name: spain
description: A village in May, where homes with PV earn more credit than they may keep.
currency: EUR
time: {start: 2025-05-01, days: 31, timezone: Europe/Madrid}
site: {latitude: 40.42, longitude: -3.70}
feeder: {source: kerber_dorfnetz}
tariffs:
  spanish:
    vat: 0.2719                      # the electricity tax of 5.11%, and 21% of VAT on both
    vat_on_export: true
    # Only the national holidays with a fixed date count, so `holidays: ES` would be wrong on Good Friday.
    holidays: [01-01, 01-06, 05-01, 08-15, 10-12, 11-01, 12-06, 12-08, 12-25]
    parts:
      energy: {buy: 0.11, sell: 0.05, credit_cap: {at: energy, per: month}}
      network:                       # tolls and charges together
        contract_per_kw_day: 27.628138/year      # both periods, for one contracted power
        buy:
          price: 0.002994
          periods:
            - {from: "08:00", to: "10:00", price: 0.028201, days: &working [mon, tue, wed, thu, fri]}
            - {from: "10:00", to: "14:00", price: 0.092539, days: *working}
            - {from: "14:00", to: "18:00", price: 0.028201, days: *working}
            - {from: "18:00", to: "22:00", price: 0.092539, days: *working}
            - {from: "22:00", to: "24:00", price: 0.028201, days: *working}
households:
  - name: storage
    share: 0.2
    contract_kw: 9.2
    pv: {kwp: 4}
    battery: {capacity_kwh: 5, power_kw: 2.5}
    controller: {type: mpc, forecast: adaptive, timing: late}
  - {name: pv_only, share: 0.3, contract_kw: 9.2, pv: {kwp: 4}}
other: {contract_kw: 9.2}
variants:
  capped: {}
  not capped: {tariffs.spanish.parts.energy.credit_cap: null}
