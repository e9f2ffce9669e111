"""Reinforcement of a Kerber village, beside eDisGo 0.3.0's: `python -m validation.reinforcement`.

Every home draws or exports the same power. pandapower solves each stored network again.
"""

import contextlib
import io
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import pandapower as pp
import pandas as pd

import cosim
from cosim import cli
from scenarios.files.document import dump
from tests import reference_data

_SPLIT_BAND = {"max_vm_pu": 1.035, "min_vm_pu": 0.935}


class Found(NamedTuple):
    investment: float
    what: str
    vm_min_pu: float
    vm_max_pu: float
    loading_percent: float


def cases() -> list[Any]:
    assert reference_data.FOLDER, "Set COSIM_REFERENCE_DATA."
    return list(pd.read_csv(reference_data.FOLDER / "reinforcement/edisgo.csv").itertuples())


def reinforce(kw: float, split_band: bool, folder: Path) -> Found:
    assert reference_data.FOLDER
    time = pd.date_range("2024-01-01", periods=24, freq="h", tz="UTC", name="time")
    pd.DataFrame({"load": max(kw, 0), "pv": max(-kw, 0)}, time).to_csv(folder / "power.csv")
    power = {"file": "power.csv", "unit": "kW"}
    home = {"load": power | {"column": "load", "power_factor": 1}, "pv": power | {"column": "pv"} if kw < 0 else None}
    scenario = {
        "time": {"start": "2024-01-01", "days": 1, "step": "1h"},
        "feeder": {"source": str(reference_data.FOLDER / "reinforcement/kerber_dorfnetz.json"), "slack_vm_pu": 1.0},
        "limits": _SPLIT_BAND if split_band else {},
        "households": [home],
        "remedies": {"try": ["reinforcement"]},
        "costs": {"cable_per_km": 60000, "transformer": 10000},
    }
    (folder / "village.yaml").write_text(dump(scenario), encoding="utf-8")
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
        status = cli.main(["remedies", str(folder / "village.yaml"), "--out", str(folder / "out"), "--workers", "1"])
    assert status == 0, said.getvalue()
    row = cosim.load_study(folder / "out").table.iloc[0]
    net = pp.from_json(folder / "out" / row.folder / "network.json")
    pp.create_loads(net, cosim.load_results(folder / "out" / row.folder).households.bus.tolist(), kw / 1000)
    pp.runpp(net)
    vm_pu = net.res_bus.vm_pu[net.bus.vn_kv < 1]
    loading_percent = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
    return Found(row.investment, row.what, vm_pu.min(), vm_pu.max(), loading_percent)


def main() -> None:
    print("| kW a home | Band | eDisGo | Ours | Works | Voltage, pu | Loading, % |\n|---|---|---|---|---|---|---|")
    for case in cases():
        with tempfile.TemporaryDirectory() as folder:
            found = reinforce(case.kw_per_home, case.split_band, Path(folder))
        costs = f"{1000 * case.cost_keur:,.0f} | {found.investment:,.0f}"
        figures = f"{found.vm_min_pu:.4f} to {found.vm_max_pu:.4f} | {found.loading_percent:.1f}"
        print(
            f"| {case.kw_per_home} | {'Split' if case.split_band else '±10%'} | {costs} | {found.what} | {figures} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
