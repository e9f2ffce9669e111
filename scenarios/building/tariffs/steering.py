"""The prices by which the MPC plans, and what a run says of the charges that steer nothing."""

import numpy as np

from agents.arrays import Ints
from agents.tariffs.parts import Tariff, Tariffs
from scenarios.log import Log


def tariffs_of(tariffs: Tariffs, homes: Ints) -> list[Tariff]:
    """Those that these homes are under, each for them alone."""
    chosen = [(tariff, np.isin(tariff.homes, homes)) for tariff in tariffs.in_use]
    return [
        tariff._replace(homes=tariff.homes[is_own], contract_kw=tariff.contract_kw[is_own])
        for tariff, is_own in chosen
        if is_own.any()
    ]


def note_marginal_prices(on_totals: list[Tariff], log: Log) -> None:
    for tariff in on_totals:
        log.notice(
            f"For {_named(_on_totals(tariff))} of tariff {tariff.name}, the MPC plans with marginal prices. They rest "
            "on each home's totals, whose future part it estimates with hindsight."
        )


def _on_totals(tariff: Tariff) -> list[str]:
    has = {
        "the net metering": tariff.netting,
        "the tiers": any(part.tiers for part in tariff.parts),
        "the export charge": any(part.export_charge for part in tariff.parts),
        "the cap on credit": tariff.credit_cap or any(part.credit_cap for part in tariff.parts),
    }
    return [name for name, is_there in has.items() if is_there]


def _named(charges: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(charges[:-1]), charges[-1]]))


def warn_of_ignored(tariffs: Tariffs, homes: Ints, who: str, log: Log) -> None:
    """For a controller that knows only the listed prices of these homes, if any."""
    for tariff in tariffs_of(tariffs, homes):
        if ignored := (["the peak charge"] if tariff.peaks else []) + _on_totals(tariff):
            log.notice(
                f"{who} ignores {_named(ignored)} of tariff {tariff.name}, which the bills have. Only a home's own "
                "`mpc` answers that."
            )
