"""The regulator of `derating: efc` and `lole_standard_h`, who derives an auction's terms from the Monte Carlo.

With each asset's marginal EFC f, and the firm capacity y that the decided fleet lacks (see `assessment`),

    target = sum_k f[k] * capacity[k] + y

is the standard made linear about that fleet. Variable renewables get no credit: they lower y.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from firmcap.adequacy.fleet import generators_of
from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.config.states import StatesConfig
from firmcap.errors import InputError
from firmcap.market.derating import FirmTerms, Regulator, firm_terms, total_entry_mw, within_reach
from firmcap.network.study_states import weather_years
from firmcap.network.system import System
from firmcap.network.weather import Profiles
from firmcap.study.assessment import Assessor, energy_limited, has_standard, standards


def regulator(
    design: Design, settings: AdequacyConfig | None = None, weather: Profiles | None = None, threads: int = 1
) -> Regulator:
    """A regulator who assesses the fleet afresh before each auction, and remembers nothing."""
    assessor = Assessor(design, settings or AdequacyConfig(), weather, threads)

    def announce(year: int, system: System) -> FirmTerms:
        if standards(system.zones, design, assessor.settings).empty:
            return firm_terms(system, design)
        found = assessor.assess(system, assessor.few_samples)
        terms = terms_of(system, design, found.stores["factor"], found.entry["mw"])
        targets = (own_firm_mw(system, terms.factors) + found.lacking_mw).dropna().clip(lower=0.0)
        return with_targets(terms, design, with_foreign_bids(targets, terms, system, design))

    return announce


def settings_in(config: Mapping[str, Any], network: pypsa.Network) -> tuple[AdequacyConfig | None, Profiles | None]:
    """A model job's adequacy settings and weather years. It has them only if its design needs this regulator."""
    if "adequacy" not in config:
        return None, None
    weather = weather_years(network, StatesConfig.model_validate(config["states"]))
    return AdequacyConfig.model_validate(config["adequacy"]), weather


def terms_of(
    system: System, design: Design, store_factors: "pd.Series[float]", entry_mw: "pd.Series[float] | None" = None
) -> FirmTerms:
    """The terms by duration, but with EFCs where the design asks for them. A plant's is its expected availability.

    `store_factors` holds those of the `energy_limited` assets.
    """
    terms, assets = firm_terms(system, design, entry_mw), system.assets
    by_efc = np.array([design.rules(zone).derating == "efc" for zone in system.zones])
    by_efc &= system.zones.isin(terms.target_mw.index)
    chosen = assets.index[by_efc[assets["zone"].to_numpy(int)]]
    rates = pd.Series({g.name: g.forced_outage_rate for g in generators_of([system], 1.0)}, dtype=float)
    rates = rates[~system.daily_limited]
    efc = pd.concat([terms.factors[rates.index] * (1 - rates), store_factors]).reindex(chosen)
    if efc.isna().any():
        raise InputError(f"design.derating: no EFC was derived for '{efc.index[efc.isna()][0]}'")
    return replace(terms, factors=efc.reindex(terms.factors.index).fillna(terms.factors))


def with_targets(terms: FirmTerms, design: Design, target_mw: "pd.Series[float]") -> FirmTerms:
    """`terms` with these targets in the zones that have a reliability standard."""
    targets = {zone: target_mw[zone] if has_standard(design, zone) else mw for zone, mw in terms.target_mw.items()}
    return replace(terms, target_mw=pd.Series(targets, dtype=float))


def with_foreign_bids(
    own_mw: "pd.Series[float]", terms: FirmTerms, system: System, design: Design
) -> "pd.Series[float]":
    """A standard's target is net of what imports bring. Where plant abroad may bid for that, the buyer adds it."""
    borders = terms.borders(system, design)
    return own_mw + [total_entry_mw(borders, zone) for zone in own_mw.index]


def own_firm_mw(system: System, factors: "pd.Series[float]", column: str = "p_nom_min") -> "pd.Series[float]":
    """The derated capacity in each zone."""
    assets = system.assets
    firm = (factors[assets.index] * assets[column]).fillna(0.0)
    return firm.groupby(assets["zone"]).sum().reindex(range(len(system.zones)), fill_value=0.0).set_axis(system.zones)


def regulator_of(planner: xr.Dataset, design: Design) -> Regulator:
    """A regulator who announces the factors that the planner ended with, and its targets where a standard sets them."""
    zones = [zone for zone in planner.indexes.get("zone", []) if design.rules(zone).derives_terms]
    if "generator_derating_factor" not in planner or planner["firm_target"].sel(zone=zones).isnull().any():
        raise InputError(
            f"design.derating, design.lole_standard_h: the planner's outcome of '{planner.attrs.get('scenario')}' "
            "holds no regulator's factors or targets; the planner must be run with the same design"
        )

    def announce(year: int, system: System) -> FirmTerms:
        stored = planner.sel(year=year)
        factors = pd.concat([stored[name].to_series() for name in ("generator_derating_factor", "derating_factor")])
        # What the planner did not have, or what lies in a zone that derives no terms, is derated by duration.
        by_duration = firm_terms(system, design).factors[energy_limited(system).index]
        entry_mw = stored["entry_capacity"].to_series() if "entry_capacity" in stored else None
        terms = terms_of(system, design, factors.reindex(by_duration.index).fillna(by_duration), entry_mw)
        derived = [zone for zone in zones if has_standard(design, zone) or design.rules(zone).derives_entry]
        targets = stored["firm_target"].to_series()[derived].reindex(terms.target_mw.index).fillna(terms.target_mw)
        return within_reach(replace(terms, target_mw=targets), system, design, year)

    return announce
