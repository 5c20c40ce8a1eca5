"""The run over the years, with its long-term forecasts and its checkpoints."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import pypsa
import xarray as xr

from firmcap.agents.checkpoint import Checkpoint, fingerprint
from firmcap.agents.long_term import forecast_later, still_ahead, years_ahead
from firmcap.agents.named_strategies import strategies_of
from firmcap.agents.planning import Known, Run
from firmcap.agents.strategies import Strategies
from firmcap.agents.world import World
from firmcap.agents.year import EXTRAS, State, check_system, run_year
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.agents import AgentsConfig
from firmcap.config.design import DERIVED_KEYS, Design
from firmcap.config.states import StatesConfig
from firmcap.errors import InputError
from firmcap.market.derating import Regulator
from firmcap.market.eligibility import describe_eligibility
from firmcap.network.system import System
from firmcap.network.years import system_in_year
from firmcap.outcome import assemble

logger = logging.getLogger(__name__)


def simulate(
    network: pypsa.Network,
    design: Design,
    config: AgentsConfig | None = None,
    *,
    years: Sequence[int],
    discount_rate: float,
    scenario: str = "agents",
    strategies: Strategies | None = None,
    regulator: Regulator | None = None,
    checkpoint: str | Path | None = None,
    checkpoint_key: str = "",
    states: StatesConfig | None = None,
    adequacy: AdequacyConfig | None = None,
) -> xr.Dataset:
    """Simulate a study network in every year from the first to the last of `years`, and return the outcome.

    `regulator` gives the terms of each auction in place of `derating.firm_terms`. With a `checkpoint` folder, each
    finished year is kept there, and a run with the same inputs goes on after the last. Your own strategies or
    regulator cannot be compared with an earlier run's, so they need a `checkpoint_key` that changes when they do.
    Without `strategies`, those that `config.strategies` names are used, and these need no key.

    With `config.in_states` and `states.invest`, the agents live in the `states`, with the outages of `adequacy`.
    """
    config = config or AgentsConfig()
    named_code = "" if strategies else config.strategies.fingerprint()
    run = Run(design, config, discount_rate, strategies or strategies_of(config), regulator)
    unsupported = () if regulator else DERIVED_KEYS
    mechanisms = ("energy_only", "strategic_reserve", "central_buyer")
    design.require("agents", network.buses.index, mechanisms, unsupported, fee=True)
    if not len(years):
        raise InputError("years: the agents need at least one")
    span = range(int(min(years)), int(max(years)) + 1)
    if len(span) > 1 and any(design.rules(zone).fee_reference_price for zone in network.buses.index):
        logger.warning("agents %s: investors count on paying the inflexibility fee, not on reserve payments", scenario)
    vintages = _vintages(network) or [span.start]
    states, adequacy = states if config.in_states and states and states.invest else None, adequacy or AdequacyConfig()
    typical = vintages[len(vintages) // 2]
    _check_premiums(network, system_in_year(network, typical, [typical]), config)
    describe_eligibility(system_in_year(network, span.start, [span.start]), design, derives=bool(regulator))
    if states:
        run = replace(run, world=World.of(network, system_in_year(network, typical, []), states, adequacy))
    outcomes: list[xr.Dataset] = []
    store, state = None, State()
    if checkpoint is not None:
        if (regulator or strategies not in (None, Strategies())) and not checkpoint_key:
            raise InputError("checkpoint_key: is needed to keep checkpoints with your own strategies or regulator")
        settings = [design.model_dump(), run.config.model_dump(), discount_rate, span.start, checkpoint_key, named_code]
        if states:
            weather = {" ".join(key): float(years.sum()) for key, years in run.world.weather.items()}
            settings += [states.model_dump(), adequacy.model_dump(), weather]
        store = Checkpoint(Path(checkpoint), fingerprint(network, settings))
        outcomes, saved = store.load(span)
        if saved:
            state = State.restored(saved)
            logger.info("agents %s: resuming after %d", scenario, span[len(outcomes) - 1])

    network = network.copy()
    for year in span[len(outcomes) :]:
        _forget_unbuilt(network, year, state)
        system = system_in_year(network, year, extended=config.exit != "none")
        if spacing := config.look_ahead_years:
            if (year - span.start) % spacing == 0:
                ahead = years_ahead(year, spacing, vintages[-1])
                systems = {y: partial(_later_system, run, network, state.known, year, y, vintages) for y in ahead}
                state.known = forecast_later(run, state.known.fleet(system, year), systems, state.known)
            state.known.later = still_ahead(state.known.later, year, spacing)
        outcome = run_year(run, year, system, state)
        outcomes.append(outcome)
        if store:
            store.save(year, outcome, asdict(state))
        progress = (scenario, year, len(outcomes), len(span), outcome["additions"].sum() / 1e3)
        logger.info("agents %s: %d (%d of %d), %.1f GW new", *progress)

    result = assemble(outcomes, "agents", scenario)
    for name, (unit, meaning) in EXTRAS.items():
        if name in result:
            result[name].attrs = {"units": unit, "long_name": meaning}
    if states:
        result.attrs["states"] = f"{states.label}, {states.samples} draws of outages in each"
    return result


def _check_premiums(network: pypsa.Network, system: System, config: AgentsConfig) -> None:
    named, assets = set(config.hurdle_premium or ()), system.assets
    unknown = named - {*network.generators["carrier"], *network.storage_units["carrier"]}
    responsive = assets.index.isin(system.generators.query("demand_response").index)
    without = set(assets.loc[assets["p_nom_extendable"] & ~responsive, "technology"]) - named
    if unknown and without:
        logger.warning(
            "agents.hurdle_premium: the network has no %s, and investors ask no premium for its %s",
            *(", ".join(sorted(names)) for names in (unknown, without)),
        )


def _vintages(network: pypsa.Network) -> list[int]:
    tables = (network.generators, network.storage_units)
    return sorted({int(year) for table in tables for year in table.loc[table["p_nom_extendable"], "build_year"]})


def _later_system(run: Run, network: pypsa.Network, known: Known, today: int, year: int, vintages: list[int]) -> System:
    """What will be left in `year` of the fleet that is known `today`, and the latest candidates by then."""
    check_system(
        system := system_in_year(network, year, _kept(today, year, vintages), extended=run.config.exit != "none")
    )
    return known.left.standing(known.fleet(system, today))


def _kept(today: int, year: int, vintages: list[int]) -> list[int]:
    return [vintage for vintage in vintages if vintage < today] + [min(year, vintages[-1])]


def _forget_unbuilt(network: pypsa.Network, year: int, state: State) -> None:
    """Remove earlier years' candidates that nobody built, which would only fill memory."""
    for kind in ("generators", "storage_units"):
        table = network.components[kind].static
        lapsed = table["p_nom_extendable"] & (table["build_year"] < year) & (table["p_nom_min"] == 0)
        network.components[kind].static = table[~lapsed | table.index.isin(state.known.built_mw)]
