"""The docs say what the product does."""

import re
from pathlib import Path

from pytest import approx

import cosim
from cosim import reference
from cosim.cli import main
from grids.sources.built_in import BUILT_IN
from scenarios.files.document import parse
from scenarios.schema.reference import markdown
from tests.docs import ROOT, page, snippet, undescribed
from tests.models import model


def test_the_scenario_reference_is_current():
    assert page("docs/scenario.md") == markdown(), "run `make docs`"


def test_the_readmes_scenario_runs(tmp_path):
    path = tmp_path / "village.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", page("README.md"), re.DOTALL)[1])
    assert cosim.run(path).summary["curtailed_kwh"] > 0


def test_the_feeder_names_are_the_built_in_ones():
    names = set()
    for stem, endings in re.findall(r"^\| `(\w+)` \| (.*?) ?\|", page("docs/feeders.md").split("\n## ")[1], re.M):
        names |= {stem + ending for ending in re.findall(r"`(\w+)`", endings) or [""]}
    assert names == set(BUILT_IN)


def test_every_column_and_figure_of_the_results_is_described():
    more = {"curtailment.rule": "envelope", "inverter.standard": "vde4105", "feeder.three_phase": True}
    result = cosim.run(cosim.load_scenario("madeira", {"time.days": 1, "feeder.zero_sequence": {}} | more))
    tables = (result.households, result.feeder, result.timeseries, result.compliance, result.buses, result.branches)
    names = set(result.summary).union(*tables)
    names = {re.sub("^battery_(mpc|precharge)_", "battery_greedy_", name) for name in names}
    assert undescribed(names, "results", "economics", "tariffs") == set()
    assert undescribed(result.figures, "report") == set()


def test_every_link_leads_to_a_file_and_a_heading_and_the_readme_lists_every_page():
    for path in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page(path)):
            target = path.parent / (file or path.name)
            assert target.exists(), (path.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", page(target).lower(), re.M)
                assert anchor in {re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings}, path.name
        assert path.name == "README.md" or f"(docs/{path.name})" in page("README.md")


def test_the_tariffs_shown_run(study):
    tariffs = parse(re.search(r"```yaml\n(.*?)```", page("docs/tariffs.md"), re.DOTALL)[1], "docs")[0]["tariffs"]
    (study.folder / study.series([80] * 744)["file"]).rename(study.folder / "prices.csv")
    homes = [{"load": study.series([1] * 24), "tariff": name} for name in tariffs]
    expected = [21 * 0.22 + 3 * 0.4 + 0.35 + 3.5 / 31, (24 * 0.2 - 3 * 0.06) * 1.19, 24 * 0.1629, 24 * 0.25]
    assert study.run(*homes, tariffs=tariffs).households.bill.tolist() == approx(expected)


def test_the_snippets_on_inverters_variants_communities_and_controllers_run(study):
    (study.folder / "evening.py").write_text(snippet("extending", "python"))
    home = {"name": "pv", "count": 4, "pv": study.series([5] * 24), "battery": "A2"} | snippet("extending")
    keys = snippet("planning") | snippet("studies") | snippet("communities")
    path = study.write(home, feeder={"source": "kerber_landnetz_kabel_1"}, **keys)
    assert main(["compare", str(path), "--out", str(study.folder / "out")]) == 0
    homes = cosim.load_results(study.folder / "out/variants/1-today").households
    assert "community_saving" in homes
    assert undescribed(homes.filter(like="community"), "communities") == set()


def test_the_snippets_on_taps_changes_and_replaying_run(study, monkeypatch):
    taps, changes = (parse(text, "docs")[0] for text in re.findall(r"```yaml\n(.*?)```", page("docs/feeders.md"), re.S))
    assert "tap_pos" in study.run(**taps).feeder
    assert "relief" in study.run(**changes).branches.name.tolist()
    monkeypatch.chdir(study.folder)
    Path("Master.dss").write_text(model("four wires"))
    path, names = study.write(time={"step": "15min"}, **snippet("opendss")), {}
    assert main(["run", str(path), "--out", "results/street"]) == 0
    exec(snippet("opendss", "python"), names)
    assert -names["dss"].Circuit.TotalPower()[0] == approx(names["result"].feeder.supply_kw[48], rel=1e-4)


def test_the_reference_is_that_of_the_docstrings():
    assert (ROOT / "docs/api.md").read_text(encoding="utf-8") == reference.page()
