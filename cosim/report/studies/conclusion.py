"""The answer of a comparison: which variants keep the limits, the cheapest of those, and who pays more."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cosim.analysis import HALF_A_CENT
from cosim.analysis.spread import ENOUGH_SEEDS, is_within_spread
from cosim.headlines.comparison import class_words
from cosim.headlines.numbers import amount, counted, listed, quoted
from cosim.headlines.units import Units
from cosim.report.page import Answer, Mood
from cosim.report.ratings import units_of
from cosim.report.studies.breaches import breaches, keeps_limits
from cosim.report.studies.effects import effects, overview
from cosim.results.stored_study import StoredStudy

_NOTABLE_SHARE = 0.01  # of the PV, by which curtailment must differ for its chart to lead
_NOTABLE_UNMET = 0.02  # of the charge that cars need
_NOTABLE_HOT_WATER_KWH = 0.1  # a day, in the mean home
_NOTABLE_COLD = 5.0  # degree-hours in the mean home
_NEAR_TIE = 0.001  # of the larger figure
_LEAST_OF_A_LEAD = 0.1  # that must be left once unbilled energy is valued
_MOST_VARIANTS_TOLD = 4
_FIGURES = {"bill": "total bills", "peak_import_kw": "peak import", "peak_export_kw": "peak export"}


def is_about_pv(table: pd.DataFrame) -> bool:
    return bool(np.ptp(table.curtailed_kwh) > _NOTABLE_SHARE * table.pv_available_kwh.max())


def answer(study: StoredStudy) -> Answer:
    summary, first_seed = study.summary, study.table[study.table.status == "ok"].reset_index(drop=True)
    runs, units = first_seed if study.seeds is None else study.seeds, units_of(study)
    means = runs.groupby("variant", sort=False).mean(numeric_only=True).reset_index()
    side = max(("import", "export"), key=lambda side: np.ptp(means[f"peak_{side}_kw"]))
    has_feeder, holds_bills = "vm_max_pu" in runs, (summary.get("revenue_neutral") or {}).get("hold") == "bills"
    judged_by = f"peak_{side}_kw" if holds_bills else "bill"
    keeping = keeps_limits(runs)
    eligible, unlike = means[means.variant.isin(keeping or means.variant)], _unlike(means)
    alike = eligible[~eligible.variant.isin(list(unlike))]
    ranked = (eligible if alike.empty else alike).sort_values(judged_by, kind="stable")
    standing = "is no like-for-like result" if alike.empty else "is not ranked"
    limits, is_broken = breaches(runs, runs.variant.map(quoted), "variant", summary, units)
    peak = _range(means, f"peak_{side}_kw", f"Peak {side}", functools.partial(amount, unit=" kW"))
    if means.get(f"peak_{side}_rests_on_timing", pd.Series([0])).any():
        peak += f" Peak {side} depends on the MPC's `timing`."
    by_choice = effects(means, units)
    sentences = [
        _failures(study),
        *(f"{quoted(name)} {standing}: {reason}." for name, reason in unlike.items()),
        _against_first(ranked, means[means.homes == ranked.homes.iloc[0]].reset_index(drop=True), judged_by, units),
        _equipment(means),
        _runner_up(ranked, runs, judged_by) or _near_tie(ranked, judged_by, units),
        _unbilled_lead(ranked, units) if judged_by == "bill" else "",
        limits,
        _factors(means, summary, units),
        *_who_pays_more(study, means, ranked.variant.iloc[0], units),
        peak,
        _range(means, "curtailed_kwh", "Total curtailed PV", functools.partial(amount, unit=" kWh"))
        if means.curtailed_kwh.max() >= 0.05 and not by_choice
        else "",
        *_burdens(means),
        _over_seeds(runs, [each for each in _FIGURES if each != "bill" or not holds_bills]),
        *by_choice[:1],
    ]
    mood: Mood = "bad" if is_broken or summary["failed_runs"] else "plain"
    verdict = _verdict(ranked, len(means), keeping if has_feeder else None, judged_by)
    table = overview(means, keeping, units, summary.get("seeds", 1)) if len(means) > 1 else None
    return Answer(verdict, [each for each in sentences if each], mood=mood, points=by_choice[1:], table=table)


def _unlike(means: pd.DataFrame) -> dict[str, str]:
    """By variant, why a lower bill or peak would be no merit of it."""
    names = ["ev_kwh", "ev_unmet_kwh", "cold_degree_hours", "hot_water_unmet_kwh", "days"]
    figures = means.reindex(columns=names).fillna(0).set_axis(means.variant)
    needed_kwh, reasons = figures.ev_kwh + figures.ev_unmet_kwh, {}
    more_kwh = figures.ev_unmet_kwh - figures.ev_unmet_kwh.iloc[0]
    colder = figures.cold_degree_hours - figures.cold_degree_hours.iloc[0]
    less_water_kwh = figures.hot_water_unmet_kwh - figures.hot_water_unmet_kwh.iloc[0]
    for name, homes in zip(means.variant, means.homes, strict=True):
        if homes != means.homes[0]:
            reasons[name] = f"it has {counted(homes, 'home')}, and the first variant {means.homes[0]:,.0f}"
        elif more_kwh[name] > _NOTABLE_UNMET * needed_kwh[name] > 0:
            reasons[name] = f"its cars leave without {amount(more_kwh[name], ' kWh')} more than in the first variant"
        elif colder[name] > _NOTABLE_COLD * homes:
            reasons[name] = f"its homes are colder than in the first variant, by {amount(colder[name])} degree-hours"
        elif less_water_kwh[name] > _NOTABLE_HOT_WATER_KWH * homes * figures.days[name]:
            reasons[name] = f"its homes get {amount(less_water_kwh[name], ' kWh')} less hot water than in the first one"
    return reasons


def _equipment(means: pd.DataFrame) -> str:
    sizes = means.reindex(columns=["pv_available_kwh", "capacity_kwh", "cars", "heat_pumps"]).fillna(0)
    return "" if np.allclose(sizes, sizes.iloc[0]) else "The variants differ in equipment, whose price is on no bill."


def _written(column: str, value: float, units: Units) -> str:
    return units.money(value) if column == "bill" else amount(value, " kW")


def _best(ranked: pd.DataFrame, judged_by: str) -> list[str]:
    """Those that show the same figure as the first."""
    shown = [_written(judged_by, value, Units()) for value in ranked[judged_by]]
    return [name for name, figure in zip(ranked.variant, shown, strict=True) if figure == shown[0]]


def _verdict(ranked: pd.DataFrame, variants: int, keeping: list[str] | None, judged_by: str) -> str:
    """`keeping` is None without a feeder."""
    best = [quoted(name) for name in _best(ranked, judged_by)]
    if judged_by == "bill":
        choice = f"{listed(best, 4)} {'is' if len(best) == 1 else 'are'} the cheapest"
    else:
        choice = f"{listed(best, 4)} {'has' if len(best) == 1 else 'have'} the lowest {_FIGURES[judged_by]}"
    if len(best) == len(ranked) > 1:
        choice = f"all have the same {_FIGURES[judged_by]}"
    opening = (
        "At equal total bills, " if judged_by != "bill" else "Of those, " if 0 < len(keeping or []) < variants else ""
    )
    if variants == 1 and keeping is None:
        return f"{best[0]} is the only variant."
    if variants == 1:
        return f"{best[0]} {'keeps' if keeping else 'does not keep'} the limits."
    if keeping is None:
        return _sentence(opening + choice)
    if len(keeping) == 1:
        return f"Only {best[0]} keeps the limits."
    who = f"{listed(list(map(quoted, keeping)))} keep" if keeping else "No variant keeps"
    return f"{'Every variant keeps' if len(keeping) == variants else who} the limits. {_sentence(opening + choice)}"


def _sentence(words: str) -> str:
    return f"{words[0].upper()}{words[1:]}."


def _failures(study: StoredStudy) -> str:
    failed = (study.table.status != "ok").sum()
    return f"{failed} of {counted(len(study.table), 'variant')} failed; this shows the rest." if failed else ""


def _against_first(ranked: pd.DataFrame, means: pd.DataFrame, judged_by: str, units: Units) -> str:
    """The best variant's figure, beside the first's, or beside the next if it is the first."""
    best = ranked.iloc[0]
    others = means[means.variant != best.variant]
    what = f"The total bills of the {counted(best.homes, 'home')} are"
    what = what if judged_by == "bill" else f"The {_FIGURES[judged_by]} is"
    text = f"{what} {_written(judged_by, best[judged_by], units)} in {quoted(best.variant)}"
    if others.empty:
        return f"{text}."
    other = means.iloc[0] if best.variant != means.variant[0] else others.sort_values(judged_by).iloc[0]
    return f"{text}, against {_written(judged_by, other[judged_by], units)} in {quoted(other.variant)}."


def _differences(runs: pd.DataFrame, column: str, one: str, other: str) -> Any:
    """By seed."""
    return runs[column][runs.variant == one].to_numpy() - runs[column][runs.variant == other].to_numpy()


def _runner_up(ranked: pd.DataFrame, runs: pd.DataFrame, judged_by: str) -> str:
    best, *others = ranked.variant
    if "seed" not in runs or len(_best(ranked, judged_by)) > 1:
        return ""
    near = [quoted(name) for name in others if is_within_spread(_differences(runs, judged_by, best, name))]
    return f"That is no firm choice: its lead over {listed(near)} lies within the spread of the seeds." if near else ""


def _near_tie(ranked: pd.DataFrame, judged_by: str, units: Units) -> str:
    (best, *others), (least, *values) = ranked.variant, ranked[judged_by]
    near = [
        f"{quoted(name)} at {_written(judged_by, value, units)}"
        for name, value in zip(others, values, strict=True)
        if value - least <= _NEAR_TIE * max(abs(least), abs(value))
    ]
    return f"{quoted(best)} is nearly tied with {listed(near)}." if near and len(_best(ranked, judged_by)) == 1 else ""


def _unbilled_lead(ranked: pd.DataFrame, units: Units) -> str:
    """Where the cheapest variant owes its place to energy that it has not bought yet."""
    names = ["deferred_kwh", "ev_unmet_kwh", "stored_energy_value", "bill_energy", "import_kwh", "bill"]
    rows = ranked.set_index("variant").reindex(columns=names).fillna(0)
    price = (rows.bill_energy / rows.import_kwh).where(rows.import_kwh > 0, 0)
    valued = rows.bill + price * (rows.deferred_kwh + rows.ev_unmet_kwh) - rows.stored_energy_value
    lead, valued_lead = rows.bill - rows.bill.iloc[0], valued - valued.iloc[0]
    rivals = valued[(lead > HALF_A_CENT) & (valued_lead < _LEAST_OF_A_LEAD * lead)].sort_values()
    if rivals.empty:
        return ""
    return (
        f"The lead of {quoted(rows.index[0])} rests on energy that is on no bill: what batteries gained or lost in "
        f"charge, and what cars and heat pumps lack. With that valued, it has {units.money(valued.iloc[0])}, and "
        f"{quoted(rivals.index[0])} {units.money(rivals.iloc[0])}."
    )


def _over_seeds(runs: pd.DataFrame, columns: list[str]) -> str:
    if "seed" not in runs:
        return ""
    (first, *others), doubts = runs.variant.unique(), []
    columns = [each for each in columns if runs[each].any()]
    for column in columns:
        if near := [quoted(name) for name in others if is_within_spread(_differences(runs, column, name, first))]:
            doubts.append(f"the {_FIGURES[column]} of {listed(near)}")
    text = f"These figures are means of {runs.seed.nunique()} seeds."
    if runs.seed.nunique() < ENOUGH_SEEDS:
        text += f" That is few: for a decision, take {ENOUGH_SEEDS} or more."
    if doubts:
        return f"{text} Against {quoted(first)}, these differences lie within the spread: {'; '.join(doubts)}."
    if not (others and columns):
        return text
    figures = listed([_FIGURES[each] for each in columns])
    return f"{text} Against {quoted(first)}, every difference in {figures} is larger than the spread."


def _factors(means: pd.DataFrame, summary: dict[str, Any], units: Units) -> str:
    if not (neutral := summary.get("revenue_neutral")) or len(means) == 1:
        return ""
    by_charges: dict[str, list[str]] = {}
    for name, factor in zip(means.variant[1:], means.revenue_neutral_factor[1:], strict=True):
        charges = listed([f"`{each}`" for each in neutral["scale"][name]])
        by_charges.setdefault(charges, []).append(f"by {factor:.4f} in {quoted(name)}")
    scaled = "; and ".join(f"{charges} {listed(factors, 9)}" for charges, factors in by_charges.items())
    held, column = (
        ("the total bills are", "bill")
        if neutral["hold"] == "bills"
        else ("the network's revenue is", "network_revenue")
    )
    return f"So that {held} {units.money(means[column][0])} in every variant, within 0.1%, the run scaled {scaled}."


def _who_pays_more(study: StoredStudy, means: pd.DataFrame, best: str, units: Units) -> list[str]:
    """For the best variant first. Results of release 0.1.0 have no classes of homes."""
    first, *others = means.variant
    losing = means.set_index("variant").losing_homes
    names = sorted((name for name in others if losing[name] > 0), key=lambda name: name != best)
    if not names:
        return [f"No home pays more than in {quoted(first)}."] if others else []
    told = [] if study.gains is None else names[:_MOST_VARIANTS_TOLD]
    sentences = []
    for name in told:
        assert study.gains is not None
        own = study.gains[(study.gains.variant == name) & (study.gains.seeds == study.summary["seeds"])]
        homes = f"{round(losing[name], 1):,g} of {counted(own.homes[own.by == 'all'].iloc[0], 'home')}"
        homes += " pays" if losing[name] == 1 else " pay"
        by_class = [words for by in ("equipment", "yearly_use") for words in _losers(own[own.by == by], units)]
        on_average = f" On average, {'; '.join(by_class)}." if by_class else ""
        sentences.append(f"In {quoted(name)}, {homes} more than in {quoted(first)}.{on_average}")
    if rest := [f"{round(losing[name], 1):,g} in {quoted(name)}" for name in names[len(told) :]]:
        sentences.append(f"Homes that pay more than in {quoted(first)}: {listed(rest)}.")
    return sentences


def _losers(classes: pd.DataFrame, units: Units) -> list[str]:
    losing: list[Any] = classes[classes.mean_gain < -HALF_A_CENT].sort_values("mean_gain").to_dict("records")
    if len(classes) == 1:
        return []
    return [
        f"homes {class_words(row['by'], row['class'])} pay {units.money(-row['mean_gain'])} more"
        + (" (within the spread)" if row["within_spread"] == 1 else "")
        for row in losing
    ]


def _range(table: pd.DataFrame, column: str, what: str, written: Callable[[float], str]) -> str:
    shown = table[column].map(written)
    low, high = written(table[column].min()), written(table[column].max())
    if low == high:
        return f"{what}: {low} in every variant."
    lowest, highest = (listed(table.variant[shown == each].map(quoted).tolist(), 3) for each in (low, high))
    return f"{what} range{'' if what.endswith('s') else 's'} from {low} ({lowest}) to {high} ({highest})."


def _burdens(table: pd.DataFrame) -> list[str]:
    """What a lower bill or peak may have been bought with."""
    figures = {
        "max_dimmed_hours": ("The worst-hit home's dimming", " h"),
        "ev_unmet_kwh": ("The charge that cars did not get", " kWh"),
        "max_cold_degree_hours": ("The coldest home's cold", " degree-hours"),
        "hot_water_unmet_kwh": ("The hot water that homes did not get", " kWh"),
    }
    return [
        _range(table.fillna({column: 0.0}), column, what, functools.partial(amount, unit=unit))
        for column, (what, unit) in figures.items()
        if column in table and table[column].max() >= 0.05
    ]
