"""Who gains and who loses under each variant, against the first."""

import pandas as pd

from cosim.analysis import HALF_A_CENT
from scenarios.schema.community import COMMUNITY_BATTERY

_COLUMNS = ["household", "group", "bus", "kwp", "capacity_kwh", "bill", "supplier_revenue", "network_revenue"]


def homes_of(households: pd.DataFrame) -> pd.DataFrame:
    return households[households.household != COMMUNITY_BATTERY]


def by_home(by_variant: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """A home that the first variant lacks has no gain."""
    first = next(iter(by_variant.values())).set_index("household").bill
    parts = [
        homes[[*_COLUMNS, "curtailed_kwh", "vm_max_pu"]].assign(gain=homes.household.map(first) - homes.bill)
        for homes in by_variant.values()
    ]
    return pd.concat(parts, keys=list(by_variant), names=["variant"]).reset_index(0).reset_index(drop=True)


def _spread(homes: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    flagged = homes.assign(gains=homes.gain > HALF_A_CENT, loses=homes.gain < -HALF_A_CENT)
    return flagged.groupby(keys, sort=False).agg(
        homes=("gain", "size"),
        mean_bill=("bill", "mean"),
        mean_gain=("gain", "mean"),
        min_gain=("gain", "min"),
        max_gain=("gain", "max"),
        gaining_homes=("gains", "sum"),
        losing_homes=("loses", "sum"),
    )


def by_group(homes: pd.DataFrame) -> pd.DataFrame:
    order = {name: nth for nth, name in enumerate(homes.variant.unique())}
    table = _spread(homes, ["variant", "group"]).reset_index().sort_values("group")
    return table.sort_values("variant", key=lambda names: names.map(order), kind="stable", ignore_index=True)


def by_variant(homes: pd.DataFrame) -> pd.DataFrame:
    table = _spread(homes, ["variant"]).drop(columns=["homes", "mean_bill"])
    for name, chosen in (("with_pv", homes.kwp > 0), ("without_pv", homes.kwp == 0)):
        table[f"mean_gain_{name}"] = homes[chosen].groupby("variant").gain.mean()
    return table.reset_index()
