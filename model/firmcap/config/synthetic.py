"""Settings of the synthetic weather years.

[YAPOS] marks a statistic of the daily years 1990-2015 in M. De Felice's YAPOS model, and [ERAA] one of eight climate
years of ENTSO-E's European Resource Adequacy Assessment 2023. `benchmarks/weather.py` measures each of them again.
"""

from typing import Any

from pydantic import Field, field_validator

from firmcap import limits
from firmcap.config.base import Name, Section, merged


class DemandSpread(Section):
    """How far the weather moves a zone's demand. The defaults are assumed: the medians of the ten bundled zones."""

    winter_sd: float = Field(0.034, gt=0, le=0.2)
    """Standard deviation of a day's demand from December to February, as a share of that day's normal demand."""
    summer_sd: float = Field(0.013, gt=0, le=0.2)
    """The same from June to August."""
    peak_sd: float = Field(0.017, ge=0, le=0.1)
    """Standard deviation over years of the highest daily demand, as a share of its mean."""


_MEASURED = {
    zone: dict(zip(DemandSpread.model_fields, values, strict=True))
    for zone, values in {
        "DE": (0.028, 0.011, 0.0125),
        "FR": (0.093, 0.031, 0.0387),
        "IT": (0.029, 0.033, 0.0267),
        "BE": (0.045, 0.010, 0.0288),
        "NL": (0.021, 0.011, 0.0111),
        "DK": (0.044, 0.029, 0.0186),
        "PL": (0.011, 0.012, 0.0035),  # 0.0039 in YAPOS; lowered so that it fits in MW at 208 TWh too, not just 152
        "CZ": (0.035, 0.014, 0.0078),
        "AT": (0.032, 0.012, 0.0149),
        "CH": (0.053, 0.013, 0.0226),
    }.items()
}


class SyntheticWeather(Section):
    """Weather years that are made from the study's reference year, for a study that brings none of its own."""

    years: int = Field(0, ge=0, le=limits.WEATHER_YEARS)
    """How many to make. With 0, the reference year is the only weather year."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes the years that are made."""
    demand: dict[Name, DemandSpread] = Field(default_factory=dict, validate_default=True)
    """By zone, laid over the values of the ten bundled zones [YAPOS; Italy's `winter_sd` from ERAA]."""
    season_harmonics: int = Field(6, ge=1, le=26)
    """Swings of the reference year's demand are season up to this many cycles a year, and weather beyond [assumed]."""
    coldest_day: int = Field(20, ge=1, le=365)
    """The day of the year on which `winter_sd` holds in full; `summer_sd` does half a year later [assumed]."""
    cold_persistence: float = Field(0.83, ge=0, lt=1)
    """Correlation of a winter day's departure from normal demand with the next day's [YAPOS, median of the zones]."""
    zone_correlation: float = Field(0.83, ge=0, le=1)
    """Correlation between zones of the cold that their wind does not explain [YAPOS, DE with FR in winter]."""
    cold_calm_correlation: float = Field(0.44, ge=0, le=1)
    """Correlation of high demand with low wind, by day [YAPOS, renewable output in winter, median of the zones]."""
    wind_shift_days: int = Field(30, ge=0, le=182)
    """Wind is moved by up to this many days either way, which keeps its season [assumed]."""
    wind_sd: float = Field(0.055, ge=0, le=0.15)
    """Standard deviation of a year's wind output, as a share of its mean [ERAA, onshore, mean of DE, FR, IT and PL]."""
    water_sd: float = Field(0.21, ge=0, le=0.5)
    """Standard deviation of a day's run-of-river and inflow, as a share of normal [YAPOS, median of four inflows]."""
    water_persistence: float = Field(0.96, ge=0, lt=1)
    """Correlation of a day's water with the next day's [YAPOS, the 30th root of that with the water 30 days later]."""
    cold_dry_correlation: float = Field(0.21, ge=0, le=1)
    """Correlation of high demand with low water, by day [YAPOS, inflow in winter, median of four zones]."""

    @field_validator("demand", mode="before")
    @classmethod
    def _over_the_measured_zones(cls, given: Any) -> Any:
        return merged(_MEASURED, given) if isinstance(given, dict) else given
