import json
import sys

import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.control import ConstControl, DiscreteTapControl
from pandapower.timeseries import DFData, OutputWriter
from pytest import approx

import cosim
from grids.sources import NetworkError
from grids.sources.pandapower_files import from_excel, from_json
from tests.networks import Bench, two_stations


@pytest.fixture
def planted(tmp_path, monkeypatch):
    """A module of the test's own, whose import leaves a mark."""
    (tmp_path / "planted.py").write_text("import pathlib; pathlib.Path(__file__).with_suffix('.mark').touch()")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "planted", "_class": "Anything", "_object": "{}"}
    sys.modules.pop("planted", None)
    assert not (tmp_path / "planted.mark").exists()


def at_the_top(saved, thing):
    saved["_object"]["name"] = thing


def in_a_cell(saved, thing):
    table = json.loads(saved["_object"]["bus"]["_object"])
    table["data"][0][0] = thing
    saved["_object"]["bus"]["_object"] = json.dumps(table).replace("_module", "\\u005fmodule")


def as_a_function(saved, thing):
    saved["_object"]["name"] = thing | {"_class": "function"}


def in_the_old_format(saved, thing):
    at_the_top(saved, thing)
    saved["_object"] = json.dumps(saved["_object"])


def as_pairs(saved, thing):
    """pandapower makes a mapping of the pairs, and decodes that again as an element of the array."""
    mapping = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": list(thing.items())}
    saved["_object"]["name"] = {"_module": "numpy", "_class": "array", "_object": [mapping]}


def behind_half_a_character(saved, thing):
    """pandas drops a lone surrogate, which Python's own reader keeps."""
    table = json.loads(saved["_object"]["bus"]["_object"])
    table["data"][0][0] = {key if key == "_object" else "\ud800" + key: value for key, value in thing.items()}
    saved["_object"]["bus"]["_object"] = json.dumps(table)


@pytest.mark.parametrize(
    "hide", [at_the_top, in_a_cell, as_a_function, in_the_old_format, as_pairs, behind_half_a_character]
)
def test_a_module_that_a_json_file_names_is_never_imported(planted, hide):
    saved = json.loads(pp.to_json(two_stations()))
    hide(saved, planted)
    with pytest.raises(NetworkError, match=r"planted.*could run code"):
        from_json(json.dumps(saved))


@pytest.mark.parametrize("hide", [at_the_top, as_pairs, behind_half_a_character])
def test_nor_is_one_that_a_workbook_names(planted, tmp_path, hide):
    saved = json.loads(pp.to_json(two_stations()))
    hide(saved, planted)
    cell = saved["_object"]["name"] or saved["_object"]["bus"]
    net, path = two_stations(), tmp_path / "net.xlsx"
    net.bus["object"] = "{}"
    pp.to_excel(net, str(path))
    book = openpyxl.load_workbook(path)
    book["bus"].cell(2, book["bus"].max_column, json.dumps(cell))
    book.save(path)
    with pytest.raises(NetworkError, match="could run code"):
        from_excel(path)


def test_pandapower_is_left_as_it_was_after_a_refusal():
    before = dict(vars(pp.io_utils.FromSerializableRegistry))
    with pytest.raises(NetworkError, match="could run code"):
        from_json('{"_module": "math", "_class": "function", "_object": "sin"}')
    assert dict(vars(pp.io_utils.FromSerializableRegistry)) == before


def test_a_table_may_not_be_the_path_of_another_file(tmp_path):
    saved = json.loads(pp.to_json(two_stations()))
    (tmp_path / "bus.json").write_text(saved["_object"]["bus"]["_object"])
    saved["_object"]["bus"]["_object"] = str(tmp_path / "bus.json")
    with pytest.raises(NetworkError, match="not JSON"):
        from_json(json.dumps(saved))


def test_pandapowers_own_controllers_and_writers_open_and_write_nothing(tmp_path):
    net = two_stations()
    DiscreteTapControl(net, 0, 0.99, 1.01)
    ConstControl(net, "load", "p_mw", [0], ["a"], DFData(pd.DataFrame({"a": [1.0]})))
    OutputWriter(net, output_path=str(tmp_path / "written")).log_variable("res_bus", "vm_pu")
    assert len(from_json(pp.to_json(net)).controller) == 2
    assert not any(tmp_path.iterdir())


def test_a_workbook_gives_the_same_flow_as_the_network_that_was_saved(tmp_path):
    path = tmp_path / "net.xlsx"
    pp.to_excel(two_stations(), str(path))
    assert Bench(from_excel(path)).solve(5).reading[:6] == approx(Bench(two_stations()).solve(5).reading[:6])


@pytest.mark.parametrize("text", ["", "{", "[1, 2]", '{"a": 1}', "[" * 100_000])
def test_other_json_is_refused(text):
    with pytest.raises(NetworkError, match="to_json"):
        from_json(text)


def test_another_workbook_is_refused(tmp_path):
    pd.DataFrame({"kw": [1]}).to_excel(path := tmp_path / "meter.xlsx")
    with pytest.raises(NetworkError, match="to_excel"):
        from_excel(path)


def test_a_workbook_with_sheets_of_geodata_opens_with_its_places(tmp_path):
    pp.to_excel(two_stations(), str(tmp_path / "net.xlsx"))
    with pd.ExcelWriter(tmp_path / "net.xlsx", mode="a", engine="openpyxl") as book:
        pd.DataFrame({"x": [5.5], "y": [7.5]}, [11]).to_excel(book, sheet_name="bus_geodata")
        pd.DataFrame({"x0": [5.0], "y0": [7.0]}).to_excel(book, sheet_name="line_geodata")
    net = from_excel(tmp_path / "net.xlsx")
    assert "[5.5, 7.5]" in net.bus.geo[11]
    assert_allclose(Bench(net).solve(3).vm_pu, Bench(two_stations()).solve(3).vm_pu, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("grid.json", '{"data": {"node": [{"id": 1, "u_rated": 400}]}}', "it is a power-grid-model file"),
        ("grid_EQ.xml", "<rdf:RDF/>", "CIM or CGMES file, which is not read. Convert it with pandapower.converter.cim"),
    ],
)
def test_another_format_is_refused_by_name(study, name, text, said):
    (study.folder / name).write_text(text)
    with pytest.raises(cosim.InputError, match=said):
        study.run(feeder={"source": name})
