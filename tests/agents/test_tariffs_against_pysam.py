"""Bills of a whole year, against NREL's Utilityrate5 on the same meter readings."""

import numpy as np
import pandas as pd
from PySAM import Utilityrate5
from pytest import approx

NET_METERING, DOLLAR_CREDITS, NET_BILLING = 0, 1, 2
ANY = 1e38
YEAR = pd.date_range("2018-01-01", periods=8760, freq="h", tz="UTC")  # PySAM's year starts on a Monday too
WORKING = ["mon", "tue", "wed", "thu", "fri"]
SUMMER_EVENINGS = {"from": "16:00", "to": "21:00", "months": [5, 6, 7, 8, 9], "days": WORKING}
ONE_PERIOD = [[1] * 24] * 12
WITH_EVENINGS = [[2 if 16 <= hour < 21 and 5 <= month <= 9 else 1 for hour in range(24)] for month in range(1, 13)]
TIMED_BUY = {"price": 0.2, "periods": [SUMMER_EVENINGS | {"price": 0.45}]}
TIMED_SELL = {"price": 0.05, "periods": [SUMMER_EVENINGS | {"price": 0.11}]}
TIMED_RATES = {"ec_sched_weekday": WITH_EVENINGS, "ec_tou_mat": [[1, 1, ANY, 0, 0.2, 0.05], [2, 1, ANY, 0, 0.45, 0.11]]}
TIERS = [{"up_to_kwh": 150, "price": 0.15}, {"up_to_kwh": 400, "price": 0.22}, {"price": 0.31}]
TIERED_RATES = {"ec_tou_mat": [[1, 1, 150, 0, 0.15, 0.05], [1, 2, 400, 0, 0.22, 0.05], [1, 3, ANY, 0, 0.31, 0.05]]}
DEMAND = {
    "dc_enable": 1,
    "dc_flat_mat": [[month, 1, ANY, 4.4] for month in range(12)],
    "dc_sched_weekday": ONE_PERIOD,
    "dc_sched_weekend": ONE_PERIOD,
    "dc_tou_mat": [[1, 1, ANY, 0]],
}
SPOT = np.random.default_rng(1).normal(0.08, 0.07, 8760).round(4)
FLAT = {"buy": 0.28, "sell": 0.05}

CASES = {
    "flat, with a fee": (FLAT | {"fixed_per_day": "12/month"}, {"monthly_fixed_charge": 12}),
    "time of use": ({"buy": TIMED_BUY, "sell": TIMED_SELL}, TIMED_RATES),
    "tiers": ({"tiers": TIERS, "sell": 0.05}, TIERED_RATES),
    "tiers on top of time of use": (
        {"buy": TIMED_BUY, "sell": TIMED_SELL, "tiers": [{"up_to_kwh": 200, "price": 0}, {"price": 0.09}]},
        TIMED_RATES
        | {
            "ec_tou_mat": [
                *([1, 1, 200, 0, 0.2, 0.05], [1, 2, ANY, 0, 0.29, 0.05]),
                *([2, 1, 200, 0, 0.45, 0.11], [2, 2, ANY, 0, 0.54, 0.11]),
            ]
        },
    ),
    "a peak charge": (FLAT | {"peak_per_kw_month": 4.4}, DEMAND),
    "with a floor": (
        FLAT | {"peak_per_kw_month": 4.4, "peak_floor_kw": 4.5},
        DEMAND
        | {"dc_flat_mat": [row for month in range(12) for row in ([month, 1, 4.5, 0], [month, 2, ANY, 4.4])]}
        | {"monthly_fixed_charge": 4.4 * 4.5},
    ),
    "and another in a window": (
        FLAT
        | {"peak_per_kw_month": 4.4, "parts": {"network": {"peak": {"per_kw_month": 9, "during": [SUMMER_EVENINGS]}}}},
        DEMAND | {"dc_sched_weekday": WITH_EVENINGS, "dc_tou_mat": [[1, 1, ANY, 0], [2, 1, ANY, 9]]},
    ),
    "monthly netting": (FLAT | {"net_metering": "month"}, {"metering_option": DOLLAR_CREDITS}),
    "netting by time of use": (
        {"buy": TIMED_BUY, "sell": TIMED_SELL, "net_metering": {"period": "month", "by_time_of_use": True}},
        TIMED_RATES | {"metering_option": DOLLAR_CREDITS},
    ),
    "netting with tiers": (
        {"tiers": TIERS, "sell": 0.05, "net_metering": "month"},
        TIERED_RATES | {"metering_option": DOLLAR_CREDITS},
    ),
    **{
        f"kWh carried over until month {month}": (
            FLAT | {"net_metering": {"period": "month", "carry_over": True, "settled_in": month}},
            {"metering_option": NET_METERING, "nm_yearend_sell_rate": 0.05, "nm_credit_month": month - 1},
        )
        for month in (12, 9)
    },
    "spot": (
        None,  # with a cap, a floor and a network part; it needs a file
        {"en_ts_buy_rate": 1, "ts_buy_rate": SPOT.clip(0, 0.15) + 0.1, "en_ts_sell_rate": 1, "ts_sell_rate": SPOT},
    ),
}


def pysam_bill(grid_kw, rates):
    model = Utilityrate5.new()
    usual = {"metering_option": NET_BILLING, "ec_tou_mat": [[1, 1, ANY, 0, 0.28, 0.05]], "sell_eq_buy": 0}
    rates = usual | {"ec_sched_weekday": ONE_PERIOD, "ec_sched_weekend": ONE_PERIOD} | rates
    model.assign(
        {
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "SystemOutput": {"gen": np.maximum(-grid_kw, 0).tolist(), "degradation": [0]},
            "Load": {"load": np.maximum(grid_kw, 0).tolist()},
            "ElectricityRates": {"en_electricity_rates": 1}
            | {f"ur_{name}": np.asarray(value).tolist() for name, value in rates.items()},
        }
    )
    model.execute()
    return model.Outputs.utility_bill_w_sys[1]


def test_bills_match_pysam_to_the_cent(study):
    """For a home without PV, one that imports over the year, and one that exports."""
    rng, start = np.random.default_rng(2), "2018-01-01T00:00Z"
    sun = np.sin((YEAR.hour - 6) / 12 * np.pi).to_numpy().clip(0) * (0.55 - 0.4 * np.cos(YEAR.dayofyear / 58.1))
    load_kw, sun = rng.gamma(1.3, 0.5, 8760).round(3), np.asarray(sun * rng.uniform(0.3, 1, 8760)).round(3)
    load, spot = study.series(load_kw, start=start), study.series(SPOT, "EUR/kWh", start)
    roofs = {kwp: study.series(kwp * sun, start=start) if kwp else None for kwp in (0, 4, 9)}
    tariffs = {name: keys for name, (keys, _) in CASES.items()}
    energy = {"buy": spot | {"cap": 0.15, "floor": 0}, "sell": spot}
    tariffs["spot"] = {"parts": {"energy": energy, "network": {"buy": 0.1}}}
    homes = [{"load": load, "pv": pv, "tariff": name} for name in tariffs for pv in roofs.values()]
    bills = (
        study.run(*homes, tariffs=tariffs, time={"start": "2018-01-01", "days": 365}).households.groupby("tariff").bill
    )
    for name, (_, rates) in CASES.items():
        expected = [pysam_bill(load_kw - kwp * sun, rates) for kwp in roofs]
        assert bills.get_group(name).tolist() == approx(expected, abs=0.005), name
