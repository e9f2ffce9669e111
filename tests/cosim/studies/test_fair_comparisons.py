"""Revenue-neutral comparisons, seeds, and the conclusion."""

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.analysis.spread import is_within_spread
from cosim.cli import main
from tests.flexible import car
from tests.networks import one_line

pytestmark = pytest.mark.slow

NIGHTS = {"price": 0.4, "periods": [{"from": "00:00", "to": "12:00", "price": 0.1}]}
TARIFFS = {"own": {"parts": {"energy": {"buy": 0.2}, "network": {"buy": 0.1}}}}


def command(study, capsys, name, path, *flags, status=0):
    assert main([name, str(path), "--out", str(study.folder / name), "--overwrite", *map(str, flags)]) == status
    printed = capsys.readouterr()
    return " ".join((printed.out + printed.err).split())


def compared(study, capsys, variants, *flags, homes=None, status=0, **keys):
    """Of a day. One home takes 12 kWh in the morning, and one 24 kWh after noon."""
    loads = {"early": [1] * 12 + [0] * 12, "late": [0] * 12 + [2] * 12}
    homes = homes or [{"name": name, "load": study.series(kw)} for name, kw in loads.items()]
    path = study.write(*homes, tariffs=TARIFFS, variants={"today": {}, **variants}, **keys)
    text = command(study, capsys, "compare", path, "--workers", 1, *flags, status=status)
    return text, cosim.load_study(study.folder / "compare") if status < 2 else None


def test_the_factor_is_that_worked_by_hand_and_a_variants_scenario_runs_with_it(study, capsys):
    """Today's 36 kWh bring 10.80. The timed energy price alone would bring that, and so is scaled to 7.20."""
    variants = {"timed": {"tariffs.own.parts.energy.buy": NIGHTS}}
    text, found = compared(study, capsys, variants, "--revenue-neutral", revenue_neutral={"scale": "energy"})
    assert found.table.revenue_neutral_factor.tolist() == approx([1, 2 / 3], abs=1e-4)
    assert found.households.gain.tolist() == approx([0, 0, 1.6, -1.6], abs=2e-3)
    assert "the total bills are 10.80 in every variant, within 0.1%, the run scaled `energy` by 0.6667" in text
    assert "1 of 2 homes pays more than in “today”. On average, homes that use 5,000 to 10,000 kWh a year pay" in text
    assert "a year pay 1.60 more." in text
    again = cosim.run(found.folder / found.table.folder[1] / "scenario.yaml")
    assert again.summary["bill"] == approx(10.8, rel=1e-3)


def test_it_holds_the_networks_revenue_alone(study, capsys):
    """Peaks of 1 and 2 kW for a day of January bring 3 at this price, and must bring 3.60."""
    variants = {"peak": {"tariffs.own.parts": {"energy": {"buy": 0.25}, "network": {"peak": {"per_kw_month": 31}}}}}
    _, found = compared(study, capsys, variants, "--revenue-neutral", revenue_neutral={"hold": "network"})
    assert found.table.revenue_neutral_factor[1] == approx(1.2, abs=1e-3)
    assert found.table.bill.tolist() == approx([10.8, 12.6], abs=4e-3)


def test_it_holds_after_the_homes_have_responded(study, capsys):
    """Unscaled, the spread is too small to pay for cycling. Scaled, the battery moves 4 kWh a day."""
    battery = {"capacity_kwh": 4, "power_kw": 4, "soc_min": 0, "soc_max": 1, "soc_initial": 0, "efficiency": 1}
    home = {
        "load": study.series([1] * 24),
        "battery": battery,
        "controller": {"type": "mpc", "cycle_cost_per_kwh": 0.06},
    }
    buy = {"price": 0.15, "periods": [{"from": "00:00", "to": "12:00", "price": 0.05}]}
    _, found = compared(study, capsys, {"timed": {"tariffs.own": {"buy": buy}}}, "--revenue-neutral", homes=[home])
    assert found.table.revenue_neutral_factor[1] == approx(7.2 / (16 * 0.05 + 8 * 0.15), rel=1e-3)


def test_without_the_flag_a_tariffs_level_is_warned_of(study, capsys):
    text, _ = compared(study, capsys, {"timed": {"tariffs.own.parts.energy.buy": NIGHTS}})
    assert "“today” is the cheapest. The total bills of the 2 homes are 10.80 in “today”, against 14.40" in text
    assert "against today, timed 33% more" in text


def test_a_part_that_is_too_small_fails_its_variant_and_one_that_is_absent_is_refused(study, capsys):
    dear = {"dear": {"tariffs.own.parts.energy.buy": 0.5}, "same": {}}
    text, found = compared(study, capsys, dear, "--revenue-neutral", revenue_neutral={"scale": "network"}, status=1)
    assert "cannot make dear collect 10.80. The nearest was 18.00, with network scaled by 0." in text
    assert found.table.status.tolist() == ["ok", "failed", "ok"]
    text, _ = compared(study, capsys, dear, "--revenue-neutral", revenue_neutral={"scale": "peak"}, status=2)
    assert "revenue_neutral.scale has 'peak', but no home in dear pays such a charge" in text


def test_seeds_give_the_figures_of_single_runs_and_a_sweep_over_the_variants_too(study, capsys):
    variants = {"dearer": {"tariffs.own.parts.energy.buy": 0.25}}
    text, found = compared(study, capsys, variants, "--seeds", 3, homes=[{"count": 5}], time={"days": 7})
    path, bills = study.folder / "study.yaml", found.seeds.pivot(index="seed", columns="variant", values="bill")
    command(study, capsys, "run", path, "--variant", "dearer", "--set", "seed=3")
    assert cosim.load_results(study.folder / "run").summary["bill"] == approx(bills.dearer[3])
    command(study, capsys, "sweep", path, "--vary", "variant=today,dearer", "--seeds", 3, "--workers", 1)
    swept = cosim.load_study(study.folder / "sweep").table
    assert swept.pivot(index="seed", columns="variant", values="bill").to_numpy() == approx(bills.to_numpy())
    everyone, gains = found.gains.query("variant == 'dearer' and by == 'all'").iloc[0], (bills.today - bills.dearer) / 5
    assert everyone[["lowest_mean_gain", "mean_gain", "highest_mean_gain"]].tolist() == approx(
        gains.agg(["min", "mean", "max"]).tolist()
    )
    assert "these differences lie within the spread: the peak import of “dearer”." in text
    assert "no such variant. Did you mean dearer?" in command(
        study, capsys, "run", path, "--variant", "deerer", status=2
    )
    lost = ("--variant", "dearer", "--set", "tariffs.own.parts.energy.buy=1")
    assert "variant dearer replaces this value" in command(study, capsys, "run", path, *lost, status=2)


def test_seeds_that_change_nothing_are_warned_of(study, capsys):
    assert "The seeds change neither bills nor peaks" in compared(study, capsys, {"same": {}}, "--seeds", 2)[0]


@pytest.mark.parametrize(
    ("differences", "is_within"), [([1, -0.1, 9], True), ([1, 5], True), ([4, 5, 6], False), ([0, 0], True)]
)
def test_what_lies_within_the_spread(differences, is_within):
    assert is_within_spread(np.array(differences, dtype=float)) == is_within


def test_the_cheapest_is_chosen_among_those_that_keep_the_limits(study, capsys):
    """Export lifts the voltage over its limit, and is paid."""
    home = {"load": study.series([1] * 24), "pv": study.series([0] * 10 + [30] * 4 + [0] * 10) | {"kwp": 30}}
    paid = {"tariffs.own.sell": 0.1}
    variants = {
        "paid": paid,
        "capped": paid | {"curtailment": {"rule": "export_cap", "share_of_kwp": 0.1}},
        "none": {"curtailment.rule": "zero_export"},
    }
    keys = {"feeder": study.feeder(one_line()), "limits": {"max_vm_pu": 1.02}}
    text, _ = compared(study, capsys, variants, homes=[home], **keys)
    assert "“capped” and “none” keep the limits. Of those, “capped” is the cheapest." in text
    assert "4.80 in “capped”, against 6.00 in “today”" in text


def test_a_variant_that_serves_less_is_not_the_cheapest(study, capsys):
    home = {"count": 2, "load": study.series([1] * 24), "ev": car(study, ("01 08:00", "01 12:00", 30), charger_kw=11)}
    variants = {"weak": {"households.0.ev.charger_kw": 5}, "fewer": {"households.0.count": 1}}
    text, _ = compared(study, capsys, variants, "--set", "households.0.count=2", homes=[home])
    assert "“today” is the cheapest. “weak” is not ranked: its cars leave without 20.0 kWh more" in text
    assert "“fewer” is not ranked: it has 1 home, and the first variant 2." in text
    assert "--set households.0.count: variant fewer replaces this value" in text


def test_each_variant_keeps_a_warning_that_it_has_only_with_a_later_seed(study):
    """A car that waits for the sun ends the day short if it is plugged in then, which depends on the seed."""
    path = study.write({"ev": {"charging": "solar"}}, variants={"a": {}, "b": {"households.0.ev.charger_kw": 22}})
    is_short = [cosim.run(cosim.load_scenario(path, {"seed": seed})).summary["deferred_kwh"] > 1 for seed in range(8)]
    first = next(seed for seed in range(7) if is_short[seed + 1] and not is_short[seed])
    warnings = cosim.compare(cosim.load_scenario(path, {"seed": first}), seeds=2, workers=1).summary["warnings"]
    told = [text.partition(":")[0] for text in warnings if "short of full" in text]
    assert told == [f"a, seed {first + 1}", f"b, seed {first + 1}"]
