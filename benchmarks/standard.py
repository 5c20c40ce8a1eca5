"""How far a reliability standard of CONE / (VOLL - variable cost) falls short of the first best.

    python benchmarks/standard.py

With one zone and plant only, that standard is the condition for the least expected cost. Here a central buyer with a
price cap of 3,000 EUR/MWh follows it, with derating by EFC, in a small system: alone, with storage, coupled to a second
zone that has the same standard, and with both. Each fleet is valued on the draws that it was planned on, so that the
differences are those of the rule and not of sampling. Every figure of the case is assumed.
"""

from functools import partial

import numpy as np
import pandas as pd
import pypsa

from firmcap.config.adequacy import AdequacyConfig, RegulatorConfig
from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.logs import log_to_stderr
from firmcap.network.extract import system_of
from firmcap.network.states import States
from firmcap.planner import Plan, plan
from firmcap.study.assessment import Assessor
from firmcap.study.efc_plan import plan_to_standard

VOLL, PEAKER_COST, VARIABLE_COST, OUTAGE_RATE = 17340.0, 47e3, 150.0, 0.05
STANDARD_H = PEAKER_COST / (1 - OUTAGE_RATE) / (VOLL - VARIABLE_COST)
HOURS, DRAWS = 2190, 1000
"""A winter quarter, which holds all the scarcity of its year."""


def case(zones: str, storage: bool) -> pypsa.Network:
    rng, hour = np.random.default_rng(0), np.arange(HOURS)
    network = pypsa.Network(snapshots=hour)

    def slow() -> np.ndarray:
        return np.convolve(rng.normal(size=HOURS + 47), np.ones(48) / 48**0.5, "valid")

    cold = slow()
    for k, zone in enumerate(zones):
        load = 7500 + 1500 * np.sin(hour * np.pi / 12 + k / 4) + 400 * cold + 250 * slow()
        network.add("Bus", zone)
        network.add("Load", zone, bus=zone, p_set=load)
        fails = {"bus": zone, "mean_time_to_repair": 40.0, "forced_outage_rate": OUTAGE_RATE}
        network.add("Generator", f"{zone} old", p_nom=8000, block_mw=400.0, marginal_cost=120, **fails)
        new = {"p_nom_extendable": True, "capital_cost": PEAKER_COST, "marginal_cost": VARIABLE_COST}
        network.add("Generator", f"{zone} peaker", block_mw=50.0, **new, **fails)
        if storage:
            store = {"max_hours": 4, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
            network.add("StorageUnit", f"{zone} store", bus=zone, p_nom_extendable=True, capital_cost=28e3, **store)
    if len(zones) > 1:
        network.add("Link", "A-B", bus0="A", bus1="B", p_nom=1500, p_min_pu=-1)
    return network


def compare(network: pypsa.Network) -> dict[str, float]:
    system, settings = system_of(network), PlannerConfig(every_state_up_to=0, rent_tolerance=0.01)
    states = States(system).to_invest_in(DRAWS)
    best = plan({0: system}, Design(price_cap=VOLL), settings, states={0: states})
    design = Design(mechanism="central_buyer", derating="efc", lole_standard_h=STANDARD_H)
    sampling = AdequacyConfig(samples=DRAWS, regulator=RegulatorConfig(lole_tolerance=0.03))
    assessor = Assessor(design, sampling, first_draw=states.draws.start)
    bought = plan_to_standard({0: system}, assessor, settings, model=partial(plan, states={0: states}))

    def cost(result: Plan, price_cap: float) -> float:
        return result.objective + (VOLL - price_cap) * result.years[0].expected.eeu_mwh.sum()

    investment = best.capacity @ system.assets["capital_cost"][best.capacity.index]
    figures = {"loss_%_of_investment": 100 * (cost(bought, design.price_cap) - cost(best, VOLL)) / investment}
    for name, result in (("first_best", best), ("standard", bought)):
        expected = result.years[0].expected
        figures |= {f"{name}_lole_h": expected.lole_h[:-1].mean(), f"{name}_eeu_mwh": expected.eeu_mwh.sum()}
        figures[f"{name}_mw"] = result.capacity.sum()
    return figures


def main() -> None:
    log_to_stderr()
    print(f"the standard is {STANDARD_H:.2f} h a year", flush=True)
    cases = {"plant only": ("A", False), "storage": ("A", True), "coupled": ("AB", False), "both": ("AB", True)}
    print(pd.DataFrame({name: compare(case(*kind)) for name, kind in cases.items()}).round(2).to_string())


if __name__ == "__main__":
    main()
