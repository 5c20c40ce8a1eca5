"""The IEEE Reliability Test System of 1979, against its published indices.

The tables are those of the IEEE Reliability Test System Task Force, "IEEE Reliability Test System", IEEE Transactions
on Power Apparatus and Systems, PAS-98(6), 1979.
"""

import numpy as np
import pytest

from firmcap.adequacy import Fleet, Generator, convolve, simulate
from firmcap.config.adequacy import AdequacyConfig

LOLE_H, EEU_MWH, LOLE_OF_DAILY_PEAKS = 9.39418, 1176.3, 1.36886

UNITS = [  # how many, MW, forced outage rate, mean hours to repair
    (5, 12, 0.02, 60),
    (4, 20, 0.10, 50),
    (6, 50, 0.01, 20),
    (4, 76, 0.02, 40),
    (3, 100, 0.04, 50),
    (4, 155, 0.04, 40),
    (3, 197, 0.05, 50),
    (1, 350, 0.08, 100),
    (2, 400, 0.12, 150),
]
PEAK_MW = 2850

# Each week's peak in per cent of the year's.
WEEKS = """86.2 90.0 87.8 83.4 88.0 84.1 83.2 80.6 74.0 73.7 71.5 72.7 70.4
           75.0 72.1 80.0 75.4 83.7 87.0 88.0 85.6 81.1 90.0 88.7 89.6 86.1
           75.5 81.6 80.1 88.0 72.2 77.6 80.0 72.9 72.6 70.5 78.0 69.5 72.4
           72.4 74.3 74.4 80.0 88.1 88.5 90.9 94.0 89.0 94.2 97.0 100.0 95.2"""
# Each day's peak in per cent of the week's, from Monday.
DAYS = "93 100 98 96 94 77 75"
# Each hour's load in per cent of the day's peak: on a weekday, and at the weekend.
WINTER = (
    "67 63 60 59 59 60 74 86 95 96 96 95 95 95 93 94 99 100 100 96 91 83 73 63",
    "78 72 68 66 64 65 66 70 80 88 90 91 90 88 87 87 91 100 99 97 94 92 87 81",
)
SUMMER = (
    "64 60 58 56 56 58 64 76 87 95 99 100 99 100 100 97 96 96 93 92 92 93 87 72",
    "74 70 66 65 64 62 62 66 81 86 91 93 93 92 91 91 92 94 95 95 100 93 88 80",
)
SPRING_AND_AUTUMN = (
    "63 62 60 58 59 65 72 85 95 99 100 99 93 92 90 88 90 92 96 98 96 90 80 70",
    "75 73 69 66 65 65 68 74 83 89 92 94 91 90 90 86 85 88 92 100 97 95 90 85",
)
SEASONS = [WINTER] * 8 + [SPRING_AND_AUTUMN] * 9 + [SUMMER] * 13 + [SPRING_AND_AUTUMN] * 13 + [WINTER] * 9


def shares(per_cent):
    return np.array(per_cent.split(), float) / 100


@pytest.fixture(scope="module")
def rts79():
    days = [
        PEAK_MW * of_week * of_day * shares(weekday if day < 5 else weekend)
        for of_week, (weekday, weekend) in zip(shares(WEEKS), SEASONS, strict=True)
        for day, of_day in enumerate(shares(DAYS))
    ]
    units = [
        Generator(f"{mw} MW {k}", mw, forced_outage_rate=rate, mean_time_to_repair=repair_h)
        for count, mw, rate, repair_h in UNITS
        for k in range(count)
    ]
    # Products of the percentages have five decimals. Rounding keeps a load that equals a capacity from exceeding it.
    return Fleet.of(np.concatenate(days).round(5), units)


def test_rts79_convolution_gives_the_published_digits(rts79):
    exact = convolve(rts79).iloc[0]
    assert (round(exact["lole_h"], 5), round(exact["eeu_mwh"], 1)) == (LOLE_H, EEU_MWH)
    daily = Fleet.of(rts79.load.reshape(-1, 24).max(axis=1), rts79.resources)
    assert round(convolve(daily)["lole_h"].iloc[0], 5) == LOLE_OF_DAILY_PEAKS


def test_rts79_monte_carlo_agrees(rts79):
    estimate = simulate(rts79, AdequacyConfig(samples=40_000)).system
    for measure, value in {"lole_h": LOLE_H, "eeu_mwh": EEU_MWH}.items():
        assert 0 < estimate[f"{measure}_se"] < 0.1 * value
        assert abs(estimate[measure] - value) < 3 * estimate[f"{measure}_se"]
