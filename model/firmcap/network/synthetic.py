"""Synthetic weather years, made from one reference year. docs/weather.md gives the method and measures the result.

    wind[y, t]   = reference wind[t - shift[y]], in a windy or a calm year
    demand[y, t] = normal demand[t] * (1 + sd[t] * cold[y, t])
    water[y, t]  = reference water[t] * wetness[y, t]

`cold` stands for any weather that raises demand, which in summer is heat. The sun is the same in every year.
"""

import logging
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from firmcap.config.synthetic import DemandSpread, SyntheticWeather
from firmcap.inputs.cells import Floats, listed
from firmcap.network.weather import Profiles

logger = logging.getLogger(__name__)

DAYS, HOURS_PER_DAY, DAYS_PER_WEEK = 365, 24, 7
WIND = ("wind_onshore", "wind_offshore")
_WEATHER_LIMIT_SD = 2.5
"""Up to this many standard deviations, a swing in demand counts as weather. The rest, such as a holiday, stays."""
_REFITS = 5
"""Rounds in which holidays lose their pull on the fitted season."""


def synthetic_years(reference: Profiles, settings: SyntheticWeather) -> Profiles:
    """`settings.years` years of each series but the sun's. Over all years, each keeps the reference year's mean."""
    if not settings.years:
        return {}
    shifts = _wind_shifts(settings)
    windiness = settings.wind_sd * _stream(settings, "windiness").permutation(_normal_quantiles(settings.years))
    shared_cold = _persistent_noise(settings, "cold", settings.cold_persistence)
    wetness = _hourly(_wetness(shared_cold, settings))
    years, unmeasured = {}, []
    for (zone, kind), (series,) in reference.items():
        if kind in WIND:
            moved = np.array([np.roll(series, HOURS_PER_DAY * shift) for shift in shifts])
            years[zone, kind] = _scaled_per_mw(moved, windiness[:, None])
        elif kind == "run_of_river":
            years[zone, kind] = _scaled_per_mw(series, wetness - 1)
        elif kind == "inflow":
            years[zone, kind] = series * wetness
        elif kind == "demand":
            wind = next((reference[zone, name][0] for name in WIND if (zone, name) in reference), None)
            cold = _cold(zone, shared_cold, wind, shifts, settings)
            years[zone, kind] = _demand(series, cold, settings.demand.get(zone, DemandSpread()), settings)
            unmeasured += [zone] * (zone not in settings.demand)
    if unmeasured:
        _warn_of_assumed_spread(tuple(unmeasured))
    return years


@cache
def _warn_of_assumed_spread(zones: tuple[str, ...]) -> None:
    logger.warning(
        "states.synthetic.demand: has no entry for %s, so the weather is assumed to move demand there as in a typical "
        "zone of central Europe",
        listed(zones),
    )


def _wind_shifts(settings: SyntheticWeather) -> list[int]:
    """Whole days for each year: one from each of as many equal parts of the range as there are years."""
    random = _stream(settings, "wind shift")
    shares = (random.permutation(settings.years) + random.random(settings.years)) / settings.years
    return [int(share * (2 * settings.wind_shift_days + 1)) - settings.wind_shift_days for share in shares]


def _scaled_per_mw(output: Floats, change: Floats) -> Floats:
    """Output per MW whose mean changes by the share `change`.

    The change goes as p (1 - p), as along a turbine's power curve: a calm stays a calm, and full output stays full.
    """
    response = output * (1 - output)
    if not response.any():
        return output + np.zeros_like(change)
    gain = change * output.mean() / response.mean()
    # A gain beyond 1 would leave the range of 0 to 1. Shrinking all years alike, unlike clipping, keeps their mean.
    return (output + response * gain / np.abs(gain).max(axis=0).clip(min=1)).clip(0, 1)


def _wetness(cold: Floats, settings: SyntheticWeather) -> Floats:
    """Water as a share of the reference year's, by year and day, in all zones alike. Each day's mean is 1."""
    own = _persistent_noise(settings, "water", settings.water_persistence)
    wetness = np.exp(settings.water_sd * _correlated(own, -cold, settings.cold_dry_correlation))
    return wetness / wetness.mean(axis=0)


def _cold(zone: str, shared: Floats, wind: Floats | None, shifts: list[int], settings: SyntheticWeather) -> Floats:
    """A zone's cold by year and day, in standard deviations: part shared, part its own, and part its calm."""
    own = _persistent_noise(settings, f"cold in {zone}", settings.cold_persistence)
    cold = _correlated(own, shared, np.sqrt(settings.zone_correlation))
    if wind is None or not np.ptp(wind):
        return cold
    calm = _calm(wind)
    return _correlated(cold, np.array([np.roll(calm, shift) for shift in shifts]), settings.cold_calm_correlation)


def _calm(wind: Floats) -> Floats:
    """How calm each day is for its season, as a standard normal score."""
    daily = _daily(wind)
    normal = _season(daily, harmonics=1)
    relative = np.divide(daily, normal, out=np.ones(DAYS), where=normal > 0)
    return -_normal_quantiles(DAYS)[_ranks(relative)]


def _demand(reference: Floats, cold: Floats, spread: DemandSpread, settings: SyntheticWeather) -> Floats:
    daily = _daily(reference)
    if daily.max() <= 0:
        return np.tile(reference, (settings.years, 1))
    winter = (1 + np.cos(2 * np.pi * (np.arange(1, DAYS + 1) - settings.coldest_day) / DAYS)) / 2
    sd = winter * spread.winter_sd + (1 - winter) * spread.summer_sd
    to_normal = _without_weather(daily, sd, settings.season_harmonics)
    cold = cold + _offsets_to_peaks(daily * to_normal, sd, cold, spread.peak_sd)[:, None]
    demand = reference * _hourly(to_normal * (1 + sd * cold).clip(min=0))
    return demand * daily.mean() / demand.mean()


def _without_weather(daily: Floats, sd: Floats, harmonics: int) -> Floats:
    """Daily factors that take the reference year's own cold and mild spells out, so that none is counted twice.

    The spells are read from the upper envelope of demand, which bridges weekends and single holidays on any calendar.
    """
    envelope = _weeks_around(_weeks_around(daily).max(axis=1)).min(axis=1)
    limit = _WEATHER_LIMIT_SD * sd
    normal = _season(envelope, harmonics)
    for _ in range(_REFITS):
        normal = _season(np.maximum(envelope, normal * (1 - limit)), harmonics)
    weather = np.divide(envelope, normal, out=np.ones(DAYS), where=normal > 0)
    return 1 / weather.clip(1 - limit, 1 + limit)


def _offsets_to_peaks(normal: Floats, sd: Floats, cold: Floats, peak_sd: float) -> Floats:
    """How much colder each whole year must be for the yearly peaks to lie at evenly spaced quantiles.

    The years keep their order and their mean peak. Left to chance, the spread of 30 peaks has a standard error of 13%.
    """
    demand = normal * (1 + sd * cold)
    peaks = demand.max(axis=1)
    targets = peaks.mean() * (1 + peak_sd * _normal_quantiles(len(peaks))[_ranks(peaks)])
    loaded = normal > 0
    return ((targets[:, None] - demand[:, loaded]) / (normal * sd)[loaded]).min(axis=1)


def _stream(settings: SyntheticWeather, purpose: str) -> np.random.Generator:
    """Random numbers keyed by their purpose, so that no zone's draws depend on the other zones."""
    return np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=tuple(purpose.encode())))


def _persistent_noise(settings: SyntheticWeather, purpose: str, persistence: float) -> Floats:
    """A standard normal AR(1) process by year and day. It is cyclic, as a weather year is for storage."""
    white = np.fft.rfft(_stream(settings, purpose).standard_normal((settings.years, DAYS)))
    response = persistence ** np.arange(DAYS)
    return np.fft.irfft(white * np.fft.rfft(response / np.linalg.norm(response)), DAYS)


def _correlated(noise: Floats, other: Floats, correlation: float) -> Floats:
    """A standard normal variable that has this correlation with `other`, from two independent ones."""
    return correlation * other + np.sqrt(1 - correlation**2) * noise


def _normal_quantiles(count: int) -> Floats:
    """The middles of `count` equally likely parts of the normal distribution, rising, with a spread of exactly 1."""
    middles = np.array([NormalDist().inv_cdf((part + 0.5) / count) for part in range(count)])
    return middles / (middles.std() or 1)


def _ranks(values: Floats) -> np.ndarray:
    return values.argsort(kind="stable").argsort()


def _season(daily: Floats, harmonics: int) -> Floats:
    return np.fft.irfft(np.fft.rfft(daily)[: harmonics + 1], DAYS)


def _weeks_around(daily: Floats) -> Floats:
    return sliding_window_view(np.pad(daily, DAYS_PER_WEEK // 2, mode="wrap"), DAYS_PER_WEEK)


def _daily(hourly: Floats) -> Floats:
    return hourly.reshape(DAYS, HOURS_PER_DAY).mean(axis=1)


def _hourly(daily: Floats) -> Floats:
    """Factors by year and day, on straight lines from noon to noon so that nothing jumps at midnight."""
    hours = (np.arange(DAYS * HOURS_PER_DAY) + 0.5) / HOURS_PER_DAY
    noons = np.arange(-1, DAYS + 1) + 0.5
    return np.array([np.interp(hours, noons, year) for year in np.pad(daily, ((0, 0), (1, 1)), mode="wrap")])
