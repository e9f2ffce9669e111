"""Bills, savings and payback: of each home, of each group, and of all."""

from cosim.analysis.economics import MIN_DAYS
from cosim.headlines import runs
from cosim.headlines.numbers import amount, money, per_unit, share
from cosim.report.page import Format, Section, Table, sortable
from cosim.report.run.view import View

_NUMBERS: dict[str, tuple[str, Format]] = {
    "bus": ("Bus", str),
    "kwp": ("PV kWp", amount),
    "capacity_kwh": ("Battery kWh", amount),
    "bill": ("Bill", money),
    "system_saving": ("Total saving", money),
    "battery_saving": ("Battery saving", money),
    "community_saving": ("Community gain", money),
    "battery_payback_years": ("Battery payback years", amount),
    "system_payback_years": ("System payback years", amount),
    "curtailed_kwh": ("Curtailed kWh", amount),
    "self_sufficiency": ("Self-suff.", share),
    "vm_max_pu": ("Highest pu", per_unit),
}


def section(run: View) -> Section:
    summary = run.summary
    tables = [_homes(run), Table("Mean per home", runs.GROUP_HEADER, runs.group_rows(summary))]
    if "community_saving" in summary:
        tables.append(Table("In the community, mean per home", runs.COMMUNITY_HEADER, runs.community_rows(summary)))
    return Section("Homes and bills", tables=[*tables, Table("All homes together", (), runs.headline_rows(summary))])


def _homes(run: View) -> Table:
    caption = "Money is for the whole run. Savings are against the same home without the equipment."
    if run.summary["days"] < MIN_DAYS:
        caption += " Payback needs a run of a year."
    elif run.homes.battery_price.isna().any():
        caption += " Payback needs the battery's `price`."
    elif run.homes.pv_price.isna().any():
        caption += " The system's payback needs the PV's `price`."
    texts = {"household": "Home", "group": "Group"} | ({"bus_name": "Bus name"} if "bus_name" in run.homes else {})
    return sortable("Each home", run.homes, texts, _NUMBERS, f"{caption} Click a heading to sort.")
