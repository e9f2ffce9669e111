import pytest
from pytest import approx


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
