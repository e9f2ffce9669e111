"""The homes' loads with their cars and heat pumps, for controllers that forecast a load but plan no such device."""

import numpy as np

from agents.fleet import Fleet, Reply
from agents.flexible import Equipment, FlexibleLoads
from agents.homes import Homes
from agents.profiles import Profiles

_BLOCK_ROWS = 100_000  # steps times homes


def with_usual_loads(homes: Homes, equipment: Equipment) -> Homes:
    """As the rules would run the devices with no dimming. What is meant for the MPC follows its rule here."""
    count, steps = len(homes.batteries), homes.load_kw.values.shape[1]
    fleet = Fleet(homes._replace(steps=steps), [], loads=FlexibleLoads(equipment))
    load_kw, unknown, unlimited = np.empty((count, steps)), np.full(count, np.nan), np.full(count, np.inf)
    while fleet.step < steps:
        offer = fleet.offer(unknown, unlimited, max(_BLOCK_ROWS // count, 1))
        load_kw[:, offer.first_step : offer.first_step + len(offer.load_kw)] = offer.load_kw.T
        none, nobody = np.zeros_like(offer.load_kw), np.zeros(offer.load_kw.shape, dtype=np.bool_)
        fleet.settle(Reply(offer.output_kw, none, none, none + np.inf, nobody, nobody))
    load_kw[np.isnan(homes.load_kw.values)[homes.load_kw.row]] = np.nan
    return homes._replace(load_kw=Profiles(load_kw, np.arange(count)))
