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
  source: dickert_short_cable_multiple_good
  transformer:
  slack_vm_pu: 1.06
  three_phase: false
  solver: fast
  keep_generation: false
  skip_unsupplied: false
curtailment:
  rule: export_cap
  limit_kw: 3.0
  share_of_kwp:
inverter:
  volt_watt:
  - - 1.06
    - 1.0
  - - 1.1
    - 0.0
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
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: madeira_single
  contract_kw:
  name: storage
  share:
  count:
  buses:
  - 2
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
    kwp: 8.0
    inverter_kva: 8.0
    file_kwp:
    tilt_degrees:
    azimuth_degrees:
    losses: 0.14
    price:
  battery:
    preset: B2
    capacity_kwh: 4.8
    power_kw: 2.4
    soc_min: 0.1
    soc_max: 0.9
    soc_initial: 0.5
    efficiency: inverter_curve
    standby_w: 0.0
    idle_w:
    idle_below_soc:
    top_up_soc:
    taper_from_soc:
    ageing: warranty
    price: 2682.14
  controller:
    forecast: perfect
    recent_days: 7
    type: mpc
    horizon: 24h
    cycle_cost_per_kwh: 0.0
    terminal_value_per_kwh: auto
    solver: exact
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
record:
  groups:
  columns:
