"""The market rules of each zone."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from firmcap.config.base import Name, Section, merged, read_yaml
from firmcap.errors import InputError

MechanismName = Literal["energy_only", "strategic_reserve", "central_buyer", "capacity_pot"]
PresetName = Literal["great_britain", "belgium", "italy", "ireland", "poland", "france", "germany"]
PRESETS: tuple[PresetName, ...] = get_args(PresetName)

_DERATING_KEYS = ("derating", "required_hours", "derating_table", "storage_derating")
_FIRM_CAPACITY_KEYS = ("firm_ratio", *_DERATING_KEYS, "strike_technology")
_STRIKE_KEYS = ("strike_price", "strike_factor")
_AUCTION_KEYS = (
    *(*_STRIKE_KEYS, "strike_efficiency", "strike_adder", "strike_floor", "empty_store_risk", "stop_loss"),
    *("penalty_price", "penalty_hours", "penalty_limit", "contract_years", "contract_years_of", "lead_years"),
    *("currency", "exchange_rate", "demand_curve", "demand_curve_width", "net_cone", "expected_scarcity_h"),
    *("new_cap", "existing_cap", "existing_cap_on", "pricing", "bid_mark_up", "co2_limit_g_per_kwh"),
    *("co2_limit_kg_per_kw", "foreign", "entry_mw", "derive_entry", "entry_share"),
)
MECHANISM_KEYS: dict[MechanismName, tuple[str, ...]] = {
    "energy_only": (),
    "strategic_reserve": ("reserve_mw", "reserve_technology"),
    "central_buyer": (*_FIRM_CAPACITY_KEYS, "lole_standard_h", *_AUCTION_KEYS),
    "capacity_pot": (*_FIRM_CAPACITY_KEYS, "pot_eur"),
}
"""The keys that belong to each mechanism. What they do is in `market.mechanisms`."""
DERIVED_KEYS = ("derating", "lole_standard_h")
"""Those that a model cannot honour without a regulator."""
_RULE_BOOK_KEYS = ("mechanism", *_DERATING_KEYS, "strike_technology", *_AUCTION_KEYS)
"""A preset decides all of these. It leaves the target to the user."""
_ALTERNATIVES = (_STRIKE_KEYS, ("demand_curve", "demand_curve_width"), ("penalty_price", "penalty_hours"))
"""Two ways of giving one rule. Whoever overrides the one is rid of the other."""

Share = Annotated[float, Field(ge=0, le=1)]


class CurvePoint(Section):
    """A point of the demand curve: at `share` of the target and `mw` more, the buyer pays `price` or `net_cones`."""

    share: float = Field(default=1.0, ge=0)
    """Of the target. With 0, `mw` is the whole volume."""
    mw: float = 0.0
    """Firm MW more, or fewer if negative."""
    price: float | None = Field(default=None, ge=0)
    """Per firm MW and year, in the `currency`."""
    net_cones: float | None = Field(default=None, ge=0)
    """The price as a multiple of net CONE."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if (self.price is None) == (self.net_cones is None):
            raise ValueError("give one of price and net_cones")
        return self


class Rules(Section):
    """One zone's rules. Each mechanism reads only the values that belong to it."""

    preset: PresetName | None = None
    """A country's rule book for a central buyer. The keys that stand beside it override its values."""
    mechanism: MechanismName = "energy_only"
    firm_ratio: float = Field(default=1.0, ge=0)
    """Central buyer and pot: the firm capacity target over peak residual demand."""
    derating: Literal["duration", "efc", "table"] = "duration"
    """Credit storage by its hours over `required_hours`, by its marginal equivalent firm capacity, or by the tables."""
    required_hours: float = Field(default=8.0, gt=0)
    """The discharge duration that earns a store full credit."""
    derating_table: dict[str, Share] = Field(default_factory=dict)
    """With `derating: table`, the factor of each technology, or of all `demand_response`. Others go by duration."""
    storage_derating: dict[Annotated[float, Field(gt=0)], Share] = Field(default_factory=dict)
    """With `derating: table`, a store's factor by its hours: linear from zero through these, and then constant."""
    lole_standard_h: float | None = Field(default=None, gt=0)
    """Central buyer: set the target to meet this loss-of-load expectation, in place of `firm_ratio`."""
    strike_price: float | None = Field(default=None, ge=0)
    """Central buyer: the strike price of the reliability options, EUR/MWh."""
    strike_factor: float | None = Field(default=None, ge=0)
    """Central buyer: the strike price as a multiple of the variable cost of a new `strike_technology`."""
    strike_technology: str | None = "ocgt"
    """The new entrant that `strike_factor` and net CONE refer to; null is the plant of the lowest yearly cost."""
    strike_efficiency: float | None = Field(default=None, gt=0, le=1)
    """`strike_factor` multiplies that entrant's fuel and CO2 cost at this efficiency, in place of its variable cost."""
    strike_adder: float = Field(default=0.0, ge=0)
    """EUR/MWh on top of the strike price that `strike_factor` gives."""
    strike_floor: float = Field(default=0.0, ge=0)
    """The least strike price that `strike_factor` gives, EUR/MWh."""
    empty_store_risk: Literal["regulator", "operator"] = "regulator"
    """Who pays the option while a store is empty: the regulator, who excuses it, or its operator."""
    stop_loss: float | None = Field(default=None, gt=0)
    """The most that an option takes back in a year, as a multiple of the year's pay; null is no limit."""
    penalty_price: float = Field(default=0.0, ge=0)
    """EUR for each firm MWh that a contract fails to deliver in scarcity."""
    penalty_hours: float | None = Field(default=None, gt=0)
    """A penalty in proportion to the pay: this many hours undelivered cost a year's."""
    penalty_limit: float | None = Field(default=None, gt=0)
    """The most that penalties take in a year, as a multiple of the year's pay; null is no limit."""
    contract_years: int = Field(default=15, ge=1)
    """Central buyer: how long a new unit is paid the auction's price. Existing units get one year."""
    contract_years_of: dict[str, Annotated[int, Field(ge=1)]] = Field(default_factory=dict)
    """Other lengths, for new units of a technology or of a kind: `plant`, `storage` or `demand_response`."""
    lead_years: int | None = Field(default=None, ge=0)
    """From the auction to delivery. A unit that takes longer to build cannot bid; null is time enough for all."""
    currency: str = Field(default="EUR", pattern=r"^[A-Z]{3}$")
    """Of the prices per firm MW: the demand curve, net CONE and the caps. Prices per MWh are always in EUR."""
    exchange_rate: float = Field(default=1.0, gt=0)
    """Units of that currency per EUR."""
    demand_curve: list[CurvePoint] = Field(default_factory=list)
    """Central buyer: by rising volume. The first price is the auction's cap. With no points the target is fixed."""
    demand_curve_width: float = Field(default=0.0, ge=0, lt=1)
    """Central buyer: demand for capacity slopes over the target plus and minus this share; 0 is a fixed target."""
    net_cone: float | None = Field(default=None, gt=0)
    """The cost of new entry less its energy margin, per firm MW and year; null derives it from `strike_technology`."""
    expected_scarcity_h: float = Field(default=3.0, ge=0)
    """The hours a year at the price cap that a derived net CONE counts on, unless `lole_standard_h` gives them."""
    new_cap: float | None = Field(default=None, gt=0)
    """The highest price of the auction, per firm MW and year."""
    existing_cap: float | None = Field(default=None, ge=0)
    """The cap for existing units, per firm MW and year."""
    existing_cap_on: Literal["bid", "payment"] = "bid"
    """Existing units bid at most their cap and get the clearing price, or are paid at most their cap."""
    pricing: Literal["one_price", "pay_as_bid"] = "one_price"
    """Whether all winners get the clearing price, or each its own bid."""
    bid_mark_up: Share = 0.5
    """Assumed: under pay-as-bid, an agent adds this share of the gap between what it needs and the clearing price."""
    co2_limit_g_per_kwh: float | None = Field(default=None, ge=0)
    """Plant that emits more gets no contract."""
    co2_limit_kg_per_kw: float | None = Field(default=None, ge=0)
    """Existing plant gets one all the same if its own `co2_kg_per_kw`, a year, is known and no more than this."""
    foreign: Literal["none", "deducted", "bids"] = "none"
    """Each border's entry capacity is ignored, is taken off the target, or is open to bids of plant abroad."""
    entry_mw: dict[Name, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    """The maximum entry capacity from these neighbours, in firm MW."""
    derive_entry: bool = True
    """Whether a study derives that of other neighbours, as the mean import in the zone's short hours."""
    entry_share: Share = 0.5
    """Assumed: where entry capacity is neither given nor derived, it is this share of the border's import capacity."""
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
        """Whether the factors, the target or the entry capacities come from the adequacy model."""
        return self._uses("derating") or self._uses("lole_standard_h") or self.derives_entry

    @property
    def derives_entry(self) -> bool:
        return self._uses("foreign") and self.derive_entry

    def _uses(self, key: str) -> bool:
        """Whether `key` belongs to the mechanism and is not at its default. `derating` counts if it is derived."""
        value = getattr(self, key)
        in_use = value == "efc" if key == "derating" else value != _DEFAULTS[key]
        return key in MECHANISM_KEYS[self.mechanism] and in_use

    @model_validator(mode="before")
    @classmethod
    def _with_preset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("preset") not in PRESETS:
            return given
        book = {key: _DEFAULTS[key] for key in _RULE_BOOK_KEYS} | read_yaml(preset_path(given["preset"]))
        for alternatives in _ALTERNATIVES:
            if any(given.get(key, _DEFAULTS[key]) != _DEFAULTS[key] for key in alternatives):
                book |= {key: _DEFAULTS[key] for key in alternatives}
        # A table of stores is one curve, so its points are not mixed with the preset's.
        return merged(book | ({"storage_derating": {}} if "storage_derating" in given else {}), given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.strike_price is not None and self.strike_factor is not None:
            raise ValueError("give strike_price or strike_factor, not both (set the other to null)")
        if self.penalty_price and self.penalty_hours:
            raise ValueError("give penalty_price or penalty_hours, not both (set the other to 0 or null)")
        if self.demand_curve and self.demand_curve_width:
            raise ValueError("give demand_curve or demand_curve_width, not both (set the other to [] or 0)")
        for before, after in pairwise(self.demand_curve):
            prices = (before.price, after.price), (before.net_cones, after.net_cones)
            rises = any(a is not None and b is not None and b > a for a, b in prices)
            shrinks = after.share <= before.share and after.mw <= before.mw
            if rises or (shrinks and (after.share, after.mw) != (before.share, before.mw)):
                raise ValueError("demand_curve: from point to point the volume must rise and the price fall")
        return self

    def check_whole(self) -> None:
        """What only a zone's rules in full can show."""
        if self.mechanism != "central_buyer":
            return
        if self.existing_cap is not None and self.existing_cap_on == "payment" and not self.is_capped:
            raise ValueError(
                "existing_cap_on: a cap on payments needs one on the auction: give new_cap or demand_curve"
            )
        if self.currency == "EUR" and self.exchange_rate != 1:
            raise ValueError("exchange_rate: must be 1 where the currency is EUR")

    @property
    def is_capped(self) -> bool:
        """Whether the buyer would rather miss its target than pay any price."""
        return bool(self.demand_curve) or self.new_cap is not None


_DEFAULTS = {key: field.get_default(call_default_factory=True) for key, field in Rules.model_fields.items()}


def preset_path(name: str) -> Path:
    return Path(__file__).parent / "presets" / f"{name}.yaml"


def laid_over(base: Mapping[Any, Any], overrides: Mapping[Any, Any], in_design: bool = False) -> dict[Any, Any]:
    """`merged` for a study's values. Where `overrides` name a preset, it replaces the rule book that `base` has."""
    replaced = _RULE_BOOK_KEYS if in_design and overrides.get("preset") else ()
    result = {key: value for key, value in base.items() if key not in replaced}
    for key, value in overrides.items():
        both_mappings = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        merges = both_mappings and key != "storage_derating"
        result[key] = laid_over(result[key], value, in_design or key == "design") if merges else value
    return result


class ZoneRules(Rules):
    """The values in which one zone departs from the design's common rules."""

    @model_serializer(mode="wrap")
    def _only_what_was_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


_NO_DEPARTURE = ZoneRules()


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
        own = self.zones.get(zone, _NO_DEPARTURE)
        for alternatives in _ALTERNATIVES:
            if own.model_fields_set.intersection(alternatives):
                values |= {key: _DEFAULTS[key] for key in alternatives}
        values |= {key: getattr(own, key) for key in own.model_fields_set}
        if not self.capacity_mechanisms:
            values["mechanism"] = "energy_only"
        return Rules.model_construct(**values)

    def at_fixed_targets(self) -> "Design":
        """The design that a regulator assumes: each buyer takes its target at any price, and all entry capacity."""
        plain = {key: _DEFAULTS[key] for key in ("demand_curve", "demand_curve_width", "new_cap", "existing_cap")}

        def fixed(rules: Rules) -> dict[str, Any]:
            return plain | ({"foreign": "deducted"} if rules.foreign == "bids" else {})

        zones = {name: own.model_copy(update=fixed(own)) for name, own in self.zones.items()}
        return self.model_copy(update=fixed(self) | {"zones": zones})

    @model_validator(mode="after")
    def _each_zone_whole(self) -> Self:
        for zone in ("", *self.zones):
            try:
                self.rules(zone).check_whole()
            except ValueError as error:
                raise ValueError(f"zones.{zone}.{error}" if zone else str(error)) from None
        return self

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
