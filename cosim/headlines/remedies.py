"""The figures of a study of remedies."""

from typing import TYPE_CHECKING, Any

from cosim.headlines.numbers import decimals
from cosim.headlines.units import Units

if TYPE_CHECKING:
    import pandas as pd

COST_TITLE = "The remedies that hold the limits, the cheapest first"
_COSTS = ("investment", "annual_cost_network", "annual_cost_homes", "annual_cost", "annual_curtailed_kwh")


def title(remedy: str) -> str:
    return "no remedy" if remedy == "none" else remedy.replace("_", " ")


def whole(amount: float) -> str:
    return decimals(amount, 0)


def cost_header(units: Units) -> tuple[str, ...]:
    costs = ("Investment", "Yearly cost to the network", "Yearly cost to the homes", "Yearly cost in all")
    return ("Remedy", *map(units.money_heading, costs), "PV lost in a year (kWh)")


def cost_rows(table: "pd.DataFrame") -> list[tuple[str, ...]]:
    """Under `cost_header`, for those that hold."""
    rows: list[Any] = table[table.holds == 1].to_dict("records")
    return [(title(row["remedy"]).capitalize(), *(whole(row[column]) for column in _COSTS)) for row in rows]


def failures(table: "pd.DataFrame") -> list[str]:
    rows: list[Any] = table[(table.holds == 0) & (table.remedy != "none")].to_dict("records")
    return [
        f"{title(row['remedy']).capitalize()}: {row['what']}. That still leaves {row['still_breaks']}." for row in rows
    ]
