"""The market rules of each zone."""

from collections.abc import Collection
from typing import Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from firmcap.config.base import Name, Section
from firmcap.errors import InputError

MechanismName = Literal["energy_only", "strategic_reserve", "central_buyer", "capacity_pot"]

_FIRM_CAPACITY_KEYS = ("firm_ratio", "derating", "required_hours", "strike_technology")
_OPTION_KEYS = ("strike_price", "strike_factor", "empty_store_risk")
MECHANISM_KEYS: dict[MechanismName, tuple[str, ...]] = {
    "energy_only": (),
    "strategic_reserve": ("reserve_mw", "reserve_technology"),
    "central_buyer": (*_FIRM_CAPACITY_KEYS, *_OPTION_KEYS, "lole_standard_h", "contract_years", "demand_curve_width"),
    "capacity_pot": (*_FIRM_CAPACITY_KEYS, "pot_eur"),
}
"""The keys that belong to each mechanism. What they do is in `market.mechanisms`."""


class Rules(Section):
    """One zone's rules. Each mechanism reads only the values that belong to it."""

    mechanism: MechanismName = "energy_only"
    firm_ratio: float = Field(default=1.0, ge=0)
    """Central buyer and pot: the firm capacity target over peak residual demand."""
    derating: Literal["duration", "efc"] = "duration"
    """Credit storage by its hours over `required_hours`, or by its marginal equivalent firm capacity."""
    required_hours: float = Field(default=8.0, gt=0)
    """The discharge duration that earns a store full credit."""
    lole_standard_h: float | None = Field(default=None, gt=0)
    """Central buyer: set the target to meet this loss-of-load expectation, in place of `firm_ratio`."""
    strike_price: float | None = Field(default=None, ge=0)
    """Central buyer: the strike price of the reliability options, EUR/MWh."""
    strike_factor: float | None = Field(default=None, ge=0)
    """Central buyer: the strike price as a multiple of the variable cost of a new `strike_technology`."""
    strike_technology: str = "ocgt"
    """The new entrant that `strike_factor` refers to."""
    empty_store_risk: Literal["regulator", "operator"] = "regulator"
    """Who pays the option while a store is empty: the regulator (case 2b) or the operator (case 2a)."""
    contract_years: int = Field(default=15, ge=1)
    """Central buyer: how long a new unit is paid the auction's price."""
    demand_curve_width: float = Field(default=0.0, ge=0, lt=1)
    """Central buyer: demand for capacity slopes over the target plus and minus this share; 0 is a fixed target."""
    reserve_mw: float = Field(default=0.0, ge=0)
    """Strategic reserve: the capacity held outside the market."""
    reserve_technology: str = "ocgt"
    """Strategic reserve: it costs and emits as a new plant of this technology."""
    pot_eur: float | None = Field(default=None, ge=0)
    """Capacity pot: EUR a year. By default, the target times the yearly cost of a new `strike_technology`."""
    fee_reference_price: float | None = Field(default=None, ge=0)
    """The inflexibility fee of a plant with no flexibility, EUR/MWh, under any mechanism; null is no fee."""
    fee_measure: Literal["hyperbolic", "exponential"] = "hyperbolic"
    """Inflexibility fee: the flexibility of a plant that starts in t hours is 1 / (1 + t), or 2 to the power of -t."""

    @property
    def pays_for_capacity(self) -> bool:
        return "firm_ratio" in MECHANISM_KEYS[self.mechanism]

    @property
    def derives_terms(self) -> bool:
        """Whether the factors or the target come from the adequacy model."""
        return self._uses("derating") or self._uses("lole_standard_h")

    def _uses(self, key: str) -> bool:
        """Whether `key` belongs to the mechanism and is not at its default."""
        return key in MECHANISM_KEYS[self.mechanism] and getattr(self, key) != Rules.model_fields[key].default

    @model_validator(mode="after")
    def _one_strike(self) -> Self:
        if self.strike_price is not None and self.strike_factor is not None:
            raise ValueError("give strike_price or strike_factor, not both (set the other to null)")
        return self


class ZoneRules(Rules):
    """The values in which one zone departs from the design's common rules."""

    @model_serializer(mode="wrap")
    def _only_what_was_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class Design(Rules):
    """Rules common to all zones, and each zone's departures from them."""

    price_cap: float = Field(default=3000.0, gt=0)
    """The day-ahead price limit, at which the models shed load, EUR/MWh."""
    value_of_lost_load: float | None = Field(default=None, gt=0)
    """What unserved energy costs society, EUR/MWh, in `expected_cost`; null is the price cap."""
    capacity_mechanisms: bool = True
    """False makes every zone an energy-only market, whatever its `mechanism`."""
    zones: dict[Name, ZoneRules] = Field(default_factory=dict)
    """Per zone, any of the rules above except `price_cap`, `value_of_lost_load` and `capacity_mechanisms`."""

    @property
    def voll(self) -> float:
        """The value of lost load, EUR/MWh."""
        return self.value_of_lost_load or self.price_cap

    def rules(self, zone: str) -> Rules:
        values = {key: getattr(self, key) for key in Rules.model_fields}
        own = self.zones[zone].model_dump() if zone in self.zones else {}
        if own.keys() & {"strike_price", "strike_factor"}:
            values |= {"strike_price": None, "strike_factor": None}
        values |= own
        if not self.capacity_mechanisms:
            values["mechanism"] = "energy_only"
        return Rules(**values)

    def require(
        self,
        model: str,
        zones: Collection[str],
        mechanisms: Collection[str],
        without: Collection[str] = (),
        *,
        fee: bool = False,
    ) -> None:
        """Refuse what `model` cannot represent: another mechanism, a mechanism's key in `without`, or the fee."""
        advice = "leave this model out with `models:` in the scenario"
        for zone in zones:
            rules = self.rules(zone)
            if rules.mechanism not in mechanisms:
                raise InputError(f"design.mechanism: the {model} model has no {rules.mechanism} ({zone}); {advice}")
            if rules.fee_reference_price and not fee:
                raise InputError(
                    f"design.fee_reference_price: the {model} model has no inflexibility fee ({zone}); {advice}"
                )
            for key in filter(rules._uses, without):
                value = getattr(rules, key)
                raise InputError(f"design.{key}: the {model} model cannot represent {value} ({zone}); {advice}")
