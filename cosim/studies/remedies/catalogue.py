"""What each line and transformer could become, and at what price."""

from typing import Any, NamedTuple

import numpy as np
from pandapower.std_types import basic_line_std_types, basic_trafo_std_types

from cosim.headlines.numbers import named
from cosim.studies.remedies.design import Work
from cosim.studies.remedies.snapshots import Snapshots
from grids import MAX_LOW_VOLTAGE_KV
from grids.sources import name_of
from scenarios.building.networks import own_types
from scenarios.errors import suggest

_USUAL_CABLE, _USUAL_MOST_MVA = "NAYY 4x150 SE", 0.63
_SAME_VOLTAGE = 0.011
_LOSS_FACTOR = 0.2  # an assumption: a transformer's mean load losses, over those at its peak
Branch = tuple[str, int]  # a table of the network, and a row of it


class Option(NamedTuple):
    """The figures compare only with those of the same branch."""

    impedance: float
    rating: float
    cost: float = 0.0
    units: int = 0  # that are installed
    change: dict[str, Any] | None = None  # None leaves it as it is
    work: Work | None = None
    no_load_kw: float = 0.0  # a transformer's losses
    full_load_kw: float = 0.0

    def mean_losses_kw(self, peak_mva: float) -> float:
        return self.no_load_kw + _LOSS_FACTOR * self.full_load_kw * (peak_mva / self.rating) ** 2


class Kind(NamedTuple):
    name: str
    columns: dict[str, Any]  # pandapower's
    price: float
    is_own_price: bool = False


class Catalogue:
    """Raises `InputError` for a type that is not known, or that fits nowhere."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots, self._net, scenario = snapshots, snapshots.network.net, snapshots.scenario
        self._keys, self._costs = scenario.remedies, scenario.costs
        listed = self._keys.cables
        cables = [(_USUAL_CABLE, None)] if listed is None else [(each.std_type, each.per_km) for each in listed]
        self._cables = self._kinds("line", "cables", cables, self._costs.cable_per_km)
        self.least_per_km = min((kind.price for kind in self._cables), default=None)
        usual = [(name, None) for name, kind in basic_trafo_std_types().items() if kind["sn_mva"] <= _USUAL_MOST_MVA]
        given = self._keys.transformers
        transformers = usual if given is None else [(each.std_type, each.price) for each in given]
        self._transformers = self._kinds("trafo", "transformers", transformers, self._costs.transformer)
        for nth, kind in enumerate(self._transformers if given else []):
            if not any(self._fits(kind, index) for index in self._net.trafo.index):
                problem = f"is {kind.name}, whose voltages are those of no transformer here. Give its rating under "
                raise scenario._origin.error(("remedies", "transformers", nth), problem + "feeder.transformer_types.")

    def _kinds(self, table: str, key: str, listed: list[tuple[str, Any]], usual_price: float) -> list[Kind]:
        scenario = self._snapshots.scenario
        assert scenario.feeder
        known = dict(basic_line_std_types() if table == "line" else basic_trafo_std_types())
        known |= dict(self._net.std_types[table]) | own_types(scenario.feeder, table)
        higher = [name for name, kind in basic_line_std_types().items() if kind["voltage_rating"] != "LV"]
        known = {name: kind for name, kind in known.items() if name not in higher}
        for nth, (name, _) in enumerate(listed):
            if name not in known:
                own = f"feeder.{'line' if table == 'line' else 'transformer'}_types"
                problem = f"is {name!r}, which is not a known type for low voltage. {suggest(name, known)} "
                problem += f"Your own, and an OpenDSS model's line codes, go under {own}."
                raise scenario._origin.error(("remedies", key, nth), problem)
        return [Kind(name, known[name], price or usual_price, price is not None) for name, price in listed]

    def _fits(self, kind: Kind, index: int) -> bool:
        old = self._net.trafo.loc[index]
        is_alike = [
            abs(kind.columns.get(each, old[each]) / old[each] - 1) < _SAME_VOLTAGE for each in ("vn_hv_kv", "vn_lv_kv")
        ]
        return all(is_alike) and self._snapshots.network.wired_phases(int(old.lv_bus)) == "abc"

    def options(self, branch: Branch) -> list[Option]:
        """The first leaves it as it is."""
        table, index = branch
        if table not in ("line", "trafo"):
            return [Option(1.0, 1.0)]
        old = self._net[table].loc[index]
        if table == "line":
            kinds = self._cables if self._net.bus.vn_kv[old.from_bus] <= MAX_LOW_VOLTAGE_KV else []
            usual_price, km, ends = self._costs.cable_per_km, float(old.length_km), (old.from_bus, old.to_bus)
        else:
            kinds = [kind for kind in self._transformers if self._fits(kind, index)]
            usual_price, km, ends = self._costs.transformer, 0.0, (old.hv_bus, old.lv_bus)
        own = Kind(name_of(old.get("std_type")), dict(old), usual_price)
        if listed := [kind for kind in kinds if kind.name == own.name]:
            own = listed[0]._replace(columns=own.columns)
        site = Work("", "", 0.0, table, index, self._snapshots.network.name_of(table, index), *map(int, ends))
        subject, there = {table: self._snapshots.written(table, index)}, int(old.parallel)
        options = [Option(*_figures(table, own, there))]
        for count in range(1, self._keys.most_parallel + 1):
            if count > there:
                what = f"{_more(table, count - there)} of its own kind, beside it"
                options.append(self._option(site, own, count, count - there, km, what, subject | {"parallel": count}))
            for kind in [kind for kind in kinds if kind.name != own.name]:
                change = subject | {"std_type": kind.name} | ({"parallel": count} if count != there else {})
                options.append(self._option(site, kind, count, count, km, f"Replace by {_times(count, kind)}", change))
        present = options[0]
        return [
            present,
            *(each for each in options[1:] if each.impedance < present.impedance or each.rating > present.rating),
        ]

    def new_cables(self, name: str, start: int, end: int, km: float) -> list[Option]:
        written = self._snapshots.written
        line = {"from_bus": written("bus", start), "to_bus": written("bus", end), "length_km": km, "name": name}
        site, bus_names = Work("", "", 0.0, "line", None, name, start, end), self._snapshots.network.bus_names
        route = " to ".join(named("bus", bus, bus_names[bus]) for bus in (start, end))
        return [
            self._option(
                site,
                kind,
                count,
                count,
                km,
                f"Lay {_times(count, kind)} from {route}",
                line | {"std_type": kind.name} | ({"parallel": count} if count > 1 else {}),
            )
            for count in range(1, self._keys.most_parallel + 1)
            for kind in self._cables
        ]

    def _option(
        self, site: Work, kind: Kind, count: int, new: int, km: float, what: str, change: dict[str, Any]
    ) -> Option:
        price, quantity = ("cable_per_km", new * km) if site.element == "line" else ("transformer", new)
        price, cost = f"{price}:{kind.name}" if kind.is_own_price else price, quantity * kind.price
        work = site._replace(what=what, price=price, quantity=quantity, cable_km=new * km)
        option = Option(*_figures(site.element, kind, count), cost, new, change, work)
        if site.element != "trafo":
            return option
        full_load_kw = kind.columns["vkr_percent"] / 100 * 1000 * option.rating
        return option._replace(no_load_kw=count * kind.columns["pfe_kw"], full_load_kw=full_load_kw)


def _figures(table: str, kind: Kind, count: int) -> tuple[float, float]:
    """Impedance and rating. A line's drop in voltage goes mostly by its resistance."""
    columns = kind.columns
    if table == "trafo":
        return columns["vk_percent"] / columns["sn_mva"] / count, columns["sn_mva"] * count
    return max(columns["r_ohm_per_km"], 1e-9) / count, float(np.nan_to_num(columns["max_i_ka"], nan=np.inf)) * count


def _more(table: str, count: int) -> str:
    return f"Lay {count} more" if table == "line" else f"Install {count} more"


def _times(count: int, kind: Kind) -> str:
    return kind.name if count == 1 else f"{count} of {kind.name} side by side"
