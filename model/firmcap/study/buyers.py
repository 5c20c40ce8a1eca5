"""For which zones, fleet and year a study derives auction parameters."""

from collections.abc import Iterable, Sequence

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design


def buyers(design: Design, zones: Iterable[str]) -> list[str]:
    return [zone for zone in zones if design.rules(zone).mechanism == "central_buyer"]


def auction_year(years: Sequence[int]) -> int:
    """The first milestone for which anything can be built."""
    return years[:2][-1]


def sampling(settings: AdequacyConfig) -> AdequacyConfig:
    """The draws of the scores, as far as one job holds them."""
    samples = max(min(settings.samples, settings.samples_per_job), 2)
    return settings.model_copy(update={"samples": samples, "precision": None})
