import pandas as pd
import pytest
from pytest import approx

import cosim


def one_kilowatt(study, start):
    return study.series([1] * 72, start=f"{start}T00:00+06:00")


@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize(("start", "off_peak_hours"), [("2024-03-31", 9), ("2024-06-01", 10), ("2024-10-27", 11)])
def test_days_of_23_24_and_25_hours_are_billed_by_the_local_clock(study, start, off_peak_hours, step):
    homes = [{"load": one_kilowatt(study, start), "tariff": name} for name in ("madeira_2tou", "madeira_single")]
    result = study.run(*homes, time={"start": start, "timezone": "Atlantic/Madeira", "step": step})
    expected = [off_peak_hours * 0.0982 + 14 * 0.1894, (off_peak_hours + 14) * 0.1629]
    assert result.households.bill.tolist() == approx(expected, abs=1e-12)
    steps = result.timeseries[result.timeseries.household == "h001"]
    hour = steps.time.dt.tz_convert("Atlantic/Madeira").dt.hour
    assert (steps.buy_price == 0.1894).tolist() == hour.between(9, 22).tolist()


def test_a_step_across_a_price_change_pays_each_price_for_its_minutes(study):
    buy = {"price": 0.1, "periods": [{"from": "10:45", "to": "13:00", "price": 0.5}]}
    result = study.run({"load": study.series([1] * 24)}, tariffs={"own": {"buy": buy}})
    assert result.timeseries.buy_price[9:14].tolist() == approx([0.1, 0.2, 0.5, 0.5, 0.1])


def test_a_price_series_is_converted_and_added_to(study):
    prices = study.series([100, -50, *[0] * 22], "EUR/MWh")
    home = {"load": study.series([2, *[0] * 23]), "pv": study.series([0, 3, *[0] * 22])}
    result = study.run(home, tariffs={"spot": {"buy": prices | {"add_per_kwh": 0.12}, "sell": prices}})
    assert result.summary["bill"] == approx(2 * 0.22 + 3 * 0.05)  # exporting at a negative price costs money


def test_madeira_3tou(study):
    result = study.run({"load": study.series([1] * 24), "tariff": "madeira_3tou"})
    assert result.summary["bill"] == approx(10 * 0.0982 + 4 * 0.2153 + 10 * 0.1716)


def test_periods_by_season_and_weekday(study):
    # From Friday 29 March to Monday 1 April: only the Friday is a weekday in winter.
    periods = [
        {
            "from": "17:00",
            "to": "20:00",
            "price": 0.5,
            "months": [1, 2, 3],
            "days": ["mon", "tue", "wed", "thu", "fri"],
        },
        {"from": "00:00", "to": "24:00", "price": 0.1, "days": ["sun"]},
    ]
    home, tariffs = (
        {"load": study.series([1] * 96, start="2024-03-29T00:00Z")},
        {"own": {"buy": {"price": 0.2, "periods": periods}}},
    )
    prices = study.run(home, tariffs=tariffs, time={"start": "2024-03-29", "days": 4}).timeseries.buy_price
    assert prices.to_numpy().reshape(4, 24).sum(axis=1) == approx([21 * 0.2 + 3 * 0.5, 4.8, 2.4, 4.8])


def month_end(study, tariff, **group):
    """31 January imports 23 kWh with a peak of 1 kW and exports 30; 1 February imports 26 with a peak of 3."""
    load_kw, pv_kw = [1] * 47 + [3], [0] * 12 + [31] + [0] * 35
    home = {
        "load": study.series(load_kw, start="2024-01-31T00:00Z"),
        "pv": study.series(pv_kw, start="2024-01-31T00:00Z"),
    }
    return study.run(home | group, tariffs={"own": tariff}, time={"start": "2024-01-31", "days": 2})


def test_a_bill_is_itemised(study):
    fees = {"fixed_per_day": 0.5, "contract_per_kw_day": 0.1, "peak_per_kw_month": 10, "vat": 0.2}
    result = month_end(study, {"buy": 0.3, "sell": 0.1} | fees, contract_kw=6)
    taxed = {"energy": 49 * 0.3, "fixed": 1.0, "contract": 1.2, "peak": 10 * (1 / 31 + 3 / 29), "net_metering": 0}
    items = taxed | {"vat": 0.2 * sum(taxed.values()), "export": -3.0}
    home = result.households.iloc[0]
    assert {name: home[f"bill_{name}"] for name in items} == approx(items)
    assert home.bill == approx(sum(items.values()))
    assert home.bill_no_pv_or_battery == approx(home.bill + 3 + 0.3 * 1.2)
    assert result.timeseries.buy_price[0] == approx(0.36)


@pytest.mark.parametrize(("period", "bill"), [("month", 26 * 0.36 - 7 * 0.1), ("year", 19 * 0.36)])
def test_net_metering_cancels_import_within_its_period(study, period, bill):
    assert month_end(study, {"buy": 0.3, "sell": 0.1, "vat": 0.2, "net_metering": period}).summary["bill"] == approx(
        bill
    )


def test_export_at_nine_tenths_of_the_months_mean_price(study):
    prices = study.series([20, 60] * 372 + [100] * 696, "EUR/MWh") | {"monthly_mean": True, "factor": 0.9}
    result = month_end(study, {"buy": 0, "sell": prices})
    assert result.timeseries.sell_price.tolist() == approx([0.036] * 24 + [0.09] * 24)
    assert result.summary["bill_export"] == approx(-30 * 0.036)


def test_monthly_means_of_real_omie_prices_average_to_the_published_year(study, real_data):
    omie = pd.read_csv(real_data.FOLDER / "prices/omie_2019.csv").preco_pt
    sell = study.series(omie, "EUR/MWh", "2019-01-01T00:00Z", "15min") | {"monthly_mean": True, "factor": 0.9}
    time = {"start": "2019-01-01", "days": 365, "timezone": "Atlantic/Madeira"}
    prices = study.run(tariffs={"own": {"buy": 0.16, "sell": sell}}, time=time).timeseries.sell_price
    assert (prices.nunique(), prices.mean()) == (12, approx(0.9 * 0.04787, abs=5e-6))


def test_a_monthly_mean_is_not_taken_from_part_of_a_month(study):
    with pytest.raises(cosim.InputError, match="monthly_mean needs from 2024-01-01 00:00 to 2024-03-01"):
        month_end(study, {"buy": 0, "sell": study.series([50] * 1000, "EUR/MWh") | {"monthly_mean": True}})


def test_a_fee_on_a_contract_that_is_not_given_is_refused(study):
    with pytest.raises(cosim.InputError, match=r"households\[0\]\.contract_kw is missing"):
        month_end(study, {"buy": 0.3, "contract_per_kw_day": 0.1})


def test_mean_days_average_load_and_prices_within_each_season(study):
    start = "2024-02-28T00:00Z"  # two days of winter, then one of spring
    tariffs = {"own": {"buy": study.series([0.1] * 24 + [0.3] * 24 + [0.5] * 24, "EUR/kWh", start)}}
    load = study.series([*range(24), *[0] * 24, *[7] * 24], start=start)
    result = study.run(
        {"load": load, "mean_days": True}, {"load": load}, tariffs=tariffs, time={"start": start[:10], "days": 3}
    )
    mean_days, real = (result.timeseries[result.timeseries.household == name] for name in ("h001", "h002"))
    assert mean_days.load_kw.tolist() == approx([hour / 2 for hour in range(24)] * 2 + [7] * 24)
    assert (mean_days.buy_price.iloc[[0, 24, 48]].tolist(), real.buy_price.iloc[0]) == (approx([0.2, 0.2, 0.5]), 0.1)
