"""The power system that the models take as given: its fleet, and its paths from 2020 on."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from firmcap.config.base import Name, Section, Several
from firmcap.config.paths import Amounts, PositiveAmounts
from firmcap.config.seasons import Seasons
from firmcap.config.sources import EVERY_ZONE, PlantList, TableFile, Weather

ZONES = ("DE", "FR", "IT", "BE", "NL", "DK", "PL", "CZ", "AT", "CH")
"""The zones of the bundled data."""
BASE_YEAR = 2020
"""The year of the bundled fleet."""


class Unit(Section):
    """A thermal unit that the bundled list lacks."""

    zone: str
    technology: str
    capacity_mw: float = Field(gt=0)
    build_year: int = Field(ge=1900)


class Fleet(Section):
    """Changes to the bundled fleet, and when its units close."""

    lists: dict[Name, PlantList | None] = Field(default_factory=dict)
    """By a name of your choice, plant lists. Each replaces what the bundle or an earlier list gives."""
    capacity_mw: dict[str, dict[str, NonNegativeFloat | None]]
    """By zone and technology, totals of the base year that replace bundled or listed ones. Not for thermal units."""
    thermal_mw: dict[str, dict[str, NonNegativeFloat | None]] = Field(default_factory=dict)
    """By zone and by technology or fuel, totals to which the units that run in the base year are scaled."""
    storage_mwh: dict[str, dict[str, PositiveFloat | None]] = Field(default_factory=dict)
    """By zone, what all `pumped_hydro` or `battery` delivers when full, in place of the technology's `hours`."""
    extra_units: dict[str, Unit | None]
    """By name, units to add."""
    last_year: dict[str, int | None]
    """By unit name, its last year of operation, whatever its age."""
    phase_out: dict[str, dict[str, int | None]]
    """By zone and technology, the last year of operation. Nothing of a phased-out technology is built."""
    overdue_years: int = Field(ge=1)
    """Units past their lifetime in the base year close over this many years, oldest first."""
    bans: dict[str, Annotated[tuple[str, ...], Several]]
    """By investment option, the zones that may not build it, or `all`."""


class Renewables(Section):
    """Wind, sun and run-of-river after the base year."""

    capacity_mw: dict[str, dict[str, Amounts]]
    """By zone and technology, a path that starts from the capacity of the base year."""
    share: Amounts | None
    """Available renewable energy over demand in the ten bundled zones. It scales their growth by one factor."""


class Reservoir(Section):
    inflow_twh: float = Field(gt=0)
    """A year's inflow, as electricity."""
    storage_twh: float = Field(gt=0)


class Borders(Section):
    share_of_bundled: Amounts
    """Cross-border capacity over the bundled value, which is that of 2030."""
    capacity_mw: dict[str, Amounts]
    """By border, such as DK-NL, a path that replaces the bundled capacity or adds a border."""
    one_way_mw: dict[str, Amounts | None] = Field(default_factory=dict)
    """The same for one direction: DE-PL is from DE to PL. It overrules `capacity_mw`."""
    table: TableFile | None = None
    """A file of `from`, `to` and `capacity_mw`, whose rows replace or add borders. It overrules both."""


class Outside(Section):
    """A neighbour beyond the study's zones, which trades at a given price."""

    price: PositiveAmounts
    """EUR/MWh."""
    spread: float = Field(default=0.0, ge=0, lt=1)
    """Imports cost this share of the price more, and exports earn this share less."""
    import_mw: dict[str, Amounts]
    """By zone of the study."""
    export_mw: dict[str, Amounts] = Field(default_factory=dict)
    """By zone, where it is not `import_mw`."""
    scarcity_share: float = Field(ge=0, le=1)
    """The share of `import_mw` that is there when the importing zone is tight."""
    surplus_share: float = Field(default=1.0, ge=0, le=1)
    """The share of `export_mw` that is taken when the exporting zone has wind and sun to spare."""
    tight: tuple[float, float] = (0.8, 0.95)
    """The quantiles of a zone's residual demand between which imports fall. Exports mirror them. Assumed."""

    @model_validator(mode="after")
    def _quantiles_rise(self) -> Self:
        if not 0 <= self.tight[0] < self.tight[1] <= 1:
            raise ValueError("tight: give two rising quantiles between 0 and 1")
        return self


class SystemConfig(Section):
    """What no model decides."""

    added_zones: Annotated[list[Name], Several] = Field(default_factory=list)
    """Zones beyond the ten bundled ones. Each needs a demand series in `weather`."""
    base_year: int = Field(default=BASE_YEAR, ge=1990, le=2100)
    """The year that the fleet describes, and the earliest in which a study can start."""
    demand_twh: dict[str, PositiveAmounts | None]
    """By zone, yearly demand including grid losses. Without it, a zone's own demand series holds as it is."""
    fuel_prices: dict[str, Amounts]
    """By fuel, EUR/MWh of heat."""
    co2_price: Amounts
    """EUR/t."""
    renewables: Renewables
    reservoirs: dict[str, Reservoir]
    borders: Borders
    fleet: Fleet
    outside: dict[Name, Outside | None] = Field(default_factory=dict)
    """By a name of your choice; null withdraws one."""
    seasons: Seasons = Seasons()
    weather: Weather = Weather()
    accept_slips: bool = False
    """Whether values that look like kW or GW for MW are only warned of."""

    @model_validator(mode="after")
    def _zones_are_distinct(self) -> Self:
        taken = {name.lower() for name in (*ZONES, EVERY_ZONE)}
        for zone in self.added_zones:
            if zone.lower() in taken:
                raise ValueError(f"added_zones: the name '{zone}' is taken, in this or another letter case")
            taken.add(zone.lower())
        return self

    @property
    def zones(self) -> tuple[str, ...]:
        """Every zone that a study may hold."""
        return (*ZONES, *self.added_zones)

    def own_files(self, zones: Iterable[str]) -> Iterator[str]:
        """The user's files and folders that the networks of these zones are built from."""
        yield from (table.file for table in (*self.fleet.lists.values(), self.borders.table) if table)
        for zone in zones:
            yield from (*self.weather.files(zone), *self.seasons.files(zone))

    @property
    def prices(self) -> dict[str, dict[int, float]]:
        """The paths of the fuels, and of power from each zone outside."""
        return self.fuel_prices | {name: zone.price for name, zone in self.outside.items() if zone}

    def border_ends(self, name: str) -> tuple[str, str] | None:
        """The two zones in a name such as DE-FR. A zone's own name may hold a hyphen too."""
        splits = [(name[:k], name[k + 1 :]) for k, letter in enumerate(name) if letter == "-"]
        known = [ends for ends in splits if set(ends) <= set(self.zones)] or splits
        return known[0] if len(known) == 1 and known[0][0] != known[0][1] else None
