"""Ctrl-C, and a cluster that goes away.

`interrupt_main` sets the flag that Ctrl-C sets, and like Ctrl-C on Windows it ends no wait.
"""

import _thread
import contextlib
import json
import logging.handlers
import signal
import threading

import pytest

from cosim.cli import main
from cosim.studies.runner import cluster
from tests.cosim.processes import dask_scheduler, dask_worker, until

pytestmark = pytest.mark.slow

# From the second run on, it waits in every step while the file `hold` is there.
SLOW = """
import pathlib, time
class Slow:
    def __init__(self, folder, run):
        self.folder, self.run, self.steps = pathlib.Path(folder), run, 0
    def decide(self, now):
        if self.run > 1 and (self.folder / "hold").exists():
            (self.folder / "held").touch()
            time.sleep(0.5)
            self.steps += 1
            if self.steps == 200:
                (self.folder / "too late").touch()
        return 0
"""
RUN = "households.0.controller.settings.run"


@pytest.fixture
def slow(study, monkeypatch):
    monkeypatch.chdir(study.folder)
    (study.folder / "slow.py").write_text(SLOW)
    (study.folder / "hold").touch()
    controller = {"type": "Slow", "file": "slow.py", "settings": {"folder": str(study.folder), "run": 2}}
    return str(study.write({"battery": "A1", "controller": controller}, time={"days": 9}))


@contextlib.contextmanager
def once(condition, action):
    is_over = threading.Event()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores Ctrl-C

    def watch():
        while not is_over.wait(0.05):
            if condition():
                return action()
        return None

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()
        signal.signal(signal.SIGINT, handler)


@pytest.fixture
def on_dask(study):
    file = study.folder / "scheduler.json"
    with dask_scheduler("--port", "0", "--scheduler-file", str(file)) as scheduler:
        until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with dask_worker(address) as worker:
            yield {"address": address, "scheduler": scheduler, "worker": worker}


def assert_ctrl_c_ends(study, capsys, *command):
    with once((study.folder / "held").exists, _thread.interrupt_main):
        assert main([*command, "--out", "out"]) == 1
    assert capsys.readouterr().err.endswith("Interrupted. Earlier results are as they were.\n")
    assert not (study.folder / "too late").exists()
    assert not (study.folder / "out").exists()


@pytest.mark.parametrize("flags", [[], ["--workers", "1"]])
def test_ctrl_c_ends_a_run_though_it_ends_no_wait(study, slow, capsys, flags):
    assert_ctrl_c_ends(study, capsys, "run", slow, *flags)


def test_ctrl_c_ends_a_run_on_a_cluster(study, slow, on_dask, capsys):
    assert_ctrl_c_ends(study, capsys, "run", slow, "--scheduler", on_dask["address"])


@pytest.mark.parametrize(
    ("lost", "said"), [("worker", "no Dask worker is left"), ("scheduler", "the connection to the Dask scheduler is")]
)
def test_a_cluster_that_goes_away_stops_the_study_and_keeps_its_runs(
    study, slow, on_dask, capsys, monkeypatch, lost, said
):
    monkeypatch.setattr(cluster, "_RESTART_SECONDS", 0)
    logged = logging.handlers.BufferingHandler(capacity=1000)
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [logged])
    monkeypatch.delenv("COSIM_DEBUG", raising=False)
    command = ["sweep", slow, "--vary", f"{RUN}=1,2", "--out", "out"]
    with once(lambda: any(study.folder.glob("out/.runs/*/.checksums.json")), on_dask[lost].kill):
        assert main([*command, "--scheduler", on_dask["address"]]) == 1
    assert f"--scheduler {on_dask['address']}: {said}" in capsys.readouterr().err
    assert logged.buffer == []
    (study.folder / "hold").unlink()
    assert main(command) == 0
    assert "1 of 2 runs were finished earlier" in capsys.readouterr().err
