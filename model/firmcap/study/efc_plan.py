"""The planner under `derating: efc` and `lole_standard_h`: fleet, marginal EFCs and firm targets, found in turn.

Each round plans under the current terms and assesses the fleets. It ends when, in each zone and milestone year,

    each store's factor is its marginal EFC in the planned fleet, within `factor_tolerance` and its error, and
    the LOLE is at the standard, within `lole_tolerance`; or below it, with no price for capacity or just beyond
    a jump across it.

A few GW of storage can take its marginal EFC from 1 to 0.2, so a plan under the last factors alone overshoots for ever.
The planner therefore also sees, as cuts, how the factors changed with storage in the earlier rounds: a bundle method.
Demand response that is limited in hours counts as a store throughout.

Entry capacities are derived in the same rounds. In these each buyer takes its target and counts on all imports; a last
plan then puts the terms to its demand curve, its caps and foreign bids. If nothing else is derived, one round will do.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import SolveError
from firmcap.market.derating import REACH, Cuts, FirmTerms, cut_to_reach, firm_terms, most_firm_mw, total_entry_mw
from firmcap.market.eligibility import barred
from firmcap.market.mechanisms import mechanism_of
from firmcap.network.system import Array, System
from firmcap.optimise.fixed_point import Hints
from firmcap.optimise.milestones import Milestones
from firmcap.optimise.pathway import Model
from firmcap.optimise.result import PlannedYear
from firmcap.planner import Plan, plan
from firmcap.study.assessment import Assessment, Assessor, energy_limited, has_standard, standards
from firmcap.study.efc import own_firm_mw, terms_of, with_foreign_bids, with_targets

logger = logging.getLogger(__name__)

_NO_PRICE = 0.01
"""A capacity price below this share of the cheapest candidate's yearly cost is the solver's zero."""
_LEAST_FACTOR = 0.005
"""Keeps a store eligible for a contract, so that a cut can credit it with more."""
_MEMORY = 5
_ALONG = (-1.0, -0.4, -0.15, 0.15, 0.4, 1.0)
"""Cuts stand at these shares of the way from the last fleet to each earlier one."""
_STEEPEST = 0.02
"""Of peak load: cuts change a factor by 1 over no less storage than this, so that outdated ones cannot pin it."""
_ALIKE = 0.01
"""Of peak load: fleets whose stores differ by less are alike."""
_ROUGHLY = 4.0
"""The first rounds end within this many tolerances."""
_ROUGH_GAP = 1e-3
_LEAST_CORRECTION = 0.001
"""Of peak load. Where a reservoir only just runs dry, the Monte Carlo's slope asks for next to nothing."""
_TARGET_TOLERANCE = 0.005
_ENTRY = 0.005
"""Of peak load: how far an entry capacity may still move, beyond twice its error."""
_SHOWN = 4


class _Point(NamedTuple):
    """A zone's stores in one round: their MW, and the factors found there."""

    mw: Array
    factors: Array
    se: Array | float = 0.0
    samples: int = 0


@dataclass
class _Zone:
    """What the rounds have shown of one zone in one milestone year."""

    stores: pd.Index
    peak_mw: float
    points: list[_Point]
    lacking_mw: float = 0.0
    step_size: float = 1.0
    missed_at_mw: float = -np.inf
    """The firm capacity of the last fleet that missed the standard."""

    def lole_error(self, ratio: float, firm_mw: float, tolerance: float) -> float:
        """Of an LOLE of `ratio` times the standard, in tolerances. None, just beyond a jump across the standard."""
        if ratio > 1:
            self.missed_at_mw = firm_mw
        elif 0 <= firm_mw - self.missed_at_mw <= 2 * _LEAST_CORRECTION * self.peak_mw:
            return 0.0
        return abs(ratio - 1) / tolerance

    def correction_mw(self, lacking_mw: float) -> float:
        """What to add to the target. More than is lacking if that falls slowly, as when neighbours then build less."""
        left = lacking_mw / self.lacking_mw if self.lacking_mw else 0.0
        self.step_size = min(1.5 * self.step_size, 4.0) if left > 0.5 else self.step_size if left > 0 else 1.0
        self.lacking_mw = lacking_mw
        return self.step_size * lacking_mw

    def error(self, factors: Array) -> float:
        """How far these factors lie from the marginal EFCs, beyond their standard errors.

        One sampled event more or less makes a marginal EFC jump, so between like fleets any value is one.
        """
        last = self.points[-1]
        alike = [
            point
            for point in self.points[-_MEMORY:]
            if point.samples == last.samples and np.abs(point.mw - last.mw).sum() <= _ALIKE * self.peak_mw
        ]
        least = np.min([point.factors - point.se for point in alike], axis=0)
        most = np.max([point.factors + point.se for point in alike], axis=0)
        return float(np.maximum(least - factors, factors - most).max(initial=0.0))

    def cuts(self) -> tuple[Array, Array]:
        """For each cut, what it adds to the stores' factors and to the target.

        Between the last fleet and an earlier one the factors are taken to change evenly, and each cut is a tangent of
        the quadratic that results. Only slopes are remembered: levels move with the neighbours' fleets.
        """
        *earlier, last = self.points
        changes, targets = [], []
        for point in earlier[-_MEMORY:]:
            slope, way = point.factors - last.factors, point.mw - last.mw
            if (bend := -float(slope @ way)) > 1e-6 * self.peak_mw:
                bend = max(bend, _STEEPEST * self.peak_mw * np.abs(slope).max() ** 2)
                for share in _ALONG:
                    changes.append(np.clip(last.factors + share * slope, _LEAST_FACTOR, None) - last.factors)
                    targets.append(changes[-1] @ last.mw - share**2 * bend / 2)
        return np.reshape(changes, (len(changes), len(self.stores))), np.array(targets)


@dataclass
class _Year:
    """The terms of one milestone year."""

    system: System
    assessor: Assessor
    zones: dict[str, _Zone] = field(default_factory=dict)
    short: set[str] = field(default_factory=set)
    """The zones that miss their standard with all that they can build."""
    entry_mw: "pd.Series[float] | None" = None
    _last: tuple[tuple[bytes, int], Assessment] | None = None

    def __post_init__(self) -> None:
        system, stores = self.system, energy_limited(self.system)
        first = firm_terms(system, self.assessor.design)
        self.store_factors, self.target_mw = first.factors[stores.index], first.target_mw
        self.wanted_h = standards(system.zones, self.assessor.design, self.assessor.settings)
        for zone in self.wanted_h.index:
            z = system.zones.get_loc(zone)
            own = stores.index[stores["zone"] == z]
            guess = _Point(stores["p_nom_min"][own].to_numpy(float), self.store_factors[own].to_numpy())
            self.zones[zone] = _Zone(own, system.load[:, z].max(), [guess])

    def terms(self, system: System, design: Design) -> FirmTerms:
        """For `system`, which may have its units merged."""
        assets, cuts = system.assets, {}
        terms = terms_of(system, design, self.store_factors, self.entry_mw)
        terms = with_targets(terms, design, with_foreign_bids(self.target_mw, terms, system, design))
        terms = cut_to_reach(terms, system, design)[0]
        most = REACH * most_firm_mw(terms, system, design)
        bound = [name for name in terms.target_mw.index if mechanism_of(design, name).must_meet_target]
        terms.target_mw[bound] = np.minimum(terms.target_mw[bound], most[bound])
        for name, zone in self.zones.items():
            changes, targets = zone.cuts()
            if len(targets):
                own = assets[assets["zone"] == system.zones.get_loc(name)]
                factors = pd.DataFrame(changes, columns=zone.stores).reindex(columns=own.index, fill_value=0.0)
                factors += terms.factors[own.index]
                reach = REACH * (factors * own["p_nom_max"]).sum(axis=1).to_numpy()
                reach = reach + total_entry_mw(terms.borders(system, design), name) if name in bound else np.inf
                cuts[name] = Cuts(factors, np.minimum(terms.target_mw[name] + targets, reach))
        return replace(terms, cuts=cuts)

    def revise(self, fleet: System, planned: PlannedYear, samples: int) -> dict[str, float]:
        """Move the terms to those that the planned fleet calls for. Returns each error, in tolerances."""
        design, limits, assets = self.assessor.design, self.assessor.settings.regulator, self.system.assets
        price, first = planned.contracts.price, self._last is None
        cheapest = assets["capital_cost"][assets["p_nom_extendable"]].min()
        priced = price.index[
            price > _NO_PRICE * np.nan_to_num(cheapest, nan=design.price_cap if len(planned.standing) else np.inf)
        ]
        found, errors = self._assess(fleet, samples, priced), {}
        for name in found.lacking_mw.index:
            zone = self.zones[name]
            if design.rules(name).derating == "efc":
                factors, se = found.stores.loc[zone.stores].to_numpy().T
                self.store_factors[zone.stores] = factors = factors.clip(min=_LEAST_FACTOR)
                zone.points.append(_Point(fleet.assets["p_nom"][zone.stores].to_numpy(float), factors, se, samples))
                if name in priced or first:
                    error = zone.error(planned.terms.factors[zone.stores].to_numpy())
                    errors[f"{name} factors off by {error:.2f}"] = error / limits.factor_tolerance
        for (name, neighbour), (mw, se) in found.entry.T.to_dict("list").items():
            off = abs(mw - (np.inf if self.entry_mw is None else self.entry_mw[name, neighbour]))
            errors[f"{name}'s entry capacity from {neighbour} moves"] = off / (
                2 * se + _ENTRY * self.zones[name].peak_mw
            )
        announced = terms_of(self.system, design, self.store_factors, self.entry_mw).target_mw
        self.entry_mw = found.entry["mw"]
        factors = terms_of(fleet, design, self.store_factors).factors
        own, most = own_firm_mw(fleet, factors), own_firm_mw(self.system, factors, "p_nom_max")
        unpaid = factors * factors.index.isin(barred(self.system, design))
        most -= own_firm_mw(self.system, unpaid, "p_nom_max") - own_firm_mw(fleet, unpaid)
        self.short = set()
        for name, lacking in found.lacking_mw.items():
            if has_standard(design, name):
                ratio = found.lole_h[name] / self.wanted_h[name]
                if lacking > 0 and own[name] > REACH**2 * most[name]:
                    self.short |= set() if ratio <= 1 + limits.lole_tolerance else {name}
                elif lacking > 0 or name in priced:
                    error = np.inf if first else self.zones[name].lole_error(ratio, own[name], limits.lole_tolerance)
                    if 1 < error < np.inf and abs(lacking) < (least := _LEAST_CORRECTION * self.zones[name].peak_mw):
                        lacking = np.copysign(least, ratio - 1)
                    lole = "" if first else f" at an LOLE of {found.lole_h[name]:.2f} h"
                    errors[f"{name} lacks {lacking:.0f} MW{lole}"] = error
                    lacking = self.zones[name].correction_mw(lacking)
                self.target_mw[name] = max(own[name] + lacking, 0.0)
            elif name in priced and design.rules(name).derating == "efc":
                # Cuts move the target with the factors, and here the firm ratio fixes it
                moved = planned.terms.target_mw[name] / min(announced[name], most[name]) - 1
                errors[f"{name} target off by {moved:.1%}"] = abs(moved) / _TARGET_TOLERANCE
        return errors

    def _assess(self, fleet: System, samples: int, priced: pd.Index) -> Assessment:
        key = (fleet.assets["p_nom"].to_numpy(float).tobytes(), samples)
        if self._last is None or self._last[0] != key:
            removable = [zone for zone in priced if has_standard(self.assessor.design, zone)]
            self._last = key, self.assessor.assess(fleet, samples, removable, near=self._last is not None)
        return self._last[1]


def plan_to_standard(
    systems: Mapping[int, System],
    assessor: Assessor,
    settings: PlannerConfig,
    *,
    model: Model = plan,
    start: Hints | None = None,
) -> Plan:
    """The `model` where a regulator derives the terms. `systems` hold single units, which are merged only to plan.

    The first rounds use few time steps and samples. The last use the study's own, as the assessor has them.
    """
    milestones = Milestones.merging(dict(systems), settings)
    design, assessor = assessor.design, replace(assessor, design=assessor.design.at_fixed_targets())
    zones = next(iter(systems.values())).zones
    years, limits = {year: _Year(system, assessor) for year, system in systems.items()}, assessor.settings.regulator
    finest = settings.time_steps or max(len(system.hours) for system in systems.values())
    final = (finest, assessor.settings.samples)
    stage = (min(limits.coarse_steps, finest), min(assessor.few_samples, assessor.settings.samples))
    books = [design.rules(zone) for zone in zones]
    differs = books != [assessor.design.rules(zone) for zone in zones]
    only_entry = not any(has_standard(design, zone) or design.rules(zone).derating == "efc" for zone in zones)

    def solved(under: Design, changes: dict[str, float], hints: Hints | None) -> Plan:
        return model(
            milestones.merged,
            under,
            settings.model_copy(update=changes),
            regulator=lambda year, system: years[year].terms(system, under),
            start=hints,
        )

    hints, kept = start, start.candidates if start else pd.Index([])
    for rounds in range(1, limits.max_rounds + 1):
        steps, samples = stage
        rough: dict[str, float] = {"time_steps": steps} if steps < finest else {}
        if stage != final or only_entry:
            rough |= {"rent_tolerance": _ROUGHLY * settings.rent_tolerance, "gap": max(settings.gap, _ROUGH_GAP)}
        planned = solved(assessor.design, rough, hints)
        errors = {
            f"{year} {what}": error
            for year, state in years.items()
            for what, error in state.revise(milestones.fleet(year, planned), planned.years[year], samples).items()
        }
        if only_entry:
            logger.info("entry capacities derived (%d steps, %d samples)", *stage)
            return solved(design, {}, planned.hints)
        worst = sorted((what for what in errors if errors[what] > 1), key=lambda what: -errors[what])
        remaining = "; ".join(worst[:_SHOWN]) + (f"; and {len(worst) - _SHOWN} more" if len(worst) > _SHOWN else "")
        logger.info(
            "the regulator's factors and targets, round %d (%d steps, %d samples): %s",
            rounds,
            *stage,
            remaining or "converged",
        )
        if stage == final and not remaining:
            for year, state in years.items():
                for zone in sorted(state.short):
                    logger.warning("%s misses its reliability standard in %d, and can build nothing more", zone, year)
            return solved(design, {}, planned.hints) if differs else planned
        hints = planned.hints
        if stage == final or max(errors.values(), default=0.0) <= _ROUGHLY:
            # Coarse steps miss what daily cycles pay for, and each candidate that is found late costs a full solve.
            stage, kept = final, kept.union(hints.candidates)
            hints = replace(hints, candidates=kept)
    raise SolveError(
        f"the fleet and the regulator's terms did not converge in {rounds} rounds ({remaining}); "
        "raise adequacy.regulator.max_rounds, its tolerances, or adequacy.samples"
    )
