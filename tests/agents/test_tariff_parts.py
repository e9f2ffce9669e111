"""Months that are worked by hand, for what PySAM cannot express."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import cosim
from agents.tariffs.billing import bills
from agents.tariffs.marginal import Outlook
from agents.tariffs.metering import Meter
from cosim.cli import main
from scenarios.building.case import build_case
from scenarios.examples import shipped
from scenarios.files.document import parse


def shipped_tariff(example, name):
    return parse(shipped()[example].read_text(encoding="utf-8"), example)[0]["tariffs"][name]


def billed(study, tariff, grid_kw, start, step="1h", **home):
    """One home whose meter has these powers from midnight, in UTC."""
    grid_kw, keys = np.ravel(grid_kw), {"start": f"{start}T00:00Z", "step": step}
    home |= {"load": study.series(grid_kw.clip(0), **keys), "pv": study.series((-grid_kw).clip(0), **keys)}
    time = {"start": start, "days": len(grid_kw) * pd.Timedelta(step) // pd.Timedelta("1D"), "step": step}
    return study.run(home if grid_kw.min() < 0 else home | {"pv": None}, tariffs={"own": tariff}, time=time).summary


def days_with_pv(days, import_kw, export_kw):
    """Export from 10:00 to 15:00, and import in the other 19 hours."""
    return np.tile([import_kw] * 10 + [-export_kw] * 5 + [import_kw] * 9, (days, 1)).astype(float)


def test_flanders_bills_the_floor_in_a_calm_month_and_a_quarter_hour_in_the_next(study):
    grid_kw = np.full((59, 96), 0.4)
    grid_kw[40, 70] = 6
    found = billed(study, shipped_tariff("flanders", "flemish"), grid_kw, "2025-01-01", "15min")
    kwh, peak = 59 * 24 * 0.4 + 1.4, (2.5 + 6) * 56.93 / 12
    network = 0.0704386 * kwh + 17.51 * 59 / 365 + peak
    assert [found[f"{payee}_revenue"] for payee in ("supplier", "network", "state")] == approx(
        [0.14 * kwh, network, 0.0494061 * kwh]
    )
    assert (found["bill_peak"], found["bill"]) == approx((peak, 1.06 * (network + 0.1894061 * kwh)))


@pytest.mark.parametrize(("third_kw", "per_year"), [(3.9, 2400), (4, 4032)])
def test_elvia_takes_the_mean_of_three_hours_on_different_days(study, third_kw, per_year):
    """Hours of 6 and 5 kW count. The 5.5 kW is on the same day as the 6, and 12 kW for a quarter makes only 3.75."""
    grid_kw = np.ones((31, 96))
    grid_kw[3, 72:76], grid_kw[3, 8:12], grid_kw[9, 8:12], grid_kw[20, 8:12], grid_kw[25, 9] = 6, 5.5, 5, third_kw, 12
    found = billed(study, shipped_tariff("norway", "elvia"), grid_kw, "2026-05-01", "15min")
    # May 2026 has 21 weekdays, of which the 1st, 14th and 25th are holidays. Only the 6 kW falls in their day hours.
    day_kwh, kwh = 18 * 16 + 5, grid_kw.sum() / 4
    assert found["network_revenue"] == approx(per_year / 12 + 0.1699 * kwh + 0.12 * day_kwh)
    assert found["bill"] == approx(1.25 * (found["network_revenue"] + 0.8813 * kwh))


def test_spain_caps_the_credit_at_the_energy_charge_and_has_a_holiday_off_peak(study):
    found = billed(study, shipped_tariff("spain", "spanish"), days_with_pv(31, 0.3, 3), "2025-05-01", contract_kw=4.6)
    # 22 weekdays, less 1 May. On each, the import has 4 hours in P1 and 7 in P2.
    tolls = 0.3 * (21 * (4 * 0.092539 + 7 * 0.028201) + (31 * 19 - 21 * 11) * 0.002994)
    assert found["bill"] == approx(1.2719 * (tolls + 4.6 * 27.628138 * 31 / 365))
    assert (found["supplier_revenue"], found["lost_credit"]) == approx((0, 31 * (15 * 0.05 - 5.7 * 0.11)))


@pytest.mark.parametrize(
    ("kw", "network"), [(1, 365 * 24 * 0.0862 + 182 * (2 * 0.0222 - 3 * 0.0517) - 131.88), (0.1, 0)]
)
def test_the_rebate_of_section_14a_takes_the_network_fee_no_lower_than_zero(study, kw, network):
    tariff = shipped_tariff("section_14a", "module_3")
    tariff["parts"]["energy"] = {"buy": 0.13}
    found = billed(study, tariff, np.full(8760, kw), "2025-01-01")
    assert (found["network_revenue"], found["bill"]) == approx((network, 1.19 * (network + 8760 * kw * 0.19021)))


@pytest.mark.parametrize(("sunny_days", "charged_kwh"), [(30, 30 * (15 - 6.85)), (13, 0)])
def test_the_days_of_a_month_share_their_free_export(study, sunny_days, charged_kwh):
    charge = {"price": 0.012, "during": [{"from": "10:00", "to": "15:00"}], "free_kwh_per_day": 6.85}
    grid_kw = days_with_pv(30, 0, 3)
    grid_kw[sunny_days:], grid_kw[:, 16] = 0, -1
    found = billed(study, {"buy": 0.3, "sell": 0.05, "export_charge": charge, "vat": 0.1}, grid_kw, "2025-11-01")
    assert found["network_revenue"] == approx(0.012 * charged_kwh)
    assert found["bill"] == approx(1.1 * 0.012 * charged_kwh - 0.05 * (15 * sunny_days + 30))


def test_no_pay_while_the_spot_price_is_negative(study):
    spot = study.series([50] * 11 + [-0.01, -80, 0] + [50] * 10, "EUR/MWh")
    found = billed(study, {"buy": 0.3, "sell": 0.08, "no_pay_when_negative": spot}, days_with_pv(1, 0, 2), "2024-01-01")
    assert found["bill"] == approx(-3 * 2 * 0.08)


def test_a_share_of_export_is_netted_and_a_part_is_passed_by(study):
    tariff = {"buy": 0.3, "sell": 0.05, "net_metering": {"period": "month", "share": "60%"}}
    tariff["parts"] = {"tax": {"buy": 0.02, "netted": False}}
    found = billed(study, tariff, days_with_pv(30, 1, 2), "2024-04-01")
    assert found["bill"] == approx((570 - 180) * 0.3 - 120 * 0.05 + 570 * 0.02)


@pytest.mark.parametrize(("month", "bill"), [(9, 0), (3, 300 * 0.3 - 300 * 0.05)])
def test_the_settlement_month_says_which_seasons_cancel(study, month, bill):
    grid_kw = np.zeros((61, 24))
    grid_kw[:30, 20], grid_kw[31:, 12] = 10, -10
    tariff = {"buy": 0.3, "sell": 0.05, "net_metering": {"period": "year", "settled_in": month}}
    assert billed(study, tariff, grid_kw, "2024-03-01")["bill"] == approx(bill)


@pytest.mark.parametrize(
    ("per", "bill"), [("month", 1.2 * (31 * 0.5 + 744 * 0.25)), ("year", 1.2 * (61 * 0.5 + 186) - 120)]
)
def test_credit_is_capped_at_the_bill_with_its_fees_and_vat(study, per, bill):
    tariff = {"buy": 0.25, "sell": 0.2, "fixed_per_day": 0.5, "vat": 0.2, "credit_cap": {"per": per}}
    assert billed(study, tariff, np.vstack([np.ones((31, 24)), days_with_pv(30, 0, 4)]), "2024-03-01")[
        "bill"
    ] == approx(bill)


def test_tiers_shrink_with_a_part_of_a_month(study):
    tiers = [{"up_to_kwh": 300, "price": 0.1}, {"price": 0.3}]
    assert billed(study, {"tiers": tiers}, np.ones(240), "2024-04-01")["bill"] == approx(100 * 0.1 + 140 * 0.3)


@pytest.mark.parametrize(("holidays", "free_days"), [([], 1), ("DE", 2), ("DE-BW", 3), (["01-02", "2023-01-03"], 2)])
def test_a_holiday_counts_as_a_sunday(study, holidays, free_days):
    buy = {"price": 1.0, "periods": [{"from": "00:00", "to": "24:00", "days": ["sun"], "price": 0}]}
    found = billed(study, {"buy": buy, "holidays": holidays}, np.ones(168), "2024-01-01")
    assert found["bill"] == approx(24 * (7 - free_days))


def test_a_peak_over_less_than_a_step_is_warned_of(study):
    tariff = {"buy": 0.2, "peak": {"per_kw_month": 4, "averaged_over": "15min"}}
    assert "is 15min, but a step is 1h" in " ".join(billed(study, tariff, np.ones(24), "2024-01-01")["warnings"])


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"parts": {"tax": {"buy": 2.05}}}, "If it is in cents"),
        ({"sell": 0.1, "parts": {"network": {"buy": 0.1, "credit_cap": {}}}}, "credit_cap caps nothing"),
        ({"parts": {"tax": {"buy": 0.02, "netted": False}}}, "netted does nothing"),
        ({"parts": {"energy": {"buy": 0.1}, "network": {"buy": 0.1}}}, "If it is their total"),
        ({"tiers": [{"up_to_kwh": 100, "price": 0.2}, {"price": 0.3}]}, "tiers come on top of `buy`"),
        ({"peak_per_kw_month": 56.93}, "If it is a yearly fee, write 4.7442"),
        ({"holidays": "DE"}, "its hours follow UTC"),
    ],
)
def test_a_likely_slip_is_warned_of(study, keys, warning):
    assert warning in " ".join(billed(study, {"buy": 0.2} | keys, np.ones(24), "2024-01-01")["warnings"])


def test_caps_and_negative_prices_act_on_each_interval_of_the_file(study):
    spot = study.series([100, 100, -100, 900] * 24, "EUR/MWh", step="15min")
    tariff = {"buy": spot | {"cap": 0.4, "floor": 0}, "sell": 0.08, "no_pay_when_negative": spot}
    found = billed(study, tariff, days_with_pv(1, 1, 2), "2024-01-01")
    assert (found["bill_energy"], found["bill_export"]) == approx((19 * 0.15, -7.5 * 0.08))


@pytest.mark.parametrize(("cap", "bill"), [(None, -100 * 0.02), ({"per": "month"}, 0)])
def test_the_oldest_surplus_is_used_first_and_the_rest_is_paid_at_the_end(study, cap, bill):
    grid_kw = np.zeros((91, 24))
    grid_kw[:10, 12], grid_kw[31:41, 20], grid_kw[60:70, 12] = -10, 10, -10
    sell = {"price": 0.02, "periods": [{"from": "00:00", "to": "24:00", "months": [1], "price": 0.2}]}
    tariff = {"buy": 0.3, "sell": sell, "net_metering": {"period": "month", "carry_over": True}, "credit_cap": cap}
    assert billed(study, tariff, grid_kw, "2024-01-01")["bill"] == approx(bill)


def test_shared_export_still_pays_the_export_charge(study):
    homes = [
        {"load": study.series([0] * 24), "pv": study.series([0] * 12 + [5] + [0] * 11)},
        {"load": study.series([5] * 24)},
    ]
    tariffs = {"own": {"buy": 0.3, "export_charge": {"price": 0.04}}}
    found = study.run(*homes, tariffs=tariffs, community={"price_per_kwh": 0.1}).summary
    assert (found["community_received_kwh"], found["bill_export_charge"]) == approx((5, 0.2))


def test_check_shows_what_a_tariffs_parts_come_to(study, capsys):
    assert main(["check", str(study.write(tariffs={"own": shipped_tariff("flanders", "flemish")}))]) == 0
    assert (
        "0.2754 to buy and 0.04 to sell; a year has 18.56 in fixed fees and 60.35 per kW of peak"
        in capsys.readouterr().out
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"buy": None, "parts": {"network": {"fixed_per_day": 1}}}, "own.buy is missing"),
        ({"parts": {"grid": {"buy": 0.1}}}, "parts.grid.payee is missing"),
        ({"parts": {"tax": {"buy": 0.1, "vat": 0.2}}}, "Move it up, beside `parts`"),
        ({"network": {"buy": 0.1}}, "looks like a part"),
        ({"fixed_per_month": 10}, "Write fixed_per_day: 10/month"),
        ({"vat": 1.19}, "write 0.19"),
        (
            {"export_charge": {"price": 0.1, "during": [{"from": "1:00", "to": "2:00", "days": ["mon-fri"]}]}},
            "each day",
        ),
        ({"holidays": "Spain"}, "neither a country's code nor a date"),
        ({"holidays": "DE-XX"}, "DE has no such region"),
        ({"holidays": ["24-12"]}, "Write the month first"),
        ({"tiers": [{"up_to_kwh": 100, "price": 0.1}, {"up_to_kwh": 200, "price": 0.2}]}, "ends the last tier"),
        ({"peak": {"floor_kw": 2}}, "per_kw_month is missing"),
        ({"peak": {"steps": [{"from_kw": 2, "per_month": 9}]}}, "must be 0 in the first step"),
        ({"peak": {"per_kw_month": 1, "averaged_over": "2h"}}, "does not divide an hour"),
        ({"peak": {"per_kw_month": 1}, "peak_floor_kw": 2}, "is short for peak.floor_kw"),
        ({"net_metering": {"period": "month", "settled_in": 3}}, "Add carry_over"),
        ({"net_metering": {"period": "month", "by_time_of_use": True}}, "no netted buy price has `periods`"),
        ({"sell": {"file": "p.csv", "floor": 0.2, "cap": 0.1}}, "above the cap"),
    ],
)
def test_a_tariff_that_cannot_be_billed_is_refused(study, keys, message):
    with pytest.raises(cosim.InputError, match=rf"study.yaml:\d+: .*{message}"):
        study.run(tariffs={"own": {"buy": 0.3} | keys})


NIGHTS = {"price": 0.3, "periods": [{"from": "22:00", "to": "06:00", "price": 0.15}]}
ON_TOTALS = {
    "netting": {"net_metering": "month"},
    "a share, by period": {"net_metering": {"period": "year", "share": 0.7, "by_time_of_use": True}},
    "carried over": {"net_metering": {"period": "month", "carry_over": True}},
    "tiers": {"tiers": [{"up_to_kwh": 100, "price": 0}, {"price": 0.1}]},
    "allowance": {"export_charge": {"price": 0.02, "free_kwh_per_day": 2}},
    "cap": {"sell": 0.25, "credit_cap": {"at": "energy"}},
}


def two_homes(study, keys):
    """Over the end of a month. The first imports on balance, and the second exports."""
    homes = [{"load": {"annual_kwh": 5000}, "pv": {"kwp": kwp}} for kwp in (1.5, 12)]
    tariffs = {"own": {"buy": NIGHTS, "sell": 0.06, "vat": 0.2} | keys}
    time, site = {"start": "2024-05-29", "days": 6, "step": "30min"}, {"latitude": 45, "longitude": 0}
    return build_case(cosim.load_scenario(study.write(*homes, tariffs=tariffs, time=time, site=site)))


def bill_of(case, grid_kw, cuts=()):
    meter = Meter(case.tariffs.in_use[0], case.tariffs.calendar)
    for first, part in zip([0, *cuts], np.split(grid_kw, cuts), strict=True):
        meter.add(first, part, part)
    return bills(meter, meter.registers)


@pytest.mark.parametrize("name", ON_TOTALS)
def test_a_marginal_price_is_what_a_little_more_adds_to_the_bill(study, name):
    case = two_homes(study, ON_TOTALS[name])
    homes, steps = case.fleet.homes, slice(case.timeline.steps)
    buy, sell = Outlook(case.tariffs.in_use[0], case.tariffs.calendar, homes).prices(steps)
    grid_kw = homes.load_kw.by_step(steps) - homes.pv_kw.by_step(steps)
    for step in range(3, len(grid_kw), 7):
        more_kw = grid_kw + 1e-4 * (np.arange(len(grid_kw)) == step)[:, None]
        added = sum(bill_of(case, more_kw).items.values()) - sum(bill_of(case, grid_kw).items.values())
        assert added / 0.5e-4 == approx(np.where(grid_kw[step] > 0, buy[:, step], sell[:, step]), abs=1e-5)
    assert not np.allclose(
        [buy[:, steps], sell[:, steps]], [homes.buy_price.values[:, steps], homes.sell_price.values[:, steps]]
    )


def test_a_bill_is_its_payees_revenues_and_vat_however_the_steps_are_cut(study):
    peak = {"per_kw_month": 3, "averaged_over": "1h", "mean_of": 2, "during": [{"from": "06:00", "to": "22:00"}]}
    parts = {"network": {"buy": 0.1, "peak": peak, "rebate_per_day": 2, "credit_cap": {}}, "tax": {"buy": 0.02}}
    case = two_homes(study, {"parts": parts} | ON_TOTALS["netting"] | ON_TOTALS["tiers"] | ON_TOTALS["cap"])

    @settings(max_examples=25)
    @given(st.integers(0, 999), st.lists(st.integers(0, 288), max_size=5))
    def holds(seed, cuts):
        grid_kw = np.random.default_rng(seed).normal([1, -1], 2, (288, 2))
        whole, cut = bill_of(case, grid_kw), bill_of(case, grid_kw, sorted(cuts))
        assert np.array(list(cut.items.values())) == approx(np.array(list(whole.items.values())))
        assert sum(whole.revenues.values()) + whole.items["vat"] == approx(sum(whole.items.values()))
        assert min(whole.revenues["network"].min(), whole.lost_credit.min()) > -1e-9

    holds()
