"""The capacity mechanisms, each as one `Mechanism`. A model gets a zone's object from `mechanism_of`."""

from functools import partial

from firmcap.config.design import Design, MechanismName
from firmcap.market.central_buyer import CentralBuyer
from firmcap.market.mechanism import Mechanism, entrant
from firmcap.network.system import System


class EnergyOnly(Mechanism):
    """Capacity earns only what it earns in the energy market."""

    supports_capacity = False

    def describe(self) -> str:
        return "energy-only market"


class StrategicReserve(Mechanism):
    """Plant held outside the market and run only for its own zone's unserved demand.

    The price stays at the cap while it runs, so it changes neither the dispatch nor the investment in the market.
    """

    @property
    def reserve_mw(self) -> float:
        return self.rules.reserve_mw

    def reserve_cost_and_co2(self, system: System, output_mwh: float) -> tuple[float, float]:
        if self.reserve_mw == 0:
            return 0.0, 0.0
        plant = entrant(system, self.rules.reserve_technology, "reserve_technology")
        cost = self.reserve_mw * plant["capital_cost"] + output_mwh * plant["marginal_cost"]
        return cost, output_mwh * plant["co2_t_per_mwh"]

    def describe(self) -> str:
        return f"strategic reserve of {self.reserve_mw:,g} MW"


class CapacityPot(Mechanism):
    """A fixed sum a year, shared among all firm capacity at `pot.pot_price`.

    By default the pot is the target times the yearly cost of the best new entrant, so that the price is above that
    cost when capacity is short of the target, and below it when there is more.
    """

    def pot_eur(self, system: System, target_mw: float) -> float:
        return (
            target_mw * self._entrant_cost(partial(entrant, system))
            if self.rules.pot_eur is None
            else self.rules.pot_eur
        )

    def describe(self) -> str:
        return f"capacity pot, {self._target_and_derating_in_words()}"


_BY_NAME: dict[MechanismName, type[Mechanism]] = {
    "energy_only": EnergyOnly,
    "strategic_reserve": StrategicReserve,
    "central_buyer": CentralBuyer,
    "capacity_pot": CapacityPot,
}


def mechanism_of(design: Design, zone: str) -> Mechanism:
    rules = design.rules(zone)
    return _BY_NAME[rules.mechanism](rules, design.price_cap)
