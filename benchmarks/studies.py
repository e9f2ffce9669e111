"""A sweep on one worker and on two, and a town of 10,000 homes. Each is the whole command, on synthetic data."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandapower as pp
import psutil
from pandapower.toolbox import merge_nets

from grids.sources.built_in import BUILT_IN
from scenarios.files.document import dump

YEAR = {
    "time": {"start": "2023-01-01", "days": 365, "timezone": "Europe/Berlin"},
    "site": {"latitude": 48.45, "longitude": 7.88},
    "inverter": {"volt_watt": [[1.06, 1.0], [1.10, 0.0]]},
    "tariffs": {"flat": {"buy": 0.32, "sell": 0.08}},
    "households": [{"share": 0.5, "pv": {"kwp": 6}, "battery": {"capacity_kwh": 7, "power_kw": 3.5}}],
    "record": {"groups": []},
}


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and the most GB that the command and all its workers held at once. Shared pages count for each."""
    start, most = time.perf_counter(), 0
    command = psutil.Popen([sys.executable, "-m", "cosim", *map(str, arguments)], stdout=subprocess.DEVNULL)
    while command.poll() is None:
        with contextlib.suppress(psutil.Error):
            most = max(most, sum(each.memory_info().rss for each in [command, *command.children(recursive=True)]))
        time.sleep(0.2)
    if command.returncode:
        raise SystemExit(f"cosim {arguments[0]} failed")
    return time.perf_counter() - start, most / 1e9


def sweep(folder: Path) -> None:
    (path := folder / "village.yaml").write_text(dump(YEAR | {"feeder": {"source": "kerber_dorfnetz"}}))
    vary = (
        "--vary",
        "households.0.pv.kwp=4,6,8,10",
        "--vary",
        "households.0.controller=greedy,precharge",
        "--seeds",
        2,
    )
    measure("sweep", path, *vary[2:4], "--set", "time.days=1", "--out", folder / "compiled")
    one, two = (measure("sweep", path, *vary, "--workers", n, "--out", folder / str(n))[0] for n in (1, 2))
    if (folder / "1/sweep.csv").read_bytes() != (folder / "2/sweep.csv").read_bytes():
        raise SystemExit("the two tables differ")
    print(f"16 years: {one:.0f} s on one worker and {two:.0f} s on two, {one / two:.2f} times faster", flush=True)


def town(folder: Path) -> None:
    net = BUILT_IN["schutterwald"]()
    for _ in range(6):
        net = merge_nets(net, BUILT_IN["schutterwald"](), validate=False, net2_reindex_log_level=None)
    pp.to_json(net, folder / "town.json")
    (path := folder / "town.yaml").write_text(dump(YEAR | {"feeder": {"source": "town.json", "slack_vm_pu": 1.03}}))
    seconds, gigabytes = measure("run", path, "--workers", 2, "--out", folder / "town")
    summary = json.loads((folder / "town/summary.json").read_text())
    if summary["failed_steps"] or not summary["audit"]["passed"]:
        raise SystemExit("the town's power flow failed")
    print(f"{summary['homes']:,} homes for a year on two workers: {seconds:.0f} s, {gigabytes:.2f} GB")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("sweep", "town"):
        with tempfile.TemporaryDirectory() as place:
            {"sweep": sweep, "town": town}[name](Path(place))
