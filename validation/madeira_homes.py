"""Write the `madeira_study` example: `python -m validation.madeira_homes`.

Each home is fitted to Tables 3 and 7 of Pereira, Cavaleiro and Barros (2020), doi:10.3390/app10207366, which describe
it without a battery, and to nothing else. The load's total and the PV's losses follow directly. Two more numbers, how
busy the night and the working day are, are solved for the PV used directly and the import in peak hours.
"""

import datetime

import numpy as np
from scipy.optimize import least_squares

from agents.controllers.precharge import daily_means_kwh
from agents.tariffs.clock_prices import MADEIRA_OFF_PEAK
from scenarios.examples import FOLDER
from scenarios.schema.households import MAX_HOMES
from scenarios.synthetic.load import SyntheticLoads
from scenarios.synthetic.pv import SyntheticPv
from scenarios.timeline import Timeline, midnight

# kWp; kWh a year from grid to load, PV to load and PV to grid; kWh a day imported in peak hours
HOMES = {
    "A": (0.5, 1766, 513, 243, 3.35),
    "B": (0.75, 1673, 709, 488, 2.57),
    "C": (1.5, 4515, 1565, 600, 7.79),
    "D": (2.7, 2510, 1268, 2473, 4.02),
    "E": (3.0, 2411, 1531, 1491, 3.47),
    "F": (4.5, 2182, 2107, 5003, 3.13),
}
_ZONE, _LATITUDE, _LONGITUDE = "Atlantic/Madeira", 32.65, -16.91
_YEAR = Timeline(midnight(datetime.date(2019, 1, 1), _ZONE), 600, 365 * 144, 0, _ZONE)
_HEAD = f"""\
# The Madeira paper's six homes, for `cosim size`: which battery pays best, with and without pre-charge?
# The homes are synthetic, fitted only to Tables 3 and 7 of doi:10.3390/app10207366 by validation/madeira_homes.py.
name: madeira_study
time: {{start: 2019-01-01, days: 365, step: 10min, timezone: {_ZONE}}}
site: {{latitude: {_LATITUDE}, longitude: {_LONGITUDE}}}
curtailment: {{rule: zero_export}}
households:
"""


def _weights(night: float, day: float) -> list[float]:
    """The night is the off-peak hours; the evening keeps the weight 1."""
    return [round(weight, 3) for weight in [night] * 9 + [day] * 8 + [1] * 6 + [night]]


def _groups(habits: int, name: str, loads: SyntheticLoads, sky: SyntheticPv) -> str:
    kwp, imported, direct, surplus, peak_import = HOMES[name]
    lossless_kw, off_peak = kwp * sky.kw_per_kwp(None, None, 0.0), _YEAR.by_step(1.0 * MADEIRA_OFF_PEAK.table()) > 0.5
    losses = round(1 - (direct + surplus) / (lossless_kw.sum() / 6), 4)

    def misses(logs: np.ndarray) -> list[float]:
        load_kw = loads.load_kw((habits + 1) * MAX_HOMES, imported + direct, 0.0, _weights(*np.exp(logs).tolist()))
        _, peak_kwh, surplus_kwh = daily_means_kwh(load_kw, (1 - losses) * lossless_kw, off_peak)
        return [peak_kwh / peak_import - 1, (direct + surplus - 365 * surplus_kwh) / direct - 1]

    logs = least_squares(lambda x: misses(x - 5), [5.0, 5.0], diff_step=0.01).x - 5
    print(
        name, f"misses the peak-hour import by {misses(logs)[0]:.1%} and the direct use of PV by {misses(logs)[1]:.1%}"
    )
    return f"""\
  - name: {name} greedy
    load: &load_{name}
      annual_kwh: {imported + direct}
      habits: {habits}
      hourly_weights: {_weights(*np.exp(logs).tolist())}
    pv: &pv_{name} {{kwp: {kwp}, losses: {losses}}}
    tariff: madeira_single
  - {{name: {name} precharge, load: *load_{name}, pv: *pv_{name}, tariff: madeira_2tou, controller: precharge}}
"""


if __name__ == "__main__":
    makers = SyntheticLoads(_YEAR, 1, _LATITUDE), SyntheticPv(_YEAR, 1, _LATITUDE, _LONGITUDE, None)
    text = _HEAD + "".join(_groups(habits, name, *makers) for habits, name in enumerate(HOMES))
    (FOLDER / "madeira_study.yaml").write_text(text, encoding="utf-8")
