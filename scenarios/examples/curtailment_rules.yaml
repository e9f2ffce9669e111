# Zero export, madeira_2020, a 60% cap, volt-watt and envelopes on one feeder: cosim compare curtailment_rules
name: curtailment_rules
description: The IEEE European LV feeder in June, with single-phase PV on four homes in five, under each rule in turn.
currency: EUR
seed: 1
time: {start: 2024-06-03, days: 14, step: 10min, timezone: Europe/London}
site: {latitude: 53.48, longitude: -2.24}
feeder: {source: ieee_european_lv, three_phase: true}
limits: {nominal_v: 240}          # as the feeder is published: rated 416 V, with its source at 252 V
tariffs:
  flat: {buy: 0.28, sell: 0.10}
households:
  - name: pv_only
    share: 0.6
    pv: &pv {kwp: 7}
  - name: storage
    share: 0.2
    pv: *pv
    battery: {capacity_kwh: 7, power_kw: 3.5}
variants:
  no rule: {}
  zero export:
    curtailment: {rule: zero_export}
  Madeira 2020:
    curtailment: {rule: madeira_2020}
  60% cap:
    curtailment: {rule: export_cap, share_of_kwp: 0.6}
  volt-watt:
    inverter.volt_watt: [[1.06, 1.0], [1.10, 0.0]]
  equal envelope:
    curtailment: {rule: envelope, sharing: equal}
  most export:
    curtailment: {rule: envelope, sharing: max_export}
