"""Solve a zone until its mechanism has settled and no store that was left out could profit."""

import logging
from dataclasses import replace

import pandas as pd

from firmcap.config.design import Design
from firmcap.config.equilibrium import EquilibriumConfig
from firmcap.equilibrium.zonal.mechanisms import expected_paybacks, most_firm, prices_of, solves
from firmcap.equilibrium.zonal.results import ZoneYear, read
from firmcap.equilibrium.zonal.shortlist import left_out_at_first, profitable
from firmcap.equilibrium.zonal.zone import Border, prepare
from firmcap.errors import SolveError
from firmcap.market.derating import FirmTerms
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import System

logger = logging.getLogger(__name__)


def settle(
    year: int, system: System, border: Border, design: Design, terms: FirmTerms, settings: EquilibriumConfig
) -> ZoneYear:
    """`system` holds one zone."""
    mechanism = mechanism_of(design, system.zones[0])
    target_mw = terms.target_mw[system.zones[0]] if mechanism.rules.pays_for_capacity else 0.0
    mechanism.check_feasible(target_mw, most_firm(system, terms))
    names, left_out = system.assets.index, left_out_at_first(system)
    if most_firm(system.only(names.difference(left_out)), terms) < most_firm(system, terms):
        left_out = left_out[:0]
    factors, excess, attempts = terms.factors.reindex(names).fillna(0.0), pd.Series(0.0, names), None
    for rounds in range(1, settings.max_rounds + 1):
        if attempts is None:
            zone = prepare(system.only(names.difference(left_out)), border, design.price_cap, settings)
            attempts = solves(zone, design, terms, settings, excess)
        settled = next(attempts)
        logger.debug("round %d: residual %.2g, %d stores left out", rounds, settled.residual, len(left_out))
        if len(left_out) and (settled.done or rounds == 1):
            prices = prices_of(zone, settled.operation, settled.answer)
            option, payback = expected_paybacks(system, zone, prices, terms, design)
            bonus = (factors * settled.capacity_price - payback).clip(lower=0.0)
            if len(joining := profitable(system, left_out, zone, settled, bonus)):
                left_out, excess, attempts = left_out.difference(joining), payback - factors * option, None
                continue
        if settled.done:
            found = read(year, zone, settled, design, terms, settings)
            built = found.built.reindex(names[system.assets["p_nom_extendable"]], fill_value=0.0)
            return replace(found, built=built, rounds=rounds)
    raise SolveError(
        f"the equilibrium has not settled in {settings.max_rounds} rounds (residual {settled.residual:.2g}); raise "
        "equilibrium.max_rounds, or equilibrium.elastic_share, without which prices jump"
    )
