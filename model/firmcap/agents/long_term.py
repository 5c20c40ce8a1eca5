"""The investors' long-term forecast: the margins and paybacks of later years, from what is known today.

Each later year is planned as a year of delivery is, from today's fleet less what retires by then. The last is planned
first, since those who enter in the others look ahead too.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from firmcap.agents.buyer import buyers_of
from firmcap.agents.candidates import Later, candidates_of, key_of
from firmcap.agents.planning import Known, Plan, Run, plan_year, with_fees
from firmcap.network.system import System

_SPACINGS = (1, 2, 4)
"""How many times `look_ahead_years` the forecast years lie ahead. Discounting makes the far ones count for less."""


def years_ahead(year: int, spacing: int, last_year: int) -> list[int]:
    """No input changes after the network's `last_year`, so one year beyond it stands for all."""
    return sorted({min(year + n * spacing, max(last_year, year) + spacing) for n in _SPACINGS})


def forecast_later(run: Run, today: System, systems: Mapping[int, Callable[[], System]], known: Known) -> Known:
    """`known` with a forecast for the candidates of `today`. `systems` give each later year with its entrants."""
    run, plans = replace(run, regulator=None), dict[int, tuple[System, Plan]]()
    then = replace(known, blocks=known.far_blocks)
    for year in sorted(systems, reverse=True):
        system = systems[year]()
        plan = plan_year(run, year, system, replace(then, later=_later(run, system, plans)), far=True)
        plan.warn(f"the long-term forecast for {year}")
        then = plan.remembered(then)
        known = known if plans else replace(known, far_blocks=then.blocks)
        plans = {year: (system, plan)} | plans
    return replace(known, later=_later(run, today, plans))


def still_ahead(later: Later, year: int, spacing: int) -> Later:
    """Without the years that are too near for a forecast that has not seen the latest decisions."""
    return {key: [row for row in rows if row[0] - year >= spacing / 2] or rows[-1:] for key, rows in later.items()}


def _later(run: Run, system: System, plans: dict[int, tuple[System, Plan]]) -> Later:
    """What the candidates of `system` would earn in the years of the `plans`, with the efficiency of their vintage."""
    if not plans:
        return {}
    table, later = system.generators, Later()
    own = {key_of(one): one for one in candidates_of(with_fees(system, run.design), run.discount_rate, run.config)}
    for year, (future, plan) in plans.items():
        investors, position = plan.investors, plan.position
        buyers = {buyer.zone: buyer for buyer in buyers_of(future, run.design, plan.terms, {}, investors)}
        for index, entrant in enumerate(investors.candidates):
            if (old := own.get(key_of(entrant))) is None:
                continue
            unit = replace(entrant, efficiency=old.efficiency, discharge_h=old.discharge_h)
            if old.name in table.index and "efficiency" in table:
                worse = future.generators["efficiency"].loc[entrant.name] / table["efficiency"].loc[old.name]
                unit = replace(unit, marginal_cost=entrant.marginal_cost * np.nan_to_num(worse, nan=1.0))
            buyer = buyers.get(entrant.zone)
            payback = buyer.payback(investors, position, index) if buyer and index in buyer.derating else 0.0
            margin = sum(investors.earnings(position, unit)) + investors.offsets[index]
            later.setdefault(key_of(old), []).append([year, float(margin), float(payback)])
    return later
