"""The outdoor temperature, which all homes share."""

import numpy as np

from agents.arrays import Floats
from scenarios.building.profiles.sources import Sources
from scenarios.errors import Key
from scenarios.readers.table import Place
from scenarios.readers.timing.zones import place_of
from scenarios.schema.site import Temperature
from scenarios.synthetic import temperature
from scenarios.timeline import DAY

_KEY: Key = ("site", "temperature")
_CENTRAL_EUROPE = Place(50.0, 10.0)
_HEATING_SEASON_C, _ODDLY_WARM_K = 12.0, 9.0
_OF_WEATHER_FILE = {"file", "timezone", "align", "measured_at", "fill", "max_gap_share"}


def outdoor_c(sources: Sources) -> Floats:
    """For every step. Where a file ends within the look-ahead, its last day repeats."""
    scenario, timeline = sources.scenario, sources.timeline
    keys, key = scenario.site.temperature if scenario.site else None, _KEY
    if isinstance(keys, int | float):
        return np.full(len(timeline.clock), float(keys))
    if keys is None and (found := _weather_file(sources)):
        keys, key = found
        sources.log.notice(f"The outdoor temperature is that of {keys.file}.")
    if keys is None or keys.file is None:
        return _synthetic(sources, keys.mean_c if keys else None)
    values = sources.files.read(keys, key, "temperature", max_gap_share=keys.max_gap_share or 0.0)[0].values
    known = values[~np.isnan(values)]
    if keys.unit is None:
        _check_against_season(sources, keys.file, float(known[: timeline.steps].mean()))
    return np.concatenate([known, np.resize(known[-DAY // timeline.step_seconds :], len(values) - len(known))])


def _check_against_season(sources: Sources, file: str, mean_c: float) -> None:
    """A frost in Fahrenheit would pass for a mild day."""
    place = sources.scenario._location or place_of(sources.timeline.zone)
    if place is None:
        return
    usual_c = temperature.usual_c(sources.timeline, place.latitude)[: sources.timeline.steps].mean()
    if usual_c < _HEATING_SEASON_C and mean_c > usual_c + _ODDLY_WARM_K:
        sources.log.warn(
            f"{file} has a mean of {mean_c:.0f} °C in the run, where about {usual_c:.0f} °C is usual. If it is in "
            "Fahrenheit, set unit: °F. If it is right, set unit: °C."
        )


def _weather_file(sources: Sources) -> tuple[Temperature, Key] | None:
    scenario = sources.scenario
    plants = {("households", nth, "pv"): group.pv for nth, group in enumerate(scenario.households)}
    for key, pv in [*plants.items(), (("customers", "pv"), scenario.customers.pv if scenario.customers else None)]:
        if pv and pv.file and sources.files.has_temperature(pv, key):
            return Temperature.model_validate(pv.model_dump(include=_OF_WEATHER_FILE)), key
    return None


def _synthetic(sources: Sources, mean_c: float | None) -> Floats:
    scenario, timeline = sources.scenario, sources.timeline
    place = scenario._location or place_of(timeline.zone) or _CENTRAL_EUROPE
    mean_c = temperature.usual_mean_c(place.latitude) if mean_c is None else mean_c
    values = temperature.outdoor_c(timeline, scenario.seed, place.latitude, place.longitude, mean_c)
    latitude = f"{abs(place.latitude):.0f}° {'north' if place.latitude >= 0 else 'south'}"
    sources.log.notice(
        f"The outdoor temperature is synthetic, for {latitude} and a yearly mean of {mean_c:.1f} °C. The run's lowest "
        f"is {values[: timeline.steps].min():.1f} °C. Peaks and cold rest on that: for a decision, give "
        "site.temperature a measured cold winter."
    )
    return values
