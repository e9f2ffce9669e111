"""The results folder: what it holds, and that it is whole or absent."""

import gc
import hashlib
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.recording import recorder
from cosim.recording.timeseries import TimeseriesWriter
from tests.folders import contents

VILLAGE = {
    "site": {"latitude": 40, "longitude": 0},
    "feeder": {"source": "kerber_landnetz_freileitung_1"},
    "curtailment": {"rule": "zero_export"},
}
STORAGE = {"name": "storage", "count": 4, "pv": {"kwp": 9}, "battery": {"capacity_kwh": 2, "power_kw": 1}}


def test_the_folder_has_the_designed_files_and_columns(study):
    path = study.write(STORAGE | {"load": study.series([1] * 24)}, **VILLAGE)
    result = cosim.run(path, study.folder / "out")
    assert set(contents(result.folder)) == {
        *("summary.json", "scenario.yaml", "households.csv", "timeseries.parquet", "feeder.parquet"),
        *("network.json", "report.html", "compliance.csv", "buses.csv", "branches.csv"),
    }
    assert list(result.timeseries) == [
        *("time", "household", "load_kw", "pv_available_kw", "curtailed_kw", "battery_kw", "grid_kw", "grid_kvar"),
        *("soc", "soh", "vm_pu", "buy_price", "sell_price"),
        *("pv_to_load_kw", "pv_to_battery_kw", "pv_to_grid_kw", "grid_to_load_kw", "grid_to_battery_kw"),
    ]
    assert result.timeseries.time.iloc[-1] == result.feeder.time.iloc[-1] == pd.Timestamp("2024-01-01T23:00Z")
    assert result.timeseries.household[:13].tolist() == result.households.household.tolist()
    assert result.timeseries.grid_kvar.to_numpy() == pytest.approx(result.timeseries.load_kw * 0.328684, rel=1e-5)
    for name in ("load_kwh", "pv_available_kwh", "curtailed_kwh", "import_kwh", "export_kwh", "bill", "cycles"):
        assert result.summary[name] == pytest.approx(result.households[name].sum())
    hashes = {hashlib.sha256(file.read_bytes()).hexdigest() for file in (path, study.folder / "series0.csv")}
    assert set(result.summary["input_hashes"].values()) == hashes


def test_the_stored_scenario_runs_again_to_the_same_numbers(study):
    tariff = {"buy": {"price": 0.3, "periods": [{"from": "23:00", "to": "06:00", "price": 0.1}]}}
    first = study.run(STORAGE | {"load": study.series([1] * 24), "controller": "mpc"}, tariffs={"t": tariff}, **VILLAGE)
    assert "soc_min: 0.1" in (first.folder / "scenario.yaml").read_text()
    assert cosim.run(first.folder / "scenario.yaml").timeseries.equals(first.timeseries)


def test_chunks_join_up(study, monkeypatch):
    whole = study.run(STORAGE, **VILLAGE)
    monkeypatch.setattr(recorder, "_CHUNK_ROWS", 5 * 13)
    chunked = study.run(STORAGE, **VILLAGE)
    for table in ("timeseries", "feeder", "households"):  # other blocks leave the power flow another rounding
        pd.testing.assert_frame_equal(getattr(chunked, table), getattr(whole, table), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("groups", "homes"), [(["storage"], 4), ([], 0)])
def test_recording_less_leaves_the_totals_alone(study, groups, homes):
    whole = study.run(STORAGE, **VILLAGE)
    less = study.run(STORAGE, record={"groups": groups, "columns": ["soc"]}, **VILLAGE)
    assert (list(less.timeseries), len(less.timeseries)) == (["time", "household", "soc"], 24 * homes)
    assert less.timeseries.soc.tolist() == whole.timeseries.soc.dropna().tolist()[: 24 * homes]
    assert less.households.equals(whole.households)


def test_earlier_results_are_replaced_only_when_asked_and_then_whole(study):
    out = study.folder / "out"
    first = cosim.run(study.write(**VILLAGE), out)
    (out / "notes.txt").write_text("mine")
    before = contents(out)
    with pytest.raises(cosim.InputError, match="--overwrite"):
        cosim.run(study.write(), out)
    assert contents(out) == before
    assert cosim.run(study.write(), out, overwrite=True).summary["homes"] == 1
    assert set(before) - set(contents(out)) == {"network.json", "compliance.csv", "buses.csv", "branches.csv"}
    with pytest.raises(cosim.InputError, match="was replaced"):
        _ = first.timeseries


def test_a_users_own_scenario_yaml_is_never_overwritten(study):
    path = study.write().rename(study.folder / "scenario.yaml")
    with pytest.raises(cosim.InputError, match="not part of earlier results"):
        cosim.run(path, study.folder, overwrite=True)


def failing(error, function=None, on_call=1):
    calls = []

    def replacement(*arguments):
        calls.append(arguments)
        if len(calls) == on_call:
            raise error
        return function(*arguments)

    return replacement


@pytest.mark.parametrize(
    ("owner", "name", "error", "on_call"),
    [
        (recorder.Recorder, "record_feeder", KeyboardInterrupt, 1),
        (recorder.Recorder, "record_homes", RuntimeError, 1),
        (TimeseriesWriter, "write", OSError, 1),
        (Path, "rename", KeyboardInterrupt, 9),
    ],
)
def test_a_failure_at_any_stage_leaves_earlier_results_as_they_were(study, monkeypatch, owner, name, error, on_call):
    out = study.folder / "out"
    cosim.run(study.write(), out)
    before = contents(out)
    monkeypatch.setattr(owner, name, failing(error, getattr(owner, name), on_call))
    with pytest.raises(error):
        cosim.run(study.write(seed=2), out, overwrite=True)
    assert contents(out) == before


def test_a_failed_run_leaves_no_folder(study, monkeypatch):
    monkeypatch.setattr(TimeseriesWriter, "write", failing(OSError))
    with pytest.raises(OSError):  # noqa: PT011
        cosim.run(study.write(), study.folder / "out")
    assert not (study.folder / "out").exists()


def test_two_runs_into_one_folder_both_keep_their_results(study, monkeypatch):
    out, path = study.folder / "out", study.write()

    def meanwhile(result):
        monkeypatch.undo()
        cosim.run(cosim.load_scenario(path, {"name": "quick"}), out)

    monkeypatch.setattr("cosim.report.write_reports", meanwhile)
    with pytest.raises(cosim.InputError, match="appeared during this run"):
        cosim.run(path, out)
    assert [cosim.load_results(folder).summary["name"] for folder in (out, *out.glob("run-*"))] == ["quick", "study"]


def test_results_without_a_folder_last_as_long_as_the_object(study):
    result = study.run()
    folder = result.folder
    assert folder.exists()
    del result
    gc.collect()
    assert not folder.exists()


@pytest.mark.parametrize("name", ["=1+1", "'quoted", "NA", "007", "</script><b>é"])
def test_a_users_name_stays_text(study, name):
    result = study.run(STORAGE | {"name": name}, name=name, **VILLAGE)
    assert set(result.households.group) == {name, "other"}
    assert not pd.read_csv(result.folder / "households.csv", dtype=str).group.str.startswith("=", na=False).any()
    assert "<b>é" not in (result.folder / "report.html").read_text(encoding="utf-8")
