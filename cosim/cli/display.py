"""What the commands print: results on standard output, notices and warnings on standard error."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from cosim import headlines
from cosim.results import REPORT, SIZING

if TYPE_CHECKING:
    from scenarios.case import Case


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


def summary(summary: dict[str, Any], folder: Path) -> None:
    console = _console()
    console.print(f"{summary['name']}: {headlines.period(summary)}", style="bold", soft_wrap=True)
    console.print(_table(("", ""), headlines.headline_rows(summary)))
    _print_whole(console, _table(_stacked(headlines.GROUP_HEADER), headlines.group_rows(summary), "Mean per home"))
    console.print(f"Results are in {folder}. Open {folder / REPORT} in a browser.", soft_wrap=True)


def sizing(rows: Iterable[Any], folder: Path) -> None:
    console, title = _console(), "Mean per home, best first by saving per price"
    _print_whole(console, _table(_stacked(headlines.SIZING_HEADER), map(headlines.sizing_row, rows), title))
    console.print(
        f"The whole table, with net present value and break-even price, is {folder / SIZING}.", soft_wrap=True
    )


def _stacked(header: Sequence[str]) -> list[str]:
    return [name.replace(" ", "\n").replace("Self-", "Self-\n") for name in header]


def _print_whole(console: Console, table: Table) -> None:
    """Wider than the terminal if need be: squeezing would break numbers over lines."""
    table.width = console.measure(table, options=console.options.update_width(250)).maximum
    console.print(table, crop=False)


def case(case: "Case") -> None:
    console, scenario, homes, timeline = _console(), case.scenario, case.homes, case.timeline
    time = scenario.time
    lines = [f"Period: {time.days} days from {time.start} ({time.timezone}), {timeline.steps:,} steps of {time.step}"]
    if scenario.feeder and case.network:
        net = case.network.net
        lines.append(
            f"Feeder: {scenario.feeder.source}; buses: {len(net.bus):,}, "
            f"transformers: {len(net.trafo) + len(net.trafo3w)}, "
            f"feeders with homes: {homes.feeder.nunique()}, farthest home: {homes.distance_m.max():,.0f} m"
        )
    lines.append(f"Curtailment: {scenario.curtailment.rule}{', and volt-watt' if scenario.inverter.volt_watt else ''}")
    console.print("\n".join(lines), soft_wrap=True)
    rows = []
    for name, members in homes.groupby("group"):
        kwh = [
            sum(profiles.series(home)[: timeline.steps].sum() for home in members.index) * timeline.step_hours
            for profiles in (case.fleet.homes.load_kw, case.fleet.homes.pv_kw)
        ]
        sizes = [f"{total / len(members):,.1f}" for total in (*kwh, members.capacity_kwh.sum())]
        rows.append((str(name), f"{len(members):,}", *sizes, members.controller.iloc[0] or "-", members.tariff.iloc[0]))
    header = ("Group", "Homes", "Load\nkWh", "PV\nkWh", "Battery\nkWh", "Controller", "Tariff")
    console.print(_table(header, rows, "Mean per home"))
    console.print(f"{scenario.name} is ready to run.", soft_wrap=True)
