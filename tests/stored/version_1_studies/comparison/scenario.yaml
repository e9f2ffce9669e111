name: stored
time:
  start: '2024-06-01'
  days: 1
  step: 1h
  timezone: Europe/Berlin
site:
  latitude: 48.45
  longitude: 7.88
feeder:
  source: dickert_short_cable_multiple_good
  slack_vm_pu: 1.06
tariffs:
  flat:
    buy: 0.32
    sell: 0.08
households:
- name: storage
  count: 2
  pv:
    kwp: 8
  battery: B2
sizing:
  candidates:
  - A1
  - B2
hosting:
  placements: 2
  max_vm_pu: 1.062
record:
  groups: []
variants:
  free: {}
  capped:
    curtailment.rule: zero_export
