"""`cosim remedies`, against hand calculations, eDisGo, and trying every combination."""

import html
import itertools
import re

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

import cosim
from cosim.cli import main
from tests.cosim.report.cases import FLAT, done
from tests.flexible import car
from tests.models import model
from tests.networks import one_line, with_zero_sequence
from validation import reinforcement

pytestmark = pytest.mark.slow

ANNUITY = 0.041 / (1 - 1.041**-40)


def remedied(study, *homes, **keys):
    return done("remedies", study.write(*homes, **{"tariffs": FLAT} | keys), "--overwrite")


def rows_of(found):
    return found.table.set_index("remedy")


def said(found):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", found._repr_html_().partition("</style>")[2])).split())


def home(study, load_kw=0.0, pv_kw=0.0):
    """With that load all day, and that PV from 10:00 to 14:00."""
    pv = study.series([0] * 10 + [pv_kw] * 4 + [0] * 10) if pv_kw else None
    return {"load": study.series([load_kw] * 24) | {"power_factor": 1}, "pv": pv}


def behind_transformer(net):
    """A stiff one with five taps of 2.5%, in place of the source."""
    net.ext_grid.loc[0, "bus"] = high = pp.create_bus(net, 20)
    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_min": -2, "tap_max": 2, "tap_step_percent": 2.5, "tap_pos": 0}
    pp.create_transformer_from_parameters(net, high, 0, 100, 20, 0.4, 0.01, 1, 0, 0, name="T1", **taps)
    return net


def test_each_remedy_for_one_exporting_home_is_that_worked_by_hand(study):
    """Over 0.5 Ω, 1.1 pu is reached at 1.1 * 0.1 * 400² / 0.5 = 35.2 kW. The home exports 40 for four hours."""
    costs = {"battery_per_kwh": 500, "tap_change": 1000, "losses_per_kwh": 0}
    found = remedied(study, home(study, pv_kw=40), feeder=study.feeder(behind_transformer(one_line())), costs=costs)
    rows, days = rows_of(found), 365
    assert (rows.what["export_cap"], rows.what["tap"]) == ("cap export at 87% of the kWp", "set the tap to 1")
    assert rows.annual_cost_homes[["export_cap", "envelope"]].tolist() == approx(
        [days * 0.1 * 4 * kw for kw in (5.2, 4.8)], rel=2e-3
    )
    assert rows.loc["reinforcement", ["investment", "annual_cost"]].tolist() == approx(
        [60000, 60000 * (ANNUITY + 0.01)]
    )
    assert rows.what["battery"] == "install a battery of 5 kW and 19 kWh at bus 1"  # 4.8 kW for 4 h, at 95%
    assert rows.annual_cost["battery"] == approx(19 * 500 * (0.041 / (1 - 1.041**-15) + 0.02))
    assert rows.holds["regulated_transformer"]
    assert np.isnan(rows.investment["regulated_transformer"])
    assert (found.summary["recommended"], rows.annual_cost["tap"]) == ("tap", approx(1000 * ANNUITY))
    text = said(found)
    assert "The cheapest remedy is to set the tap to 1, for 51 a year in all." in text
    assert f"costs.regulated_transformer were under {1000 * ANNUITY / (ANNUITY + 0.02):.0f}." in text
    assert "off for a year saves the network 3,677." in text
    assert "is no basis for yearly costs" in text
    assert list(found.figures) == ["costs", "works_map"]
    for name in ("tap", "reinforcement", "battery"):
        again = cosim.run(found.folder / rows.folder[name] / "scenario.yaml").summary
        assert (again["limits_kept"], again["audit"]["passed"], again["vm_max_pu"]) == (
            True,
            True,
            approx(rows.vm_max_pu[name]),
        )


def test_at_its_break_even_price_the_winner_changes(study):
    keys = {"feeder": study.feeder(one_line()), "remedies": {"try": ["envelope", "reinforcement"]}}
    homes = home(study, pv_kw=40)
    (at,) = [
        each["at"] for each in remedied(study, homes, **keys).summary["break_even"] if each["price"] == "cable_per_km"
    ]
    winners = [
        remedied(study, homes, costs={"cable_per_km": share * at}, **keys).summary["recommended"]
        for share in (0.99, 1.01)
    ]
    assert winners == ["reinforcement", "envelope"]


def test_the_answer_says_what_lower_losses_take_off_the_networks_cost(study):
    """40 kW lift 400 V to 444.9 V over 0.5 Ω, and to 423.6 V over half of that. They lose P²R / V²."""
    keys = {"try": ["reinforcement"], "cables": []}
    found = remedied(
        study, home(study, pv_kw=40), feeder=study.feeder(one_line()), remedies=keys, costs={"losses_per_kwh": 0.1}
    )
    lost_kw = [40**2 * 1000 * ohm / (200 + (200**2 + 40_000 * ohm) ** 0.5) ** 2 for ohm in (0.5, 0.25)]
    assert f"counts {365 * 4 * 0.1 * (lost_kw[0] - lost_kw[1]):.0f} that it saves in losses." in said(found)


def test_a_feeder_that_holds_needs_nothing_and_shows_its_headroom(study):
    found = remedied(study, home(study, pv_kw=16.8), feeder=study.feeder(one_line()))
    assert found.table.remedy.tolist() == ["none"]
    assert "No remedy is needed" in said(found)
    assert "highest voltage 242.5 V (1.0500 pu), against 254.0 V (1.1 pu)" in said(found)


def test_a_remedy_that_cannot_hold_says_what_it_leaves(study, capsys):
    keys = {"feeder": study.feeder(one_line(vm_pu=1.12)), "remedies": {"try": ["reinforcement", "envelope", "tap"]}}
    found = remedied(study, home(study, 1, 5), **keys)
    assert rows_of(found).still_breaks.tolist() == ["high voltage in 24 steps"] * 3
    assert "No remedy that was tried holds the limits." in said(found)
    assert "Investment" not in capsys.readouterr().out
    assert "“tap” was left out, as the network gives no transformer a tap." in said(found)


def test_dimming_that_leaves_a_car_short_is_no_saving(study):
    """The line gives 28.8 kW at 0.9 pu, so the car gets 6.8 kW beside the house, and leaves 8.4 kWh short."""
    driver = home(study, 22) | {"ev": car(study, ("01 18:00", "01 20:00", 22), charger_kw=11)}
    keys = {"feeder": study.feeder(one_line()), "remedies": {"try": ["dimming"]}}
    row = rows_of(remedied(study, driver, **keys)).loc["dimming"]
    assert (row.what, row.annual_unmet_kwh) == ("dim the devices under §14a", approx(365 * 8.4, rel=0.01))
    assert row.annual_cost_homes == approx(0, abs=1e-6)
    assert (
        rows_of(remedied(study, driver | home(study, 26), **keys)).what["dimming"]
        == "dim the devices below the minimum of §14a"
    )


def test_less_cable_takes_no_more_than_the_allowed_share_of_any_plant(study):
    keys = {"site": {"latitude": 48, "longitude": 8}, "time": {"start": "2024-05-01", "days": 30}}
    keys["remedies"] = {"try": ["reinforcement", "reinforcement_and_curtailment"]}
    feeder = {"source": "kerber_extrem_landnetz_freileitung", "slack_vm_pu": 1.03}
    rows = rows_of(remedied(study, {"pv": {"kwp": 15}}, feeder=feeder, **keys))
    assert rows.investment["reinforcement_and_curtailment"] < rows.investment["reinforcement"]
    assert 0 < rows.max_curtailed_share["reinforcement_and_curtailment"] <= 0.03


def test_it_moves_the_fewest_homes(study):
    """Of six alike on one phase, no more than three may stay together."""
    net = behind_transformer(one_line(r_ohm=0.1))
    net.line["max_i_ka"] = 0.07
    pp.create_loads(net, [1] * 5, 0.001)
    feeder = study.feeder(with_zero_sequence(net), three_phase=True)
    keys = {"feeder": feeder, "limits": {"max_unbalance_percent": 10}, "remedies": {"try": ["phases"]}}
    found = remedied(study, home(study, 4.6) | {"phase": "a"}, **keys)
    assert rows_of(found).what["phases"] == "move 3 homes to another phase"
    moved = cosim.load_results(found.folder / "remedies/phases").households.query("phase != 'a'")
    assert found.works.name.tolist() == moved.household.tolist()


R_OHM, X_OHM, AMPERES = (
    {"NAYY 4x50 SE": thin, "NAYY 4x150 SE": thick} for thin, thick in ((0.642, 0.208), (0.083, 0.08), (142, 270))
)


def holds(lines, transformers, kw):
    """By a backward and forward sweep. `lines` go by the bus that they feed: from where, km, type and how many."""
    ohm = {bus: complex(R_OHM[kind], X_OHM[kind]) * km / count for bus, (_, km, kind, count) in lines.items()}
    volts, own_ohm = (
        np.full(len(kw), 400 + 0j),
        complex(0.012, (0.04**2 - 0.012**2) ** 0.5) * 400**2 / 100e3 / transformers,
    )
    for _ in range(25):
        amperes = np.conj(1000 * kw / volts)
        for bus in reversed(lines):
            amperes[lines[bus][0]] += amperes[bus]
        volts[0] = 400 - own_ohm * amperes[0]
        for bus, (before, *_) in lines.items():
            volts[bus] = volts[before] - ohm[bus] * amperes[bus]
    is_light = all(abs(amperes[bus]) / 3**0.5 <= AMPERES[kind] * count for bus, (_, _, kind, count) in lines.items())
    return is_light and abs(amperes[0]) * 400 <= 100e3 * transformers and (abs(abs(volts) / 400 - 1) <= 0.1).all()


def least_cost(lines, kw):
    """Of every combination of a second transformer, twins, replacements and one split."""
    combinations = []
    for split in [None, *(bus for bus, (before, *_) in lines.items() if before)]:
        choices = []
        for bus, (before, km, kind, _) in lines.items():
            kept = [] if bus == split else [((before, km, kind, count), (count - 1) * km) for count in (1, 2)]
            while bus == split and before:
                before, km = lines[before][0], km + lines[before][1]
            choices.append(kept + [((before, km, "NAYY 4x150 SE", count), count * km) for count in (1, 2)])
        for chosen, transformers in itertools.product(itertools.product(*choices), (1, 2)):
            cost = 60000 * sum(km for _, km in chosen) + 10000 * (transformers - 1)
            combinations.append((cost, dict(zip(lines, (line for line, _ in chosen), strict=True)), transformers))
    return next(cost for cost, *built in sorted(combinations, key=lambda each: each[0]) if holds(*built, kw))


@pytest.mark.parametrize("seed", range(8))
def test_on_a_small_feeder_it_is_within_5_percent_of_every_combination(study, seed):
    chance, net = np.random.default_rng(seed), pp.create_empty_network()
    before = [0, 1, *(int(chance.integers(bus - 2, bus)) for bus in (3, 4, 5))]
    lines = {bus: (before[bus - 1], round(chance.uniform(0.05, 0.3), 3), "NAYY 4x50 SE", 1) for bus in range(1, 6)}
    kw = np.append(0, chance.uniform(12, 32, 5).round(1)) * (-1.2 if seed % 2 else 1)
    pp.create_buses(net, 6, 0.4)
    pp.create_ext_grid(net, pp.create_bus(net, 20))
    pp.create_transformer_from_parameters(net, 6, 0, 0.1, 20, 0.4, 1.2, 4, 0, 0)
    for bus, (start, km, kind, _) in lines.items():
        pp.create_line(net, start, bus, km, kind)
        pp.create_load(net, bus, 0.001)
    homes = [home(study, max(kw[bus], 0), max(-kw[bus], 0)) | {"buses": [bus]} for bus in lines]
    keys = {"try": ["reinforcement"], "transformers": [], "most_parallel": 2}
    found, least = rows_of(remedied(study, *homes, feeder=study.feeder(net), remedies=keys)), least_cost(lines, kw)
    assert 0.999 * least <= found.investment["reinforcement"] <= 1.05 * least


def test_at_13_kw_the_58_m_that_edisgo_lays_leave_a_third_line_overloaded(real_data):
    """So the next test allows that line's 29 m there."""
    net = pp.from_json(real_data.FOLDER / "reinforcement/kerber_dorfnetz.json")
    net.load[["p_mw", "q_mvar"]], net.trafo["parallel"] = [0.013, 0], 2
    net.line.loc[net.line.name.isin(["line_3_1", "line_3_2"]), "parallel"] = 2
    pp.runpp(net)
    assert net.res_bus.vm_pu.min() == approx(0.9212, abs=5e-4)  # as eDisGo reports it
    assert net.res_line.loading_percent.max() > 101


def test_reinforcement_costs_no_more_than_edisgos_and_pandapower_confirms_it(real_data, tmp_path_factory):
    for case in [each for each in reinforcement.cases() if not each.split_band]:
        found = reinforcement.reinforce(case.kw_per_home, False, tmp_path_factory.mktemp("village"))
        assert found.investment <= 1000 * case.cost_keur + 0.01 + (1740 if case.kw_per_home == 13 else 0)
        assert (found.vm_min_pu >= 0.9, found.vm_max_pu <= 1.1, found.loading_percent <= 100) == (True, True, True)


@pytest.mark.parametrize("flow", ["three phases", "by conductor"])
def test_no_work_of_a_reinforcement_can_be_left_out(study, flow):
    feeder = {"source": "kerber_landnetz_freileitung_1", "three_phase": True, "zero_sequence": {}}
    if flow == "by conductor":
        (study.folder / "Master.dss").write_text(model("four wires"))
        feeder = {"source": "Master.dss", "three_phase": True}
    limits = {"min_vm_pu": 0.96 if flow == "three phases" else 0.985, "max_unbalance_percent": 5}
    found = remedied(study, home(study, 7), feeder=feeder, limits=limits, remedies={"try": ["reinforcement"]})
    assert rows_of(found).holds["reinforcement"]
    stored = found.folder / "remedies/reinforcement/scenario.yaml"
    changes = [each.model_dump(exclude_none=True) for each in cosim.load_scenario(stored).feeder.changes]
    works = [each for each in changes if "from_bus" not in each and "in_service" not in each]
    assert works
    for work in works:
        fewer = cosim.load_scenario(stored, {"feeder.changes": [each for each in changes if each != work]})
        assert not cosim.run(fewer).summary["limits_kept"]


def test_a_catalogue_of_ones_own_types_and_prices_is_used(study):
    net = behind_transformer(one_line())
    net.trafo["sn_mva"] = 0.03
    types = {"line_types": {"thick": {"r_ohm_per_km": 0.1, "x_ohm_per_km": 0.08, "max_a": 360}}}
    types["transformer_types"] = {"large": {"kva": 100}}
    keys = {"cables": [{"std_type": "thick", "per_km": 50000}], "transformers": [{"std_type": "large", "price": 7000}]}
    found = remedied(
        study, home(study, pv_kw=40), feeder=study.feeder(net, **types), remedies=keys | {"try": ["reinforcement"]}
    )
    assert found.works[["name", "what", "cost"]].to_numpy().tolist() == [
        ["", "Replace by thick", approx(50000)],
        ["T1", "Replace by large", approx(7000)],
    ]
    assert not {"cable_per_km", "transformer"} & {each["price"] for each in found.summary["prices"]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"remedies": {"cables": ["NAYY 4x150"]}}, "not a known type for low voltage. Did you mean NAYY 4x150 SE?"),
        ({"remedies": {"transformers": ["0.63 MVA 10/0.4 kV"]}}, "whose voltages are those of no transformer here"),
        ({"remedies": {"cables": ["679-AL1/86-ST1A 380.0"]}}, "not a known type for low voltage"),
        ({"remedies": {"try": ["cables"]}}, "remedies.try[0] is 'cables'"),
        ({"costs": {"cable_per_km": -5}}, "costs.cable_per_km is -5"),
        ({"feeder": None}, "Remedies are for a network"),
    ],
)
def test_bad_catalogues_and_prices_are_refused_before_any_run(study, capsys, keys, message):
    path = study.write(**{"feeder": study.feeder(behind_transformer(one_line()))} | keys)
    assert main(["remedies", str(path), "--out", str(study.folder / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (study.folder / "out").exists()


def test_a_repeated_study_reuses_its_runs(study):
    keys, homes = {"feeder": study.feeder(one_line()), "remedies": {"try": ["export_cap"]}}, home(study, pv_kw=40)
    remedied(study, homes, **keys)
    assert "2 of 2 runs were finished earlier" in remedied(study, homes, **keys).summary["notices"][0]


def test_transformers_side_by_side_move_their_taps_together(study):
    net = behind_transformer(one_line())
    net.trafo.loc[1] = net.trafo.loc[0]
    found = remedied(study, home(study, pv_kw=40), feeder=study.feeder(net))
    assert found.works.query("remedy == 'tap'").what.tolist() == ["Set the tap from 0 to 1"] * 2
    assert rows_of(found).holds["regulated_transformer"]
    assert {"tap_and_envelope", "tap_and_reinforcement"} <= found.summary["not_tried"].keys()


def test_charge_that_is_put_off_past_the_end_is_no_saving(study):
    driver = home(study, 22) | {"ev": car(study, ("01 22:00", "02 08:00", 22), charger_kw=11)}
    found = remedied(study, driver, feeder=study.feeder(one_line()), remedies={"try": ["dimming"]})
    assert rows_of(found).annual_cost_homes["dimming"] == approx(0, abs=1e-6)


def test_the_answer_names_a_rule_that_is_lifted_and_trips_that_hold_the_limits(study):
    keys = {"feeder": study.feeder(one_line()), "remedies": {"try": ["envelope"]}}
    capped = remedied(study, home(study, pv_kw=40), curtailment={"rule": "export_cap", "limit_kw": 39}, **keys)
    assert "by envelopes in place of the present export_cap" in said(capped)
    tripping = remedied(study, home(study, pv_kw=40), inverter={"trip": {"above": 1.1}}, **keys)
    assert "That is with trips, rules or curves that take 100.0% of the PV" in said(tripping)


def test_of_two_equal_spans_the_one_with_more_losses_is_strengthened(study):
    net = one_line(r_ohm=0.25)
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 0.4), 1.0, 0.25, 1e-6, 0, 0.1)
    pp.create_load(net, 2, 0.001)
    keys = {"feeder": study.feeder(net), "remedies": {"try": ["reinforcement"], "cables": []}}
    assert remedied(study, home(study, 21), **keys).works["index"].tolist() == [0]


def twin_stations(study, *pv_kw):
    """Each has a line of 0.5 Ω to one home, over which 1.1 pu is reached at 35.2 kW. Returns the net and the homes."""
    net = behind_transformer(one_line())
    busbar, house = pp.create_buses(net, 2, 0.4)
    net.trafo.loc[1], net.line.loc[1] = net.trafo.loc[0], net.line.loc[0]
    net.trafo.loc[1, ["name", "lv_bus"]] = ["T2", busbar]
    net.line.loc[1, ["from_bus", "to_bus"]], net.line["max_i_ka"] = [busbar, house], 1.0
    pp.create_load(net, house, 0)
    return net, [home(study, pv_kw=kw) | {"buses": [bus]} for kw, bus in zip(pv_kw, (1, int(house)), strict=True)]


def test_each_station_gets_the_tap_for_its_own_voltage(study):
    """A tap of 1 leaves room for 43.8 kW, and one of 2 for 52.0 kW: 320 * 1.1 * (1.1 - 1 / (1 + 0.025 tap))."""
    net, homes = twin_stations(study, 42, 50)
    found = remedied(study, *homes, feeder=study.feeder(net), remedies={"try": ["tap"]})
    assert rows_of(found).holds["tap"]
    assert "set the tap of transformer T1 (index 0) to 1 and of transformer T2 (index 1) to 2" in said(found)


def test_two_busbars_that_are_too_high_both_get_a_tap_before_any_cable(study):
    """From 1.11 pu, a tap of 2 leaves room for 15.1 kW, and for twice that over a second line."""
    net, homes = twin_stations(study, 5, 25)
    net.ext_grid.vm_pu, keys = 1.11, {"try": ["tap_and_reinforcement"], "cables": []}
    found = remedied(study, *homes, feeder=study.feeder(net), remedies=keys)
    assert found.works.what.tolist() == [
        "Set the tap from 0 to 1",
        "Set the tap from 0 to 2",
        "Lay 1 more of its own kind, beside it",
    ]


def test_of_equally_dear_transformers_it_takes_the_one_that_loses_least(study):
    """At 110 kW, pandapower's 250 kVA type loses 0.8 + 0.7 kW, and its 630 kVA type 1.65 + 0.2 kW."""
    net = behind_transformer(one_line(r_ohm=0.001))
    net.trafo.loc[0, ["sn_mva", "vk_percent", "vkr_percent", "pfe_kw", "i0_percent"]] = [0.1, 4, 1.5, 0.9, 1]
    net.line["max_i_ka"] = 1.0
    found = remedied(study, home(study, 110), feeder=study.feeder(net), remedies={"try": ["transformer"]})
    assert found.works.what.tolist() == ["Replace by 0.25 MVA 20/0.4 kV"]


def test_only_the_station_whose_voltage_breaks_a_limit_is_regulated(study):
    net, homes = twin_stations(study, 40, 10)
    keys = {"remedies": {"try": ["regulated_transformer", "envelope"]}, "costs": {"regulated_transformer": 8000}}
    found = remedied(study, *homes, feeder=study.feeder(net), **keys)
    assert rows_of(found).loc["regulated_transformer", ["holds", "investment"]].tolist() == [1, 8000]
    assert found.works.query("remedy == 'regulated_transformer'").name.tolist() == ["T1"]
    low_v, low_pu = map(float, re.search(r"for (\S+) to \S+ V \((\S+) to", said(found)).groups())
    assert low_v == approx(low_pu * 400 / 3**0.5, abs=0.05)
    assert "priced in the homes of all 2 stations" in said(found)
