"""A number may carry its key's unit, wherever it is written."""

import datetime
import re

import pytest

import cosim
from cosim.cli import main
from scenarios.files.loading import variant, with_values, without_units
from scenarios.files.storing import store_scenario
from scenarios.schema.base import minutes
from scenarios.schema.inverter import volts

BATTERY, PV = "households.0.battery", "households.0.pv"


def value_at(key, written):
    found = cosim.load_scenario("starter", {key: written}).model_dump()
    for part in key.split("."):
        found = found[int(part) if part.isdigit() else part]
    return found


@pytest.mark.parametrize(
    ("key", "written", "number"),
    [
        (f"{BATTERY}.capacity_kwh", "7 kWh", 7),
        (f"{BATTERY}.capacity_kwh", "7000 Wh", 7),
        (f"{BATTERY}.capacity_kwh", "7\u00a0KWH", 7),
        (f"{BATTERY}.power_kw", "3.5kW", 3.5),
        (f"{BATTERY}.power_kw", "3500 W", 3.5),
        (f"{BATTERY}.standby_w", "0.01 kW", 10),
        (f"{BATTERY}.soc_max", "95 %", 0.95),
        (f"{BATTERY}.soc_min", "7%", 0.07),
        (f"{BATTERY}.efficiency", "95%", 0.95),
        (f"{PV}.kwp", "6 kWp", 6),
        (f"{PV}.inverter_kva", "4600 VA", 4.6),
        (f"{PV}.tilt_degrees", "30°", 30),
        ("households.0.load.annual_kwh", "3.5 MWh", 3500),
        ("site.longitude", "16.91° W", -16.91),
        ("time.days", "2 weeks", 14),
        ("limits.nominal_v", "230 V", 230),
        ("limits.max_vm_pu", "1.08 pu", 1.08),
        ("limits.max_loading_percent", "80%", 80),
        ("hosting.max_rise_pu", "3%", 0.03),
        ("feeder.slack_vm_pu", "103%", 1.03),
        ("tariffs.flat.buy", "32 ct/kWh", 0.32),
        ("tariffs.flat.fixed_per_day", "146/year", 0.4),
    ],
)
def test_a_unit_or_its_multiple_gives_the_keys_own_number(key, written, number):
    assert value_at(key, written) == number


def test_a_curve_takes_units_in_its_points():
    curve = value_at("inverter.volt_watt", [["253V", "100%"], ["0.26 kV", "20%"]])
    assert [(volts(voltage), share) for voltage, share in curve] == [(253, 1), (260, 0.2)]


@pytest.mark.parametrize(
    ("key", "written", "said"),
    [
        (f"{BATTERY}.capacity_kwh", "7 kW", "is '7 kW', but it is an energy. Write a plain number, or one with a unit"),
        (f"{BATTERY}.capacity_kwh", "3,500 kWh", "thousands or decimals. Write 3500 kWh or 3.5 kWh."),
        (f"{BATTERY}.capacity_kwh", "4,8", "Write 4.8."),
        (f"{BATTERY}.capacity_kwh", "1.234,5 Wh", "nothing between the thousands"),
        (f"{BATTERY}.capacity_kwh", "2 MWh", "at most 1,000"),
        (f"{BATTERY}.soc_max", "120%", "is 120%, but it is a share from 0 to 1, or from 0% to 100%."),
        (f"{BATTERY}.efficiency", "95 kW", "it is a share"),
        ("households.0.load.power_factor", "0,95", "Write 0.95."),
        ("site.longitude", "-16.91 W", "its direction twice"),
        ("limits.max_vm_pu", "253 kW", "like 253 V"),
        ("time.days", "1.5 days", "a whole number"),
        ("time.step", "15M", "Write it like 15min"),
        ("time.step", "90s", "whole minutes"),
        ("time.start", "1/6/2024", "Write it like 2024-06-01"),
        ("time.start", "2024-2-30", "not a date"),
    ],
)
def test_a_wrong_unit_or_an_ambiguous_number_is_refused(key, written, said):
    with pytest.raises(cosim.InputError, match=f"^--set {key}: .*{re.escape(said)}"):
        value_at(key, written)


def test_a_comma_that_splits_a_number_within_braces_is_named(tmp_path):
    path = tmp_path / "a.yaml"
    path.write_text("time: {start: 2024-6-1, days: 1}\nhouseholds:\n  - load: {annual_kwh: 3,500 kWh}\n")
    with pytest.raises(cosim.InputError, match=r"a\.yaml:3: .*annual_kwh is '3,500 kWh'.* 3500 kWh or 3\.5 kWh"):
        cosim.load_scenario(path)


@pytest.mark.parametrize(
    ("written", "length"),
    [("15m", 15), ("15 min", 15), ("15 Minutes", 15), ("900s", 15), ("1 hour", 60), ("1h 30min", 90), ("2 days", 2880)],
)
def test_a_length_of_time_may_be_spelled_in_the_usual_ways(written, length):
    assert minutes(written) == length


@pytest.mark.parametrize("written", ["2024-6-1", "2024/06/01", "2024-06-01"])
def test_a_date_needs_no_leading_zeros(written):
    assert value_at("time.start", written) == datetime.date(2024, 6, 1)


def test_units_work_in_a_variant_and_are_stored_as_numbers(tmp_path):
    scenario = cosim.load_scenario("starter", {"variants": {"big": {f"{BATTERY}.capacity_kwh": "9000 Wh"}}})
    store_scenario(variant(scenario, "big"), tmp_path / "scenario.yaml")
    assert "capacity_kwh: 9.0\n" in (tmp_path / "scenario.yaml").read_text(encoding="utf-8")


def test_varied_values_are_given_back_as_numbers():
    values = {"households.storage.pv.kwp": "4000 Wp", "households.0.battery": "A2", "time.step": "1h", "seed": 2}
    changed = with_values(cosim.load_scenario("starter"), values, "--vary")
    assert without_units(changed, values) == values | {"households.storage.pv.kwp": 4}


def test_units_work_on_the_command_line(study, capsys):
    assert main(["check", str(study.write()), "--set", "time.days=2 days", "--set", "time.step=30m"]) == 0
    assert "96 steps" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("section", "key", "allowed", "flagged"),
    [
        ("Battery", "capacity_kwh", "7 kWh", "7 kW"),
        ("Battery", "soc_max", "95 %", "95 kWh"),
        ("MeasuredAt", "longitude", "16.91° W", "16.91° N"),
        ("Time", "start", "2024-6-1", "1/6/2024"),
    ],
)
def test_the_json_schema_allows_what_is_read(section, key, allowed, flagged):
    field = cosim.Scenario.model_json_schema()["$defs"][section]["properties"][key]
    assert "string" in field["type"]
    assert "format" not in field
    assert re.search(field["pattern"], allowed)
    assert not re.search(field["pattern"], flagged)


def test_the_json_schema_keeps_the_bounds_of_a_number_that_takes_a_unit():
    number, _ = cosim.Scenario.model_json_schema()["$defs"]["Pv"]["properties"]["kwp"]["anyOf"]
    assert (number["exclusiveMinimum"], number["maximum"]) == (0, 1000)
