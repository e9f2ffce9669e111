# The Luxembourg MPC study: a battery's income and cycles against its size and cycling cost, on synthetic prices.
# After doi:10.3390/batteries9060316. For real prices, give an hourly CSV from November 2021 to October 2022:
#   cosim run luxembourg --set tariffs.spot.buy.file=prices.csv --set tariffs.spot.buy.unit=EUR/MWh
# The paper's income is our battery saving. It gives neither the battery's power nor its window.
name: luxembourg
description: One home on spot prices, with each battery and cycling cost in turn. Groups marked "year" see every day; the others see the four seasonal mean days.
currency: EUR
time: {start: 2021-11-01, days: 365, step: 15min, timezone: Europe/Luxembourg}
site: {latitude: 49.63, longitude: 6.2}
tariffs:
  spot:
    buy: {file: "example:synthetic_spot_prices.csv"}
    sell: 0.08
households:
  - &home
    name: 5 kWh, case 1
    load: {annual_kwh: 6640, habits: 1}
    pv: {kwp: 6.45, tilt_degrees: 30}    # about 7,700 kWh a year
    battery: &battery {capacity_kwh: 5, power_kw: 2.5, soc_min: 0.5, soc_max: 1, efficiency: 0.955, standby_w: 10}
    mean_days: true
    controller: greedy
  - {<<: *home, name: "5 kWh, case 2, 0.01", controller: {type: mpc, cycle_cost_per_kwh: 0.01}}
  - {<<: *home, name: "5 kWh, case 3, 0.04", controller: {type: mpc, cycle_cost_per_kwh: 0.04}}
  - {<<: *home, name: "5 kWh, 0.07", controller: {type: mpc, cycle_cost_per_kwh: 0.07}}
  - {<<: *home, name: "5 kWh, case 4, 0.10", controller: {type: mpc, cycle_cost_per_kwh: 0.1}}
  - {<<: *home, name: "5 kWh, case 1, year", mean_days: false}
  - {<<: *home, name: "5 kWh, case 2, 0.01, year", controller: {type: mpc, cycle_cost_per_kwh: 0.01}, mean_days: false}
  - {<<: *home, name: "5 kWh, case 3, 0.04, year", controller: {type: mpc, cycle_cost_per_kwh: 0.04}, mean_days: false}
  - {<<: *home, name: "5 kWh, 0.07, year", controller: {type: mpc, cycle_cost_per_kwh: 0.07}, mean_days: false}
  - {<<: *home, name: "5 kWh, case 4, 0.10, year", controller: {type: mpc, cycle_cost_per_kwh: 0.1}, mean_days: false}
  - {<<: *home, name: "1 kWh, 0.01", controller: {type: mpc, cycle_cost_per_kwh: 0.01}, battery: {<<: *battery, capacity_kwh: 1, power_kw: 0.5}}
  - {<<: *home, name: "1 kWh, 0.04", controller: {type: mpc, cycle_cost_per_kwh: 0.04}, battery: {<<: *battery, capacity_kwh: 1, power_kw: 0.5}}
  - {<<: *home, name: "1 kWh, 0.07", controller: {type: mpc, cycle_cost_per_kwh: 0.07}, battery: {<<: *battery, capacity_kwh: 1, power_kw: 0.5}}
  - {<<: *home, name: "1 kWh, 0.10", controller: {type: mpc, cycle_cost_per_kwh: 0.1}, battery: {<<: *battery, capacity_kwh: 1, power_kw: 0.5}}
  - {<<: *home, name: "2 kWh, 0.01", controller: {type: mpc, cycle_cost_per_kwh: 0.01}, battery: {<<: *battery, capacity_kwh: 2, power_kw: 1}}
  - {<<: *home, name: "2 kWh, 0.04", controller: {type: mpc, cycle_cost_per_kwh: 0.04}, battery: {<<: *battery, capacity_kwh: 2, power_kw: 1}}
  - {<<: *home, name: "2 kWh, 0.07", controller: {type: mpc, cycle_cost_per_kwh: 0.07}, battery: {<<: *battery, capacity_kwh: 2, power_kw: 1}}
  - {<<: *home, name: "2 kWh, 0.10", controller: {type: mpc, cycle_cost_per_kwh: 0.1}, battery: {<<: *battery, capacity_kwh: 2, power_kw: 1}}
  - {<<: *home, name: "10 kWh, 0.01", controller: {type: mpc, cycle_cost_per_kwh: 0.01}, battery: {<<: *battery, capacity_kwh: 10, power_kw: 5}}
  - {<<: *home, name: "10 kWh, 0.04", controller: {type: mpc, cycle_cost_per_kwh: 0.04}, battery: {<<: *battery, capacity_kwh: 10, power_kw: 5}}
  - {<<: *home, name: "10 kWh, 0.07", controller: {type: mpc, cycle_cost_per_kwh: 0.07}, battery: {<<: *battery, capacity_kwh: 10, power_kw: 5}}
  - {<<: *home, name: "10 kWh, 0.10", controller: {type: mpc, cycle_cost_per_kwh: 0.1}, battery: {<<: *battery, capacity_kwh: 10, power_kw: 5}}
  - {<<: *home, name: "20 kWh, 0.01", controller: {type: mpc, cycle_cost_per_kwh: 0.01}, battery: {<<: *battery, capacity_kwh: 20, power_kw: 10}}
  - {<<: *home, name: "20 kWh, 0.04", controller: {type: mpc, cycle_cost_per_kwh: 0.04}, battery: {<<: *battery, capacity_kwh: 20, power_kw: 10}}
  - {<<: *home, name: "20 kWh, 0.07", controller: {type: mpc, cycle_cost_per_kwh: 0.07}, battery: {<<: *battery, capacity_kwh: 20, power_kw: 10}}
  - {<<: *home, name: "20 kWh, 0.10", controller: {type: mpc, cycle_cost_per_kwh: 0.1}, battery: {<<: *battery, capacity_kwh: 20, power_kw: 10}}
