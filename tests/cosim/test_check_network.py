"""`cosim check` on networks."""

import pickle
import sys

import pandapower as pp
import pytest

import cosim
from cosim.cli import main
from tests.grids.cases import MODEL
from tests.networks import two_stations


def checked(capsys, source):
    status, said = main(["check", str(source)]), capsys.readouterr()
    return status, said.out + said.err


def saved(folder, net):
    pp.to_json(net, str(folder / "net.json"))
    return folder / "net.json"


def test_a_network_is_described_with_what_three_phases_would_need(tmp_path, capsys):
    status, said = checked(capsys, saved(tmp_path, two_stations()))
    assert status == 0
    assert "Buses: 2 at 20 kV, 8 at 0.4 kV" in said
    assert "Transformer 0 (west), 250 kVA; connection points: 5, feeders: 2, farthest: 300 m" in said
    assert "has no zero-sequence data: r0_ohm_per_km" in said
    assert "ready for balanced and three-phase runs" in checked(capsys, "ieee_european_lv")[1]


def test_all_faults_are_named_at_once(tmp_path, capsys):
    net = two_stations()
    net.ext_grid["in_service"], net.line.loc[[1, 2], "length_km"], net.trafo.loc[1, "sn_mva"] = False, float("nan"), 0.0
    status, said = checked(capsys, saved(tmp_path, net))
    assert status == 2
    assert all(
        words in said
        for words in ("no slack", "line 1 (like line 2) lacks a length", "trafo east (index 1) lacks a rating")
    )


def test_an_island_is_a_warning_and_with_a_load_a_fault(tmp_path, capsys):
    net = two_stations()
    pp.create_bus(net, 0.4, index=40)
    status, said = checked(capsys, saved(tmp_path, net))
    assert (status, "1 buses lie in islands without supply, and are left out: 40" in said) == (0, True)
    pp.create_load(net, 40, 0.001)
    status, said = checked(capsys, saved(tmp_path, net))
    assert (status, "islands without supply, at buses 40" in said) == (2, True)


def test_a_bus_at_the_wrong_voltage_is_doubted(tmp_path, capsys):
    net = two_stations()
    net.bus.loc[10, "vn_kv"] = 0.23
    said = checked(capsys, saved(tmp_path, net))[1]
    assert "line 0 (like line 3) joins buses of different vn_kv" in said
    assert "trafo west (index 0) has a vn_lv_kv far from" in said


class Marks:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("name", ["net.p", "net.pkl", "net.json", "net.xlsx", "net.dss"])
def test_a_pickle_is_never_opened_whatever_its_name(study, capsys, name):
    (study.folder / name).write_bytes(pickle.dumps(Marks(study.folder / "mark")))
    for source in (study.folder / name, study.write(feeder={"source": name})):
        status, said = checked(capsys, source)
        assert (status, name in said) == (2, True)
    assert not (study.folder / "mark").exists()


@pytest.mark.parametrize(
    ("source", "module", "extra"),
    [("simbench:1-LV-rural2--0-sw", "simbench", "simbench"), ("net.dss", "opendssdirect", "opendss")],
)
def test_a_missing_extra_is_named(study, monkeypatch, source, module, extra):
    (study.folder / "net.dss").write_text(MODEL)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(cosim.InputError, match=rf'pip install "\.\[{extra}\]"'):
        study.run(feeder={"source": source})


def test_every_file_of_an_opendss_model_is_hashed_and_a_home_needs_a_wire(study):
    (study.folder / "parts.dss").write_text(MODEL)
    (study.folder / "net.dss").write_text("redirect parts.dss")
    feeder = {"source": "net.dss", "three_phase": True}
    result = study.run(feeder=feeder)
    assert result.households.phase.tolist() == ["a", "b", "abc"]
    assert sum(name.endswith(".dss") for name in result.summary["input_hashes"]) == 2
    with pytest.raises(cosim.InputError, match="puts a home on a, but only b reaches its bus house"):
        study.run({"phase": "a"}, feeder=feeder)
