"""How a scenario file is read and its groups placed. Bad input is refused with file, line, cause and remedy."""

import pandapower as pp
import pytest

import cosim
from scenarios.building.case import build_case
from tests.networks import two_stations

VILLAGE = """\
name: village
time: {start: 2024-01-01, days: 1, step: 15min, timezone: Atlantic/Madeira}
site: {latitude: 32.65, longitude: -16.91}
feeder:
  source: own.json
  slack_vm_pu: 1.03
  three_phase: false
curtailment: {rule: zero_export}
inverter:
  volt_watt: [[1.06, 1.0], [1.10, 0.0]]
tariffs:
  night: {buy: {price: 0.25, periods: [{from: 23:00, to: 06:00, price: 0.1}]}, sell: 0.08}
households:
  - name: storage
    share: 0.4
    phase: auto
    load: {annual_kwh: 3800, power_factor: 0.95}
    pv: {kwp: 4.5}
    battery:
      capacity_kwh: 4.8
      power_kw: 2.4
      soc_max: 0.9
      taper_from_soc: null
      ageing: none
    tariff: madeira_2tou
    controller: greedy
"""


@pytest.fixture
def village(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pp.to_json(two_stations(), "own.json")

    def load(text=VILLAGE, encoding="utf-8", **overrides):
        (tmp_path / "village.yaml").write_bytes(text.encode(encoding))
        return cosim.load_scenario("village.yaml", overrides)

    return load


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        (
            "soc_max: 0.9",
            "soc_max: 90",
            22,
            "households[0].battery.soc_max is 90, but it is a share from 0 to 1. Did you mean 0.9?",
        ),
        ("soc_max: 0.9", "soc_max: 0.05", 22, "Put soc_min below soc_max"),
        ("soc_max: 0.9", "power_kw: 3", 22, "also given on line 21"),
        ("capacity_kwh", "capacity_kw", 20, "Did you mean capacity_kwh?"),
        ("4.8", "4.8 kW", 20, "it is an energy"),
        ("4.8", "4800", 20, "at most 1,000. Check its unit"),
        ("4.8", "-1", 20, "more than 0"),
        ("4.8", ".nan", 20, "finite"),
        ("      power_kw: 2.4\n", "", 19, "power_kw is missing"),
        ("ageing: none", "preset: B1", 24, "not a preset"),
        ("ageing: none", "efficiency: curve", 24, "inverter_curve."),
        ("ageing: none", "idle_w: 5", 19, "together"),
        ("ageing: none", "top_up_soc: 0.05", 24, "outside the window"),
        ("greedy", "{type: precharge, forecast: perfect}", 26, "set target_soc: forecast"),
        ("sell: 0.08", "vat: 22", 12, "Did you mean 0.22?"),
        ("price: 0.1}", "price: 0.1, days: [monday]}", 12, "Did you mean mon?"),
        ("days: 1", "days: true", 2, "a whole number"),
        ("2024-01-01", "2024-02-30", 2, "not a date"),
        ("15min", "7min", 2, "does not divide an hour"),
        ("15min", "15", 2, "Write it like 15min"),
        ("Atlantic/Madeira", "Madeira", 2, "Did you mean Atlantic/Madeira?"),
        ("site: {latitude: 32.65, longitude: -16.91}", "", 18, "needs a place"),
        ("own.json", "kerber_dorf", 5, "Did you mean kerber_dorfnetz?"),
        ("own.json", "own.p", 5, "pandapower.to_json"),
        ("own.json", "gone.json", 5, "relative to the scenario file"),
        ("three_phase: false", "transformer: north", 5, "0 (west), 1 (east)"),
        ("1.03", "237", 6, "write 1.03"),
        ("three_phase: false", "three_phase: true", 5, "feeder.zero_sequence: {}"),
        ("zero_export", "zero-export", 8, "Did you mean zero_export?"),
        ("zero_export", "export_cap", 8, "limit_kw or share_of_kwp"),
        ("zero_export", "none, limit_kw: 3", 8, "does nothing"),
        ("[1.06, 1.0]", "[253, 1.0]", 10, "write 1.1"),
        ("[1.10, 0.0]", "[1.05, 0.0]", 10, "above the last point's"),
        ("[1.10, 0.0]", "[1.10]", 10, "not a point of the curve"),
        ("06:00", "6", 12, "a time of day"),
        ("0.1}]", "0.1}, {from: 05:00, to: 07:00, price: 0}]", 12, "overlaps"),
        ("name: storage", "name: other", 14, "Choose another"),
        ("share: 0.4", "count: 8", 15, "7 of the feeder's 7"),
        ("share: 0.4", "buses: [99]", 15, "no such bus. Choose a bus such as 22"),
        ("share: 0.4", "buses: [1]", 15, "a 20 kV bus"),
        ("share: 0.4", "buses: [11, 11]", 15, "all taken"),
        ("phase: auto", "count: 2", 16, "both set the group's size"),
        ("annual_kwh: 3800", "unit: kW", 17, "describes a file"),
        ("{kwp: 4.5}", "4.5", 18, "a mapping"),
        ("{kwp: 4.5}", "{kwp: 4.5", 18, "not valid YAML"),
        ("madeira_2tou", "nite", 25, "Did you mean night?"),
        ("greedy", "MPC", 26, "Did you mean mpc?"),
        ("greedy", "{type: mpc, horizon: 20min}", 26, "whole number of 15min steps"),
        ("greedy", "{type: greedy, horizon: 1h}", 26, "not a known key"),
        ("greedy", "{type: precharge, target_soc: 70}", 26, "Did you mean 0.7?"),
        ("greedy", "{type: precharge, target_soc: 0.95}", 26, "outside the battery's window"),
        ("greedy", "greedy\n  - {share: 0.7}", 27, "shares to 1.1"),
    ],
)
def test_a_wrong_value_is_named_with_its_line_and_a_remedy(village, old, new, line, said):
    with pytest.raises(cosim.InputError) as caught:
        build_case(village(VILLAGE.replace(old, new)))
    assert str(caught.value).startswith(f"village.yaml:{line}: ")
    assert said in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "just words",
        "- 1",
        "a: &a [*a]",
        "[" * 5000,
        "a: !!python/object:os.x {}",
        "\0",
        "? [1]\n: 2",
        "a: 1\n---\nb: 2",
    ],
    ids=range(9),
)
def test_what_is_no_scenario_is_refused(village, text):
    with pytest.raises(cosim.InputError, match=r"^village\.yaml"):
        village(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_windows_files_read_the_same(village, encoding):
    text = VILLAGE.replace("storage", "câmara")
    assert village(text.replace("\n", "\r\n"), encoding).model_dump() == village(text).model_dump()


def test_text_pasted_from_a_web_page_reads_the_same(village):
    pasted = VILLAGE.replace("  ", "\xa0\xa0").replace("time: ", "time:\xa0").replace("- name", "-\xa0name")
    assert village(f"```yaml\n{pasted}```\n").model_dump() == village().model_dump()


def test_an_assumed_encoding_is_said(village):
    assert "Windows-1252" in build_case(village(VILLAGE.replace("storage", "câmara"), "cp1252")).log.notices[0]


def test_an_override_reaches_one_group_even_through_an_alias():
    groups = cosim.load_scenario("madeira", {"households.mpc.pv.kwp": 9, "households[0].pv.kwp": 2}).households
    assert [group.pv.kwp for group in groups] == [2, 1.5, 9, 1.5]


def test_groups_take_named_buses_then_shares_and_the_rest_are_other(village):
    groups = [{"name": "a", "share": 0.25}, {"name": "b", "buses": [12, 20]}, {"name": "c", "share": 0.35}]
    homes = build_case(village(households=groups)).homes
    assert homes.group.value_counts().to_dict() == {"a": 2, "b": 2, "c": 2, "other": 2}  # 7 loads, and bus 20
    assert homes.bus[homes.group == "b"].tolist() == [12, 20]


def test_shares_that_add_up_to_one_leave_no_point_over(village):
    homes = build_case(village(households=[{"share": share} for share in (0.34, 0.33, 0.33)])).homes
    assert homes.group.value_counts().to_dict() == {"group_1": 3, "group_2": 2, "group_3": 2}


def test_a_home_keeps_its_load_when_the_groups_change(village):
    first, second = (build_case(village(households=[{"share": share}])).fleet.homes.load_kw for share in (0.2, 0.9))
    assert all((first.series(home) == second.series(home)).all() for home in range(7))


def test_loads_cut_off_from_supply_stop_the_run_unless_skipped(village):
    net = two_stations()
    net.switch.loc[1, "closed"] = False
    pp.to_json(net, "own.json")
    with pytest.raises(
        cosim.InputError, match=r"village\.yaml:5: .* cut off from supply, at buses 14\. .*skip_unsupplied"
    ):
        build_case(village())
    case = build_case(village(**{"feeder.skip_unsupplied": True}))
    assert (14 in case.homes.bus.tolist(), case.log.counts["unsupplied_loads"]) == (False, 1)


def test_an_absurdly_large_run_is_refused_before_it_allocates(study):
    with pytest.raises(cosim.InputError, match="fewer days"):
        study.run({"count": 50_000}, time={"days": 10_000})


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"curtailment": {"rule": "zero_export", "sharing": "equal"}}, "sharing does nothing .* set rule: envelope"),
        ({"curtailment": {"rule": "envelope", "max_loading_percent": 0.8}}, "Did you mean 80"),
        ({"curtailment": {"rule": "envelope", "max_vm_pu": 253}}, "write 1.1"),
        ({"curtailment": {"rule": "envelope"}, "feeder": None}, "needs a feeder"),
        ({"inverter": {"standard": "vde4105"}, "feeder": None}, "standard needs voltages"),
        ({"inverter": {"standard": "vde"}}, "Did you mean vde4105"),
        ({"inverter": {"volt_var": [[0.95, -0.4], [1.05, 0.4]]}}, r"volt_var\[1\] .* below 0 absorbs"),
        ({"inverter": {"volt_var": [[0.95, 44], [1.05, -44]]}}, "at most 1"),
        ({"inverter": {"volt_watt": [["253 V", 1], [1.2, 0]]}}, "mixes volts and per unit"),
        ({"inverter": {"volt_watt": [["253 kV", 1], ["260 V", 0]]}}, "like 253 V"),
        ({"inverter": {"volt_watt": [["430 V", 1], ["440 V", 0]]}}, "supplied at 231 V from phase to neutral"),
        ({"inverter": {"volt_var": [[1, 0], [1.1, -0.4]], "cos_phi": [[0.5, 1], [1, 0.9]]}}, "Keep one of them"),
        ({"inverter": {"trip": {"above": 1.1, "reconnect_below": 1.11}}}, "no higher than 1.1"),
        ({"other": {"load": {"profile": "feeder"}}}, "only SimBench networks have profiles"),
        ({"feeder": {"source": "simbench:1-LV-rural2-0-sw"}}, "Try simbench:1-LV-rural2--0-sw"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_remedy(study, keys, said):
    with pytest.raises(cosim.InputError, match=rf"study\.yaml:\d+: .*{said}"):
        study.run(**{"feeder": {"source": "cigre_lv"}} | keys)
