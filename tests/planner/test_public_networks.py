"""Published PyPSA networks. The hourly years are cut to a few days, which then stand for the year."""

import pandas as pd
import pytest

from firmcap.adequacy import read_fleet, simulate
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.inputs.networks import read_network, write_network
from firmcap.planner import plan_network, read_capacity_market, solved_network
from nodal_cases import firm_and_wanted, profits, stock_with_shedding

RATIO = {
    "earth-a-elec_s_10": None,
    "eur-base_s_4_elec": None,
    "eur-base_s_5_elec_1h": 6.0,
    "eur-base_s_6_elec_lvopt": 1.2,
    "gems-network_168_10_ext": 2.15,
    "microgrid-ALL_4N": 1.2,
    "pypsa-ac-dc-meshed": 1.2,
    "pypsa-model-energy": 1.5,
    "pypsa-scigrid-de": None,
    "pypsa-stochastic": 1.2,
    "pypsa-storage-hvdc": 1.2,
}
"""A firm ratio that binds, where firm capacity can be built."""


def cut(folder, name):
    n = read_network(folder / "networks" / f"{name}.nc")
    steps, most = len(n.snapshots), 4 if len(n.buses) > 100 else 48
    if steps > most:
        n.set_snapshots(n.snapshots[:most])
        n.snapshot_weightings[["objective", "generators"]] *= steps / most
    return n


@pytest.mark.parametrize("name", RATIO)
def test_the_cost_is_pypsas_and_the_fleet_can_be_scored(shared_data, tmp_path, name):
    n = cut(shared_data, name)
    plan = plan_network(n)
    assert plan.objective == pytest.approx(stock_with_shedding(n), rel=1e-6)
    write_network(solved_network(n, plan), tmp_path / "solved.nc")
    risk = simulate(read_fleet([tmp_path / "solved.nc"]), AdequacyConfig(samples=2))
    # Without outages, and without the grid's limits, no more is lost than in the plan.
    # The Italian plan leans on dischargers that cost nothing, which adequacy cuts to their chargers' size.
    assert "s_5" in name or risk.system["eeu_mwh"] <= plan.years[0].expected.eeu_mwh.sum() + 1e-3


@pytest.mark.parametrize("name", [name for name, ratio in RATIO.items() if ratio])
def test_targets_are_met_and_what_is_built_breaks_even(shared_data, name):
    n = cut(shared_data, name)
    solved = solved_network(n, plan_network(n, Design(mechanism="central_buyer", firm_ratio=RATIO[name]), zones="all"))
    awards, first = read_capacity_market(solved), n.get_scenario(n.scenarios[0]) if n.has_scenarios else n
    electric = first.buses.index[first.buses.carrier.isin(["AC", "DC", "electricity"])]
    firm, wanted = firm_and_wanted(solved, pd.Series("all", electric), RATIO[name])
    assert awards.price["all"] > 0
    assert awards.zones["firm_mw"]["all"] == pytest.approx(wanted["all"]) and firm["all"] > wanted["all"] * (1 - 1e-6)
    # Wind and sun are not paid, and are built for the target that they lower. Inflow and a first charge are free.
    units = first.storage_units
    given = units.index[(units.state_of_charge_initial > 0) | units.index.isin(first.storage_units_t.inflow.columns)]
    profit = profits(solved, awards).drop([*first.generators_t.p_max_pu, *given], errors="ignore")
    profit = profit.drop(first.storage_units_t.state_of_charge_set.columns, errors="ignore")
    profit = profit[profit.index.isin(awards.contracts.index)]
    assert len(profit) and profit.abs().max() < 1e-5
