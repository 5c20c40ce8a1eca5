"""Settings of the storage valuation.

StRe@M stands for a 2016 master's thesis on DNV GL's StRe@M model. Its money is EUR of 2016.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator, model_validator

from firmcap.config.base import Name, Section, Several, merged, nearest
from firmcap.config.design import Rules
from firmcap.config.reading import Reading

CostCase = Literal["low", "base", "high"]
Share = Annotated[float, Field(ge=0, le=1)]
NotNegative = Annotated[float, Field(ge=0)]


def _over(defaults: Mapping[str, Any], values: Any) -> Any:
    """Lay `values` over `defaults`, so that one value of a preset can be changed alone."""
    return merged(defaults, values) if isinstance(values, Mapping) else values


Files = Annotated[list[str], Several, Field(min_length=1)]
ByTimeOfDay = Annotated[list[NotNegative], Several, Field(min_length=1)]


class Costs(Section):
    """One column of StRe@M's Table 18."""

    investment_eur_per_kw: float = Field(gt=0)
    construction_years: float = Field(ge=0, le=30)
    """The investment is spent evenly over this time."""
    lifetime_years: int = Field(ge=1, le=200)
    reinvest_after_years: int = Field(ge=1)
    reinvestment_share: NotNegative
    """Of the investment, spent again after every `reinvest_after_years` before the end of life."""
    fixed_om_share: NotNegative
    """Of the investment, each year."""
    wacc: float = Field(ge=0, lt=1)
    """Real, before tax."""


class Ageing(Section):
    """The shares of its first energy that a store loses. Only a valuation over its life counts them."""

    per_year: float = Field(0.0, ge=0, lt=1)
    per_cycle: float = Field(0.0, ge=0, lt=0.01)
    """For each time that it delivers that energy."""


class Technology(Section):
    """A kind of plant. Its size and costs are Table 18's; how it runs is assumed, since StRe@M does not say."""

    label: str
    power_mw: float = Field(gt=0)
    hours: float | None = Field(gt=0)
    """The discharge duration that the costs stand for; null for a plant that stores nothing."""
    efficiency: float = Field(1.0, gt=0, le=1)
    """Of the round trip, all lost on charging."""
    variable_cost: NotNegative = 0.0
    """EUR per MWh of output: fuel and CO2, or wear."""
    runs_like: str | None = None
    """In a study, the thermal option whose variable cost in each year takes the place of `variable_cost`."""
    regulates: list[tuple[float, float]] = Field(max_length=4)
    """The ranges of net output, as shares of power, within which it can follow a reserve signal. Pumping is below 0."""
    response_s: NotNegative
    """The time in which it delivers its whole reserve."""
    energy_cost_share: Share = 0.0
    """The share of the investment that grows with the discharge duration."""
    ageing: Ageing = Ageing()
    cost_year: int = 2016
    """The year that the costs stand for."""
    low: Costs
    base: Costs
    high: Costs

    @model_validator(mode="after")
    def _ranges(self) -> Self:
        least = 0 if self.hours is None else -1
        if not all(least <= low < high <= 1 for low, high in self.regulates):
            raise ValueError(f"regulates: each range must be [low, high] with {least} <= low < high <= 1")
        return self


class Requirements(Section):
    """What a reserve product asks of a provider."""

    min_bid_mw: NotNegative
    block_h: float = Field(ge=0.25, multiple_of=0.25)
    """A bid holds for this long."""
    sustain_h: NotNegative
    """A store must at all times be able to deliver, or absorb, its whole reserve for this long."""
    response_s: float = Field(gt=0)
    """The whole reserve must be delivered within this time."""
    symmetric: bool = False
    """Each MW must be offered both upward and downward."""


class Afrr(Requirements):
    symmetric: Literal[False] = False
    first_block_h: float = Field(0.0, ge=0, multiple_of=0.25)
    """A block starts this many hours after Monday's midnight."""
    capacity_price_up: ByTimeOfDay = Field(default_factory=lambda: [0.0])
    """EUR per MW and hour held: one number, or one for each equal part of the day from midnight."""
    capacity_price_down: ByTimeOfDay = Field(default_factory=lambda: [0.0])


class Products(Section):
    """The reserve products of one market. Only aFRR is valued; the others are checked for eligibility."""

    timezone: str = "Europe/Berlin"
    """Of the blocks."""
    afrr: Afrr
    fcr: Requirements
    mfrr: Requirements

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"unknown time zone '{name}'; write it like Europe/Berlin") from None
        return name


class PriceModel(Section):
    """EUR/MWh = constant + per_mw * volume + per_spot * spot price + Cauchy(location, scale)."""

    constant: float
    per_mw: float
    per_spot: float
    location: float
    scale: NotNegative


class Process(Section):
    """StRe@M's sections 8.6, 8.7: V(t) = persistence * V(t - 1) + Cauchy(location, scale), MW, upward positive."""

    persistence: float = Field(0.822, gt=-1, lt=1)
    location: float = 0.0
    scale: NotNegative = 9.0
    up: PriceModel = PriceModel(constant=51.917, per_mw=0.033, per_spot=0.0, location=-0.666, scale=4.188)
    """What a provider is paid for upward energy."""
    down: PriceModel = PriceModel(constant=0.572, per_mw=0.062, per_spot=0.25, location=-0.949, scale=5.407)
    """What a provider pays for downward energy. The volume is negative, so a deep call lowers the price."""

    @model_validator(mode="before")
    @classmethod
    def _over_the_published(cls, values: Any) -> Any:
        return _over({side: cls.model_fields[side].default.model_dump() for side in ("up", "down")}, values)


class History(Section):
    """A user's record of aFRR activation, by quarter hour."""

    files: Files
    """Files or folders, joined in time."""
    reading: Reading = Reading()
    use: Literal["fit", "resample"] = "fit"
    """Refit the process to it, or draw whole days from it."""
    up: str
    """The column of upward activation, or of net activation (upward positive) if `down` is null."""
    down: str | None = None
    """The column of downward activation, with either sign."""
    price_up: str | None = None
    """The column of the mean activation price. Where it is null, the process keeps its price model."""
    price_down: str | None = None
    down_price_is: Literal["paid", "received"] | None = None
    """Whether a positive `price_down` is paid by the provider or received by it (as in SMARD). Sources differ."""
    spot_files: Files | None = None
    """Day-ahead prices over the same time, to fit the downward price on."""
    spot_column: str | None = None
    error_files: Files | None = None
    """Forecast errors in MW, positive for a deficit, to regress activation on as a diagnostic."""
    error_column: str | None = None

    @model_validator(mode="after")
    def _sign_given(self) -> Self:
        if self.price_down and not self.down_price_is:
            raise ValueError("down_price_is: say whether a positive price_down is `paid` or `received` by the provider")
        return self


class ReserveConfig(Section):
    """The aFRR market, and how a project bids into it."""

    products: str = "de_2024"
    """A name in `valuation.products`."""
    pooled: bool = False
    """The project bids in a pool, so the minimum bid does not bind it."""
    process: Process = Process()
    history: History | None = None
    fit: Literal["thesis", "likelihood"] = "thesis"
    """How volumes are fitted: by least squares and their own distribution, or by the likelihood of each step."""
    scale: NotNegative = 1.0
    """A factor on all activated volumes, for sensitivities."""
    procured_mw: float = Field(2000.0, gt=0)
    """In each direction. Volumes are clipped to it. Germany's, rounded."""
    full_call_mw: float | None = Field(None, gt=0)
    """The volume at which all of the project's reserve is called, and in proportion below. Null is `procured_mw`."""
    price_limit: float = Field(9999.0, gt=0)
    """Activation prices are clipped to plus and minus this, EUR/MWh. Assumed."""
    samples: int = Field(100, ge=2, le=100_000)
    """Of activation, for `firmcap storage`. A study draws `case.samples`."""
    seed: int = Field(0, ge=0, lt=2**63)
    shortfall_penalty: NotNegative = 100.0
    """EUR per MW and hour of sold reserve that a store cannot back, on top of the lost payment. Assumed."""
    margins: list[tuple[NotNegative, NotNegative]] = Field([(0.0, 0.25), (0.05, 0.25), (0.2, 0.25)], min_length=1)
    """The committed policy chooses among these margins, per MW of reserve: spare MW, and spare MWh."""
    training_samples: int = Field(16, ge=1)
    """Samples on which it chooses. They are not among those on which it is scored."""


class Levy(Section):
    """A levy or grid fee on the energy that a store draws."""

    eur_per_mwh: NotNegative
    exempt: list[str] = Field(default_factory=list)
    """Technologies that do not pay it."""
    exempt_years: int | None = Field(None, ge=1)
    """For how many years of operation; null is for ever."""


class Project(Section):
    """A plant to value. A null takes the technology's value."""

    technology: str = "li_ion"
    power_mw: float | None = Field(None, gt=0, le=1e6)
    energy_mwh: float | None = Field(None, gt=0, le=1e9)
    """What a full store delivers."""
    efficiency: float | None = Field(None, gt=0, le=1)
    variable_cost: NotNegative | None = None
    investment_eur_per_kw: float | None = Field(None, gt=0)
    """For the whole plant, in place of Table 18's in all three cost cases."""


class CapacityMarket(Section):
    """The terms of a project's capacity contract."""

    price: NotNegative
    """EUR per firm MW and year."""
    required_hours: float = Field(8.0, gt=0)
    """The discharge duration that earns a store full credit."""
    derating: Share | None = None
    """Firm MW per MW, in place of that by duration."""
    strike_price: NotNegative | None = None
    """Of the reliability option, EUR/MWh; null is no option."""
    empty_store_risk: Literal["regulator", "operator"] = "regulator"
    contract_years: int = Field(Rules().contract_years, ge=1)
    """For how many years of operation `price` is paid and the option binds. Assumed."""
    later_price: NotNegative | None = None
    """Of the yearly contracts after that, on the same other terms; null is the config's `later_capacity_price`."""


class SampleWeek(Section):
    """The week of StRe@M's chapter 10, on a study's prices."""

    model: Literal["planner", "agents", "equilibrium"] | None = None
    """Null is the agents, whose prices include start-up costs, or else the scenario's first model."""
    scenario: Name | None = None
    """Null is the baseline."""
    zone: Name | None = None
    """Null is DE, or else the study's first zone."""
    year: int | None = None
    """Null is the last milestone, in which the default study has 80% renewables."""
    first_day: int = Field(32, ge=1, le=359)
    """Of the year: 1 February."""
    samples: int = Field(8, ge=2, le=100)
    """Of activation, as in StRe@M."""
    year_with_reserve: bool = True
    """Whether the project also sells aFRR, under `reserve.products`, when the whole year is valued."""
    products: list[str] = Field(["unrestricted", "de_2015", "de_2024"], min_length=1)
    """The week is valued under each. The figures and tables show the first."""


def _table_18(*rows: tuple[float, float, float]) -> dict[str, dict[str, float]]:
    columns = zip(("low", "base", "high"), zip(*rows, strict=True), strict=True)
    return {case: dict(zip(Costs.model_fields, column, strict=True)) for case, column in columns}


_WACC = (0.04, 0.05, 0.06)
_HYDRO_COSTS = ((4, 5, 6), (40, 50, 60), (60, 60, 60), (0, 0, 0), (0.0025, 0.005, 0.01), _WACC)
_HYDRO = {"hours": 8, "efficiency": 0.8, "response_s": 60, "energy_cost_share": 0.2}
_BATTERY = {"power_mw": 1, "regulates": [(-1, 1)], "response_s": 1}
_BATTERY_LIFE = ((0.25, 0.5, 1), (20, 25, 30))

_TECHNOLOGIES = {
    "li_ion": {"label": "Lithium-ion", "hours": 2, "efficiency": 0.9, "energy_cost_share": 0.8}
    | _BATTERY
    | _table_18((782, 1384, 2013), *_BATTERY_LIFE, (3, 5, 7), (0.15, 0.29, 0.43), (0.02, 0.025, 0.03), _WACC),
    "vanadium_flow": {"label": "Vanadium flow", "hours": 2, "efficiency": 0.75, "energy_cost_share": 0.5}
    | _BATTERY
    | _table_18(
        (996, 1053, 1284), *_BATTERY_LIFE, (6, 8, 10), (0.12, 0.14, 0.2), (0.02, 0.0277, 0.03), (0.03, 0.04, 0.06)
    ),
    "fixed_speed_hydro": {"label": "Fixed-speed pumped hydro", "power_mw": 252, "regulates": [(0.3, 1)]}
    | _HYDRO
    | _table_18((828, 1274, 1911), *_HYDRO_COSTS),
    "variable_speed_hydro": {
        "label": "Variable-speed pumped hydro",
        "power_mw": 255.5,
        "regulates": [(0.3, 1), (-1, -0.6)],
    }
    | _HYDRO
    | _table_18((870, 1338, 2007), *_HYDRO_COSTS),
    "gas_turbine": {"label": "Gas turbine", "power_mw": 51, "hours": None, "variable_cost": 95}
    | {"runs_like": "ocgt", "regulates": [(0.4, 1)], "response_s": 120}
    | _table_18(
        (826, 950, 1188), (0.75, 1, 1.5), (20, 25, 30), (10, 15, 20), (0.1, 0.15, 0.2), (0.02, 0.04, 0.06), _WACC
    ),
}


def _todays(
    label: str, year: int, hours: float, per_kw: float, per_kwh: float, upkeep: float, life: int
) -> dict[str, Any]:
    """Assumed: the low and high cases are a fifth off, and the cost of capital is 6, 7 and 8%."""
    total = per_kw + hours * per_kwh
    rows = ((0.8 * total, total, 1.2 * total), (1, 1, 1), (life,) * 3, (life,) * 3, (0, 0, 0))
    named = {"label": f"{label} of {year}", "cost_year": year, "hours": hours, "energy_cost_share": 1 - per_kw / total}
    return named | _BATTERY | _table_18(*rows, (upkeep / total,) * 3, (0.06, 0.07, 0.08))


# Lithium-ion is from the Danish Energy Agency's data sheets of May 2025, in EUR of 2020. Its 5,000 and 6,000 cycles are
# assumed to take a fifth of the energy, and time 0.5% a year. Iron-air is from PyPSA's technology-data.
_TECHNOLOGIES |= {
    "li_ion_2025": _todays("Lithium-ion", 2025, 4, 86, 245, 8.4, 15)
    | {"efficiency": 0.91, "ageing": {"per_year": 0.005, "per_cycle": 0.2 / 5000}},
    "li_ion_2030": _todays("Lithium-ion", 2030, 4, 84, 195, 8.1, 20)
    | {"efficiency": 0.91, "ageing": {"per_year": 0.005, "per_cycle": 0.2 / 6000}},
    "iron_air_2030": _todays("Iron-air", 2030, 100, 0, 21.03, 21, 17)
    | {"efficiency": 0.43, "ageing": {"per_year": 0.005}},
}

# Tables 12 to 14 of StRe@M, which values energy payments only.
_DE_2015: dict[str, Any] = {
    "afrr": {"min_bid_mw": 5, "block_h": 12, "first_block_h": 8, "sustain_h": 4, "response_s": 300},
    "fcr": {"min_bid_mw": 1, "block_h": 168, "sustain_h": 0.25, "response_s": 30, "symmetric": True},
    "mfrr": {"min_bid_mw": 5, "block_h": 4, "sustain_h": 0.25, "response_s": 900},
}
_PRODUCTS = {
    "de_2015": _DE_2015,
    # The capacity prices are the means of 2024 by block, from regelleistung.net. The rest is assumed.
    "de_2024": {
        "afrr": {"min_bid_mw": 1, "block_h": 4, "sustain_h": 1, "response_s": 300}
        | {"capacity_price_up": [4.9, 9.6, 17.0, 10.1, 21.3, 15.9]}
        | {"capacity_price_down": [7.4, 6.3, 13.5, 26.6, 8.7, 2.5]},
        "fcr": {"min_bid_mw": 1, "block_h": 4, "sustain_h": 0.25, "response_s": 30, "symmetric": True},
        "mfrr": {"min_bid_mw": 1, "block_h": 4, "sustain_h": 1, "response_s": 750},
    },
    # As in StRe@M's own allocator, which moves between the markets every quarter hour.
    "unrestricted": merged(_DE_2015, {"afrr": {"min_bid_mw": 0, "block_h": 0.25, "first_block_h": 0, "sustain_h": 0}}),
}

# The levies and exemptions of StRe@M's section 7.4. It gives no rates: these are assumed, for a large user in 2016.
_PUMPED = ["fixed_speed_hydro", "variable_speed_hydro"]
_LEVIES = {
    "eeg": {"eur_per_mwh": 63.5, "exempt": ["li_ion", "vanadium_flow", *_PUMPED]},
    "grid_fee": {"eur_per_mwh": 10.0, "exempt": _PUMPED, "exempt_years": 20},
    "concession": {"eur_per_mwh": 1.1},
    "chp": {"eur_per_mwh": 0.4},
    "stromnev": {"eur_per_mwh": 0.5},
    "offshore": {"eur_per_mwh": 0.3},
    "ablav": {"eur_per_mwh": 0.1},
}


class ValuationConfig(Section):
    """The markets, costs and levies of a valuation, and what a study values."""

    technologies: dict[Name, Technology] = Field(default_factory=dict)
    """Laid over the presets."""
    products: dict[Name, Products] = Field(default_factory=dict)
    """Laid over `de_2015`, `de_2024` and `unrestricted`."""
    levies: dict[Name, Levy] = Field(default_factory=dict)
    """Laid over the German levies of 2016."""
    charge_levies: bool = False
    """StRe@M lists them but does not charge them."""
    cost_case: CostCase = "base"
    """The column of Table 18 for the profit. NPV and IRR are given for all three."""
    interest_during_construction: bool = True
    """False takes the plant as built overnight."""
    later_capacity_price: NotNegative | None = None
    """EUR per firm MW and year once the first contract has ended. Assumed: null is the zone's mean over all years of
    a study's outcome, or else 0."""
    reserve: ReserveConfig = ReserveConfig()

    enabled: bool = True
    """Whether a study includes the valuation. This and the keys below are not read by `firmcap storage`."""
    projects: list[Project] = Field(
        [
            Project(technology="variable_speed_hydro"),
            Project(technology="fixed_speed_hydro"),
            Project(technology="li_ion", power_mw=10),
            Project(technology="vanadium_flow", power_mw=10),
            Project(technology="gas_turbine"),
        ],
        min_length=1,
    )
    case: SampleWeek = SampleWeek()
    zones: list[Name] | None = Field(None, min_length=1)
    """Where the market designs are compared; null is the first zone that ever has a capacity market."""
    models: list[Literal["planner", "agents", "equilibrium"]] = Field(["planner", "agents"], min_length=1)
    """On whose prices. The equilibrium's are means over outages, which understate what a store earns and pays back."""

    @model_validator(mode="before")
    @classmethod
    def _over_the_presets(cls, values: Any) -> Any:
        return _over({"technologies": _TECHNOLOGIES, "products": _PRODUCTS, "levies": _LEVIES}, values)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        uses: list[tuple[str, str, Mapping[str, Any]]] = [
            ("reserve.products", self.reserve.products, self.products),
            *(("case.products", name, self.products) for name in self.case.products),
            *(("projects", project.technology, self.technologies) for project in self.projects),
            *((f"levies.{k}.exempt", name, self.technologies) for k, v in self.levies.items() for name in v.exempt),
        ]
        for field, name, valid in uses:
            if name not in valid:
                raise ValueError(f"{field}: unknown name '{name}'; {nearest(name, valid)}")
        if len(set(self.case.products)) < len(self.case.products):
            raise ValueError("case.products: list each once")
        return self
