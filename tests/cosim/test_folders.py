"""Nothing of the user's is lost: docs/folders.md."""

import errno
import json
import shutil
from pathlib import Path

import pandapower as pp
import pandas as pd
import pytest
from pandapower.networks import create_kerber_landnetz_freileitung_1 as village

import cosim
from cosim.cli import main
from tests.folders import STORED, contents

FEEDER = {"source": "kerber_landnetz_freileitung_1"}
VARIANTS = {"one": {}, "two": {"households.0.count": 2}}


@pytest.fixture(autouse=True)
def in_the_studys_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def out(tmp_path):
    """Earlier results, with a network."""
    return shutil.copytree(STORED / "version_1_by_controller", tmp_path / "out")


def overwrite(command, path, *flags):
    return main([command, str(path), *flags, "--out", "out", "--overwrite"])


def put(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("mine")
    return dict.fromkeys(names, b"mine")


@pytest.mark.parametrize("summary", ["{}", "[]", '{"files": ["network.json"], "format_version": 1}', '{"format_'])
def test_a_summary_that_is_not_ours_makes_no_file_ours(study, capsys, summary):
    put(out := study.folder / "out", "network.json")
    (out / "summary.json").write_text(summary)
    before = contents(out)
    assert overwrite("run", study.write()) == main(["report", "out"]) == 2
    assert "summary.json that is not part of earlier results" in capsys.readouterr().err
    assert contents(out) == before


@pytest.mark.parametrize("name", ["network.json", "sizing.csv", "buses.csv"])
@pytest.mark.parametrize("earlier", [None, "sweep"])
def test_a_file_that_earlier_results_did_not_have_is_the_users(study, capsys, name, earlier):
    if earlier:
        shutil.copytree(STORED / "version_1_studies" / earlier, "out")
    else:
        cosim.run(study.write(), "out")
    mine = put(study.folder / "out", name)
    assert overwrite("run", study.write()) == 2
    assert f"{name} that is not part" in capsys.readouterr().err
    assert mine.items() <= contents(study.folder / "out").items()


@pytest.mark.parametrize(
    ("command", "keys", "flags"),
    [
        ("run", {"feeder": {"source": "out/network.json"}}, []),
        ("run", {"feeder": {"source": "link.json"}}, ["--workers", "1"]),
        ("hosting-capacity", {"feeder": {"source": "out/../out/Network.json"}}, []),
        ("size", {"other": {"load": {"file": "out/house*.csv"}}, "feeder": FEEDER}, []),
        ("compare", {"variants": {"own": {"feeder.source": "out/network.json"}}}, []),
        ("sweep", {}, ["--vary", "feeder.source=out/network.json"]),
    ],
)
def test_an_input_is_never_replaced(study, out, capsys, command, keys, flags):
    pp.to_json(village(), str(out / "network.json"))
    Path("link.json").symlink_to(out / "network.json")
    before = contents(out)
    assert overwrite(command, study.write(**keys), *flags) == 2
    assert "is an input of this run" in capsys.readouterr().err
    assert contents(out) == before


def test_an_input_that_only_the_run_knows_of_is_not_replaced_either(study, out, monkeypatch):
    monkeypatch.setattr("cosim.opening.named_files", lambda scenario: [])
    pp.to_json(village(), str(out / "network.json"))
    before = contents(out)
    with pytest.raises(cosim.InputError, match="is an input of this run"):
        cosim.run(study.write(feeder={"source": "out/network.json"}), out, overwrite=True)
    assert before.items() <= contents(out).items()
    assert cosim.load_results(next(out.glob("run-*"))).summary["name"] == "study"


def test_a_stored_scenario_runs_again_into_its_folder_and_is_kept_if_it_would_change(study, capsys):
    stored = cosim.run(study.write(), "out").folder / "scenario.yaml"
    assert overwrite("run", stored) == 0
    assert list(Path("out").glob("scenario-*")) == []
    stored.write_text(mine := "# Agreed with the operator.\n" + stored.read_text())
    assert overwrite("run", stored, "--set", "seed=5") == 0
    [copy] = Path("out").glob("scenario-*.yaml")
    assert (copy.read_text(), cosim.load_scenario(stored).seed) == (mine, 5)
    assert f"kept as {copy.name}" in capsys.readouterr().err
    assert overwrite("run", study.write()) == 0
    assert copy.read_text() == mine


def test_a_variants_scenario_is_not_replaced_by_its_own_run(capsys):
    shutil.copytree(STORED / "version_1_studies/comparison", "out")
    assert overwrite("run", "out/variants/1-free/scenario.yaml") == 2
    assert "is an input" in capsys.readouterr().err
    assert list(Path("out").glob("run-*")) == []


@pytest.mark.parametrize("name", sorted(path.parent for path in STORED.glob("version_1*/**/summary.json")))
def test_stored_results_are_replaced_whole(study, name):
    out = shutil.copytree(name, study.folder / "out")
    assert overwrite("run", study.write()) == 0
    assert {path.name for path in out.iterdir()} == {
        *("summary.json", "scenario.yaml", "households.csv", "timeseries.parquet", "feeder.parquet", "report.html")
    }


def test_a_users_files_in_our_subfolders_stay(study):
    out = shutil.copytree(STORED / "version_1_studies/comparison", study.folder / "out")
    shutil.copytree(STORED / "version_1", out / "variants/copy")
    mine = put(out, "variants/notes.txt", "variants/1-free/plot.png", "variants/copy/report.html", ".report.html")
    mine |= put(out, ".runs/notes/a.txt", f".runs/{'0' * 32}/b.txt", "pandas-inputs/mine.parquet")
    put(out, f".runs/{'1' * 32}/summary.json")
    path = study.write(variants=VARIANTS)
    assert main(["report", "out"]) == overwrite("compare", path, "--workers", "1") == 0
    assert not (out / ".runs" / ("1" * 32)).exists()
    mine |= put(out, "variants/1-one/plot.png")
    assert overwrite("compare", path) == main(["report", "out"]) == overwrite("run", path, "--workers", "1") == 0
    assert mine.items() <= contents(out).items()
    assert sorted(path.name for path in (out / "variants").iterdir()) == ["1-free", "1-one", "copy", "notes.txt"]


def test_a_users_file_in_the_place_of_a_variants_is_found_before_any_run(study, capsys):
    mine = put(study.folder / "out", "variants/2-two/network.json")
    assert overwrite("compare", study.write(variants=VARIANTS)) == 2
    assert "holds a variants/2-two/network.json that is not part" in capsys.readouterr().err
    assert contents(study.folder / "out") == mine


def test_our_pandas_objects_go_with_their_results_and_the_users_stay(study):
    load = pd.Series(1.0, pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC"), name="kW")
    out = cosim.run(cosim.load_scenario(study.write(), {"households.0.load": load}), "out").folder
    mine = put(out / "pandas-inputs", "0123456789ab.parquet")
    assert main(["run", "out/scenario.yaml", "--out", "out", "--overwrite"]) == 0
    assert len(contents(out / "pandas-inputs")) == 2
    cosim.run(study.write(), out, overwrite=True)
    assert contents(out / "pandas-inputs") == mine


def test_a_summary_cannot_list_a_file_outside_its_folder(study):
    result = cosim.run(study.write(), "out")
    result.summary["stored_files"] |= {"../study.yaml": {}, str(study.folder / "notes.txt"): {}}
    Path("out/summary.json").write_text(json.dumps(result.summary))
    put(study.folder, "notes.txt")
    assert overwrite("run", "study.yaml") == 0
    assert Path("notes.txt").exists()


def test_a_sweep_goes_on_unasked_only_in_its_own_unedited_results(study, capsys):
    def sweep(*flags):
        return main(["sweep", "study.yaml", *flags, "--workers", "1", "--out", "out"])

    study.write()
    assert sweep("--seeds", "1") == sweep("--seeds", "2") == 0
    before = contents(Path("out"))
    assert sweep("--seeds", "2", "--set", "time.days=2") == 2
    study.write({"count": 3})
    assert sweep("--seeds", "2") == 2
    assert "holds earlier results" in capsys.readouterr().err
    assert contents(Path("out")) == before
    study.write()
    Path("out/sweep.csv").write_bytes(before["sweep.csv"].replace(b"ok", b"good"))
    assert sweep("--seeds", "2") == 2


@pytest.mark.parametrize("name", ["summary.json", "households.csv", "report.html"])
def test_a_finished_run_is_kept_if_a_file_is_open_elsewhere(study, out, monkeypatch, capsys, name):
    rename, before = Path.rename, contents(out)

    def unless_open(source, target):
        if Path("out", name) in (source, target):
            raise PermissionError(errno.EACCES, "It is being used by another process", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", unless_open)
    assert overwrite("run", study.write()) == 1
    [kept] = Path("out").glob("run-*")
    said = capsys.readouterr().err.splitlines()[-1]
    assert said.startswith(f"{Path('out', name)}: cannot be replaced: It is being used by another process. ")
    assert said.endswith(f"its results are kept in {kept}. Any earlier ones are as they were.")
    assert cosim.load_results(kept).summary["name"] == "study"
    shutil.rmtree(kept)
    assert (contents(out), list(out.glob(".*"))) == (before, [])


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("households.csv", lambda path: path.write_bytes(path.read_bytes().replace(b"h001", b"h009"))),
        ("timeseries.parquet", Path.unlink),
        (".checksums.json", lambda path: path.write_text("{")),
    ],
)
def test_a_damaged_kept_run_is_done_again(study, capsys, name, damage):
    path = study.write(variants=VARIANTS)
    assert overwrite("compare", path, "--workers", "1") == 0
    before = Path("out/compare_homes.csv").read_text()
    damage(next(Path("out/.runs").glob(f"*/{name}")))
    assert overwrite("compare", path) == 0
    said = capsys.readouterr().err
    assert "1 of 2 runs were kept from earlier but damaged, and were done again." in said
    assert "1 of 2 runs were finished earlier" in said
    assert Path("out/compare_homes.csv").read_text() == before


def test_a_study_that_fails_leaves_the_users_empty_folder(study):
    Path("out").mkdir()
    assert overwrite("sweep", study.write({"load": {"file": "absent.csv"}}), "--seeds", "1") == 2
    assert Path("out").is_dir()


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), OSError), (ZeroDivisionError(), RuntimeError)],
)
def test_a_report_that_fails_costs_no_results(study, monkeypatch, fault, raised):
    def fail(folder):
        raise fault

    monkeypatch.setattr("cosim.report.write_reports", fail)
    with pytest.raises(raised, match="the results are in"):
        cosim.run(study.write({"load": study.series([1] * 24)}), "out")
    assert cosim.load_results("out").summary["load_kwh"] == 24
