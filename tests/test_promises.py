"""What every later release must keep: the public names, and that stored results open."""

import inspect
import json
import re
import shutil

import pytest
from pytest import approx

import cosim
from cosim import simulators
from cosim.cli import main
from tests.folders import STORED

RUNS = ["version_1", "version_1_three_phase", "version_1_by_controller"]
RUN_FIGURES = [
    *("map", "voltage_by_distance", "voltage_over_time", "highest_voltage_by_hour", "lowest_voltage_by_hour"),
    *("loading_duration", "power_duration", "battery_mean_day", "battery_over_time"),
    *("worst_day_power", "worst_day_voltage", "worst_day_loading", "worst_day_batteries"),
    *("curtailment_by_cause", "curtailment_by_home", "curtailment_by_impedance", "lost_money_by_impedance"),
]
STUDIES = {
    "comparison": (2, ["curtailment", "gains", "peaks", "voltage", "loading", "revenue"]),
    "hosting_capacity": (4, ["hosting_capacity", "binding_limits"]),
    "sizing": (2, ["ranking", "self_sufficiency"]),
    "sweep": (4, ["bill", "vm_max_pu"]),
}
ENV_ARGUMENTS = "scenario group reward episode_days period devices observe forecast_hours forecast"
STUDY_FLAGS = "--set --workers --scheduler --out --overwrite"
FLAGS = {
    **dict.fromkeys(["run", "size", "hosting-capacity", "remedies"], f"--variant {STUDY_FLAGS}"),
    "compare": f"--seeds --revenue-neutral {STUDY_FLAGS}",
    **dict.fromkeys(["examples", "schema", "report"], ""),
    "sweep": f"--vary --seeds {STUDY_FLAGS}",
    "check": "--set",
    "init": "--example",
    "inspect": "--csv --kind --column --unit --timezone --stamps --sheet --time-column --date-order --decimal "
    "--offsets --clock-changes --resolution --cumulative --sign",
}


def copy_of(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "results")


def test_the_public_names_are_fixed():
    assert cosim.__all__ == [
        "InputError",
        "Result",
        "Scenario",
        "Study",
        "compare",
        "hosting_capacity",
        "load_results",
        "load_scenario",
        "load_study",
        "make_env",
        "make_parallel_env",
        "remedies",
        "run",
        "size",
        "sweep",
    ]
    assert simulators.__all__ == ["Feeder", "Households"]
    functions = {name: getattr(cosim, name) for name in cosim.__all__ if name.islower()}
    assert {name: " ".join(inspect.signature(each).parameters) for name, each in functions.items()} == {
        "compare": "scenario out seeds revenue_neutral workers scheduler overwrite progress",
        "hosting_capacity": "scenario out workers scheduler overwrite progress",
        "load_results": "folder",
        "load_scenario": "path overrides",
        "load_study": "folder",
        "make_env": ENV_ARGUMENTS,
        "make_parallel_env": ENV_ARGUMENTS,
        "remedies": "scenario out workers scheduler overwrite progress",
        "run": "scenario out overwrite progress",
        "size": "scenario out workers scheduler overwrite progress",
        "sweep": "scenario vary out seeds workers scheduler overwrite progress",
    }


def test_a_result_and_a_study_have_just_their_documented_attributes():
    def public(stored):
        return " ".join(name for name in dir(stored) if not name.startswith("_"))

    result, study = cosim.load_results(STORED / RUNS[0]), cosim.load_study(STORED / "version_1_studies/sweep")
    assert public(result) == "branches buses compliance feeder figures folder households summary timeseries"
    assert public(study) == "figures folder gains groups households seeds summary table works"


@pytest.mark.parametrize("command", FLAGS)
def test_the_commands_and_their_flags_are_fixed(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    usage = capsys.readouterr().out.partition("\n\n")[0]
    assert re.findall(r"--[\w-]+", usage) == FLAGS[command].split()


def test_no_scenario_key_is_lost():
    def keys(schema):
        sections = {"": schema} | schema["$defs"]
        return {key for section in sections.values() for key in section.get("properties", {})}

    assert set((STORED / "scenario_keys.txt").read_text().split()) == keys(cosim.Scenario.model_json_schema())


@pytest.mark.parametrize("name", RUNS)
def test_a_run_of_format_version_1_opens_whole_and_gets_its_report(name, tmp_path):
    result = cosim.load_results(copy_of(name, tmp_path))
    homes, steps = result.summary["homes"], result.summary["steps"]
    assert [len(table) for table in (result.households, result.feeder, result.timeseries)] == [
        homes,
        steps,
        homes * steps,
    ]
    assert result.timeseries.load_kw.sum() * result.summary["step_minutes"] / 60 == approx(result.summary["load_kwh"])
    assert main(["report", str(result.folder)]) == 0
    page = (result.folder / "report.html").read_text(encoding="utf-8")
    assert 'id="map"' in page
    assert "Release 0.1.0 computed these results" in page
    assert set(RUN_FIGURES[:7]) <= set(result.figures)


def test_stored_runs_keep_their_further_tables_their_figures_names_and_their_scenario():
    first, three_phase, by_controller = (cosim.load_results(STORED / name) for name in RUNS)
    assert cosim.load_scenario(first.folder / "scenario.yaml").name == "stored"
    assert [len(table) for table in (three_phase.compliance, three_phase.buses, three_phase.branches)] == [2, 4, 3]
    assert three_phase.buses.unbalance_percent.max() == approx(three_phase.timeseries.unbalance_percent.max())
    assert list(by_controller.figures) == RUN_FIGURES


@pytest.mark.parametrize("kind", STUDIES)
def test_a_study_of_format_version_1_opens_whole_and_gets_its_report(kind, tmp_path):
    study, (rows, figures) = cosim.load_study(copy_of(f"version_1_studies/{kind}", tmp_path)), STUDIES[kind]
    assert (len(study.table), list(study.figures)[: len(figures)]) == (rows, figures)
    assert main(["report", str(study.folder)]) == 0
    assert len(list(study.folder.rglob("report.html"))) == (3 if kind == "comparison" else 1)
    caveat = "could be several times too high" if kind == "hosting_capacity" else "some of its figures were wrong"
    assert caveat in (study.folder / "report.html").read_text(encoding="utf-8")
    with pytest.raises(cosim.InputError, match="load_study"):
        cosim.load_results(study.folder)


@pytest.mark.parametrize("name", [RUNS[0], "version_1_studies/sweep"])
def test_a_newer_format_is_refused_and_its_report_is_left_alone(name, tmp_path, capsys):
    folder = copy_of(name, tmp_path)
    (folder / "summary.json").write_text(
        json.dumps(json.loads((folder / "summary.json").read_text()) | {"format_version": 2})
    )
    (folder / "report.html").write_text("theirs")
    assert main(["report", str(folder)]) == 2
    assert "has format version 2, and this release reads up to 1. Upgrade feeder-cosim." in capsys.readouterr().err
    assert (folder / "report.html").read_text() == "theirs"
    for load in (cosim.load_results, cosim.load_study):
        with pytest.raises(cosim.InputError, match="Upgrade"):
            load(folder)


@pytest.mark.parametrize(
    "edited",
    [
        lambda text: text.replace(",", ";"),
        lambda text: text.replace("1499.07", "#VALUE!"),
        lambda text: text + "Total,,,,,4\n",
    ],
)
def test_a_table_that_a_spreadsheet_changed_is_refused_by_name(edited, tmp_path, capsys):
    path = copy_of("version_1_studies/sizing", tmp_path) / "sizing.csv"
    path.write_text(edited(path.read_text()))
    assert main(["report", str(path.parent)]) == 2
    assert capsys.readouterr().err.startswith(f"{path}: is missing or damaged")
