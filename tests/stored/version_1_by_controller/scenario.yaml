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
  slack_vm_pu:
  three_phase: false
  zero_sequence:
  solver: fast
  keep_generation: false
  own_pv: true
  skip_unsupplied: false
  en50160_nominal_v:
curtailment:
  rule: export_cap
  limit_kw: 2.0
  share_of_kwp:
  max_vm_pu:
  max_loading_percent:
  sharing:
  action:
  scope:
inverter:
  standard:
  volt_watt:
  volt_var:
  cos_phi:
  trip:
  priority: reactive
  reactive_when_idle: false
tariffs:
  flat:
    buy: 0.32
    sell: 0.08
    fixed_per_day: 0.0
    contract_per_kw_day: 0.0
    peak_per_kw_month: 0.0
    net_metering: none
    vat: 0.0
    network_per_kwh: 0.0
    network_per_day: 0.0
households:
- load:
    file:
    column:
    sheet:
    unit:
    timezone:
    stamps:
    time_column:
    date_order:
    offsets:
    clock_changes: strict
    resolution:
    cumulative:
    fill:
    decimal:
    align: exact
    measured_at:
    max_gap_share: 0.05
    profile: synthetic
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: flat
  contract_kw:
  name: greedy
  share:
  count: 2
  buses:
  phase: auto
  mean_days: false
  pv:
    file:
    column:
    sheet:
    unit:
    timezone:
    stamps:
    time_column:
    date_order:
    offsets:
    clock_changes: strict
    resolution:
    cumulative:
    fill:
    decimal:
    align: exact
    measured_at:
    max_gap_share: 0.05
    profile: synthetic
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
    type: greedy
- load:
    file:
    column:
    sheet:
    unit:
    timezone:
    stamps:
    time_column:
    date_order:
    offsets:
    clock_changes: strict
    resolution:
    cumulative:
    fill:
    decimal:
    align: exact
    measured_at:
    max_gap_share: 0.05
    profile: synthetic
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: flat
  contract_kw:
  name: mpc
  share:
  count: 1
  buses:
  phase: auto
  mean_days: false
  pv:
    file:
    column:
    sheet:
    unit:
    timezone:
    stamps:
    time_column:
    date_order:
    offsets:
    clock_changes: strict
    resolution:
    cumulative:
    fill:
    decimal:
    align: exact
    measured_at:
    max_gap_share: 0.05
    profile: synthetic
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
    sheet:
    unit:
    timezone:
    stamps:
    time_column:
    date_order:
    offsets:
    clock_changes: strict
    resolution:
    cumulative:
    fill:
    decimal:
    align: exact
    measured_at:
    max_gap_share: 0.05
    profile: synthetic
    annual_kwh: 3500.0
    annual_spread: 0.0
    hourly_weights:
    habits:
    power_factor: 0.95
  tariff: flat
  contract_kw:
community:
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
