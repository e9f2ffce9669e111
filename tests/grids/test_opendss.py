"""Importing OpenDSS models: what is kept, against OpenDSS's own solution, and what is never run."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

from grids.preparing import prepare
from grids.sources import NetworkError, Remarks
from grids.sources.opendss import from_opendss
from tests.grids.cases import MODEL
from tests.networks import Bench
from tests.opendss import compiled


def imported(folder, more="", model=MODEL):
    (folder / "Master.dss").write_text(model + more)
    remarks = Remarks()
    return from_opendss(folder / "Master.dss", lambda path: path.read_text(), remarks), remarks


@pytest.mark.parametrize(
    "more",
    [
        "",
        "transformer.t.taps=[1.025 0.99]",
        "edit transformer.t leadlag=lead kvas=[100 100]",
        "edit transformer.t wdg=1 conn=wye",
        "batchedit line.[mf].* length=0.2 units=km",
        "new capacitor.c bus1=end kv=0.4 kvar=10",
        "new reactor.r bus1=1 bus2=end r=0.3 x=0.2",
        "new line.tie 1 end switch=yes",
        "new line.tie 1 end linecode=cable length=0.1\nopen line.tie 2",
        "new line.tie 1 end linecode=cable length=0.1\ndisable line.tie",
        "new line.pair end.1.3 x.1.3 phases=2 rmatrix=[1|.4 1] xmatrix=[.3|.1 .3] cmatrix=[0|0 0] length=.1\n"
        "load.one.bus1=x.3",
        "new line.x 2 end rmatrix=[1|.4 1|.1 .4 1] xmatrix=[1|.4 1|.4 .4 1]",
        "new capacitor.x bus1=2 kv=0.4 kvar=10 conn=delta",
        "new line.tie 1 end linecode=cable length=0.1\nopen line.main 1 2",
        "edit transformer.t wdg=2 bus=1.1.2.3.4 rneut=0.05 xneut=0",
        "new transformer.three windings=3 buses=[sourcebus x end] conns=[d w w] kvs=[20 .4 .4] kvas=[50 50 50]",
    ],
)
def test_each_homes_voltage_is_the_one_that_opendss_finds(tmp_path, more):
    model, remarks = imported(tmp_path, more)
    solution = Bench(model, "own").solve([7, 4, 9])
    dss = compiled(tmp_path / "Master.dss")
    dss.Text.Command("solve tolerance=1e-10")
    expected_v = []
    for name in ("one", "two", "three"):
        dss.Circuit.SetActiveElement(f"load.{name}")
        expected_v.append(max(dss.CktElement.VoltagesMagAng()[::2]))
    assert_allclose(solution.vm_pu, np.array(expected_v) / (400 / np.sqrt(3)), rtol=0, atol=1e-8)
    assert remarks.warnings == []


def test_numbers_names_phases_lengths_and_ratings_are_kept(tmp_path):
    (tmp_path / "XY.csv").write_text("! metres\nEnd, 5, 7\n")
    net = imported(tmp_path, "buscoords xy.CSV")[0].net
    assert net.bus.name.to_dict() == {0: "sourcebus", 1: "1", 2: "2", 3: "end", 4: "house", 5: "source voltage"}
    assert net.bus.phases[[3, 4]].tolist() == ["abc", "b"]
    assert "[5.0, 7.0]" in net.bus.geo[3]
    assert net.asymmetric_load.phase.tolist() == ["a", "b", "abc"]
    assert net.line.loc[1, ["length_km", "r0_ohm_per_km", "c_nf_per_km", "max_i_ka"]].tolist() == approx(
        [0.1524, 1.2, 300, 0.2], rel=1e-3
    )


def test_nothing_but_the_circuit_is_run_and_the_rest_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    more = f"""
        solve
        export voltages {tmp_path}/voltages.csv
        sa circuit dir={tmp_path}/saved
        show powers
        doscmd touch ran
        set tracecontrol=yes demandinterval=yes recorder=yes
        new loadshape.day npts=2 mult=[1 2] action=dblsave
        ~ action=sngsave
        edit load.one daily=day
        new monitor.m line.main
        ~ action=save
        new pvsystem.roof bus1=end.1 phases=1 pmpp=5 kva=5 debugtrace=yes usermodel=library
        new generator.g bus1=2 kw=3 userm=library
    """
    (net, *_), remarks = imported(tmp_path, more)
    assert [path.name for path in tmp_path.iterdir()] == ["Master.dss"]
    assert net.asymmetric_sgen.p_a_mw.tolist() == approx([0.001, 0.005])
    for name in ("export", "save", "show", "doscmd", "set tracecontrol", "loadshape", "monitor"):
        assert f"{name} (1)" in remarks.notices[-1]


def test_redirects_find_windows_paths_in_any_case(tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts/first.dss").write_text("redirect SECOND.dss")
    (tmp_path / "Parts/second.dss").write_text("new load.four bus1=1 kv=0.4")
    assert len(imported(tmp_path, 'Redirect "parts\\First.DSS"')[0].net.asymmetric_load) == 4


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("redirect master.dss", "Master.dss:18 leads to redirects without end"),
        ("redirect missing.dss", "Master.dss:18 names .*missing.dss, which cannot be read"),
        ("reduce", "Master.dss:18 has the command 'reduce'"),
        ("new isource.i bus1=2", "Master.dss:18 has an element of class 'isource'"),
        ("new line.x 1 2 linecode=unknown", "OpenDSS refuses Master.dss:18"),
        ("new line.x 1 2 rmatrix=(file=secret.txt)", "Master.dss:18 takes a list from another file"),
        ("new line.x 1 2 rmatrix=[1 2", "Master.dss:18 cannot be read"),
        ("new generator.g 3 2", "Master.dss:18 gives a generator a value without its name"),
        ("new widget.x", "Master.dss:18 has an element of class 'widget'"),
        (
            "edit transformer.t wdg=2 conn=delta",
            r"the load at end.1.0, behind transformer.t, returns through the earth",
        ),
        ("edit transformer.t wdg=1 kv=11", r"the load at end.1.0, behind transformer.t, has 1.90 pu with no load"),
        ("clear", "defines no circuit"),
    ],
)
def test_what_cannot_be_kept_is_refused_by_name(tmp_path, more, said):
    with pytest.raises(NetworkError, match=said):
        Bench(imported(tmp_path, more)[0], "own")


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ("new line.x 2 3 basefreq=60 normamps=400", "given at 60 Hz, but OpenDSS solves it at 50 Hz"),
        ("new line.x 2 3", "1 lines, such as line x (index 3), have no rating of their own"),
        ("new line.x 2 3 linecode=cable length=40 units=km", "line x (index 3) has 13 Ω over 40 km"),
        ("new regcontrol.r transformer=t winding=2", "1 regulators stay at their saved taps"),
    ],
)
def test_what_is_in_doubt_gets_a_warning(tmp_path, more, said):
    model, remarks = imported(tmp_path, more)
    (warning,) = prepare(model, remarks, three_phase=True).remarks.warnings
    assert said in warning


@pytest.mark.parametrize("three_phase", [False, True])
@pytest.mark.parametrize("link", ["length=0", "r1=0 x1=0 r0=0 x0=0", "r1=1e-12 x1=1e-12 r0=1e-12 x0=1e-12"])
def test_a_link_without_impedance_joins_its_ends(tmp_path, link, three_phase):
    phases = "own" if three_phase else None
    direct = Bench(imported(tmp_path)[0], phases).solve([7, 4, 9]).vm_pu
    bench = Bench(imported(tmp_path, f"new line.link 2 x {link}\nload.three.bus1=x")[0], phases)
    assert_allclose(bench.solve([7, 4, 9]).vm_pu, direct, rtol=0, atol=1e-7)
    assert "join their ends: link (index 3)" in " ".join(bench.network.remarks.notices)
