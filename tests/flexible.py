"""Cars, houses and checks for the tests of flexible loads."""

import numpy as np

NO_LOAD = {"annual_kwh": 0}
STEADY = {"loss_w_per_k": 250, "hot_water_kwh_per_day": 0}


def car(study, *sessions, **keys):
    """A session is a plug-in, a plug-out and its kWh. `01 18:00` is in January 2024."""
    rows = [",".join(f"2024-01-{each}" if len(str(each)) == 8 else str(each) for each in row) for row in sessions]
    name = study.series([0])["file"]
    (study.folder / name).write_text("\n".join(["plug_in,plug_out,kwh", *rows]))
    return {"sessions": {"file": name}, **keys}


def hourly(kw_by_hour, hours=48):
    return np.array([kw_by_hour.get(hour, 0) for hour in range(hours)], dtype=float)


def by_group(result, name):
    """The steps and the totals of that group's first home."""
    home = result.households[result.households.group == name].iloc[0]
    return result.timeseries[result.timeseries.household == home.household].reset_index(drop=True), home
