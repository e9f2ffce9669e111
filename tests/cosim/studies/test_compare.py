"""`cosim compare`."""

import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main

pytestmark = pytest.mark.slow


def test_a_comparison_shows_who_gains_and_who_is_paid(study):
    steady = {"load": study.series([1] * 24)}
    sunny = steady | {"name": "pv", "pv": study.series([3] * 12 + [0] * 12)}
    volume, fixed = {"buy": 0.3, "sell": 0.05, "network_per_kwh": 0.1}, {"buy": 0.2, "sell": 0.05}
    variants = {"by kWh": {}, "by day": {"tariffs.one": fixed | {"fixed_per_day": 1.8, "network_per_day": 1.8}}}
    path, out = (
        study.write(sunny, steady | {"name": "none"}, tariffs={"one": volume}, variants=variants),
        study.folder / "out",
    )
    assert main(["compare", str(path), "--out", str(out)]) == 0
    rows, groups, homes = (pd.read_csv(out / f"compare{name}.csv") for name in ("", "_groups", "_homes"))
    assert homes.gain.tolist() == approx([0, 0, 1.2 - 1.8, 2.4 - 1.8])
    assert groups[["group", "gaining_homes", "losing_homes"]][2:].to_numpy().tolist() == [["none", 1, 0], ["pv", 0, 1]]
    assert rows.mean_gain_without_pv.tolist() == approx([0, 0.6])
    assert (rows.network_revenue.tolist(), rows.supplier_revenue.tolist()) == (approx([3.6] * 2), approx([6] * 2))


def test_the_tariff_example_shows_each_tariffs_peak(tmp_path):
    """Three days are too few for the example's own forecast to learn from."""
    scenario = cosim.load_scenario("tariffs", {"time.days": 3, "households.storage.controller.forecast": "perfect"})
    peak = cosim.compare(scenario, tmp_path).table.set_index("variant").peak_import_kw
    assert min(peak["2-TOU"], peak["spot"]) > 2 * peak["flat"]
    assert peak["2-TOU even"] < 0.6 * peak["2-TOU"]
    assert peak["peak charge"] < 1.1 * peak["flat"]


def test_the_shipped_rules_stand_side_by_side(tmp_path, capsys):
    assert main(["compare", "curtailment_rules", "--out", str(tmp_path), "--set", "time.days=1"]) == 0
    table = pd.read_csv(tmp_path / "compare.csv", index_col="variant")
    assert table.load_kwh.nunique() == table.pv_available_kwh.nunique() == 1
    assert (table.curtailed_kwh["no rule"], table.export_kwh["zero export"]) == (0, approx(0))
    assert (table.vm_max_pu[["Madeira 2020", "volt-watt", "equal envelope", "most export"]] <= 1.1).all()
    assert table.curtailed_kwh["most export"] < table.curtailed_kwh["equal envelope"]
    assert table.jain_index["most export"] < table.jain_index["equal envelope"]
    assert cosim.load_results(tmp_path / table.folder["60% cap"]).summary["bill"] == approx(table.bill["60% cap"])
    assert "Gini of the losses" in capsys.readouterr().out


def test_in_the_demo_the_voltage_binds_and_each_rule_and_controller_differs(tmp_path):
    """On three of its days in April."""
    scenario = cosim.load_scenario("demo", {"time.start": "2023-04-10", "time.days": 3})
    found = cosim.compare(scenario, tmp_path, workers=1)
    table = found.table.set_index("variant")
    greedy = table.loc[[f"{rule} + greedy" for rule in ("Madeira 2014", "Madeira 2020", "envelope")]]
    assert (table.limits_kept == 1).all()
    assert greedy.export_kwh.iloc[0] == approx(0, abs=1e-9)
    assert (greedy.vm_max_pu[1:] * 400 / 3**0.5).tolist() == approx([253, 253], abs=0.01)
    assert (greedy.curtailed_voltage_kwh[1:] > 0).all()
    assert greedy.curtailed_gini.iloc[2] > 2 * greedy.curtailed_gini.iloc[1]
    assert table.bill["envelope + MPC"] < table.bill["envelope + greedy"] < table.bill["envelope + precharge"]
    for words in ("With “Madeira 2020”, the highest voltage is", "Against “greedy”, “MPC”"):
        assert words in found._repr_html_()


def test_a_variant_changes_the_defaults_that_follow_from_it_also_when_run_again(study):
    keys = {"site": {"latitude": 0, "longitude": 0}, "variants": {"small": {}, "=large/..": {"households.0.pv.kwp": 8}}}
    first, second = study.folder / "first", study.folder / "second"
    assert main(["compare", str(study.write({"pv": {"kwp": 2}}, **keys)), "--out", str(first)]) == 0
    assert main(["compare", str(first / "scenario.yaml"), "--out", str(second)]) == 0
    assert main(["compare", str(first / "scenario.yaml"), "--out", str(second), "--overwrite"]) == 0
    table = pd.read_csv(second / "compare.csv")
    assert table.pv_available_kwh[1] == approx(4 * table.pv_available_kwh[0])
    assert table[["variant", "folder"]].iloc[1].tolist() == ["'=large/..", "variants/2-_large_"]


@pytest.mark.parametrize(
    ("variant", "said"),
    [
        ("{curtailment: {rule: zero}}", "study.yaml:4: curtailment.rule is 'zero'"),
        ("{households.roof.count: 2}", "study.yaml:4: variants.second.households.roof.count cannot be set"),
        ("{seed: 2}", "study.yaml:4: variants.second changes `seed`"),
    ],
)
@pytest.mark.parametrize("command", ["check", "compare"])
def test_a_fault_in_a_variant_is_named_with_its_line_before_anything_runs(
    tmp_path, monkeypatch, capsys, variant, said, command
):
    monkeypatch.chdir(tmp_path)
    text = f"time: {{start: 2024-01-01, days: 1}}\nvariants:\n  first: {{}}\n  second: {variant}\nhouseholds: [{{}}]"
    (tmp_path / "study.yaml").write_text(text)
    assert main([command, "study.yaml"]) == 2
    assert capsys.readouterr().err.startswith(said)
    assert not (tmp_path / "results").exists()
