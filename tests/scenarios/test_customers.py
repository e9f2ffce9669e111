"""A table of customers, their meters, and which home gets which column without one."""

from itertools import pairwise

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import cosim
from cosim.cli import main
from scenarios.building.case import build_case
from validation.behind_meter import errors

KEYS = {
    "site": {"latitude": 48, "longitude": 0},
    "tariffs": {"flat": {"buy": 0.3, "sell": 0.1}},
    "time": {"start": "2024-06-01"},
}
TIMES = pd.date_range("2024-06-01", periods=24, freq="h", tz="UTC")
NOON = np.array([0] * 10 + [1] * 4 + [0] * 10)


def street(study, names=("pole1", "pole2", "pole3"), **keys):
    """Three poles, 0.1 Ω apart, with the loads L1, L2 and L3."""
    net = pp.create_empty_network()
    pp.create_buses(net, 4, 0.4, name=["source", *names])
    pp.create_ext_grid(net, 0)
    for bus in (1, 2, 3):
        pp.create_line_from_parameters(net, bus - 1, bus, 1, 0.1, 1e-6, 0, 0.2)
        pp.create_load(net, bus, 0.001, name=f"L{bus}")
    return study.feeder(net, **keys)


def scenario(study, table, meters=None, groups=(), feeder=True, customers=None, **keys):
    """`meters` has each one's net kW."""
    (study.folder / "customers.csv").write_text(table)
    customers = {"file": "customers.csv"} | (customers or {})
    if meters:
        net = pd.concat(
            pd.DataFrame({"meter": name, "time": TIMES, "kw": kw + 0.0 * NOON}) for name, kw in meters.items()
        )
        readings = net.assign(import_kwh=net.kw.clip(lower=0), export_kwh=(-net.kw).clip(lower=0)).drop(columns="kw")
        readings = readings if readings.export_kwh.any() else readings.drop(columns="export_kwh")
        readings.to_csv(study.folder / "meters.csv", index=False)
        customers["meters"] = {"file": "meters.csv"}
    keys |= {"feeder": street(study)} if feeder is True else {"feeder": feeder} if feeder else {}
    path = study.write(**KEYS | keys, customers=customers)
    return cosim.load_scenario(path, {"households": list(groups)})


def homes_of(*arguments, **keys):
    return build_case(scenario(*arguments, **keys)).homes.set_index("household")


def test_every_meter_is_on_its_own_bus_and_flats_share_one(study):
    table = "Customer;Pole;Meter\n007;pole3;A\n7;POLE1;B\n=8;pole3;C\n"
    columns = {"columns": {"id": "Customer", "bus": "Pole"}}
    result = cosim.run(
        scenario(study, table, {"C": 2, "B": 1, "A": 8}, customers=columns, other={"load": {"power_factor": 1}})
    )
    homes = result.households[["household", "bus", "bus_name", "load_name", "load_kwh"]]
    assert homes.to_numpy().tolist() == [
        ["007", 3, "pole3", "L3", 192],
        ["7", 1, "pole1", "L1", 24],
        ["=8", 3, "pole3", "L3", 48],
    ]
    assert result.summary["vm_min_pu"] == approx(1 - (11 + 10 + 10) * 100 / 400**2, abs=5e-4)  # sum of P R over V²
    again = cosim.run(result.folder / "scenario.yaml")
    pd.testing.assert_frame_equal(
        again.households.drop(columns="load_source"), result.households.drop(columns="load_source")
    )


@pytest.mark.parametrize("form", ["workbook", "frame"])
def test_a_workbook_and_a_data_frame_give_the_same_homes(study, form):
    frame = pd.DataFrame({"id": ["007", "8"], "load": ["L2", "L1"], "kwp": [4.5, None], "annual_kwh": [2000, 3000]})
    frame.to_excel(study.folder / "list.xlsx", index=False, startrow=2)
    path = study.write(**KEYS, feeder=street(study), customers={"file": "list.xlsx"})
    homes = build_case(cosim.load_scenario(path, {"customers.file": frame} if form == "frame" else {})).homes
    assert homes[["household", "bus", "kwp"]].to_numpy().tolist() == [["007", 2, 4.5], ["8", 1, 0]]


def test_a_customer_without_a_meter_uses_its_yearly_kwh(study):
    year = {"start": "2023-01-01", "days": 365}
    homes = build_case(scenario(study, "id;annual_kwh\na;2900,5\nb;\n", feeder=None, time=year)).fleet.homes
    assert [homes.load_kw.series(home)[:8760].sum() for home in (0, 1)] == approx([2900.5, 3500])


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("id,bus\na,pole1\na,pole2\n", "customers.csv:3: the id a is in row 2 too"),
        ("id,bus,meter\na,pole1,M\nb,pole2,M\n", "customers.csv:3: the meter M is in row 2 too"),
        ("id,bus\na,pole1\nb,pol3\n", "customers.csv:3: customer b has the bus pol3, .* Did you mean pole3"),
        ("id,bus\na,99\n", "customers.csv:2: customer a has the bus 99, but the network has no such bus"),
        ("id,bus,load\na,pole1,L2\n", r"its load L2 is at pole2 \(index 2\)"),
        ("id,kwp\na,1\n", "customers.csv:2: customer a has neither a bus nor a load"),
        ("id,bus,phase\na,pole1,3\n", "customers.csv:2: the phase is '3'"),
        ("id,bus,kwp\na,pole1,4,5\n", "customers.csv:2: this row has more fields"),
        ("id,bus,kwp\na,pole1,4500\n", "customers.csv:2: kwp is 4500"),
        ("id,bus,battery_kwh\na,pole1,5\n", "customers.csv:2: a battery needs both"),
        ("id,bus\n,pole1\n", "customers.csv:2: this row has no id"),
        ("Kunde,bus\na,pole1\n", "no column 'id'. Its headings seem to be: Kunde, bus"),
    ],
)
def test_a_bad_row_is_refused_with_its_place(study, table, said):
    with pytest.raises(cosim.InputError, match=said):
        homes_of(study, table)


def test_a_total_is_no_customer_na_is_an_id_and_a_groups_letter_case_does_not_count(study):
    homes = homes_of(study, "id;kwp;group\nNA;2;Solar\nb;3;n/a\nSumme;5;\n", groups=[{"name": "solar"}], feeder=None)
    assert homes[["kwp", "group"]].to_dict("index") == {
        "NA": {"kwp": 2, "group": "solar"},
        "b": {"kwp": 3, "group": "other"},
    }


@pytest.mark.parametrize("column", [{"Status": ["OK"] * 47 + ["fehlt"]}, {"Wandlerfaktor": [1] * 24 + [30] * 24}])
def test_a_column_that_may_change_the_readings_is_not_passed_over_in_silence(study, column):
    keys = scenario(study, "id\na\nb\n", {"a": 0.5 + 0.1 * NOON, "b": 1.5 - 0.2 * NOON}, feeder=None)
    pd.read_csv(study.folder / "meters.csv").assign(**column).to_csv(study.folder / "meters.csv", index=False)
    assert any(f"not used: {next(iter(column))}" in text for text in build_case(keys).log.warnings)


def test_numbers_that_are_both_names_and_indices_need_a_choice(study):
    feeder, table = street(study, names=("3", "2", "1")), "id,bus\na,1\nb,3\n"
    with pytest.raises(cosim.InputError, match="find_by"):
        homes_of(study, table, feeder=feeder)
    found = [homes_of(study, table, feeder=feeder, customers={"find_by": by}).bus.tolist() for by in ("name", "index")]
    assert found == [[3, 1], [1, 3]]


def test_the_check_lists_all_that_found_no_partner(study, capsys):
    scenario(study, "id,bus,meter\na,pole1,1\nb,pole1,7\nc,pole2,\n", {"1": 1, "007": 2})
    assert main(["check", str(study.folder / "study.yaml")]) == 0
    out, err = capsys.readouterr()
    lists = (
        "without a customer (1): L3",
        "not in the file (1): b",
        "name no meter (1): c",
        "without a customer (1): 007",
    )
    assert [each for each in lists if each not in out] == []
    assert "leading zeros" in err


def test_groups_add_equipment_and_leave_load_phase_and_pv(study):
    table = "id,bus,phase,kwp,battery_kwh,battery_kw,group\na,pole1,L2,4,,,new\nb,pole2,c,,6,3,\nc,pole3,,2,,,flats\n"
    group = {"name": "new", "phase": "a", "pv": {"kwp": 5}, "battery": {"capacity_kwh": 8, "power_kw": 4}}
    feeder = street(study, three_phase=True, zero_sequence={})
    homes = cosim.run(scenario(study, table, {"a": 1, "b": 2, "c": 3}, [group], feeder)).households
    assert homes[["group", "kwp", "capacity_kwh", "load_kwh"]].to_numpy().tolist() == [
        ["new", 9, 8, 24],
        ["other", 0, 6, 48],
        ["flats", 2, 0, 72],
    ]
    assert homes.phase.tolist()[:2] == ["b", "c"]


@pytest.mark.parametrize(("kwp", "known"), [("5", "estimated"), ("", "unknown")])
def test_a_home_with_export_gives_its_meter_back(study, kwp, known):
    net_kw = 0.5 - 3 * NOON
    result = cosim.run(scenario(study, f"id,bus,kwp\na,pole1,{kwp}\nb,pole2,\n", {"a": net_kw, "b": 1}))
    assert_allclose(result.timeseries.query("household == 'a'").grid_kw, net_kw, atol=1e-12)
    home = result.households.iloc[0]
    assert [home.import_kwh, home.export_kwh, home.bill] == approx([10, 10, 10 * 0.3 - 10 * 0.1])
    assert result.households.behind_meter.tolist() == [known, ""]
    assert np.isnan(home.self_consumption) == (result.summary["self_consumption"] is None) == (known == "unknown")
    assert any("behind_meter" in text or "only the meter is known" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("kwp", ["5", ""])
def test_what_a_battery_saves_does_not_rest_on_the_estimate(study, kwp):
    """It moves 4 kWh from noon, at 0.1, to the evening, at 0.3."""
    battery = {"capacity_kwh": 4, "power_kw": 2, "soc_min": 0, "soc_max": 1, "soc_initial": 0, "efficiency": 1}
    result = cosim.run(scenario(study, f"id,bus,kwp\na,pole1,{kwp}\n", {"a": 0.5 - 3 * NOON}, [{"battery": battery}]))
    assert result.summary["battery_saving"] == approx(4 * 0.2)


def test_a_net_load_from_a_groups_file_has_no_self_consumption(study):
    pd.DataFrame({"time": TIMES, "Import (kWh)": 1 - NOON, "Export (kWh)": 2 * NOON}).to_csv(
        study.folder / "net.csv", index=False
    )
    summary = study.run({"load": {"file": "net.csv", "column": "Import - Export"}}, **KEYS).summary
    assert [summary[key] for key in ("import_kwh", "export_kwh", "self_consumption", "self_sufficiency")] == [
        20,
        8,
        None,
        None,
    ]


@pytest.mark.slow
def test_hosting_capacity_counts_existing_pv_and_gives_none_to_its_homes(study, capsys):
    scenario(study, "id,bus,kwp\na,pole1,4\nb,pole2,\nc,pole3,\n", {"a": 0.5 - 3 * NOON, "b": 1, "c": 1})
    command = ["hosting-capacity", str(study.folder / "study.yaml"), "--set", "households.0.pv.kwp=7"]
    assert main([*command, "--set", "hosting.placements=1", "--out", str(study.folder / "out")]) == 0
    assert pd.read_csv(study.folder / "out/hosting.csv")[["pv_homes", "kwp"]].to_numpy().tolist() == [[3, 18]]
    assert set(pd.read_csv(study.folder / "out/hosting_orders.csv").household) == {"b", "c"}
    said = " ".join("".join(capsys.readouterr()).split())
    assert "including the 4.0 kWp already on 1 home" in said
    assert "estimated from the meter" in said
    assert "does not share the weather" in said


@pytest.mark.slow
def test_the_estimate_on_a_measured_home(real_data, tmp_path):
    found = errors(real_data.FOLDER, tmp_path, 5)
    assert abs(found.pv_share) < 0.15
    assert found.self_consumption[1] == approx(found.self_consumption[0], abs=0.1)


def wide(study, **columns):
    series = {name: kw + 0.01 * np.roll(NOON, nth) for nth, (name, kw) in enumerate(columns.items())}
    pd.DataFrame({"time": TIMES, **series}).to_csv(study.folder / "wide.csv", index=False)
    return {"file": "wide.csv", "unit": "kW"}


def columns_of(study, *groups, **keys):
    case = build_case(cosim.load_scenario(study.write(*groups, **KEYS | keys)))
    return [source.rpartition(" ")[2] for source in case.homes.load_source], case.log.notices


@pytest.mark.parametrize("names", [("L3", "L1", "L2"), ("pole3", "pole1", "pole2")])
def test_a_column_goes_to_the_load_or_bus_of_its_name(study, names):
    load = wide(study, **dict.fromkeys(names, 1))
    assert columns_of(study, {"load": load}, feeder=street(study))[0] == [names[1], names[2], names[0]]


def test_numbered_meters_in_reverse_order_load_the_buses_of_their_numbers(study):
    load = wide(study, **{"613": 9, "612": 0.3, "611": 0.3}) | {"power_factor": 1}
    result = study.run({"load": load}, **KEYS, feeder=street(study, names=("611", "612", "613")))
    assert result.feeder.vm_min_pu[0] == approx(1 - (9.6 + 9.3 + 9) * 100 / 400**2, abs=4e-4)  # by position: 0.9934


@pytest.mark.slow
def test_a_battery_that_can_do_nothing_changes_no_homes_bill(study):
    load = wide(study, M1=1, M2=2, M3=3, M4=4)
    storage = {"name": "storage", "count": 2, "load": load}
    storage["battery"] = {"capacity_kwh": 5, "power_kw": 2, "soc_initial": 0.1}
    keys = {"feeder": {"source": "kerber_landnetz_freileitung_2"}, "other": {"load": load}}
    path = study.write(storage, **KEYS, **keys, variants={"today": {}, "more": {"households.storage.count": 3}})
    assert main(["compare", str(path), "--workers", "1", "--out", str(study.folder / "out")]) == 0
    gains = pd.read_csv(study.folder / "out/compare_homes.csv").gain
    assert (len(gains.dropna()) >= 8, gains.abs().max()) == (True, approx(0, abs=1e-9))


def test_headings_in_words_whole_numbers_with_a_point_and_a_total_of_every_column(study):
    homes = homes_of(study, "Id,Bus,Battery kWh,Battery kW\na,3.0,5,2\nb,1.0,,\nTotal,4.0,5,2\n")
    assert homes[["bus", "capacity_kwh"]].to_dict("index") == {
        "a": {"bus": 3, "capacity_kwh": 5},
        "b": {"bus": 1, "capacity_kwh": 0},
    }


@pytest.mark.slow
def test_hosting_capacity_and_the_report_use_the_networks_names(study, capsys):
    path = study.write({"pv": study.series([90] * 24, start=TIMES[0]) | {"kwp": 90}}, **KEYS, feeder=street(study))
    flags = ["--set", "hosting.placements=1", "--set", "limits.max_vm_pu=1.02", "--workers", "1"]
    assert main(["hosting-capacity", str(path), *flags, "--out", str(study.folder / "out")]) == 0
    row = cosim.load_study(study.folder / "out").table.iloc[0]
    assert row["name"] == f"pole{row['index']}"
    place = f"bus pole{row['index']} (index {row['index']})"
    assert place in " ".join(capsys.readouterr().out.split())
    assert place in (study.folder / "out/report.html").read_text(encoding="utf-8")


def test_a_bus_is_found_by_name(study):
    path = study.write({"buses": ["pole3"], "pv": {"kwp": 5}}, **KEYS, feeder=street(study))
    assert build_case(cosim.load_scenario(path)).homes.kwp.tolist() == [0, 0, 5]
    with pytest.raises(cosim.InputError, match="Did you mean pole3"):
        build_case(cosim.load_scenario(path, {"households.0.buses": ["pol3"]}))


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_column_stays_with_its_connection_point_as_a_group_grows(study, is_shared):
    load, feeder = wide(study, M1=1, M2=2, M3=3, M4=4), {"source": "kerber_landnetz_freileitung_2"}
    other = {"load": load} if is_shared else {}
    runs = [columns_of(study, {"count": count, "load": load}, other=other, feeder=feeder)[0] for count in (2, 4, 8)]
    for fewer, more in pairwise(runs):
        assert all(before in ("synthetic", after) for before, after in zip(fewer, more, strict=True))
    assert set(runs[1]) >= {"M1", "M2", "M3", "M4"}


def test_groups_that_share_a_file_go_on_through_it_unless_they_ask_for_the_same_homes(study):
    load = wide(study, M1=1, M2=2, M3=3)
    columns, notices = columns_of(study, {"count": 2, "load": load}, {"count": 2, "load": load})
    assert columns == ["M1", "M2", "M3", "M1"]
    assert "wide.csv: these columns are used for several homes: M1." in notices
    columns, notices = columns_of(study, *[{"count": 2, "load": load | {"habits": 0}}] * 2)
    assert columns == ["M1", "M2", "M1", "M2"]
    assert "wide.csv: these columns go to no home: M3." in notices


def test_a_plant_that_the_meter_never_shows_is_not_made_up_and_leaves_the_neighbours_estimate(study):
    meters = {"a": 0.5 - 3 * NOON, "b": 1}
    alone, beside = (cosim.run(scenario(study, f"id,bus,kwp\na,pole1,5\nb,pole2,{kwp}\n", meters)) for kwp in ("", 8))
    assert beside.households.pv_available_kwh.tolist() == approx([alone.households.pv_available_kwh[0], 0])
    assert beside.households[["kwp", "import_kwh", "behind_meter"]].iloc[1].tolist() == [8, 24, "unknown"]
    assert any("customer b never export" in text for text in beside.summary["warnings"])
    assert "pole2" in (beside.folder / "report.html").read_text(encoding="utf-8")


def test_a_trace_of_export_is_kept_but_is_no_plant(study):
    home = cosim.run(scenario(study, "id,bus\na,pole1\n", {"a": 1 - 1.01 * NOON})).households.iloc[0]
    assert [home.kwp, home.export_kwh, home.behind_meter] == [0, approx(0.04), ""]


def signed_file(study, times, **meters):
    rows = pd.concat(pd.DataFrame({"meter": name, "time": times, "Power (W)": watts}) for name, watts in meters.items())
    rows.dropna().to_csv(study.folder / "net.csv", index=False)
    return {"meters": {"file": "net.csv"}}


def test_a_mark_for_a_missing_reading_is_no_export(study):
    watts = 500 - 1400.0 * NOON
    watts[3] = -999  # among other export, that is a reading
    assert homes_of(study, "id,bus\na,pole1\n", customers=signed_file(study, TIMES, a=watts, b=500)).kwp["a"] == 0.999
    watts[3] = -9999
    with pytest.raises(cosim.InputError, match=r"net\.csv:5: meter a has -9999, which is no home's export"):
        homes_of(study, "id,bus\na,pole1\n", customers=signed_file(study, TIMES, a=watts, b=500))


def test_a_meters_gap_is_filled_from_its_own_season(study):
    """The load rises by 10 W a day, so the 15 days on either side have the missing day's as their mean."""
    times = pd.date_range("2024-05-01", "2024-12-31", freq="h", tz="UTC")
    watts = np.where(times.dayofyear == TIMES[0].dayofyear, np.nan, 10 * times.dayofyear + times.hour)
    keys = signed_file(study, times, a=watts, b=500)
    keys["meters"]["max_gap_share"] = 1
    case = build_case(scenario(study, "id,bus\na,pole1\n", customers=keys))
    assert_allclose(case.fleet.homes.load_kw.series(0)[:24], (1530 + np.arange(24)) / 1000)


def test_every_meter_that_lacks_too_much_is_named_and_inspect_counts_a_late_start(study, capsys):
    late = np.where(np.arange(24) < 6, np.nan, 500)
    keys = signed_file(study, TIMES, a=late, b=500, c=late)
    with pytest.raises(cosim.InputError, match=r"column a lacks 6 .* as well: '?c"):
        homes_of(study, "id,bus\na,pole1\nb,pole2\nc,pole3\n", customers=keys)
    assert main(["inspect", str(study.folder / "net.csv")]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines() if line[:2] in ("a ", "b ")]
    assert [row[2:4] for row in rows] == [["18", "6"], ["24", "0"]]
