"""What the commands print: results on standard output, notices and warnings on standard error."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from cosim.headlines import comparison as compared
from cosim.headlines import remedies as remedied
from cosim.headlines import runs, studies, sweeps
from cosim.headlines.numbers import counted, listed, quoted
from cosim.headlines.units import Units
from cosim.results import COMPARED_HOMES, COMPARISON, HOSTING, HOUSEHOLDS, REMEDIES, REPORT, SIZING, SWEEP, WORKS

if TYPE_CHECKING:
    from agents.tariffs.parts import Tariff
    from cosim.report.page import Answer
    from cosim.results.stored import Stored
    from cosim.results.stored_run import StoredRun
    from cosim.results.stored_study import StoredStudy
    from scenarios.building.case import Case
    from scenarios.building.network_check import NetworkCheck

_MOST_ROWS = 40
_HEADING_WIDTH = 8  # or that of its longest word


def _console(*, stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> Table:
    table = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_header=any(header),
        pad_edge=False,
        collapse_padding=True,
    )
    for index, name in enumerate(header):
        table.add_column(name, justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def messages(notices: Sequence[str], warnings: Sequence[str]) -> None:
    console = _console(stderr=True)
    for text in notices:
        console.print(f"Note: {text}", style="dim", soft_wrap=True)
    for text in warnings:
        console.print(f"WARNING: {text}", style="bold yellow", soft_wrap=True)


def _units(stored: "Stored") -> Units:
    from cosim.report.ratings import units_of  # slow to import, and the light commands do without it

    return units_of(stored)


def run(result: "StoredRun", folder: Path) -> None:
    console, summary, units = _console(), result.summary, _units(result)
    console.print(runs.heading(summary), style="bold", soft_wrap=True)
    console.print(_table(("", ""), runs.headline_rows(summary, units)))
    _print_in_parts(console, runs.group_header(units), runs.group_rows(summary), "Mean per home")
    if "community_saving" in summary:
        _print_in_parts(console, runs.community_header(units), runs.community_rows(summary), "Community, mean per home")
        console.print(f"Each member's gain is `community_saving` in {folder / HOUSEHOLDS}.", soft_wrap=True)


def where_to_look(folder: Path) -> None:
    _console().print(f"Results are in {folder}. Open {folder / REPORT} in a browser.", soft_wrap=True)


def sizing(study: "StoredStudy", folder: Path) -> None:
    console = _console()
    rows: list[Any] = list(study.table.itertuples())
    for best in (row for row in rows if row.rank == 1):
        console.print(f"{best.group}: {studies.sizing_verdict(best)}", style="bold", soft_wrap=True)
    ranking = "saving over price" if math.isnan(rows[0].battery_npv) else "net present value"
    title = f"Mean per home, best first by {ranking}"
    header = studies.sizing_header(_units(study))
    _print_in_parts(console, header, [studies.sizing_row(row) for row in rows], title, labels=2)
    console.print(f"The whole table, with the break-even price, is {folder / SIZING}.", soft_wrap=True)


def comparison(study: "StoredStudy", answer: "Answer", folder: Path) -> None:
    assert study.gains is not None
    console, summary, units = _console(), study.summary, _units(study)
    variants: list[Any] = study.table[study.table.status == "ok"].to_dict("records")
    console.print(runs.heading(summary | {"homes": int(variants[0]["homes"])}) + "\n", soft_wrap=True)
    _print_answer(console, answer)
    header = ["", *(variant["variant"] for variant in variants)]
    _print_in_parts(console, header, compared.comparison_rows(variants, units), compared.totals_title(summary))
    if study.seeds is not None:
        _print_in_parts(console, header, compared.spread_rows(study.seeds, units), compared.spread_title(summary))
    if len(variants) > 1:
        title = f"Gain per home against {quoted(summary['baseline'])}. {compared.gain_legend(summary, units)}"
        _print_in_parts(console, header[:1] + header[2:], compared.gain_rows(study.gains), title)
    console.print(f"The whole table is {folder / COMPARISON}; it names each variant's own results.", soft_wrap=True)
    console.print(f"Each home's gain is in {folder / COMPARED_HOMES}.", soft_wrap=True)


def remedies(study: "StoredStudy", answer: "Answer", folder: Path) -> None:
    console = _console()
    console.print(runs.heading(study.summary) + "\n", soft_wrap=True)
    _print_answer(console, answer)
    if len(study.table) > 1:
        if rows := remedied.cost_rows(study.table):
            _print_in_parts(console, remedied.cost_header(_units(study)), rows, remedied.COST_TITLE)
        console.print("\n".join(remedied.failures(study.table)), soft_wrap=True)
        console.print(
            f"{folder / REMEDIES} names each remedy's own run, and {folder / WORKS} its works.", soft_wrap=True
        )


def sweep(study: "StoredStudy", folder: Path) -> None:
    console, varied, units = _console(), study.summary["varied"], _units(study)
    table, order = sweeps.worst_first(sweeps.readable(study.table, varied), units)
    header, *rows = sweeps.terminal_rows(table.head(_MOST_ROWS), varied, units)
    _print_in_parts(console, header, rows, units.with_caveat(order))
    console.print(f"{folder / SWEEP} has {counted(len(table), 'run')}, with every figure.", soft_wrap=True)


def hosting(study: "StoredStudy", folder: Path) -> None:
    console, summary = _console(), study.summary
    console.print(runs.heading(summary) + "\n", style="bold", soft_wrap=True)
    verdict, *reasons = studies.planning_sentences(summary)
    limits = studies.hosting_limits(summary["limits"], summary, _units(study), three_phase=summary["three_phase"])
    console.print(verdict, style="bold", soft_wrap=True)
    console.print(" ".join([*reasons, f"{limits}\n"]), soft_wrap=True)
    for case in summary["cases"]:
        header = ["Percentile", *(name.removeprefix("p") for name in case["kwp"])]
        _print_in_parts(console, header, studies.hosting_rows(case, summary), f"Hosting capacity {case['case']}")
        console.print("\n".join(studies.binding_limits(case, summary)) + "\n", soft_wrap=True)
    console.print(f"Each placement is a row of {folder / HOSTING}.", soft_wrap=True)


def network(source: str, check: "NetworkCheck") -> None:
    messages(check.remarks.notices, check.remarks.warnings)
    verdict = [f"{source} is ready for balanced and three-phase runs."]
    if not check.has_balanced_form:
        verdict = [f"{source} is ready. It has no balanced form, so every run solves it by conductor."]
    if check.three_phase_faults:
        verdict = [f"{source} is ready for balanced runs. For three phases:"]
        verdict += [f"  {fault}" for fault in check.three_phase_faults]
    _console().print("\n".join([*check.lines, *verdict]), soft_wrap=True)


def _print_answer(console: Console, answer: "Answer") -> None:
    console.print(answer.verdict, style="bold", soft_wrap=True)
    console.print("\n".join([*answer.sentences, *(f"- {point}" for point in answer.points)]) + "\n", soft_wrap=True)


def _stacked(heading: str) -> str:
    return textwrap.fill(heading, _HEADING_WIDTH, break_long_words=False)


def _print_in_parts(
    console: Console, header: Sequence[str], rows: Sequence[Sequence[str]], title: str, labels: int = 1
) -> None:
    """Columns that do not fit go on in a table below, which repeats the first `labels` of them.

    Squeezing the columns would break numbers over lines.
    """

    def part(columns: list[int]) -> Table:
        shown = [*range(labels), *columns]
        table = _table([_stacked(header[nth]) for nth in shown], [[row[nth] for nth in shown] for row in rows])
        table.width = console.measure(table, options=console.options.update_width(1000)).maximum
        return table

    parts: list[list[int]] = [[]]
    for column in range(labels, len(header)):
        if parts[-1] and (part([*parts[-1], column]).width or 0) > console.width:
            parts.append([])
        parts[-1].append(column)
    if title:
        console.print(title, style="italic", soft_wrap=True)
    for columns in parts:
        console.print(part(columns), crop=False)


def _tariff_line(tariff: "Tariff", steps: int, units: Units) -> str:
    """Its parts together, in figures that show a slip in a unit."""
    parts, with_vat = tariff.parts, 1 + tariff.vat
    yearly = {
        "in fixed fees": 365 * sum(part.fixed_per_day for part in parts),
        "per contracted kW": 365 * sum(part.contract_per_kw_day for part in parts),
        "per kW of peak": 12 * sum(peak.per_kw_month for peak in tariff.peaks),
        "on the lowest step of peaks": 12 * sum(peak.step_per_month[0] for peak in tariff.peaks),
        "of rebate": 365 * sum(part.rebate_per_day for part in parts),
    }
    fees = [f"{units.money(with_vat * amount)} {what}" for what, amount in yearly.items() if amount]
    buy, sell = (units.with_currency(f"{price[:steps].mean():.4g}") for price in (tariff.buy_price, tariff.sell_price))
    prices = f"{buy} to buy and {sell} to sell"
    return f"Tariff {tariff.name}, with VAT: a mean of {prices}" + (f"; a year has {listed(fees)}" if fees else "")


def case(case: "Case") -> None:
    console, scenario, homes, timeline = _console(), case.scenario, case.homes, case.timeline
    time = scenario.time
    lines = [f"Period: {time.days} days from {time.start} ({time.timezone}), {timeline.steps:,} steps of {time.step}"]
    if scenario.feeder and case.network:
        from grids.description import describe

        phases = ", ".join(f"{count} on {phase}" for phase, count in sorted(homes.phase.value_counts().items()))
        way = "by conductor" if case.network.conductors else "in three phases"
        flow = f"{way}, with homes: {phases}" if case.network.three_phase else "balanced"
        lines.append(f"Feeder: {scenario.feeder.source}, {flow}")
        lines += [f"  {line}" for line in describe(case.network.net, homes.bus.tolist())]
    inverters = [scenario.inverter.standard if key == "standard" else key for key in scenario.inverter.in_use]
    lines.append(
        f"Curtailment: {scenario.curtailment.rule}; inverters: {', '.join(map(str, inverters)) or 'no curves'}"
    )
    if case.fleet.loads:
        cars, pumps = (
            counted((homes[size] > 0).sum(), noun) for size, noun in (("charger_kw", "car"), ("heat_kw", "heat pump"))
        )
        sessions = counted((case.fleet.loads.equipment.sessions["plug_in"] < timeline.steps).sum(), "session")
        lines.append(f"Flexible loads: {cars} with {sessions}, and {pumps}; dimming: {scenario.dimming.rule}")
    units = Units(scenario.currency or "")
    lines += [_tariff_line(tariff, timeline.steps, units) for tariff in case.tariffs.in_use]
    console.print("\n".join(lines), soft_wrap=True)
    rows = []
    for name, members in homes.groupby("group"):
        kwh = [
            sum(profiles.series(home)[: timeline.steps].sum() for home in members.index) * timeline.step_hours
            for profiles in (case.fleet.homes.load_kw, case.fleet.homes.pv_kw)
        ]
        sizes = [f"{total / len(members):,.1f}" for total in (*kwh, members.capacity_kwh.sum())]
        rows.append((str(name), f"{len(members):,}", *sizes, members.controller.max() or "-", members.tariff.iloc[0]))
    header = ("Group", "Homes", "Load\n(kWh)", "PV\n(kWh)", "Battery\n(kWh)", "Controller", "Tariff")
    console.print(_table(header, rows, "Mean per home"))
    for what, names in case.log.without_partner.items():
        console.print(f"{what} ({len(names):,}): {', '.join(names)}", soft_wrap=True)
    console.print(f"{scenario.name} is ready to run.", soft_wrap=True)
