"""`cosim sweep`, and through it the runner that all studies share."""

import json
import os
import signal
import socket

import pandas as pd
import psutil
import pytest

import cosim
from cosim.cli import main
from cosim.studies.runner import cluster, tasks
from tests.cosim.processes import dask_scheduler, dask_worker, process, until

pytestmark = pytest.mark.slow

# It logs each run, and does what a file named after its setting tells it.
WITNESS = """
import os, pathlib, time
class Witness:
    def __init__(self, folder, kw):
        self.kw, folder = kw, pathlib.Path(folder)
        with (folder / "started").open("a") as log:
            log.write(f"{kw} {os.getpid()}\\n")
        while (folder / f"hold {kw}").exists():
            time.sleep(0.05)
        if (folder / f"die {kw}").exists():
            os._exit(9)
    def decide(self, now):
        return self.kw
"""
KW = "households.0.controller.settings.kw"


@pytest.fixture
def witnessed(study):
    (study.folder / "witness.py").write_text(WITNESS)
    controller = {"type": "Witness", "file": "witness.py", "settings": {"folder": str(study.folder), "kw": 0}}
    home = {"count": 2, "pv": study.series([1] * 24), "battery": {"capacity_kwh": 500, "power_kw": 9}}
    path = study.write(home | {"controller": controller}, feeder={"source": "kerber_landnetz_kabel_1"})
    return ["sweep", str(path), "--vary", f"{KW}=1,2,3,4"]


def started(study):
    """The setting and process of each run so far."""
    log = study.folder / "started"
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def table(folder):
    return (folder / "sweep.csv").read_text()


def test_every_combination_is_a_row_with_the_figures_of_its_single_run(study):
    path, out = study.write({"load": {"annual_kwh": 1}, "pv": study.series([1] * 24)}), study.folder / "out"
    vary = ["--vary", "households.0.load.annual_kwh=1000,2000", "--vary", "curtailment={},{rule: zero_export}"]
    assert main(["sweep", str(path), *vary, "--seeds", "2", "--out", str(out)]) == 0
    rows = pd.read_csv(out / "sweep.csv", float_precision="round_trip")
    assert rows.columns[:5].tolist() == ["run", "households.0.load.annual_kwh", "curtailment", "seed", "status"]
    assert (len(rows), set(rows.status), rows.load_kwh.nunique()) == (8, {"ok"}, 4)
    last = {"households.0.load.annual_kwh": 2000, "curtailment.rule": "zero_export", "seed": 2}
    single = cosim.run(cosim.load_scenario(path, last)).summary
    assert rows.iloc[-1][["bill", "curtailed_kwh"]].tolist() == [single["bill"], single["curtailed_kwh"]]


def test_one_two_and_dask_workers_give_one_table_though_a_worker_is_killed(study, witnessed):
    for workers in "12":
        assert main([*witnessed, "--workers", workers, "--out", str(study.folder / workers)]) == 0
    assert len({pid for _, pid in started(study)}) == 3
    (study.folder / "started").unlink()
    (study.folder / "hold 2").touch()
    (empty := study.folder / "elsewhere").mkdir()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with (
        dask_scheduler("--port", str(port)),
        dask_worker(address, cwd=empty) as first,
        dask_worker(address, cwd=empty) as second,
        process("cosim", *witnessed, "--scheduler", address, "--out", str(study.folder / "dask")) as command,
    ):
        holder = until(lambda: dict(started(study)).get(2))
        for name in ("witness.py", "series0.csv"):  # the worker that takes over cannot be reading these
            (study.folder / name).unlink()
        {first.pid: first, second.pid: second}[holder].kill()
        (study.folder / "hold 2").unlink()
        assert command.wait(120) == 0
    assert [kw for kw, _ in started(study)].count(2) == 2
    assert table(study.folder / "1") == table(study.folder / "2") == table(study.folder / "dask")
    assert pd.read_csv(study.folder / "dask/sweep.csv").charge_kwh.tolist() == [48, 96, 144, 192]


def test_after_sigkill_only_what_is_missing_is_done(study, witnessed, monkeypatch):
    (study.folder / "hold 3").touch()
    with process("cosim", *witnessed, "--workers", "1", cwd=study.folder) as command:
        worker = until(lambda: dict(started(study)).get(3))
        command.send_signal(signal.SIGKILL)
    until(lambda: has_ended(worker))
    (study.folder / "hold 3").unlink()
    out = study.folder / "results/study-sweep"
    assert list(out.glob("[!.]*")) == []
    monkeypatch.chdir(study.folder)
    assert main([*witnessed, "--workers", "1"]) == 0
    assert [kw for kw, _ in started(study)] == [1, 2, 3, 3, 4]
    assert main([*witnessed, "--out", "fresh"]) == 0
    assert table(out) == table(study.folder / "fresh")


def test_a_changed_file_or_changed_code_is_never_served_from_old_results(study, monkeypatch):
    load, out = study.series([1] * 24), study.folder / "out"
    command = ["sweep", str(study.write({"load": load})), "--vary", "time.step=1h", "--out", str(out)]

    def outcome():
        assert main(command) == 0
        return pd.read_csv(out / "sweep.csv").load_kwh[0], json.loads((out / "summary.json").read_text())["reused_runs"]

    assert [outcome(), outcome()] == [(24, 0), (24, 1)]
    file = study.folder / load["file"]
    before = file.stat()
    file.write_text(file.read_text().replace(",1.0", ",2.0"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert outcome() == (48, 0)
    monkeypatch.setattr(tasks, "code_version", lambda: "another")
    assert outcome() == (48, 0)
    assert "another version" in cluster.on_worker(b"", "another").message


def test_a_run_that_fails_or_kills_its_worker_stops_no_other(study, witnessed, capsys):
    (study.folder / "die 2").touch()
    command = [
        *witnessed[:-1],
        f"{KW}=1,2,x,4",
        "--vary",
        "households.0.count=2,-1",
        "--out",
        str(study.folder / "out"),
    ]
    assert main(command) == 1
    rows = pd.read_csv(study.folder / "out/sweep.csv")
    assert rows.run[rows.status == "ok"].tolist() == [1, 7]
    assert "--vary households.0.count: " in rows.error[1]
    assert ("worker died" in rows.error[2], "real numbers" in rows.error[4]) == (True, True)
    assert "6 of 8 runs failed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "nothing to vary"),
        (["--vary", "time.days"], "there are no values"),
        (["--vary", "time.dayz=1,2"], "Did you mean days?"),
        (["--vary", "seed=1,2", "--seeds", "2"], "Keep one"),
        (["--seeds", "9999999"], "100,000 is the most"),
    ],
)
def test_a_sweep_that_cannot_start_says_why(study, capsys, flags, said):
    assert main(["sweep", str(study.write()), *flags, "--out", str(study.folder / "out")]) == 2
    assert said in capsys.readouterr().err
    assert not (study.folder / "out").exists()
