"""The answer of a study of remedies: what to do, what it costs, and how firm that is."""

from typing import Any

from cosim.analysis.economics import MIN_DAYS
from cosim.headlines.numbers import amount, counted, listed, named, quoted, share
from cosim.headlines.remedies import title, whole
from cosim.headlines.units import Units
from cosim.report.limits import limits_of
from cosim.report.page import Answer
from cosim.report.ratings import buses_of_run, units_of, worst_bus
from cosim.results.stored_study import StoredStudy
from scenarios.schema.prices import is_euro

_MOST_PRICES_TOLD = 3


def answer(study: StoredStudy) -> Answer:
    summary, units = study.summary, units_of(study)
    rows: dict[str, Any] = study.table.set_index("remedy").to_dict("index")  # type: ignore[assignment]
    is_short, none = summary["days"] < MIN_DAYS, rows["none"]
    if none["holds"]:
        period = f" in the run's {counted(summary['days'], 'day')}" if is_short else ""
        return Answer(
            f"No remedy is needed: the feeder keeps its limits{period}.",
            [_headroom(study, none, units), *_held_back(none)],
            mood="good",
        )
    trouble = f"Without a remedy, the feeder has {none['still_breaks']}."
    unranked = [name for name, row in rows.items() if row["holds"] and row["annual_cost"] != row["annual_cost"]]
    if (best := summary["recommended"]) is None:
        holding = [
            f"{title(name).capitalize()} holds: {rows[name]['what']}. {_lacks_price(rows[name])}" for name in unranked
        ]
        verdict = (
            "No remedy that has a price holds the limits." if unranked else "No remedy that was tried holds the limits."
        )
        verdict = verdict if len(rows) > 1 else "None of the remedies that were asked for applies."
        return Answer(verdict, [trouble, *holding, *not_tried(summary)], mood="bad")
    row = rows[best]
    sentences = [
        trouble,
        _cost(row, units),
        _burdens(row),
        f"Yearly costs are scaled up from {counted(summary['days'], 'day')}, which is no basis for them."
        if is_short
        else "",
        _runner_up(rows, best, units),
        f"No price is given for {_keys(row['unpriced'])}, so that counts as 0." if row["unpriced"] else "",
        *(_unranked(name, rows[name], summary, units) for name in unranked),
        _break_even([each for each in summary["break_even"] if each["winner"] not in unranked], units),
        _deferral(rows, best, units),
        _defaults(summary),
        "Each remedy is sized for this run's loads and weather, with no margin.",
    ]
    verdict = f"The cheapest remedy is to {row['what']}, {_price_tag(row, units)} in all."
    return Answer(verdict, [each for each in sentences if each])


def _sum(value: float, units: Units) -> str:
    return units.with_currency(whole(value))


def _price_tag(row: dict[str, Any], units: Units) -> str:
    return f"{'which saves' if row['annual_cost'] < -0.5 else 'for'} {_sum(abs(row['annual_cost']), units)} a year"


def not_tried(summary: dict[str, Any]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in summary["not_tried"].items():
        by_reason.setdefault(reason, []).append(quoted(title(name)))
    return [
        f"{listed(names, len(names))} {'was' if len(names) == 1 else 'were'} left out, as {reason}."
        for reason, names in by_reason.items()
    ]


def _headroom(study: StoredStudy, row: dict[str, Any], units: Units) -> str:
    buses, margins = buses_of_run(study, row["folder"]), []
    for column, limit in limits_of(study.summary["limits"], units).items():
        if buses is not None and (worst := worst_bus(buses, limit)):
            margins.append(f"nearest to its {'upper' if limit.sign > 0 else 'lower'} limit, {worst}")
        elif row[column] == row[column]:
            margins.append(f"{limit.title.lower()} {limit.written(row[column])}, against {limit}")
    return f"Its headroom: {'; '.join(margins)}."


def _held_back(row: dict[str, Any]) -> list[str]:
    """What the scenario's own rules, curves and trips take, on which the headroom may rest."""
    sentences = []
    if row["curtailed_share"] > 0:
        how = "trips, rules or curves" if row["curtailed_trip_kwh"] else "rules or curves"
        overall, most = share(row["curtailed_share"]), share(row["max_curtailed_share"])
        lost = f"{overall} of the PV, and {most} of the worst-hit home's"
        sentences.append(f"That is with {how} that take {lost}. To weigh them against cables, run this without them.")
    if row["max_dimmed_hours"] > 0:
        sentences.append(f"That is with dimming, for up to {amount(row['max_dimmed_hours'])} h in a home.")
    return sentences


def _burdens(row: dict[str, Any]) -> str:
    burdens = [
        f"{who} {whole(row[column])} {unit}"
        for column, who, unit in (
            ("annual_unmet_kwh", "cars leave without", "kWh"),
            ("annual_cold_degree_hours", "homes are cold for", "degree-hours"),
        )
        if row[column] >= 0.5
    ]
    trips = " Inverters trip under it." if row["curtailed_trip_kwh"] > 0 else ""
    return ((f"With it, {listed(burdens)} more a year." if burdens else "") + trips).strip()


def _cost(row: dict[str, Any], units: Units) -> str:
    network, homes = (
        f"{'save' if cost < -0.5 else 'pay'}{ending} {_sum(abs(cost), units)}"
        for cost, ending in ((row["annual_cost_network"], "s"), (row["annual_cost_homes"], ""))
    )
    invested = f"The remedy takes an investment of {_sum(row['investment'], units)}. " if row["investment"] else ""
    lost = f", with {whole(kwh)} kWh of PV lost" if (kwh := row["annual_curtailed_kwh"]) >= 0.5 else ""
    text = f"{invested}In a year the network {network}, and the homes {homes}{lost}."
    if row["annual_losses"] <= -0.5:
        text += f" The network's figure counts {_sum(-row['annual_losses'], units)} that it saves in losses."
    return text


def _runner_up(rows: dict[str, Any], best: str, units: Units) -> str:
    others = [
        (name, row)
        for name, row in rows.items()
        if row["holds"] and row["annual_cost"] == row["annual_cost"] and row["what"] != rows[best]["what"]
    ]
    if not others:
        return ""
    return f"The next cheapest is to {others[0][1]['what']}, {_price_tag(others[0][1], units)}."


def _keys(unpriced: str) -> str:
    return listed([f"`costs.{key}`" for key in unpriced.split()])


def _lacks_price(row: dict[str, Any]) -> str:
    return f"To rank it, give {_keys(row['unpriced'].split()[0])}."


def _unranked(name: str, row: dict[str, Any], summary: dict[str, Any], units: Units) -> str:
    text = f"Another remedy is to {row['what']}. It is not ranked, as it has no price."
    if found := [each for each in summary["break_even"] if each["winner"] == name]:
        price = units.with_currency(figure(found[0]["at"]))
        return f"{text} It would be the cheapest if `costs.{found[0]['price']}` were under {price}."
    return f"{text} Its yearly cost would be higher even with no investment."


def figure(price: float) -> str:
    return whole(price) if price >= 100 else f"{price:.3g}"


def price_name(price: str) -> str:
    key, _, std_type = price.partition(":")
    return f"the price of {std_type}" if std_type else f"`costs.{key}`"


def moved(each: dict[str, Any], units: Units) -> str:
    """A break-even price, to follow "if"."""
    if each["price"] == "bills":
        side = "more" if each["is_above"] else "less"
        return f"the homes' bills change by {side} than {each['at']:.2f} times what the runs found"
    verb, side = ("rises", "above") if each["is_above"] else ("falls", "below")
    now = f" from {figure(each['now'])} to" if each["now"] else ""
    return f"{price_name(each['price'])} {verb}{now} {side} {units.with_currency(figure(each['at']))}"


def _break_even(found: list[dict[str, Any]], units: Units) -> str:
    by_winner: dict[str, list[str]] = {}
    for each in found[:_MOST_PRICES_TOLD]:
        by_winner.setdefault(each["winner"], []).append(moved(each, units))
    return " ".join(
        f"The choice changes to {quoted(title(winner))} if {', or if '.join(changes)}."
        for winner, changes in by_winner.items()
    )


def _deferral(rows: dict[str, Any], best: str, units: Units) -> str:
    if not rows.get("reinforcement", {}).get("holds"):
        return ""
    row = rows["reinforcement"]
    if row["annual_cost_network"] <= 0:
        return "Putting the reinforcement off saves the network nothing, as lower losses pay for it."
    is_simpler = rows[best]["annual_cost"] < row["annual_cost_network"] - 0.5 and not rows[best]["annual_control"]
    cheapest = _sum(max(rows[best]["annual_cost"], 0), units)
    less = f", or just {cheapest} if it takes the cheapest remedy" if is_simpler else ""
    return (
        f"Putting the reinforcement of {_sum(row['investment'], units)} off for a year saves the network "
        f"{_sum(row['annual_cost_network'], units)}. That is the most that it should pay for a year of "
        f"flexibility{less}."
    )


def _defaults(summary: dict[str, Any]) -> str:
    defaults = [each["price"] for each in summary["prices"] if each["is_default"]]
    in_euros = [key for key in ("cable_per_km", "transformer", "losses_per_kwh") if key in defaults]
    if not in_euros:
        return ""
    is_other = not is_euro(summary.get("currency"))
    other = f" They are not converted to {summary['currency']}, so the ranking may be wrong." if is_other else ""
    return f"These prices are defaults, in euros: {_keys(' '.join(in_euros))}.{other} Give your own."


def place_of(work: Any) -> str:
    """By the user's own names."""
    if work["element"] in ("", "household") or work["index"] is None:
        return f"{work['element']} {work['name']}".strip()
    return named(work["element"], work["index"], work["name"])
