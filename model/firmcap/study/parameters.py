"""What a regulator publishes before an auction, for one zone at its reliability standard.

    standard = CONE / (VOLL - variable CONE)
    target   = plants at their expected availability + stores at their marginal EFC + the firm capacity still lacking
    price(Q) = (VOLL - variable CONE) * LOLE(Q)

The target is the zone's own capacity, as that of `study.efc` is: what imports bring is already taken off it.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from firmcap.adequacy import Fleet, Store
from firmcap.adequacy.at_standard import JUMP, AtStandard, at_standard
from firmcap.adequacy.risk import FEWEST_LOSSES
from firmcap.adequacy.sampled import Sampled
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design, Rules
from firmcap.errors import InputError
from firmcap.market.central_buyer import CentralBuyer
from firmcap.network.system import UNEQUAL_WEIGHTS, System
from firmcap.study.assessment import energy_limited
from firmcap.study.efc import own_firm_mw, terms_of

HOURS = (0.5, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 12.0)
_YEAR_H = 8760.0
_LEAST_CONE = 1000.0
"""EUR per MW and year. Less is probably a price per kW."""
_WORTH_SAYING = 0.1
"""A smaller relative difference gets no note."""


@dataclass(frozen=True)
class Costs:
    """CONE is in EUR per derated MW and year, and the others in EUR/MWh."""

    voll: float
    cone: float
    variable_cone: float = 0.0
    price_cap: float | None = None
    """The energy market's price in a shortage, if the demand curve is to be net of the rent that it pays."""

    def __post_init__(self) -> None:
        if not 0 < self.cone < math.inf:
            raise InputError(f"cone: must be above 0 and finite, not {self.cone:g}")
        if not 0 <= self.variable_cone < math.inf:
            raise InputError(f"variable_cone: must be at least 0 and finite, not {self.variable_cone:g}")
        least = f"the variable CONE of {self.variable_cone:g}"
        if not self.variable_cone < self.voll < math.inf:
            raise InputError(f"voll: must be above {least} and finite, not {self.voll:g}")
        if self.price_cap is not None and not self.variable_cone <= self.price_cap < self.voll:
            raise InputError(
                f"price_cap: must be at least {least} and below the VOLL of {self.voll:g}, at which no money is "
                f"missing, not {self.price_cap:g}"
            )

    @property
    def standard_h(self) -> float:
        return self.cone / (self.voll - self.variable_cone)

    @property
    def eur_per_short_hour(self) -> float:
        """What a firm MW is worth in an hour of shortage, beyond its running cost or what the energy market pays."""
        return self.voll - (self.variable_cone if self.price_cap is None else self.price_cap)


@dataclass(frozen=True)
class Parameters:
    """The fields are the keys of `firmcap parameters --json`. Each `_se` is one standard error."""

    zone: str
    voll: float
    cone: float
    variable_cone: float
    price_cap: float | None
    net_cone: float | None
    lole_standard_h: float
    lole_h: float
    """At the target."""
    lole_h_se: float
    target_mw: float
    target_mw_se: float
    target_with_imports_mw: float
    target_with_imports_mw_se: float
    plants_mw: float
    stores_mw: float
    stores_mw_se: float
    firm_mw: float
    firm_mw_se: float
    efficiency: float
    factors: dict[str, float]
    factors_se: dict[str, float]
    entry_capacity_mw: dict[str, float]
    entry_capacity_mw_se: dict[str, float]
    demand_curve: list[tuple[float, float]]
    demand_curve_se: list[float]
    """Of each price."""
    samples: int
    weather_years: int
    notes: list[str]


def parameters(
    system: System,
    fleet: Fleet,
    zone: str,
    costs: Costs,
    settings: AdequacyConfig,
    *,
    hours: Sequence[float] = HOURS,
    efficiency: float = 1.0,
    threads: int | None = None,
    exact: bool = False,
    step_mw: float | None = None,
) -> Parameters:
    """`fleet` is that of `system`, in all its weather years. `hours` and `efficiency` describe the stores to derate."""
    z, standard_h = fleet.position(zone), costs.standard_h
    if not fleet.load[..., z].max() > 0:
        raise InputError(f"zone: {zone} has no load, so it needs no capacity")
    if standard_h >= fleet.weights.sum():
        raise InputError(
            f"cone, voll: they give a standard of {standard_h:g} h, but the snapshots stand for only "
            f"{fleet.weights.sum():g} h"
        )
    new = [Store(f"{h:g}", 1.0, h, zone, efficiency) for h in dict.fromkeys(hours) if fleet.chronological]
    own = [r for r in fleet.resources if isinstance(r, Store) and fleet.position(r.zone) == z]
    found = at_standard(fleet, zone, standard_h, [*new, *own], settings, threads, exact, step_mw)
    plants = Sampled(_plants_mw(system, z), np.zeros_like(found.firm_mw.deviations))
    stores = sum(found.efc_mw[len(new) :], replace(plants, value=0.0))
    target = plants + stores + found.firm_mw
    with_imports = sum(found.entry_mw.values(), target)
    factors = {store.name: share for store, share in zip(new, found.efc_mw, strict=False)}
    curve, curve_se = demand_curve(costs, target.value, found.lole_h)
    return Parameters(
        zone=zone,
        **vars(costs),
        net_cone=None if costs.price_cap is None else costs.eur_per_short_hour * standard_h,
        lole_standard_h=standard_h,
        lole_h=found.lole_h[0].value,
        lole_h_se=found.lole_h[0].se,
        target_mw=target.value,
        target_mw_se=target.se,
        target_with_imports_mw=with_imports.value,
        target_with_imports_mw_se=with_imports.se,
        plants_mw=plants.value,
        stores_mw=stores.value,
        stores_mw_se=stores.se,
        firm_mw=found.firm_mw.value,
        firm_mw_se=found.firm_mw.se,
        efficiency=efficiency,
        factors={name: share.value for name, share in factors.items()},
        factors_se={name: share.se for name, share in factors.items()},
        entry_capacity_mw={name: mw.value for name, mw in found.entry_mw.items()},
        entry_capacity_mw_se={name: mw.se for name, mw in found.entry_mw.items()},
        demand_curve=curve,
        demand_curve_se=curve_se,
        samples=found.samples,
        weather_years=len(fleet.load),
        notes=[*_doubts(fleet, costs, settings, found), *_limits(fleet, zone, found, target.value)],
    )


def demand_curve(
    costs: Costs, target_mw: float, lole_h: Mapping[float, Sampled]
) -> tuple[list[tuple[float, float]], list[float]]:
    """The marginal value of reliability as (MW, price), and each price's error, from the LOLE by MW beyond the target.

    The LOLE crosses the standard at the target, even where it does so by a jump.
    """
    worth = costs.eur_per_short_hour
    points = [(target_mw + mw, worth * (lole.value if mw else costs.standard_h)) for mw, lole in lole_h.items()]
    return points, [worth * lole.se for lole in lole_h.values()]


def under_rules(found: Parameters, rules: Rules) -> Parameters:
    """With a rule book's demand curve, in EUR. Where that gives no net CONE, it is the one found, or else the CONE."""
    net_cone = rules.net_cone or (found.net_cone or found.cone) * rules.exchange_rate
    abroad = rules.foreign == "bids"
    target_mw = found.target_with_imports_mw if abroad else found.target_mw
    buyer = CentralBuyer(rules.model_copy(update={"net_cone": net_cone}))
    curve = buyer.demand(target_mw, lambda _: pd.Series({"capital_cost": found.cone}))
    note = f"The demand curve is the rule book's, about the target {'with imports' if abroad else 'of the zone itself'}"
    note += "; that target is bought at any price." if curve.is_fixed else ". Its volumes have that target's error."
    points = list(zip(curve.mw, curve.prices, strict=True))
    return replace(found, demand_curve=points, demand_curve_se=[0.0] * len(points), notes=[*found.notes, note])


def _plants_mw(system: System, zone: int) -> float:
    no_stores = pd.Series(0.0, energy_limited(system).index)
    terms = terms_of(system, Design(mechanism="central_buyer", derating="efc"), no_stores)
    return float(own_firm_mw(system, terms.factors).iloc[zone])


def _doubts(fleet: Fleet, costs: Costs, settings: AdequacyConfig, found: AtStandard) -> Iterator[str]:
    """What is amiss in this input or this sample."""
    lole, states, period_h = found.lole_h[0], found.samples * len(fleet.load), fleet.weights.sum()
    if costs.cone < _LEAST_CONE:
        yield f"CONE is taken as {costs.cone:g} EUR per MW and year. If that is per kW, multiply it by 1,000."
    if abs(period_h / _YEAR_H - 1) > 0.01:
        yield f"The snapshots stand for {period_h:,.6g} h, and are taken to hold all the shortages of one year."
    if not fleet.failing_units():
        yield "No unit can fail (forced_outage_rate), so the target holds no margin for outages."
    elif found.losses < min(FEWEST_LOSSES, states / 2):
        yield f"Only {found.losses} of {states} sample years lose load, so the errors are rough. Draw more samples."
    if settings.precision and found.samples >= settings.max_samples:
        yield f"Sampling stopped at {found.samples} samples, so the precision may not be reached."
    if lole.value < costs.standard_h / JUMP:
        yield (
            f"The LOLE jumps across the standard at the target, to {lole.value:.3g} h. Factors and entry capacities "
            "are those just short of the target, and may be very different beyond it. The errors are rough."
        )
    elif abs(found.avoided_h / lole.value - 1) > _WORTH_SAYING:
        cause = "also spares the stores" if found.avoided_h > lole.value else "is shared with neighbours that are short"
        yield (
            f"At the target, a firm MW is worth {found.avoided_h / lole.value:.2g} times as much to the zone as the "
            f"standard and the demand curve assume. By the usual formula it saves {lole.value:.3g} MWh a year, but "
            f"here it saves {found.avoided_h:.3g}, since it {cause}."
        )
    if not fleet.chronological:
        yield f"There are no derating factors: {UNEQUAL_WEIGHTS}."
    elif fleet.hours.min() > 1:
        yield f"No shortage is shorter than a step of {fleet.hours.min():g} h, so shorter stores may get too little."


def _limits(fleet: Fleet, zone: str, found: AtStandard, target_mw: float) -> Iterator[str]:
    """What the figures rest on."""
    if target_mw < 0:
        yield "The target is negative: imports, wind and sun alone more than meet the standard, so none need be bought."
    if (share := found.firm_mw.value / fleet.load[..., fleet.position(zone)].max()) > _WORTH_SAYING:
        yield f"The zone lacks {share:.0%} of its peak load. If storage fills much of that, its factors will be lower."
    elif share < -_WORTH_SAYING and found.entry_mw:
        yield f"The zone has {-share:.0%} of its peak load to spare. Its neighbours, too, are taken to do without that."
    yield "The target holds only with stores counted at their marginal EFC. Wind and sun lower it, and get no credit."
    if reserve_mw := fleet.reserve_mw.get(zone):
        yield f"The strategic reserve of {reserve_mw:,g} MW lowers the target, and is no part of it."
    if found.entry_mw:
        yield (
            "The target and the demand curve are for capacity within the zone. If foreign capacity may bid, buy the "
            "target with imports instead, or it counts twice. Neighbours are as given, not at a standard of their own, "
            "and borders never fail."
        )
    if len(fleet.load) == 1:
        yield "There is one weather year, so the errors leave out the weather, which usually matters more than outages."
