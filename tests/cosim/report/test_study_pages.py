"""What the studies' reports say and show."""

import pytest
from pytest import approx

import cosim
from cosim.cli import main
from cosim.report.studies.key_units import unit_of
from tests.cosim.report.cases import FLAT, KW_AT, LOSSLESS, exporter, line_feeder, opening, trace


def done(command, path, *flags, status=0):
    assert main([command, str(path), "--out", str(path.parent / "out"), "--workers", "1", *flags]) == status
    return cosim.load_study(path.parent / "out")


def test_a_comparison_of_rules_leads_with_curtailment_and_names_who_breaks_a_limit(study):
    variants = {"free": {}, "2024": {"curtailment": {"rule": "export_cap", "limit_kw": 3.008}}}
    path = study.write(exporter(study, {11: KW_AT[1.12]}), feeder=line_feeder(study), tariffs=FLAT, variants=variants)
    found = done("compare", path)
    assert found.table.variant.tolist() == ["free", "2024"]
    assert "Total curtailed PV ranges from 0.0 kWh (“free”) to 40.0 kWh (“2024”)." in opening(found)
    assert "Voltage was above 1.1 pu in “free”." in opening(found)
    assert next(iter(found.figures)) == "curtailment"
    assert found.figures["gains"].data[0].x == approx([-4])


def test_a_comparison_of_tariffs_leads_with_gains(study):
    variants = {"now": {}, "dearer": {"tariffs.flat.buy": 0.4}}
    found = done("compare", study.write({"load": study.series([1] * 24)}, tariffs=FLAT, variants=variants))
    assert "7.20 in “now”, against 9.60 in “dearer”. There is no feeder" in opening(found)
    assert "In “dearer”, 1 of 1 home pays more than in “now”." in opening(found)
    assert next(iter(found.figures)) == "gains"


def test_a_sweep_draws_its_number_along_the_axis_and_marks_what_failed(study):
    path = study.write(exporter(study, {11: 5}), tariffs=FLAT, curtailment={"rule": "export_cap", "limit_kw": 1})
    found = done("sweep", path, "--vary", "name=a,'007'", "--vary", "curtailment.limit_kw=4,-1,1", status=1)
    assert found.table["name"].unique().tolist() == ["a", "007"]
    assert "Curtailed PV ranges from 1.0 kWh to 4.0 kWh. It is lowest with name = a; limit_kw = 4." in opening(found)
    assert "2 failed" in opening(found)
    figure = next(iter(found.figures.values()))
    assert figure.layout.xaxis.title.text == "curtailment.limit_kw (kW)"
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
