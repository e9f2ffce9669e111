"""What the studies' reports say and show."""

import re

import pandapower as pp
import pandas as pd
import pytest
from pytest import approx

from cosim.headlines.keys import heading_of, unit_of
from cosim.headlines.numbers import named, small_share
from cosim.headlines.units import Units
from cosim.report.studies.effects import effects
from tests.cosim.report.cases import FLAT, KW_AT, LOSSLESS, done, exporter, line_feeder, opening, text_of, trace
from tests.flexible import car
from tests.networks import one_line


def test_a_comparison_of_rules_leads_with_curtailment_and_names_who_breaks_a_limit(study):
    variants = {"free": {}, "2024": {"curtailment": {"rule": "export_cap", "limit_kw": 3.008}}}
    path = study.write(exporter(study, {11: KW_AT[1.12]}), feeder=line_feeder(study), tariffs=FLAT, variants=variants)
    found = done("compare", path)
    assert found.table.variant.tolist() == ["free", "2024"]
    assert "Total curtailed PV ranges from 0.0 kWh (“free”) to 40.0 kWh (“2024”)." in opening(found)
    assert "Voltage was above 254.0 V (1.1 pu) in “free”." in opening(found)
    assert next(iter(found.figures)) == "curtailment"
    assert [each.text for each in found.figures["curtailment"].layout.annotations] == ["0.0", "40.0"]
    assert found.figures["gains"].data[0].x == approx([-4])


def test_a_range_names_its_variant_where_the_figure_lies_between_two_roundings(study):
    variants = {"free": {}, "closed": {"curtailment.rule": "zero_export"}}
    found = done("compare", study.write(exporter(study, {11: 7.65}), tariffs=FLAT, variants=variants))
    assert "Peak export ranges from 0.0 kW (“closed”) to 7.7 kW (“free”)." in opening(found)


def test_a_comparison_of_tariffs_leads_with_gains(study):
    variants = {"now": {}, "dearer": {"tariffs.flat.buy": 0.4}}
    found = done("compare", study.write({"load": study.series([1] * 24)}, tariffs=FLAT, variants=variants))
    assert "7.20 in “now”, against 9.60 in “dearer”. There is no feeder" in opening(found)
    assert "In “dearer”, 1 of 1 home pays more than in “now”." in opening(found)
    assert next(iter(found.figures)) == "gains"


def test_only_results_of_the_first_release_are_said_to_be_so(study):
    found = done("compare", study.write({"load": study.series([1] * 24)}, tariffs=FLAT, variants={"a": {}, "b": {}}))
    pages = [path.read_text(encoding="utf-8") for path in found.folder.rglob("report.html")]
    assert ["Release 0.1.0" in page for page in pages] == [False] * 3


@pytest.mark.parametrize(("buy", "is_near"), [(0.3002, True), (0.3004, False)])
def test_a_lead_of_under_a_thousandth_is_nearly_a_tie(study, buy, is_near):
    """240 kWh cost 72.00, against 72.05 or 72.10."""
    variants = {"now": {}, "dearer": {"tariffs.flat.buy": buy}}
    found = done("compare", study.write({"load": study.series([10] * 24)}, tariffs=FLAT, variants=variants))
    assert ("“now” is nearly tied with “dearer” at 72.05." in opening(found)) == is_near
    assert ("nearly tied" in opening(found)) == is_near


def test_a_lead_that_rests_on_charge_put_off_is_told_whichever_variant_comes_first(study):
    """The car needs 10 kWh at 0.30. Under `solar`, it waits until after the run's end."""
    home = {"load": study.series([1] * 24), "ev": car(study, ("01 18:00", "02 08:00", 10))}
    variants = {"dear": {"tariffs.flat.buy": 0.9}, "arrival": {}, "solar": {"households.0.ev.charging": "solar"}}
    found = done("compare", study.write(home, tariffs=FLAT, variants=variants))
    assert "“solar” is the cheapest" in opening(found)
    assert "With that valued, it has 10.20, and “arrival” 10.20." in opening(found)
    assert "What PV saves" not in opening(found)


def test_a_variant_that_runs_out_of_hot_water_is_not_ranked(study):
    pump = {"loss_w_per_k": 100, "heat_kw": 3, "backup_kw": 0, "hot_water_kwh_per_day": 20, "hot_water_store_kwh": 40}
    variants = {"large": {}, "small": {"households.0.heat_pump.hot_water_store_kwh": 1}}
    path = study.write(
        {"heat_pump": pump}, site={"latitude": 48, "longitude": 8, "temperature": 0}, tariffs=FLAT, variants=variants
    )
    assert re.search(r"“small” is not ranked: its homes get \S+ kWh less hot water", opening(done("compare", path)))


def test_a_sweep_tells_what_its_lower_bills_leave_undone(study, capsys):
    """In two hours, chargers of 4 and 11 kW give 8 and all of 20 kWh."""
    path = study.write({"load": study.series([0] * 24), "ev": car(study, ("01 18:00", "01 20:00", 20))}, tariffs=FLAT)
    found = done("sweep", path, "--vary", "households.0.ev.charger_kw=4,11", "--vary", "curtailment={}")
    assert "Charge that cars did not get ranges from 0.0 kWh to 12.0 kWh." in opening(found)
    header, *rows = rows_of(found, "Each run")
    assert [row[header.index("Charge that cars did not get (kWh)")] for row in rows] == ["0.0", "12.0"]
    assert not [heading for heading in header if heading.startswith(("Dimming", "Cold"))]
    assert "defaults" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("element", "name", "words"),
    [
        ("bus", "bus_1_26", "bus_1_26 (index 3)"),
        ("trafo", "Trafo R0", "Trafo R0 (index 3)"),
        ("trafo", "east", "transformer east (index 3)"),
        ("line", "Linear Road", "line Linear Road (index 3)"),
        ("line", "", "line 3"),
    ],
)
def test_an_element_is_called_by_its_kind_once(element, name, words):
    assert named(element, 3, name) == words


@pytest.mark.parametrize(
    ("value", "words"), [(0.36 / 1499, "0.024%"), (-0.0052, "-0.52%"), (0.123, "12.3%"), (0, "0.0%")]
)
def test_a_short_runs_saving_over_price_keeps_two_digits(value, words):
    assert small_share(value) == words


def test_a_sweep_draws_its_number_along_the_axis_and_marks_what_failed(study):
    path = study.write(exporter(study, {11: 5}), tariffs=FLAT, curtailment={"rule": "export_cap", "limit_kw": 1})
    found = done("sweep", path, "--vary", "name=a,'007'", "--vary", "curtailment.limit_kw=4,-1,1", status=1)
    assert found.table["name"].unique().tolist() == ["a", "007"]
    assert "Curtailed PV ranges from 1.0 kWh to 4.0 kWh. It is lowest in runs 1 and 4, with limit_kw = 4." in opening(
        found
    )
    assert "2 failed" in opening(found)
    figure = next(iter(found.figures.values()))
    assert figure.layout.xaxis.title.text == "Curtailment limit (kW)"
    assert (trace(figure, "007").x[1:].tolist(), trace(figure, "007").y[1:].tolist()) == ([1, 4], [4, 1])


def test_sizing_leads_with_the_ranking(study):
    """Each kWh that is moved saves 0.20."""
    home = exporter(study, {12: 2}) | {"load": study.series([0] * 23 + [2])}
    listed = [LOSSLESS | {"capacity_kwh": kwh, "price": price} for kwh, price in ((1, 20), (2, 10))]
    found = done("size", study.write(home, tariffs=FLAT, sizing={"candidates": listed}))
    assert "The best battery for its price is 2 kWh, 2 kW." in opening(found)
    assert "cuts the bill by 0.40 in 1 day" in opening(found)
    ranking = next(iter(found.figures.values()))
    assert (trace(ranking, "Best of its group").x[0], trace(ranking, "Others").x[1]) == approx((4, 1))


@pytest.mark.parametrize(
    ("key", "unit"),
    [
        ("households.0.pv.kwp", "kWp"),
        ("curtailment.share_of_kwp", "share of 1"),
        ("tariffs.a.buy.add_per_kwh", "tariff currency per kWh"),
        ("tariffs.a.buy.price", "tariff currency per kWh"),
        ("households.0.battery.price", "tariff currency"),
        ("households.0.battery.capacity_kwh", "kWh"),
        ("feeder.slack_vm_pu", "pu"),
    ],
)
def test_a_varied_key_has_its_unit(key, unit):
    assert unit_of(key) == unit


@pytest.mark.parametrize(
    ("key", "heading"),
    [
        ("households.0.pv.kwp", "PV size, 1st group (kWp)"),
        ("households.my_kw.battery.capacity_kwh", "Battery capacity, group my_kw (kWh)"),
        ("feeder.slack_vm_pu", "Feeder source voltage (pu)"),
        ("tariffs.flat.buy.price", "Buy price, tariff flat (NOK per kWh)"),
        ("households.1.heat_pump.hot_water_kwh_per_day", "Heat pump hot water, 2nd group (kWh per day)"),
    ],
)
def test_a_varied_key_has_a_plain_name(key, heading):
    assert heading_of(key, "NOK", is_number=True) == heading


def rows_of(found, title):
    """The cells of the table under that heading."""
    page = (found.folder / "report.html").read_text(encoding="utf-8")
    table = page.partition(f"<h3>{title}")[2].partition("</table>")[0]
    return [list(map(text_of, re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.S))) for row in table.split("<tr>")[1:]]


def test_variants_in_a_grid_tell_what_each_choice_does(study):
    """16.8 kW of PV lift 230.94 V by 5%, and earn 1.68. The load of 10 kWh costs 3 or 4."""
    rules = {"free": {}, "closed": {"curtailment.rule": "zero_export"}}
    prices = {"today": {}, "dear": {"tariffs.flat.buy": 0.4}}
    variants = {f"{rule} + {price}": rules[rule] | prices[price] for price in prices for rule in rules}
    home = exporter(study, {11: KW_AT[1.05]}) | {"load": study.series([0] * 14 + [1] * 10)}
    found = done(
        "compare", study.write(home, feeder=line_feeder(study), tariffs=FLAT, currency="EUR", variants=variants)
    )
    for sentence in (
        "With “free”, the highest voltage is 242.5 V, no PV is curtailed, and the mean home's bill is "
        "1.32 to 2.32 EUR.",
        "With “closed”, the highest voltage is 230.9 V, 100.0% of the PV is curtailed, and the mean home's bill is "
        "3.00 to 4.00 EUR.",
        "With “today”, the highest voltage is 230.9 to 242.5 V, 0.0% to 100.0% of the PV is curtailed",
        "Against “today”, “dear” leaves the highest voltage as it is, leaves curtailed PV as it is, and raises the "
        "mean home's bill by 1.00 EUR.",
    ):
        assert sentence in opening(found)
    glance = {row[0]: row for row in rows_of(found, "The variants at a glance")}
    assert (glance["free + dear"][2], glance["free + dear"][-1]) == ("242.5 V (1.0500 pu)", "2.32")
    assert [row[0] for row in rows_of(found, "Gain per home")[1:]] == [
        *("closed + dear", "closed + today", "free + dear", "free + today")
    ]


@pytest.mark.parametrize(
    ("bills", "words"),
    [
        ([10, 20, 9, 23], "“b” changes the mean home's bill by between -1.00 and +3.00."),
        ([10, 20, 10, 17], "“b” lowers the mean home's bill by up to 3.00."),
        ([10, 20, 12, 21], "“b” raises the mean home's bill by between 1.00 and 2.00."),
    ],
)
def test_an_effect_that_depends_on_the_other_choice_is_a_range(bills, words):
    means = pd.DataFrame({"variant": ["x, a", "y, a", "x, b", "y, b"], "bill": bills})
    means = means.assign(homes=1, curtailed_kwh=0.0, pv_available_kwh=0.0)
    assert f"Against “a”, {words}" in effects(means, Units())
    assert effects(means.head(3), Units()) == []


def test_an_effect_on_the_feeder_is_told_in_volts_and_kwh():
    """At 200 V, 0.01 pu is 2 V."""
    means = pd.DataFrame(
        {
            "variant": ["x / a", "y / a", "x / b", "y / b"],
            "vm_max_pu": [1.05, 1.10, 1.04, 1.08],
            "vm_min_pu": [0.95, 0.95, 0.92, 0.92],
            "curtailed_kwh": [10, 30, 5, 20],
            "max_curtailed_share": [0.4, 0.3, 0.05, 0.2],
            "bill": [-8, 4, -6, 6],
        }
    )
    _, with_x, *_, against = effects(means.assign(homes=2, pv_available_kwh=100), Units("EUR", 200))
    assert with_x == (
        "With “x”, the highest voltage is 208.0 to 210.0 V, 5.0% to 10.0% of the PV is curtailed (up to 40.0% in one "
        "home), and the mean home earns 3.00 to 4.00 EUR more than it pays."
    )
    assert against == (
        "Against “a”, “b” lowers the highest voltage by between 2.0 and 4.0 V, lowers the lowest voltage by 6.0 V, "
        "lowers curtailed PV by between 5.0 and 10.0 kWh, and raises the mean home's bill by 1.00 EUR."
    )


def test_a_sweep_starts_with_its_worst_runs_and_has_plain_headings(study, capsys):
    """5 kW under caps of 4, 1 and 2 kW lose 1, 4 and 3 kWh."""
    path = study.write(exporter(study, {11: 5}), tariffs=FLAT, curtailment={"rule": "export_cap", "limit_kw": 1})
    header, *rows = rows_of(done("sweep", path, "--vary", "curtailment.limit_kw=4,1,-1,2", status=1), "Each run")
    assert header[:4] == ["Run", "Curtailment limit (kW)", "Status", "Curtailed PV (kWh)"]
    assert [(row[0], row[3]) for row in rows] == [("3", "-"), ("2", "4.0"), ("4", "3.0"), ("1", "1.0")]
    assert re.findall(r"^ *(\d) +-?\d +(?:ok|failed)", capsys.readouterr().out, re.M) == ["3", "2", "4", "1"]


def test_a_hosting_study_starts_with_the_least_capacity_and_names_the_bus_on_its_map(study):
    """Two homes share the line. One of 20 kW keeps 1.1 pu, and two do not."""
    net = one_line()
    net.line.max_i_ka, net.bus.name = 1.0, ["station", "far <end>"]
    pp.create_load(net, 1, 0)
    pp.create_load(net, 0, 0)
    path = study.write(exporter(study, {11: 20}), feeder=study.feeder(net), hosting={"placements": 8})
    found = done("hosting-capacity", path)
    header, *rows = rows_of(found, "Each placement")
    homes = [row[header.index("Homes with PV")] for row in rows]
    assert (homes[0], homes[-1], homes) == ("1", "2", sorted(homes))
    assert "Stopped by overvoltage in 8 of 8 placements: 8 at bus far <end> (index 1)." in opening(found)
    drawn = found.figures["binding_map"]
    assert [each.text for each in drawn.layout.annotations] == ["<b>far &lt;end&gt;</b><br>8 of 8 placements"]
    assert "<b>Bus 0</b> station" in trace(drawn, "Bus").hovertext
