"""Settings of the synthetic weather years."""

from pydantic import Field

from firmcap import limits
from firmcap.config.base import Section


class SyntheticWeather(Section):
    """Weather years that are made from the study's reference year, for a study that brings none of its own."""

    years: int = Field(0, ge=0, le=limits.WEATHER_YEARS)
    """How many to make. With 0, the reference year is the only weather year."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes the years that are made."""
