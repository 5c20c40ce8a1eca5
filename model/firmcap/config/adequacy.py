"""Settings of the adequacy model, and of the regulator that derives derating factors from it."""

from typing import Literal

from pydantic import Field

from firmcap import limits
from firmcap.config.base import Name, Section
from firmcap.config.sources import WeatherYears


class RegulatorConfig(Section):
    """How the terms of `derating: efc` and `lole_standard_h` are found."""

    samples: int = Field(48, ge=8, le=limits.SAMPLES)
    """Sample years behind each of the agents' auctions and the planner's first rounds; its last use all samples."""
    reference_lole_h: float = Field(3.0, gt=0)
    """With `derating: efc` but no `lole_standard_h`, EFCs are taken in the fleet brought to this LOLE. Assumed."""
    coarse_steps: int = Field(1460, ge=24)
    """Time steps of the planner's first rounds; enough to show daily cycles. The last use the study's own."""
    max_rounds: int = Field(30, ge=1)
    """The planner gives up after this many rounds."""
    factor_tolerance: float = Field(0.03, gt=0)
    """A derating factor has converged when it is this close to the marginal EFC, beyond its standard error."""
    lole_tolerance: float = Field(0.1, gt=0, lt=1)
    """The standard is met when the LOLE is within this share of it, or below it with no price for capacity."""


class ExampleConfig(Section):
    """For the auction example of Zachary, Wilson and Dent (2019), section 6. Assumed, unless it says otherwise."""

    zone: Name = "BE"
    """The bundled zone whose winter demand and wind stand in for Britain's."""
    samples: int = Field(100, ge=20, le=limits.SAMPLES)
    """Simulated winters, as in the paper."""
    forced_outage_rate: float = Field(0.1, gt=0, lt=1)
    """Of every background unit."""
    price_eur_per_mw: float = Field(30_000.0, gt=0)
    """The median ask per MW of equivalent firm capacity."""
    price_spread: float = Field(0.2, ge=0)
    """The standard deviation of the logarithm of the asks."""


class AdequacyConfig(Section):
    """Sampling, and how stores are run."""

    samples: int = Field(200, ge=2, le=limits.SAMPLES)
    """Outage histories to draw, each over every weather year. With `precision`, the first batch."""
    precision: float | None = Field(None, gt=0, lt=1)
    """Sample on until the standard errors of the system's LOLE and EEU are within this share of their values."""
    max_samples: int = Field(1_000_000, ge=2)
    """Where a run to `precision` stops at the latest."""
    samples_per_job: int = Field(2000, ge=1)
    """The workflow splits more samples than this into jobs, which merge to exactly the answer of one."""
    weather_years_per_job: int = Field(1, ge=1)
    """Likewise for weather years. A run to `precision` is always one job."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes every random draw."""
    recharge: Literal["surplus", "overnight"] = "surplus"
    """Stores recharge from spare generation with their losses, or fully and freely each midnight."""
    reservoir_start: float = Field(1.0, ge=0, le=1)
    """How full reservoirs are at the first time step. Other stores start full."""
    reservoir_keeps_h: float = Field(168.0, ge=0)
    """Water beyond this many hours at full power counts as surplus, and so may recharge other stores. Assumed."""
    mean_time_to_repair_h: float = Field(50.0, gt=0)
    """For units that have an outage rate but no repair time. Assumed."""
    weather: WeatherYears = WeatherYears()
    """Another place for `states.weather`."""
    regulator: RegulatorConfig = RegulatorConfig()
    example: ExampleConfig = ExampleConfig()

    def batches(self, weather_count: int | None = None) -> list[tuple[range, range]]:
        """The samples and the weather years of each job that scores a fleet in `weather_count` years."""
        samples, years = range(self.samples), range(weather_count or len(self.weather.years) or 1)
        if self.precision:
            return [(samples, years)]
        return [
            (samples[first : first + self.samples_per_job], years[year : year + self.weather_years_per_job])
            for year in years[:: self.weather_years_per_job]
            for first in samples[:: self.samples_per_job]
        ]
