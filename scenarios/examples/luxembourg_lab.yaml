# The Luxembourg lab's lead-acid battery left idle: standby drains it, then the grid tops it up again and again.
# After section 4 of doi:10.3390/batteries9060316.
name: luxembourg_lab
currency: EUR
time: {start: 2022-06-01, days: 21, step: 5min, timezone: Europe/Luxembourg}
tariffs:
  flat: {buy: 0.23}
households:
  - name: lab
    load: {annual_kwh: 0}
    battery: {preset: luxembourg_lab, soc_initial: 1}
