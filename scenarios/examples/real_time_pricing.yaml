# Three nights of real-time pricing, each without storage and with myopic, cheapest-slot and MPC charging.
# After Basmadjian (2020), whose curves are only drawn: these are synthetic, rebuilt from its text.
# The clock is moved so that the night fits one day: 00:00 here is the paper's 17:00.
name: real_time_pricing
description: Midnight here is the paper's 17:00. The batteries end with different charges, which the bills do not value.
currency: EUR
time: {start: 2019-11-01, days: 1, step: 1h}
curtailment: {rule: zero_export}
tariffs:
  night_1: {buy: {file: "example:synthetic_three_nights.csv", column: "price_1 [EUR/MWh]"}}
  night_2: {buy: {file: "example:synthetic_three_nights.csv", column: "price_2 [EUR/MWh]"}}
  night_3: {buy: {file: "example:synthetic_three_nights.csv", column: "price_3 [EUR/MWh]"}}
households:
  - &home_1 {name: 1 no storage, load: {file: "example:synthetic_three_nights.csv", column: load_1_kw}, tariff: night_1}
  - &storage_1
    <<: *home_1
    name: 1 myopic
    battery: {preset: testbed_12kwh, soc_initial: 1}
    controller: &myopic {type: myopic, dark: &dark {from: "00:00", to: "14:00"}}
  - {<<: *storage_1, name: 1 cheapest slot, controller: &slot {type: cheapest_slot, dark: *dark, forecast: perfect}}
  - {<<: *storage_1, name: 1 mpc, controller: &mpc {type: mpc, terminal_value_per_kwh: 0}}
  - &home_2 {name: 2 no storage, load: {file: "example:synthetic_three_nights.csv", column: load_2_kw}, tariff: night_2}
  - &storage_2
    <<: *home_2
    name: 2 myopic
    battery: {preset: testbed_12kwh, soc_initial: 1}
    controller: *myopic
  - {<<: *storage_2, name: 2 cheapest slot, controller: *slot}
  - {<<: *storage_2, name: 2 mpc, controller: *mpc}
  - &home_3 {name: 3 no storage, load: {file: "example:synthetic_three_nights.csv", column: load_3_kw}, tariff: night_3}
  - &storage_3
    <<: *home_3
    name: 3 myopic
    battery: {preset: testbed_12kwh, soc_initial: 0.2}
    controller: *myopic
  - {<<: *storage_3, name: 3 cheapest slot, controller: *slot}
  - {<<: *storage_3, name: 3 mpc, controller: *mpc}
