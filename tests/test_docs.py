"""The docs say what the product does."""

import re
from pathlib import Path

import cosim
from grids.sources import BUILT_IN
from scenarios.schema.reference import markdown

ROOT = Path(__file__).parent.parent


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_scenario_reference_is_current():
    assert page("docs/scenario.md") == markdown(), "run `make docs`"


def test_the_readmes_scenario_runs(tmp_path):
    path = tmp_path / "village.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", page("README.md"), re.DOTALL)[1])
    assert cosim.run(path).summary["curtailed_kwh"] > 0


def test_the_feeder_names_are_the_built_in_ones():
    names = set()
    for stem, endings in re.findall(
        r"^\| `(\w+)` \| (.*?) ?\|", page("docs/inputs.md").partition("## Feeders")[2], re.M
    ):
        names |= {stem + ending for ending in re.findall(r"`(\w+)`", endings) or [""]}
    assert names == set(BUILT_IN)


def test_every_column_and_figure_of_the_results_is_described():
    result = cosim.run(cosim.load_scenario("madeira", {"time.days": 1}))
    names = {*result.summary, *result.households, *result.feeder, *result.timeseries}
    assert names - set(re.findall(r"`(\w+)`", page("docs/results.md"))) == set()


def test_the_public_names_are_fixed():
    assert cosim.__all__ == ["InputError", "Result", "Scenario", "load_results", "load_scenario", "run"]
    assert all(callable(getattr(cosim, name)) for name in cosim.__all__)
