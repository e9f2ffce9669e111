"""A run's answer in plain sentences and a few figures."""

from typing import Any

from cosim.analysis import HALF_A_CENT
from cosim.analysis.gains import homes_of
from cosim.headlines.numbers import amount, counted, listed, named, payback, per_unit, share
from cosim.headlines.runs import auditor
from cosim.headlines.studies import indicative
from cosim.headlines.units import Units
from cosim.report.basis import settings
from cosim.report.limits import Limit
from cosim.report.page import Answer, Mood, Tile
from cosim.report.run.view import View

_SHORT_DAYS = 28  # in fewer, a battery's first and last charge weigh on its saving
_NOTABLE_SHARE = 0.01
_BECAUSE = {
    "rule": "by the export rule",
    "voltage": "for high voltage",
    "thermal": "for the loading of a line or transformer",
    "trip": "while inverters were tripped",
    "choice": "by the homes' own choice",
}


def answer(run: View) -> Answer:
    broken = [limit for limit in run.limits.values() if limit.broken_steps(run.steps).any()]
    verdict, mood = _verdict(run.summary, broken)
    feeder = [*(_breach(run, limit) for limit in broken), _kept(run, broken), _compliance(run.summary, broken)]
    sentences = [
        " ".join(filter(None, feeder)),
        _devices(run.summary),
        _dimming(run.summary),
        _curtailment(run),
        _savings(run),
        _community(run),
    ]
    return Answer(verdict, [each for each in sentences if each], _tiles(run, broken), mood)


def _verdict(summary: dict[str, Any], broken: list[Limit]) -> tuple[str, Mood]:
    if not summary["feeder_solver"]:
        return "Homes alone: there is no feeder, so no limit was tested.", "plain"
    if summary["audit"] and not summary["audit"]["passed"]:
        return f"Do not trust the feeder's figures: {auditor(summary)} finds others.", "bad"
    if failed := summary["failed_steps"]:
        return f"The feeder could not be solved in {failed:,} of {summary['steps']:,} steps.", "bad"
    if broken:
        return f"The feeder broke its limits on {listed(list(dict.fromkeys(each.what for each in broken)))}.", "bad"
    if summary.get("en50160_failed_homes"):  # as under limits that are wider than the standard's
        return f"The feeder kept its limits, but broke EN 50160{indicative([summary])}.", "bad"
    return "The feeder kept its limits.", "good"


def _breach(run: View, limit: Limit) -> str:
    values, step = run.steps[limit.column], limit.worst_step(run.steps)
    hours = limit.broken_steps(run.steps).sum() * run.step_hours
    if worst := run.worst_bus(limit):
        return f"{limit.breach} for {_duration(hours)}, and reached {worst}."
    return (
        f"{limit.breach} for {_duration(hours)}, and "
        f"reached {limit.written(values.iloc[step])}{_place(run, limit)} on {run.when(step)}."
    )


def _bus(run: View, bus: int) -> str:
    buses = run.result.buses
    name = "" if buses is None else buses.name[buses.bus == bus].iloc[0]
    return named("bus", bus, name)


def _duration(hours: float) -> str:
    return f"{60 * hours:.0f} min" if hours < 1 else f"{round(hours, 2 if hours < 10 else 1):,g} h"


def _place(run: View, limit: Limit) -> str:
    buses, branches = run.result.buses, run.result.branches
    if buses is None or branches is None:
        return ""
    if limit in run.loadings:
        is_trafo = limit.column.startswith("trafo")
        rows = branches[branches.element.str.startswith("trafo") == is_trafo]
        worst = rows.iloc[int(rows.loading_percent.argmax())]
        return f" at {named('trafo' if is_trafo else 'line', worst['index'], worst['name'])}"
    distance = (buses[limit.column] - run.summary[limit.column]).abs()  # the table has other voltage levels too
    return f" at {_bus(run, buses.bus.iloc[int(distance.argmin())])}"


def _kept(run: View, broken: list[Limit]) -> str:
    kept, summary, parts = [each for each in run.limits.values() if each not in broken], run.summary, []
    if len(voltages := [each for each in kept if each.what == "voltage"]) == 2:
        high, low = voltages
        band = run.units.voltage_range(summary[low.column], summary[high.column], "and")
        parts.append(f"voltage stayed between {band}")
    parts += [f"{each.what} peaked at {each.written(summary[each.column])}" for each in kept if each.what != "voltage"]
    text = ("in the other steps, " if summary["failed_steps"] else "") + listed(parts)
    return f"{text[0].upper()}{text[1:]}." if parts else ""


def _compliance(summary: dict[str, Any], broken: list[Limit]) -> str:
    if (failed := summary.get("en50160_failed_homes")) is None:
        return ""
    seems_odd = not failed and any("loading" not in each.what for each in broken)
    standard = "EN 50160, which has its own band for ten-minute means," if seems_odd else "EN 50160"
    found = f"broken at {failed:,} of {counted(summary['homes'], 'home')}" if failed else "kept at every home"
    hint = " (indicative: it asks for a week of ten-minute means)" if summary["en50160_indicative"] else ""
    return f"{standard} was {found}{hint}."


def _devices(summary: dict[str, Any]) -> str:
    texts = []
    if summary.get("cars"):
        unmet_kwh = summary["ev_unmet_kwh"]
        got = f"left {_energy(unmet_kwh)} short in all" if unmet_kwh > 1e-6 else "always left charged"
        texts.append(f"{counted(summary['cars'], 'car')} took {amount(summary['ev_kwh'], ' kWh')}, and {got}.")
    if summary.get("heat_pumps"):
        texts.append(
            f"{counted(summary['heat_pumps'], 'heat pump')} made {amount(summary['heat_kwh'], ' kWh')} of heat from "
            f"{amount(summary['heat_pump_kwh'], ' kWh')}, down to {amount(summary['outdoor_min_c'], ' °C')} outdoors."
        )
        cold = summary["max_cold_degree_hours"]
        texts.append(f"The coldest home lacked {amount(cold)} degree-hours." if cold >= 0.05 else "No home got cold.")
    return " ".join(texts)


def _dimming(summary: dict[str, Any]) -> str:
    if not summary.get("dimmed_homes"):
        return ""
    return (
        f"Dimming acted for {_duration(summary['dimming_hours'])}, and held back up to "
        f"{amount(summary['peak_dimmed_kw'], ' kW')}. {counted(summary['dimmed_homes'], 'home')} bore it, the "
        f"worst-hit for {_duration(summary['max_dimmed_hours'])}."
    )


def _curtailment(run: View) -> str:
    summary = run.summary
    if not summary["pv_available_kwh"]:
        return ""
    if not run.causes:
        return f"None of the {amount(summary['pv_available_kwh'], ' kWh')} of PV was curtailed."
    kwh = {cause: summary[f"curtailed_{cause}_kwh"] for cause in run.causes}
    because, inverter = dict(_BECAUSE), settings(run.basis, "inverter")
    if any(inverter.get(key) for key in ("standard", "volt_var", "cos_phi")):  # reactive power takes up some kVA
        because["voltage"] += " or an inverter's kVA rating"
    why = [f"{_energy(kwh[cause])} {because[cause]}" for cause in sorted(kwh, key=lambda cause: -kwh[cause])]
    reasons = f": {listed(why)}" if len(why) > 1 else f", all {because[run.causes[0]]}"
    total = _energy(summary["curtailed_kwh"]).replace("under", "Under")
    text = f"{total} of PV was curtailed, {_curtailed(summary)} of what was available{reasons}."
    if (summary.get("max_curtailed_share") or 0) >= 0.0005 and (run.homes.pv_available_kwh > 0).sum() > 1:
        least, most = (share(run.homes.curtailed_share.agg(end)) for end in ("min", "max"))
        text += (
            f" Each home had {most} of its PV taken."
            if least == most
            else f" Homes had from {least} to {most} of their PV taken."
        )
    return text


def _energy(kwh: float) -> str:
    return amount(kwh, " kWh") if kwh >= 0.05 else "under 0.1 kWh"


def _curtailed(summary: dict[str, Any]) -> str:
    part = summary["curtailed_kwh"] / summary["pv_available_kwh"]
    return "under 0.1%" if 1e-9 < part < 0.0005 else share(part)


def _savings(run: View) -> str:
    summary, count, money = run.summary, int((run.homes.controller != "").sum()), run.units.money
    if not count:
        is_known = summary["pv_available_kwh"] and summary["system_saving"] is not None
        return f"PV {_changed(summary['system_saving'], run.units)}. No home has a battery." if is_known else ""
    days = counted(summary["days"], "day")
    text = f"{counted(count, 'battery', 'batteries')} {_changed(summary['battery_saving'], run.units)} in {days}"
    text += f", or {money(abs(summary['battery_saving']) / count)} per battery." if count > 1 else "."
    if abs(summary.get("stored_energy_value", 0)) > max(_NOTABLE_SHARE * abs(summary["battery_saving"]), HALF_A_CENT):
        worth = summary["stored_energy_value"]
        text += f" That counts a {'gain' if worth > 0 else 'loss'} of {money(abs(worth))} for the change in charge, "
        text += "which is on no bill."
    elif "stored_energy_value" not in summary and summary["days"] < _SHORT_DAYS:
        text += " The charge at the run's start and end is not valued."
    if len(paybacks := homes_of(run.homes).battery_payback_years.dropna()):
        which = "The median one" if count > 1 else "It"
        text += f" {which} {payback(paybacks.median())}."
    if "peak_import_no_battery_kw" in summary:
        real, without = (amount(summary[f"peak_import{case}_kw"], " kW") for case in ("", "_no_battery"))
        text += f" Peak import was {real}, {'as' if real == without else f'against {without}'} without batteries."
    if summary.get("peak_import_rests_on_timing"):
        text += " That peak depends on the MPC's `timing`."
    return text


def _changed(saving: float, units: Units) -> str:
    return f"{'cut' if saving > -HALF_A_CENT else 'raised'} the bills by {units.money(abs(saving))}"


def _community(run: View) -> str:
    if "community_saving" not in run.summary:
        return ""
    losers = int((homes_of(run.homes).community_saving < -HALF_A_CENT).sum())
    return (
        f"The community shared {amount(run.summary['community_received_kwh'], ' kWh')} and"
        + (", with its battery," if run.summary["community_batteries"] else "")
        + f" {_changed(run.summary['community_saving'], run.units)}. "
        + (f"{counted(losers, 'home')} paid more than alone." if losers else "No home paid more than alone.")
    )


def _limit_tile(run: View, limit: Limit, *, is_broken: bool) -> Tile:
    value, bound, units = run.summary[limit.column], limit.value, run.units
    label, place = limit.title, ""
    if worst := run.worst_bus(limit):  # another bus may have more volts, and a higher limit too
        value, bound, units = worst.vm_pu, worst.limit_pu, worst.units
        label, place = f"Worst bus for {'high' if limit.sign > 0 else 'low'} voltage", f"{worst.name}: "
    against = "past the limit of" if is_broken else "limit"
    if limit.what == "voltage" and units.rated_v:
        detail = f"{place}{per_unit(value)} pu; {against} {units.volts(bound)}\N{NO-BREAK SPACE}V"
        return Tile(label, f"{units.volts(value)} V", detail, is_broken)
    return Tile(limit.title, limit.written(value), f"{against} {limit}", is_broken)


def _tiles(run: View, broken: list[Limit]) -> list[Tile]:
    summary = run.summary
    shown = [each for each in run.limits.values() if each not in run.loadings]
    shown += sorted(run.loadings, key=lambda each: summary[each.column])[-1:]
    tiles = [_limit_tile(run, limit, is_broken=limit in broken) for limit in shown]
    if summary["pv_available_kwh"]:
        tiles.append(Tile("PV curtailed", _curtailed(summary), amount(summary["curtailed_kwh"], " kWh")))
    if summary.get("dimmed_homes"):
        tiles.append(Tile("Dimming", _duration(summary["dimming_hours"]), counted(summary["dimmed_homes"], "home")))
    if summary["capacity_kwh"]:
        tiles.append(Tile("Saved by batteries", run.units.money(summary["battery_saving"]), "all homes, whole run"))
    if not summary["capacity_kwh"] or not run.limits:
        tiles.append(Tile("Bills", run.units.money(summary["bill"]), "all homes, whole run"))
    return tiles
