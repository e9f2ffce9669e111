# The Madeira paper's six homes, for `cosim size`: which battery pays best, with and without pre-charge?
# The homes are synthetic, fitted only to Tables 3 and 7 of doi:10.3390/app10207366 by validation/madeira_homes.py.
name: madeira_study
currency: EUR
time: {start: 2019-01-01, days: 365, step: 10min, timezone: Atlantic/Madeira}
site: {latitude: 32.65, longitude: -16.91}
curtailment: {rule: zero_export}
economics: {projection: madeira_eq5}      # as in the paper, which understates the later years
households:
  - name: A greedy
    load: &load_A
      annual_kwh: 2279
      habits: 0
      hourly_weights: [0.643, 0.643, 0.643, 0.643, 0.643, 0.643, 0.643, 0.643, 0.643, 0.746, 0.746, 0.746, 0.746, 0.746, 0.746, 0.746, 0.746, 1, 1, 1, 1, 1, 1, 0.643]
    pv: &pv_A {kwp: 0.5, losses: 0.2135}
    tariff: madeira_single
  - {name: A precharge, load: *load_A, pv: *pv_A, tariff: madeira_2tou, controller: precharge}
  - name: B greedy
    load: &load_B
      annual_kwh: 2382
      habits: 1
      hourly_weights: [1.665, 1.665, 1.665, 1.665, 1.665, 1.665, 1.665, 1.665, 1.665, 1.436, 1.436, 1.436, 1.436, 1.436, 1.436, 1.436, 1.436, 1, 1, 1, 1, 1, 1, 1.665]
    pv: &pv_B {kwp: 0.75, losses: 0.1698}
    tariff: madeira_single
  - {name: B precharge, load: *load_B, pv: *pv_B, tariff: madeira_2tou, controller: precharge}
  - name: C greedy
    load: &load_C
      annual_kwh: 6080
      habits: 2
      hourly_weights: [1.213, 1.213, 1.213, 1.213, 1.213, 1.213, 1.213, 1.213, 1.213, 1.071, 1.071, 1.071, 1.071, 1.071, 1.071, 1.071, 1.071, 1, 1, 1, 1, 1, 1, 1.213]
    pv: &pv_C {kwp: 1.5, losses: 0.2492}
    tariff: madeira_single
  - {name: C precharge, load: *load_C, pv: *pv_C, tariff: madeira_2tou, controller: precharge}
  - name: D greedy
    load: &load_D
      annual_kwh: 3778
      habits: 3
      hourly_weights: [1.015, 1.015, 1.015, 1.015, 1.015, 1.015, 1.015, 1.015, 1.015, 0.818, 0.818, 0.818, 0.818, 0.818, 0.818, 0.818, 0.818, 1, 1, 1, 1, 1, 1, 1.015]
    pv: &pv_D {kwp: 2.7, losses: 0.2793}
    tariff: madeira_single
  - {name: D precharge, load: *load_D, pv: *pv_D, tariff: madeira_2tou, controller: precharge}
  - name: E greedy
    load: &load_E
      annual_kwh: 3942
      habits: 4
      hourly_weights: [1.748, 1.748, 1.748, 1.748, 1.748, 1.748, 1.748, 1.748, 1.748, 2.009, 2.009, 2.009, 2.009, 2.009, 2.009, 2.009, 2.009, 1, 1, 1, 1, 1, 1, 1.748]
    pv: &pv_E {kwp: 3.0, losses: 0.476}
    tariff: madeira_single
  - {name: E precharge, load: *load_E, pv: *pv_E, tariff: madeira_2tou, controller: precharge}
  - name: F greedy
    load: &load_F
      annual_kwh: 4289
      habits: 5
      hourly_weights: [1.487, 1.487, 1.487, 1.487, 1.487, 1.487, 1.487, 1.487, 1.487, 2.19, 2.19, 2.19, 2.19, 2.19, 2.19, 2.19, 2.19, 1, 1, 1, 1, 1, 1, 1.487]
    pv: &pv_F {kwp: 4.5, losses: 0.1781}
    tariff: madeira_single
  - {name: F precharge, load: *load_F, pv: *pv_F, tariff: madeira_2tou, controller: precharge}
