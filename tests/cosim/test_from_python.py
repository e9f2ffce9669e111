"""Studies as functions, and scenarios that hold Python's objects."""

import datetime
import gc
import re
import subprocess
import sys
import threading
import types
import zoneinfo
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from tests.networks import one_line

ROOT = Path(__file__).parents[2]
HOURS = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC")


def scenario(load_kw=2.0, **keys):
    load = {"file": pd.Series(load_kw, HOURS), "unit": "kW", "power_factor": 1}
    home = {"name": "home", "load": load, "tariff": "flat"} | keys.pop("home", {})
    time = {"start": HOURS[0], "days": np.int64(1), "step": pd.Timedelta("1h")}
    return {"time": time, "tariffs": {"flat": {"buy": 0.25, "sell": 0}}, "households": (home,), **keys}


def charging_at(kw):
    class Steady:
        def decide(self, now):
            return kw

    return Steady


def with_controller(controller, **keys):
    return scenario(home={"battery": {"capacity_kwh": 200, "power_kw": 5}, "controller": controller}, **keys)


def test_a_net_in_memory_is_solved_kept_and_left_as_it_was(tmp_path):
    """28.8 kW over 0.5 Ω leave 0.9 pu: 0.9 * 0.1 * 400² / 0.5."""
    net = one_line()
    before = pp.to_json(net)
    result = cosim.run(scenario(28.8, feeder={"source": net}), tmp_path / "first")
    assert result.summary["vm_min_pu"] == approx(0.9, abs=1e-4)
    assert pp.to_json(net) == before
    moved = (tmp_path / "first").rename(tmp_path / "moved")
    assert cosim.run(moved / "scenario.yaml").households.equals(result.households)


def test_a_dict_is_not_changed_and_finds_its_files_in_the_working_folder(study, monkeypatch):
    monkeypatch.chdir(study.folder)
    keys = scenario(home={"load": study.series([3] * 24)})
    loaded = cosim.load_scenario(keys, {"tariffs.flat.buy": 0.5})
    monkeypatch.chdir(ROOT)
    assert cosim.run(loaded).households.bill.tolist() == approx([3 * 24 * 0.5])
    assert (keys["tariffs"]["flat"]["buy"], keys["time"]["start"]) == (0.25, HOURS[0])


@pytest.mark.parametrize(
    "start",
    [
        *(datetime.date(2024, 6, 1), datetime.datetime(2024, 6, 1), np.datetime64("2024-06-01")),
        *(np.datetime64("2024-06-01", "ns"), pd.Timestamp("2024-05-31 22:00Z")),
        pd.Timestamp("2024-06-01", tz="Europe/Berlin"),
    ],
)
def test_a_timestamp_starts_the_local_day_that_begins_then(start):
    time = {"start": start, "days": datetime.timedelta(weeks=1), "timezone": HOURS.tz_convert("Europe/Berlin").tz}
    loaded = cosim.load_scenario(scenario(time=time)).time
    assert (loaded.start, loaded.days, loaded.timezone) == (datetime.date(2024, 6, 1), 7, "Europe/Berlin")


def test_a_sweep_takes_arrays_and_series_and_its_folder_goes_with_it(capfd):
    loads = [pd.Series(kw, HOURS) for kw in (1.0, 3.0)]
    vary = {"households.home.load.file": loads, "tariffs.flat.buy": np.array([0.1, 0.2])}
    study = cosim.sweep(scenario(), vary, workers=1)
    assert study.table.bill.tolist() == approx([2.4, 4.8, 7.2, 14.4])
    assert capfd.readouterr().err == ""
    folder = study.folder
    del study
    gc.collect()
    assert not folder.exists()


def test_classes_of_one_name_are_told_apart_in_a_studys_workers():
    variants = {f"at {kw}": {"households.home.controller": charging_at(kw)} for kw in (1, 2)}
    study = cosim.compare(with_controller("greedy", variants=variants), workers=1)
    assert study.table.bill.tolist() == approx([3 * 24 * 0.25, 4 * 24 * 0.25])


def test_a_class_that_workers_cannot_import_is_bad_input(monkeypatch, capfd):
    module = types.ModuleType("only_here")
    exec("class Idle:\n    def decide(self, now):\n        return 0", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pytest.raises(cosim.InputError, match=r"Idle cannot be loaded in a study's workers: .*only_here.* Install"):
        cosim.sweep(with_controller(module.Idle), {"seed": [1]}, workers=1)
    assert "Traceback" not in capfd.readouterr().err


def test_a_changed_class_is_run_anew(tmp_path):
    class Steady:
        kw = 1

        def decide(self, now):
            return self.kw

    loaded, bills = cosim.load_scenario(with_controller(Steady)), []
    for Steady.kw in (1, 2):
        bills += cosim.sweep(loaded, {"seed": [1]}, tmp_path / "out", workers=1).table.bill.tolist()
    assert bills == approx([18, 24])


def test_results_say_that_they_lack_a_class_and_take_it_again(tmp_path):
    result = cosim.run(with_controller(charging_at(1)), tmp_path / "out")
    assert "Controller Steady is a class from Python. The results cannot keep its code." in result.summary["notices"]
    stored = tmp_path / "out/scenario.yaml"
    with pytest.raises(cosim.InputError, match=r"scenario.yaml:\d+: .*give it again.*households.0.controller"):
        cosim.run(stored)
    again = cosim.run(cosim.load_scenario(stored, {"households.0.controller.type": charging_at(1)}))
    assert again.households.bill.tolist() == approx([18])


@pytest.mark.parametrize(
    ("asked", "count"), [(np.inf, 24), (-2000, 24), ({"curtail_kw": 500}, 24), (7, 0), (-100, 0), (0, 0)]
)
def test_absurd_powers_are_counted_and_warned_of(asked, count):
    summary = cosim.run(with_controller(charging_at(asked))).summary
    assert summary["own_controller_absurd_requests"] == count
    assert any("returns kW, not W" in text for text in summary["warnings"]) == bool(count)


def test_a_tables_row_from_a_controller_is_read_by_its_labels():
    asked = pd.Series({"battery_kw": 1.0, "curtail_kw": 0.0})
    keys = with_controller(charging_at(asked))
    result = cosim.run(cosim.load_scenario(keys, {"households.home.count": 2}))
    assert result.households.bill.tolist() == approx([18, 18])


class Locked:
    def decide(self, now):
        return 1 / 0


def unsendable():
    return type("Locked", (Locked,), {"lock": threading.Lock()})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cosim.run(None), "A NoneType is no scenario"),
        (lambda: cosim.run(scenario(), 5), "out is 5"),
        (lambda: cosim.load_scenario(scenario(), ["time.days"]), "overrides is not a mapping"),
        (lambda: cosim.run(scenario(time={"start": HOURS[3], "days": 1})), "03:00 in UTC, but a run starts at"),
        (lambda: cosim.run(scenario(tarifs={})), "Did you mean tariffs?"),
        (lambda: cosim.run(with_controller(Locked())), "each run makes its own controller"),
        (lambda: cosim.run(with_controller(lambda now: 1)), "Give a class with a method decide"),
        (lambda: cosim.run(with_controller({"type": Locked, "settings": {"kw": np.ones(2)}})), "kw is a ndarray"),
        (lambda: cosim.run(with_controller({"type": Locked, "settings": {"at": HOURS[0]}})), "at is a Timestamp"),
        (lambda: cosim.run(one_line()), "A network is no scenario"),
        (lambda: cosim.run(scenario(home={"load": {"file": np.ones(24)}})), "is an array, which has no times"),
        (lambda: cosim.sweep(scenario(), {"households.0.load.file": pd.Series(1, HOURS)}), "no list of values"),
        (lambda: cosim.run(scenario(home={"load": {"file": [1.0] * 24}})), "is an array, which has no times"),
        (lambda: cosim.run(scenario(feeder=pp.create_empty_network())), "it has no buses"),
        (lambda: cosim.run(scenario(), overwrite="no"), "overwrite is 'no'. Give True or False"),
        (lambda: cosim.compare(scenario(), revenue_neutral="no"), "Give True or False"),
        (lambda: cosim.run(with_controller(dict)), "has no method decide"),
        (lambda: cosim.run(with_controller(Locked)), "test_from_python.py:"),
        (lambda: cosim.run(with_controller(charging_at("5"))), "must return real numbers, but battery_kw is '5'"),
        (lambda: cosim.sweep(with_controller(unsendable()), seeds=2), "cannot be sent to a study's workers"),
        (lambda: cosim.compare(scenario()), "variants is missing"),
        (lambda: cosim.compare(scenario(variants={"a": {}, "b": {"currency": "NOK"}})), "b has another currency"),
        (lambda: cosim.compare(scenario(), seeds=0), "seeds is 0"),
        (lambda: cosim.size(scenario(), workers=1.5), "workers is 1.5"),
        (lambda: cosim.size(scenario(), workers=1, scheduler="here"), "Keep one of them"),
        (lambda: cosim.sweep(scenario()), "nothing to vary"),
        (lambda: cosim.sweep(scenario(), {"time.step": "1h"}), "time.step has no list of values"),
        (lambda: cosim.hosting_capacity(scenario()), "feeder is missing"),
        (lambda: cosim.remedies(scenario()), "Remedies are for a network"),
    ],
)
def test_bad_input_is_an_input_error(call, message):
    with pytest.raises(cosim.InputError, match=re.escape(message)):
        call()


def test_a_function_gives_its_commands_table_and_issues_its_warnings(study):
    path = study.write(
        {"load": study.series([33] * 24)}, feeder=study.feeder(one_line()), remedies={"try": ["reinforcement"]}
    )
    assert main(["remedies", str(path), "--out", str(study.folder / "out"), "--workers", "1"]) == 0
    with pytest.warns(UserWarning, match="no basis for yearly costs"):
        found = cosim.remedies(path, workers=1)
    assert found.table.equals(cosim.load_study(study.folder / "out").table)


@pytest.mark.slow
def test_the_page_runs_as_a_script_with_no_guard(tmp_path):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    code = "\n".join(['print("began")', *re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)])
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout.count("began")) == (0, 1), done.stderr
    assert "noon" in done.stdout


def test_a_sweeps_table_calls_nets_by_their_names_and_its_scenario_keeps_a_named_series(tmp_path):
    nets = [one_line(), one_line(r_ohm=0.25)]
    nets[0].name, nets[1].name = "as built", "../cable: 2/3"
    keys = scenario(feeder={"source": nets[0]})
    keys["households"][0]["load"]["file"].name = "Müller"
    table = cosim.sweep(keys, {"feeder.source": nets}, tmp_path / "out", workers=1).table
    assert [Path(name).name.partition("-")[0] for name in table["feeder.source"]] == ["as_built", "cable_2_3"]
    assert cosim.run(tmp_path / "out/scenario.yaml").summary["load_kwh"] == approx(48)


@pytest.mark.slow
def test_workers_import_what_the_script_does_whatever_lies_in_the_working_folder(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work/agents.py").write_text("raise SystemExit('the wrong agents')")
    script = "import cosim; print(cosim.sweep('madeira', {'time.days': [1, 2]}).table.status.tolist())"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "../script.py"], cwd=tmp_path / "work", capture_output=True, text=True)
    assert done.stdout == "['ok', 'ok']\n", done.stderr


@pytest.mark.parametrize("zone", [zoneinfo.ZoneInfo("Asia/Tokyo"), HOURS.tz_convert("dateutil/Asia/Tokyo").tz])
def test_a_time_zone_object_is_taken_by_its_name(zone):
    assert (
        cosim.load_scenario(scenario(time={"start": "2024-01-01", "days": 1, "timezone": zone})).time.timezone
        == "Asia/Tokyo"
    )
