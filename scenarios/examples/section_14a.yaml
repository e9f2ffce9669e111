# Germany's §14a in 2025: no module, the rebate of module 1, and module 3's timed fee: cosim compare section_14a
#
# In EUR without VAT. The network's figures are EW Wanfried's, from its page on controllable devices. The levies and the
# feed-in price are second-hand. NOT CONFIRMED: the network's standing fee, which is left out. The energy price is made
# up, and the spot prices are synthetic.
name: section_14a
description: A village in October, where homes with a car get a rebate, and then a network fee by the time of day.
currency: EUR
time: {start: 2025-10-01, days: 31, timezone: Europe/Berlin}
site: {latitude: 51.18, longitude: 10.17}
feeder: {source: kerber_dorfnetz}
dimming: {rule: section_14a}
tariffs:
  standard:
    vat: 0.19
    parts: &parts
      energy:
        buy: 0.13
        sell: 0.0786
        no_pay_when_negative: {file: "example:synthetic_spot_prices.csv", align: calendar, published_at: "13:00"}
      network: {buy: 0.0862}
      tax: {buy: 0.06021}            # the electricity tax, three levies and the concession fee
  module_1:
    vat: 0.19
    parts:
      <<: *parts
      # The rebate takes the year's network fee no lower than 0.
      network: &rebated {buy: 0.0862, rebate_per_day: 131.88/year, credit_cap: {per: year}}
  module_3:
    vat: 0.19
    parts:
      <<: *parts
      network:
        <<: *rebated
        buy:
          price: 0.0862
          periods:
            - {from: "01:00", to: "04:00", price: 0.0345, months: &winter [1, 2, 3, 10, 11, 12]}
            - {from: "17:00", to: "19:00", price: 0.1084, months: *winter}
households:
  - name: cars
    share: 0.6
    tariff: standard
    pv: {kwp: 6}
    ev: {charger_kw: 11, charging: mpc}
    controller: {type: mpc, forecast: adaptive, timing: early}
other: {tariff: standard}
variants:
  no module: {}
  module 1: {households.cars.tariff: module_1}
  modules 1 and 3: {households.cars.tariff: module_3}
