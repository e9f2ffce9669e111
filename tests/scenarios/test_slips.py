"""A slip of the hand gets a warning with its line and a remedy, and a sensible scenario gets none."""

from pathlib import Path
from typing import Annotated

import pytest

import cosim
from agents.devices.presets import PRESETS
from cosim.cli import main
from scenarios.building.neighbourhood import timeline_of
from scenarios.building.slips.ranges import numbers_in
from scenarios.building.slips.warning import slip_warnings
from scenarios.examples import shipped
from scenarios.files.loading import revised, variant, with_values
from scenarios.files.storing import store_scenario
from scenarios.schema.base import Section
from scenarios.schema.plausible import SCHEMA_KEYWORD, Plausible

VILLAGE = """\
time: {start: 2024-06-01, days: 1, step: 1h, timezone: Europe/Berlin}
site: {latitude: 48.45, longitude: 7.88}
curtailment: {rule: export_cap, limit_kw: 3.68}
tariffs:
  flat: {buy: 0.32, sell: 0.08, network_per_kwh: 0.09, fixed_per_day: 0.4}
households:
  - load: {annual_kwh: 3500}
    contract_kw: 6.9
    pv: {kwp: 6, losses: 0.14, azimuth_degrees: 170}
    battery: {capacity_kwh: 7, power_kw: 3.5}
    controller: {type: mpc, cycle_cost_per_kwh: 0.02}
"""
SPOT = {"file": "example:synthetic_spot_prices.csv", "align": "calendar", "add_per_kwh": 0.12}


@pytest.fixture
def village(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text=VILLAGE, overrides=None):
        Path("village.yaml").write_text(text, encoding="utf-8")
        return cosim.load_scenario("village.yaml", overrides)

    return load


def slips(scenario):
    return slip_warnings(scenario, timeline_of(scenario))


def at(latitude, longitude, zone=None, **pv):
    """Without a zone, `timezone` is left out."""
    time = {"start": "2024-06-01", "days": 1} | ({"timezone": zone} if zone else {})
    return {"time": time, "site": {"latitude": latitude, "longitude": longitude}, "households.0.pv": {"kwp": 6} | pv}


def without_a_range(schema, path=()):
    """The places in a JSON Schema that take a number, with no plausible range on them or around them."""
    if isinstance(schema, list):
        return [place for part in schema for place in without_a_range(part, path)]
    if not isinstance(schema, dict) or SCHEMA_KEYWORD in schema:
        return []
    kinds = schema.get("type") if isinstance(schema.get("type"), list) else [schema.get("type")]
    if "number" in kinds or "integer" in kinds:
        return [path]
    return [place for name, part in schema.items() for place in without_a_range(part, (*path, name))]


def test_every_numeric_key_has_a_plausible_range():
    assert without_a_range(cosim.Scenario.model_json_schema()) == [], "annotate it with Plausible or IDENTIFIER"


@pytest.mark.parametrize(
    ("kind", "value", "key"),
    [
        (lambda number: number | None, 5, ()),
        (lambda number: list[number] | str, [5], (0,)),
        (lambda number: dict[str, list[number]], {"a": [5]}, ("a", 0)),
        (lambda number: tuple[str, number], ("a", 5), (1,)),
    ],
)
def test_a_new_key_is_caught_without_a_range_and_judged_with_one_at_any_depth(kind, value, key):
    class Bare(Section):
        new: kind(float)

    class Ranged(Section):
        new: kind(Annotated[float, Plausible(0, 1)])

    assert [len(without_a_range(each.model_json_schema())) for each in (Bare, Ranged)] == [1, 0]
    (number,) = numbers_in(Ranged(new=value))
    assert (number.key, number.value, number.plausible) == (("new", *key), 5, Plausible(0, 1))


@pytest.mark.parametrize(
    ("old", "new", "opening", "remedy"),
    [
        ("3500", "3.500", "7: households[0].load.annual_kwh is 3.5, but 100 to 200,000 kWh", "thousands, write 3500."),
        ("3500", "0.5", "7: households[0].load.annual_kwh is 0.5", "Check its digits"),
        ("3.68", "3680", "3: curtailment.limit_kw is 3680", "If it is in watts, write 3.68."),
        ("6.9", "6900", "8: households[0].contract_kw is 6900", "If it is in watts, write 6.9."),
        ("0.09", "9", "5: tariffs.flat.network_per_kwh is 9, but 0 to 0.64", "If it is in cents, write 0.09."),
        ("0.02", "1", "11: households[0].controller.cycle_cost_per_kwh is 1", "If it is in cents, write 0.01."),
        ("0.4}", "146}", "5: tariffs.flat.fixed_per_day is 146", "If it is a yearly fee, write 0.4."),
        ("0.08", "8", "5: tariffs.flat.sell is 8", "If it is in cents, write 0.08."),
        (
            "0.32",
            "{price: 0.32, periods: [{from: 23:00, to: 06:00, price: 18}]}",
            "5: tariffs.flat.buy.periods[0].price is 18",
            "write 0.18.",
        ),
        ("0.14", "0.86", "9: households[0].pv.losses is 0.86", "the share that is kept, write 0.14."),
        ("3.5}", "3.5, efficiency: 0.55}", "10: households[0].battery.efficiency is 0.55", "Check its digits"),
        ("170", "0", "9: households[0].pv.azimuth_degrees is 0, so the panels face north", "write 180"),
        (", timezone: Europe/Berlin", "", "1: time.timezone is the default, UTC", "the nearest is Europe/"),
        ("7.88", "-7.88", "2: site.longitude is -7.88", "did you mean 7.88?"),
        (" {kwp: 6, losses: 0.14, azimuth_degrees: 170}", "", "9: households[0].pv has nothing", "`pv: null`"),
        (" {capacity_kwh: 7, power_kw: 3.5}", "", "10: households[0].battery has nothing", "`battery: null`"),
        (" 6.9", "", "8: households[0].contract_kw has nothing", "`contract_kw: null`"),
        ("tariffs:\n  flat", "#\n#", "7: households[0].tariff is missing", "write tariff: madeira_single"),
    ],
)
def test_a_slip_is_named_with_its_line_and_a_remedy(village, old, new, opening, remedy):
    (warning,) = slips(village(VILLAGE.replace(old, new)))
    assert warning.startswith(f"village.yaml:{opening}")
    assert remedy in warning


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        (at(32.65, 16.91, "Atlantic/Madeira"), "did you mean -16.91?"),
        (at(38.7, 9.1, "Europe/Lisbon"), "did you mean -9.1?"),
        (at(29.8, 95.4, "America/Chicago"), "did you mean -95.4?"),
        (at(33.9, 151.2, "Australia/Sydney"), "did you mean -33.9?"),
        (at(7.88, 48.45, "Europe/Berlin"), "swapped"),
        (at(40.7, -74, "Europe/Berlin"), "5.9 hours off the clock"),
        (at(40.4, -3.7), "the nearest is Europe/Madrid"),
        (at(-33.9, 151.2, "UTC"), "the nearest is Australia/Sydney"),
        (at(-33.9, 151.2, "Australia/Sydney", azimuth_degrees=180), "face south"),
        ({"tariffs.flat.buy": SPOT, "tariffs.flat.network_per_kwh": 9}, "write 0.09."),
        ({"tariffs.flat": {"buy": 30, "fixed_per_day": 14600}}, "If it is a yearly fee, write 40."),
    ],
)
def test_a_slip_is_seen_in_other_places_and_currencies(village, overrides, said):
    (warning,) = slips(village(overrides=overrides))
    assert said in warning


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        at(42.9, -9.3, "Europe/Madrid"),
        at(39.9, 4.3, "Europe/Madrid"),
        at(42.2, -8.7, "Europe/Berlin"),
        at(39.5, 76, "Asia/Shanghai"),
        at(66.1, -23.1, "Atlantic/Reykjavik"),
        at(64.1, -21.9),
        at(53.5, -2.2),
        at(45, 0),
        at(70.4, 31.1, "Europe/Oslo"),
        at(1.9, -157.4, "Pacific/Kiritimati"),
        at(48.45, 7.88, "UTC"),
        at(1.3, 103.8, "Asia/Singapore", azimuth_degrees=0),
        at(-33.9, 151.2, "Australia/Sydney", azimuth_degrees=0),
        at(48.45, 7.88, "Europe/Berlin", azimuth_degrees=0, tilt_degrees=10),
        at(48.45, 7.88, "Europe/Berlin", azimuth_degrees=90),
        at(32.65, -16.91, "Atlantic/Madeira") | {"tariffs": {}},
        {"site": None, "households.0.pv": None, "time.timezone": "Atlantic/Madeira", "tariffs": {}},
        {"tariffs": {}, "households.0.tariff": "madeira_single"},
        {"households.0.load.annual_kwh": 0},
        {"tariffs.flat": {"buy": 1.4, "network_per_kwh": 0.5, "fixed_per_day": 15, "peak_per_kw_month": 60}},  # NOK
        {"tariffs.flat": {"buy": 36, "sell": 5, "network_per_kwh": 23, "fixed_per_day": 5}},  # HUF
        {"tariffs.flat": {"buy": 31, "fixed_per_day": 41}, "households.0.controller.cycle_cost_per_kwh": 8},  # JPY
        {"tariffs.flat": {"buy": SPOT | {"factor": 400}, "network_per_kwh": 23}},
        {"tariffs.unused": {"buy": {"file": "gone.csv"}, "network_per_kwh": 9}, "households.0.tariff": "flat"},
        {"community": {"price_per_kwh": 0.17, "battery": {"capacity_kwh": 2000, "power_kw": 630, "standby_w": 900}}},
        {"sizing.candidates": [{"preset": name, "price": 3000} for name in PRESETS]},
    ],
)
def test_a_sensible_scenario_gets_no_warning(village, overrides):
    assert slips(village(overrides=overrides)) == []


@pytest.mark.parametrize("name", shipped())
def test_no_shipped_example_or_variant_of_one_gets_a_warning(name):
    scenario = cosim.load_scenario(name)
    for each in (scenario, *(variant(scenario, label) for label in scenario.variants)):
        assert slips(each) == []


def test_pv_that_is_removed_on_purpose_gets_no_warning(village):
    blank = VILLAGE.replace(" {kwp: 6, losses: 0.14, azimuth_degrees: 170}", "")
    assert slips(village(blank.replace("pv:", "pv: null"))) == []
    assert slips(village(blank, {"households.0.pv": None})) == []
    assert slips(village(blank, {"households.0.pv.kwp": 6})) == []
    for text in (VILLAGE, blank):
        assert slips(variant(village(text + "variants:\n  bare:\n    households.0.pv:\n"), "bare")) == []


@pytest.mark.parametrize("as_written", [False, True])
def test_a_stored_scenario_gets_no_warning(village, as_written):
    store_scenario(village(overrides={"households.0.pv": None}), Path("stored.yaml"), as_written=as_written)
    assert slips(cosim.load_scenario("stored.yaml")) == []


def test_the_blanks_in_results_of_format_version_1_get_no_warning():
    assert slips(cosim.load_scenario(Path(__file__).parents[1] / "stored/version_1/scenario.yaml")) == []


def test_a_slip_in_an_override_or_a_variant_is_placed_there(village):
    watts = {"curtailment.limit_kw": 3680}
    assert slips(village(overrides=watts))[0].startswith("--set curtailment.limit_kw: ")
    assert slips(with_values(village(), watts, "--vary"))[0].startswith("--vary curtailment.limit_kw: ")
    scenario = village(VILLAGE + "variants:\n  capped:\n    curtailment.limit_kw: 3680\n")
    assert slips(variant(scenario, "capped"))[0].startswith("village.yaml:14: curtailment.limit_kw is 3680")


def test_a_line_that_groups_share_is_named_once(village):
    assert (
        len(slips(village(VILLAGE.replace("{annual_kwh: 3500}", "&use {annual_kwh: 3.5}") + "  - load: *use\n"))) == 1
    )


def test_a_candidate_battery_is_named_where_it_was_written_and_not_where_a_study_puts_it(village):
    battery = {"capacity_kwh": 7, "power_kw": 3.5, "price": 4.5}
    scenario = village(overrides={"sizing.candidates": [battery]})
    assert "sizing.candidates[0].price is 4.5" in slips(scenario)[0]
    assert slips(revised(scenario, {"households.0.battery": battery})) == slips(scenario)


def test_the_warning_reaches_the_check_the_summary_and_python(village, capsys):
    scenario = village(VILLAGE.replace("3500", "3.500").replace("type: mpc, cycle_cost_per_kwh: 0.02", "type: greedy"))
    assert main(["check", "village.yaml"]) == 0
    assert "annual_kwh is 3.5" in capsys.readouterr().err
    with pytest.warns(UserWarning, match="annual_kwh is 3.5"):
        assert cosim.run(scenario).summary["warnings"] == slips(scenario)


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"households.0.battery": "B2"}, ["presets' prices are in euros"]),
        ({"households.0.tariff": "madeira_2tou"}, ["built-in tariffs are in euros"]),
        ({"households.0.battery": {"preset": "B2", "price": 30_000}}, []),
        ({"households.0.battery": "B2", "currency": "€"}, []),
    ],
)
def test_built_in_prices_under_another_currency_are_warned_of(village, overrides, said):
    warnings = slips(village(overrides={"currency": "NOK"} | overrides))
    assert len(warnings) == len(said)
    assert all(words in text for words, text in zip(said, warnings, strict=True))
