"""Results that were cut short are refused by name, and those that a user edited still open."""

import json
import re
import shutil
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from pandapower.networks import create_kerber_landnetz_freileitung_1 as village

import cosim
from cosim.cli import main
from cosim.results import manifest
from tests.folders import STORED

RUN_TABLES = ["households.csv", "compliance.csv", "buses.csv", "branches.csv"]
TABLES = [
    *(f"version_1_by_controller/{name}" for name in RUN_TABLES),
    *(f"version_1_studies/comparison/compare{name}.csv" for name in ("", "_groups", "_homes")),
    "version_1_studies/sweep/sweep.csv",
    "version_1_studies/sizing/sizing.csv",
    "version_1_studies/hosting_capacity/hosting.csv",
]
OTHERS = [
    *(f"version_1_by_controller/{name}" for name in ("scenario.yaml", "network.json")),
    *(f"version_1_by_controller/{name}.parquet" for name in ("feeder", "timeseries")),
    *(f"version_1_studies/{kind}/scenario.yaml" for kind in ("comparison", "hosting_capacity")),
]
CUTS = {
    "all": lambda data: b"",
    "half": lambda data: data[: len(data) // 2],
    "the last line": lambda data: data[: data.rstrip().rfind(b"\n") + 1],
    "in the last line": lambda data: data[:-3],
}


@pytest.fixture(params=["as release 0.1.0 stored it", "with its list of files"])
def copy_of(request, tmp_path):
    def copy(name):
        folder = shutil.copytree((STORED / name).parent, tmp_path / "results")
        if request.param == "with its list of files":
            manifest.seal(folder)
        return folder / Path(name).name

    return copy


def load(folder):
    is_run = manifest.our_summary(folder)["kind"] == "run"
    return cosim.load_results(folder) if is_run else cosim.load_study(folder)


@pytest.mark.parametrize("name", TABLES + OTHERS)
def test_a_file_that_is_cut_short_is_refused_by_name(copy_of, name):
    whole = (path := copy_of(name)).read_bytes()
    load(path.parent)
    for cut in CUTS.values():
        path.write_bytes(cut(whole))
        with pytest.raises(cosim.InputError, match=re.escape(f"{path}: is missing or damaged")):
            load(path.parent)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_with_a_users_column_and_order_still_opens(copy_of, name):
    table = pd.read_csv(path := copy_of(name)).assign(mine=1)[::-1]
    for text in (table.to_csv(index=False, lineterminator="\r\n"), table.to_csv(index=False).rstrip()):
        path.write_bytes(text.encode())
        load(path.parent)


def test_an_edited_scenario_still_opens_and_runs(copy_of):
    path = copy_of("version_1_by_controller/scenario.yaml")
    path.write_text(path.read_text().replace("  placements: 20\n", "").replace("name: stored", "name: x"))
    assert cosim.run(path).summary["name"] == "x"
    assert main(["report", str(path.parent)]) == 0


def test_a_stored_scenario_without_its_end_does_not_run_on_defaults(study, capsys):
    path = cosim.run(study.write(economics={"discount_rate": 0.08}), study.folder / "out").folder / "scenario.yaml"
    path.write_text(path.read_text().partition("economics:")[0])
    assert main(["run", str(path), "--out", str(study.folder / "again")]) == 2
    assert capsys.readouterr().err.startswith(f"{path}: is cut short")
    for scenario in (path, cosim.load_scenario(path)):
        with pytest.raises(cosim.InputError, match="is cut short"):
            cosim.run(scenario)
    assert cosim.run(path.rename(path.with_name("shorter.yaml"))).summary["homes"] == 1


def test_buses_without_supply_and_names_with_line_breaks_are_no_damage(study):
    net = village()
    net.bus.loc[3, "name"] = 'by the "Lion",\nleft'
    off, beyond, opened = (pp.create_bus(net, 0.4, in_service=is_on) for is_on in (False, True, True))
    lines = [pp.create_line(net, *ends, 0.1, "NAYY 4x50 SE") for ends in ((3, off), (off, beyond), (3, opened))]
    pp.create_switch(net, opened, lines[-1], "l", closed=False)
    result = study.run(feeder=study.feeder(net))
    assert result.summary.pop("stored_files")["buses.csv"]["rows"] == len(result.buses) == len(net.bus) - 3
    (result.folder / "summary.json").write_text(json.dumps(result.summary))
    assert cosim.load_results(result.folder).buses.equals(result.buses)


def test_a_folder_without_a_summary_is_no_finished_run(tmp_path):
    with pytest.raises(cosim.InputError, match="not a finished run"):
        cosim.load_results(tmp_path)
