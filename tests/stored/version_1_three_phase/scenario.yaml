name: stored
description:
seed: 1
time:
  start: '2024-06-01'
  days: 1
  step: 1h
  timezone: Europe/Berlin
site:
  latitude: 48.45
  longitude: 7.88
  clear_sky_index:
feeder:
  source: dickert_short_cable_single_worse
  transformer:
  slack_vm_pu: 1.06
  three_phase: true
  zero_sequence:
    resistance_ratio: 4.0
    reactance_ratio: 4.0
  solver: fast
  keep_generation: false
  own_pv: true
  skip_unsupplied: false
  en50160_nominal_v:
curtailment:
  rule: envelope
  limit_kw:
  share_of_kwp:
  max_vm_pu: 1.063
  max_loading_percent: 100.0
  sharing: equal
  action:
  scope: transformer
inverter:
  standard: vde4105
  volt_watt:
  volt_var:
  cos_phi:
  trip:
  priority: reactive
  reactive_when_idle: false
tariffs: {}
households:
- load:
    file:
    column:
    unit:
    timezone:
    stamps:
    decimal:
    align: exact
    max_gap_share: 0.05
    profile: synthetic
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: madeira_single
  contract_kw:
  name: group_1
  share:
  count:
  buses:
  phase: auto
  mean_days: false
  pv:
    file:
    column:
    unit:
    timezone:
    stamps:
    decimal:
    align: exact
    max_gap_share: 0.05
    profile: synthetic
    kwp: 9.0
    inverter_kva: 9.0
    file_kwp:
    tilt_degrees:
    azimuth_degrees:
    losses: 0.14
    price:
  battery:
  controller:
    type: greedy
other:
  load:
    file:
    column:
    unit:
    timezone:
    stamps:
    decimal:
    align: exact
    max_gap_share: 0.05
    profile: synthetic
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: madeira_single
  contract_kw:
economics:
  discount_rate: 0.03
sizing:
  groups:
  candidates:
hosting:
  groups:
  placements: 20
  uptake_step: 0.1
  tolerated_curtailment_share: 0.05
  tolerated_time_share: 0.0
  max_vm_pu: 1.1
  min_vm_pu: 0.9
  max_loading_percent: 100.0
  max_unbalance_percent: 2.0
  max_rise_pu:
  without_batteries: true
record:
  groups:
  columns:
