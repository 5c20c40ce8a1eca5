"""Solve a group of periods again and again, until the shortlist is complete and the price terms have converged."""

import gc
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import linopy
import numpy as np
import pandas as pd

from firmcap.config.design import Design
from firmcap.config.planner import PlannerConfig
from firmcap.errors import SolveError
from firmcap.market.pot import pot_price
from firmcap.market.risk import premiums
from firmcap.network.system import Array
from firmcap.optimise.constraints.capacity import extra_income
from firmcap.optimise.constraints.demand_curve import curves_at
from firmcap.optimise.constraints.strike_price import payback_cost
from firmcap.optimise.model import build_model
from firmcap.optimise.period import POT_RANGE, Period
from firmcap.optimise.premiums import Risk
from firmcap.optimise.price_terms import RENT, PriceTerms, Search, mixture
from firmcap.optimise.rounds import Round, Sizes
from firmcap.optimise.sample import Rents, Sample
from firmcap.optimise.screening import screened
from firmcap.optimise.shortlist import SAFE, Shortlist
from firmcap.optimise.signals import Signals, profits, read_signals, scarcity_at_first
from firmcap.optimise.solve.methods import Solver
from firmcap.optimise.solve.program import Answer

logger = logging.getLogger(__name__)

POLISH = 1e-3
"""The last solve aims this far below the configured gap, so that what is not built comes out at nearly zero."""
_ESTIMATE = 1e-3
"""The gap of a round that only has to show roughly what prices will be."""
_NEARLY = 1.5
"""Tolerances. An estimate's fleet is a little off, so from here on the rounds are exact, and each can be the last."""
_MIXED_ROUNDS = 5
_ROUNDS_TO_THE_TOLERANCE = 2
_MOST_EXCUSED = 0.1
"""After those rounds a rent may also be off by what two states hold of it, up to this share of the yearly cost."""
_PATIENCE = 8
"""And after this many, up to twice that."""
_ROUNDS_ON_ONE_SAMPLE = 12
_FAR = 0.5
"""Windows that miss this share of a candidate's cost, after a correction, were found for too different a fleet."""
_POT = 0.1
"""Of the tolerance. A pot's price is followed more closely, since that takes few rounds."""
_CURVE = 0.5
"""The same for a demand curve, as a share of its highest price."""
_LARGE = 200_000  # columns


@dataclass(frozen=True)
class Hints:
    """What one solve can pass on to a similar one. Hints save rounds, and never change what is accepted."""

    candidates: pd.Index
    per_mw: pd.DataFrame | None = None
    """The price terms, by (year, asset)."""
    steps: int = 0
    """The time steps of the plan that they come from."""
    fleets: Mapping[int, "pd.Series[float]"] = field(default_factory=dict)
    samples: Mapping[int, Sample] = field(default_factory=dict)
    """Only for a plan in the same states."""
    staying: pd.Index | None = None
    """The plant that is unlikely to leave."""
    prices: Mapping[int, tuple[Array, Array]] = field(default_factory=dict)
    """By year, each zone's capacity price and R."""


def _centred(period: Period, prices: Array) -> Period:
    at = period.system.zones.get_loc
    return replace(period, curves={z: one._replace(near_price=prices[at(z)]) for z, one in period.curves.items()})


class FixedPoint:
    """After `run`, `last` is the converged round of `solver`'s model over `modelled`.

    A period whose year is in `samples` is solved in those states, and any other on its own steps.
    """

    def __init__(
        self,
        periods: Sequence[Period],
        design: Design,
        settings: PlannerConfig,
        hints: Hints | None,
        threads: int,
        samples: Mapping[int, Sample] | None = None,
    ) -> None:
        known = hints.prices if hints else {}
        periods = [_centred(period, known[period.year][0]) if period.year in known else period for period in periods]
        self.offered, self.design, self.settings, self.threads = list(periods), design, settings, threads
        self.samples, self._hinted = dict(samples or {}), hints is not None
        self._resumes = bool(known) and all(sample.capacity is not None for sample in self.samples.values())
        """Whether the hints hold converged terms in these windows, so that the first round may be the last."""
        self.shortlist = Shortlist(
            periods, settings.method != "direct", *((hints.candidates, hints.staying) if hints else ())
        )
        self.search = Search(periods, design, hints.per_mw if hints else None, {y: r for y, (_, r) in known.items()})
        self.rounds, self._sampled_in = 0, -_ROUNDS_TO_THE_TOLERANCE  # windows from the hints have had theirs
        self._history: list[Round] = []
        self._rents: dict[int, tuple[bytes, Rents]] = {}
        self._risks = {p.year: Risk(p, design) for p in periods if samples and samples[p.year].risk_aversion}
        for period in periods:
            if samples and samples[period.year].capacity is None and hints and period.year in hints.fleets:
                self._screen(period, hints.fleets[period.year])
            elif samples and not known and (capacity := (own := samples[period.year]).capacity) is not None:
                self._start_terms(period, own, capacity)
        self.periods = [self.samples[p.year].period(p, settings.time_steps) if samples else p for p in periods]

    @property
    def is_corrected(self) -> bool:
        return any(sample.is_corrected for sample in self.samples.values())

    def run(self, rough: bool = False, polish: bool = True) -> None:
        """Converge. A `rough` run is only for its hints, so it stops early and cannot fail to.

        Where the Monte Carlo has the last word, the rounds are estimates until one has nearly converged. Otherwise they
        are all solved to the gap, and the last is polished if `polish` is true.
        """
        settings = self.settings
        last_solve = not any(len(period.candidates) or len(period.exits) for period in self.periods)
        last_solve |= self._resumes and self.is_corrected
        for _ in range(settings.max_rounds):
            sampled = self.is_corrected or (rough and self.samples)
            tolerance = settings.rent_tolerance if sampled else settings.payback_tolerance
            tolerance *= 4 if rough else 1
            if rough or self.is_corrected:
                exact = not rough and (last_solve or self.rounds - self._sampled_in >= _PATIENCE)
                self._solve(settings.gap if exact else None, tolerance)
            else:
                exact = last_solve or not polish
                self._solve(settings.gap * (POLISH if last_solve and polish else 1), tolerance)
            # A new shortlist costs a solve from the start, and profits are no better known than the terms.
            gain = (
                max(settings.rent_tolerance, self.last.excess_error) if sampled else 0.01 if rough else settings.gap / 4
            )
            revised = self.shortlist.revise(self.last.profit, gain)
            revised |= self.shortlist.release(self.last.profit_of_staying, gain)
            if rough and self.samples and self._hinted:
                return  # a first fleet need not wait for the last candidates
            if revised and rough and self.shortlist.screens and self.shortlist.staying.empty:
                self.shortlist.staying = self._safe()
            # The terms of a first fleet are dropped once its stress is known.
            converged = self.last.excess_error <= tolerance or bool(rough and self.samples)
            if revised or not converged:
                self.search.update(self.last.found, self.last.counted)
            moved = self._follow_pots(_POT * tolerance)
            # New steps cost a solve from the start, so the curves are followed no closer than the terms are known.
            moved |= not rough and self._follow_curves(max(_CURVE * tolerance, self.last.excess_error))
            if (not rough and self._sample_again(converged)) or revised or moved:
                self._history = []
            elif converged:
                if rough or exact or self.solver.method == "direct":
                    return
                last_solve = True
                continue
            last_solve |= self.is_corrected and self.last.excess_error <= _NEARLY * tolerance
        if not rough:
            key = "rent_tolerance" if self.is_corrected else "payback_tolerance"
            raise SolveError(
                f"paybacks, rents, premiums and candidates did not converge in {settings.max_rounds} rounds: the "
                f"residual is {self.last.residual:.2g}, and planner.{key} is {tolerance:g}; raise planner.max_rounds"
                + (", or lower the aversion to risk" if self._risks else "")
            )

    def hints(self) -> Hints:
        per_mw = pd.DataFrame(self.last.found.per_mw.T, self.search.index)
        promising = self.shortlist.promising(
            self.last.profit, max((s.risk_aversion for s in self.samples.values()), default=0.0)
        )
        prices = {year: (seen.capacity_price, seen.option) for year, seen in self.last.signals.items()}
        return Hints(promising, per_mw, 0, self.last.fleets, self.samples, self._safe(), prices)

    def _safe(self) -> pd.Index:
        """The plant that is unlikely to leave."""
        return self.last.profit_of_staying.index[self.last.profit_of_staying > SAFE]

    def _follow_curves(self, tolerance: float) -> bool:
        """Centre the steps of the demand curves on their prices, if any result is off its curve. Returns whether."""
        last, program = self.last, self.solver.program
        found = [
            curves_at(p, program, last.answer.primal, last.signals[p.year].capacity_price, self.design, tolerance)
            for p in self.periods
        ]
        if moved := any(off for *_, off in found):
            for periods in (self.periods, self.offered):
                for k, (terms, curves, _) in enumerate(found):
                    periods[k] = replace(periods[k], terms=terms, curves=curves)
        return moved

    def _follow_pots(self, tolerance: float) -> bool:
        """Centre each pot's pieces on its firm capacity, where the dual is not yet its price. Returns whether."""
        moved, program = False, self.solver.program
        for k, period in enumerate(self.periods):
            for zone, pot in period.pots.items():
                firm_mw = self.last.answer.primal[program.columns(period.name(f"pot_{zone}"))].sum()
                dual = self.last.signals[period.year].capacity_price[period.system.zones.get_loc(zone)]
                if not abs(dual / pot_price(pot.eur, firm_mw) - 1) <= tolerance:
                    near_mw = max(firm_mw, pot.near_mw / POT_RANGE**2)
                    pots, moved = {**self.periods[k].pots, zone: pot._replace(near_mw=near_mw)}, True
                    self.periods[k], self.offered[k] = (replace(p[k], pots=pots) for p in (self.periods, self.offered))
        return moved

    def _sample_again(self, converged: bool) -> bool:
        """Draw outages and find windows for the last fleet, where the old ones do not serve. Returns whether."""
        last, age, changed = self.last, self.rounds - self._sampled_in, False
        missed = np.abs(last.error[RENT])
        beyond = np.where(last.counted[RENT], self.search.beyond_reach(last.found) - last.jumps, 0.0)
        for k, period in enumerate(self.offered):
            if sample := self.samples.get(period.year):
                at = self.search.index.get_level_values(0) == period.year
                own, out_of_reach = missed[at].max(initial=0.0), age > 1 and (beyond[at] > _MOST_EXCUSED).any()
                stuck = (
                    not converged
                    and own > self.settings.rent_tolerance
                    and (out_of_reach or age >= _ROUNDS_ON_ONE_SAMPLE)
                )
                far = age > 2 and (missed - last.jumps)[at].max(initial=0.0) > _FAR
                if stuck or far or not sample.holds_for(last.fleets[period.year]):
                    self._screen(period, last.fleets[period.year])
                    self.periods[k], changed = self.samples[period.year].period(period, self.settings.time_steps), True
        return changed

    def _screen(self, period: Period, capacity: "pd.Series[float]") -> None:
        logger.info(
            "%s: finding the stress in %d states", period.year or "solving", self.samples[period.year].states.count
        )
        sample, missed, rents = screened(self.samples[period.year], period, capacity, self.settings)
        if rents and sample.screenings == 1:
            self._start_terms(period, sample, capacity, rents)
        self.search.start_rents(period.year, missed)
        self.samples[period.year] = sample
        self._sampled_in = self.rounds

    def _start_terms(
        self, period: Period, sample: Sample, capacity: "pd.Series[float]", rents: Rents | None = None
    ) -> None:
        """Guess paybacks and premiums from the Monte Carlo's `rents` at the fleet for which the windows were found."""
        own = self.search.index.get_level_values(0) == period.year
        if rents is None and not (sample.is_corrected and (sample.risk_aversion or self.search.is_charged[own].any())):
            return
        rents = rents or sample.rents(capacity, period.system)
        rent, payback = (part.to_numpy() for part in scarcity_at_first(period, rents, self.design))
        merchant, contracted = (premiums(one, sample.risk_aversion) for one in (rent, rent - payback))
        option = rents.option_by_state.mean(axis=0)
        self.search.start_terms(period.year, option, payback.mean(axis=0), merchant, contracted)

    def _solve(self, aim: float | None, tolerance: float) -> None:
        """One round, to the gap `aim`, or without one as an estimate."""
        if not self._history:
            self.release()
            self.modelled = [
                period.without(self.shortlist.left_out).staying(self.shortlist.staying) for period in self.periods
            ]
            self.solver = self._new_solver()
        terms = self._terms(self.search.assumed)
        answer = self.solver.solve(terms, aim) if aim else self.solver.estimate(terms, _ESTIMATE)
        self.last = self._round(self.search.assumed, terms, answer)
        self._history = [*self._history[1 - _MIXED_ROUNDS :], self.last]
        if aim and self.last.excess_error > tolerance and len(self._history) > 2 and self.solver.program.linear:
            self.last = self._mixed(aim, tolerance) or self.last
        self.rounds += 1
        first = self.periods[0]
        logger.info(
            "%s on %d steps%s, round %d (%s): %d of %d candidates, %s, residual %.1e",
            ", ".join(str(period.year or "solving") for period in self.periods),
            len(first.system.hours),
            f" and {len(first.stress.system.hours)} of stress" if first.stress else "",
            self.rounds,
            self.solver.method,
            len(self.last.profit) - len(self.shortlist.left_out),
            len(self.last.profit),
            f"gap {self.solver.gap(self.last.terms, self.last.answer):.0e}" if aim else "an estimate",
            self.last.residual,
        )

    def _new_solver(self) -> Solver:
        return Solver(build_model(self.modelled, self.design.price_cap), self.settings, self.threads)

    def _signals(self, read: Callable[..., Signals], period: Period, answer: Answer, option: Array) -> Signals:
        """`read` is `read_signals`, but for the period and the assumed R."""
        return read(period, assumed_option=option)

    def _profits(self, signals: Mapping[int, Signals], terms: PriceTerms) -> pd.DataFrame:
        return profits(self.periods, signals, self.search.income(terms), self.search.hedges(terms))

    def release(self) -> None:
        """Two large models need not be in memory at once. A linopy model is full of cycles, so must be collected."""
        solver = self.__dict__.pop("solver", None)
        self.__dict__.pop("last", None)
        if solver is not None and len(solver.program.cost) > _LARGE:
            del solver
            gc.collect()

    def _terms(self, assumed: PriceTerms) -> list[linopy.LinearExpression]:
        model = self.solver.program.model
        contracts = payback_cost(model, self.modelled, self.search.contract_costs(assumed), assumed.option)
        return contracts + extra_income(model, self.modelled, self.search.income(assumed))

    def _round(self, assumed: PriceTerms, terms: list[linopy.LinearExpression], answer: Answer) -> Round:
        program, search = self.solver.program, self.search
        sizes, missed = Sizes.of(self.periods, program, answer), search.by_year(assumed.per_mw[RENT])
        signals, found_premiums, by_zone = {}, {}, []
        for period, option in zip(self.periods, assumed.option, strict=True):
            year, fleet = period.year, sizes.fleets[period.year]
            rents = self._monte_carlo(period, fleet)
            known = {"assumed_rent": missed[year], "fleet": fleet, "design": self.design, "rents": rents}
            signals[year] = self._signals(
                partial(read_signals, program=program, answer=answer, **known), period, answer, option
            )
            by_zone.append(2 * rents.jump if rents else np.zeros(len(option)))
            # Before there is a fleet, the bulk years stand for no states.
            if year in self._risks and (sample := self.samples[year]).capacity is not None:
                found_premiums[year] = self._risks[year].premiums(period, sample, signals[year], fleet, missed[year])
        found = search.found(signals, found_premiums, assumed)
        profit, would_be = self._profits(signals, assumed), self._profits(signals, found)
        hedges = search.hedges(found)
        gain = np.concatenate([signals[p.year].contract_gain(p.system.assets, hedges[p.year]) for p in self.periods])
        gain -= np.concatenate([signals[p.year].gain_abroad(p) for p in self.periods])
        hedged = np.concatenate([signals[p.year].is_hedged(p.system.assets, hedges[p.year]) for p in self.periods])
        found = replace(found, taken=found.taken * hedged)
        near = self.settings.rent_tolerance if self.is_corrected else self.settings.payback_tolerance
        counted = sizes.counted(search, self.shortlist, would_be["in_all"], gain, near)
        error, excused, jumps = search.error(assumed, found, counted), np.zeros(counted.shape), search.jumps(by_zone)
        if (age := self.rounds - self._sampled_in) >= _ROUNDS_TO_THE_TOLERANCE:
            excused[RENT:] = jumps.clip(max=_MOST_EXCUSED * (1 + age // _PATIENCE))
        new = profit["in_all"].drop([(p.year, name) for p in self.periods for name in p.existing]).droplevel(0)
        gains = new[~new.index.duplicated()], would_be["of_staying"].dropna().groupby(level=1).min()
        return Round(assumed, terms, answer, sizes.fleets, signals, found, *gains, counted, error, excused, jumps)

    def _monte_carlo(self, period: Period, fleet: "pd.Series[float]") -> Rents | None:
        year, key = period.year, fleet.to_numpy().tobytes()
        if year not in self.samples or not self.samples[year].is_corrected:
            return None
        if self._rents.get(year, (None,))[0] != key:
            self._rents[year] = key, self.samples[year].rents(fleet, period.system)
        return self._rents[year][1]

    def _mixed(self, aim: float, tolerance: float) -> Round | None:
        """A mix of the last rounds, if it is a fixed point and nearly as optimal as a round is asked to be."""
        weights = mixture([one.error for one in self._history])

        def mix(values: Sequence[np.ndarray]) -> np.ndarray:
            return np.asarray(sum(weight * value for weight, value in zip(weights, values, strict=True)))

        rounds = self._history
        if (np.abs(mix([one.error for one in rounds])) - self.last.excused).max() > tolerance:
            return None
        assumed = PriceTerms(mix([one.assumed.option for one in rounds]), mix([one.assumed.per_mw for one in rounds]))
        # The answers on both sides of a jump are equally good only very near it.
        distance = weights @ [np.abs(self.search.error(assumed, one.assumed, one.counted)).max() for one in rounds]
        if distance > tolerance:
            return None
        terms = self._terms(assumed)
        primal, dual = mix([one.answer.primal for one in rounds]), mix([one.answer.dual for one in rounds])
        answer = self.solver.certify(terms, primal, dual)
        if self.solver.gap(terms, answer) > min(30 * aim, self.settings.gap / 2):
            return None
        mixed = self._round(assumed, terms, answer)
        return mixed if mixed.excess_error <= tolerance else None
