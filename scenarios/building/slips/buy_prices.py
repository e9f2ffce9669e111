"""What a kWh usually costs under each tariff: the measure for other prices and fees, whatever the currency."""

import numpy as np

from agents.arrays import Floats
from agents.tariffs.clock_prices import ClockPrice
from scenarios.building.tariffs.written import parts_of
from scenarios.errors import InputError, Key
from scenarios.log import Log
from scenarios.readers.fitting.run_series import SeriesFiles
from scenarios.schema.scenario import Scenario
from scenarios.timeline import Timeline


class BuyPrices:
    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._scenario, self._timeline = scenario, timeline
        self._files = SeriesFiles(scenario._origin, timeline, Log())  # the run reports on the files that it uses
        self._medians: dict[str, float | None] = {}

    def beside(self, key: Key) -> float | None:
        """The median buy price of the tariff that `key` goes with, or None if its file cannot be read."""
        tariff = self._tariff_of(key)
        if tariff not in self._medians:
            self._medians[tariff] = self._median(tariff)
        return self._medians[tariff]

    def _tariff_of(self, key: Key) -> str:
        scenario = self._scenario
        match key:
            case ("tariffs", str(name), *_):
                return name
            case ("households", int(index), *_):
                return str(scenario.households[index].tariff)
            case ("community", "battery", *_) if scenario.community and scenario.community.battery:
                return str(scenario.community.battery.tariff)
        return str(scenario.other.tariff)

    def _median(self, tariff: str) -> float | None:
        """Unlike the mean, it is hardly moved by the one price that has the slip."""
        total: Floats = np.zeros(len(self._timeline.clock))
        for part in parts_of(self._scenario, tariff):
            total += part.first_tier_price
            if isinstance(part.buy, ClockPrice):
                total += np.median(part.buy.table())
                continue
            try:
                total += part.buy.applied(self._files.read(part.buy, (*part.key, "buy"), "price")[0].values)
            except InputError:
                return None  # if a home has this tariff, building its prices says why
        return float(np.nanmedian(np.abs(total)))
