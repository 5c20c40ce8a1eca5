"""The example of Zachary, Wilson and Dent (2019), section 6, and the data of their Figs. 1 to 3.

Their British data is not public. What they print is kept: the stores, the firm units, the background's size and time
to failure, the wind capacity, and the firm capacity that the background lacks. The rest is in `ExampleConfig`.
"""

import logging
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from firmcap.adequacy.auction import Award, Bid, Standard, descending_clock, iterated_auction
from firmcap.adequacy.convolution import convolve
from firmcap.adequacy.fleet import Fleet, Generator, Resource, Store
from firmcap.adequacy.risk import simulate
from firmcap.adequacy.sampler import Sampler
from firmcap.adequacy.value import efc, firm_to_meet, marginal_efc
from firmcap.config.adequacy import AdequacyConfig
from firmcap.network.bundle import read_profiles, require_known
from firmcap.network.system import Array

logger = logging.getLogger(__name__)

_UNITS, _CONVENTIONAL_MW, _TIME_TO_FAILURE_H, _WIND_MW = 230, 61_360.0, 50.0, 14_000.0
_LACKING_MW, _LOLE_H, _ACCEPTED_FIRM_MW = 1973.0, 3.0, 550.0
_STORES = {0.25: 10, 0.5: 15, 1.0: 15, 2.0: 20}
"""Hours: count, at 50 MW and again at 100 MW."""
_ROUNDING_EUR = 1e-3
_SEASON = (11, 12, 1, 2, 3)
_PRINTED = {
    "eeu_standard_mwh": 2746,
    "iterated_firm_mw": 550,
    "iterated_stores_marginal_efc_mw": 1134,
    "iterated_stores_joint_efc_mw": 1423,
    "iterated_payment": 49.7e6,
    "fixed_firm_mw": 0,
    "fixed_payment": 58.1e6,
}
"""The paper's results, to show beside ours. Its payments are in pounds."""


def bundled_winter(resources: Path, zone: str) -> tuple[Array, Array]:
    """A zone's hourly demand and onshore wind availability, November to March, from midnight UTC."""
    profiles = read_profiles(resources)
    zones = [name.removesuffix(" demand") for name in profiles if name.endswith(" demand")]
    require_known([zone], zones, "adequacy.example.zone", "zone")
    winter = pd.concat([profiles[profiles.index.month == month] for month in _SEASON])
    return winter[f"{zone} demand"].to_numpy(), winter[f"{zone} wind_onshore"].to_numpy()


class _Auctions(NamedTuple):
    background: Fleet
    standard: Standard
    resources: dict[str, Resource]
    iterated: Award
    clock: Award
    summary: pd.DataFrame


def paper_example(
    demand: Array, wind: Array, settings: AdequacyConfig, threads: int | None = None
) -> dict[str, pd.DataFrame]:
    """The tables `summary`, `bids` and `figure1` to `figure3`, from a winter of hourly demand and wind availability."""
    settings = settings.model_copy(
        update={"samples": settings.example.samples, "recharge": "overnight", "precision": None}
    )
    background, standard, resources, iterated, clock, summary = _auctions(demand, wind, settings, threads)
    logger.info("example: checking continuity and smoothness")
    in_order = [resources[name] for name in iterated.bids.index]
    return {
        "summary": summary,
        "bids": iterated.bids.join(clock.bids[["efc_mw", "accepted"]].add_suffix("_fixed")).reset_index(),
        "figure1": uses_of_a_store(),
        "figure2": _continuity(background, in_order, settings, threads).assign(
            accepted=iterated.bids["accepted"].to_numpy(), standard_mwh=standard.value
        ),
        "figure3": _smoothness(background.plus(resources[name] for name in iterated.accepted), settings, threads),
    }


def _auctions(demand: Array, wind: Array, settings: AdequacyConfig, threads: int | None) -> _Auctions:
    background = _background(demand, wind, settings)
    risk = simulate(background.plus_firm(_LACKING_MW), settings, threads=threads)
    standard = Standard("eeu_mwh", risk.system["eeu_mwh"])
    bids = _bids(background, standard, settings, threads)
    iterated = iterated_auction(background, bids, standard, settings, threads=threads)
    clock = descending_clock(background, bids, standard, settings, threads=threads)
    resources = {bid.resource.name: bid.resource for bid in bids}
    rows = {"eeu_standard_mwh": standard.value, "peak_demand_mw": background.load.max()}
    for kind, award in (("iterated", iterated), ("fixed", clock)):
        found = _describe(background, resources, award, settings, threads)
        rows |= {f"{kind}_{key}": value for key, value in found.items()}
    summary = pd.DataFrame({"quantity": list(rows), "firmcap": list(rows.values()), "paper": map(_PRINTED.get, rows)})
    return _Auctions(background, standard, resources, iterated, clock, summary)


def _background(demand: Array, wind: Array, settings: AdequacyConfig) -> Fleet:
    """Demand is scaled so that, with the firm capacity that the paper's background lacks, the LOLE is 3 h."""
    rate = settings.example.forced_outage_rate
    sizes = np.linspace(0.1, 1.9, _UNITS) * _CONVENTIONAL_MW / _UNITS
    repair_h = _TIME_TO_FAILURE_H * rate / (1 - rate)
    plants = [Generator(f"unit {k}", mw, None, 1.0, rate, repair_h) for k, mw in enumerate(sizes)]
    plants.append(Generator("wind", _WIND_MW, None, wind))

    def excess_lole(peak_mw: float) -> float:
        fleet = Fleet.of(demand * peak_mw / demand.max() - _LACKING_MW, plants)
        return convolve(fleet, step_mw=50.0)["lole_h"].item() - _LOLE_H

    peak_mw = brentq(excess_lole, 1.0, 2 * _CONVENTIONAL_MW, xtol=1.0)
    return Fleet.of(demand * peak_mw / demand.max(), plants)


def _bids(background: Fleet, standard: Standard, settings: AdequacyConfig, threads: int | None) -> list[Bid]:
    """Asks scatter about one price per MW of EFC, taken in a fleet like the final one: some firm, the rest stores."""
    stores = [
        Store(f"store {mw} MW {mw * hours:g} MWh {k + 1}", mw, mw * hours)
        for mw, (hours, count) in product((50, 100), _STORES.items())
        for k in range(count)
    ]
    firm = [Generator(f"firm {mw} MW {k + 1}", mw) for mw, k in product(range(10, 101, 10), range(3))]

    def with_stores(share: float) -> Fleet:
        scaled = (replace(s, power_mw=share * s.power_mw, energy_mwh=share * s.energy_mwh) for s in stores)
        return background.plus_firm(_ACCEPTED_FIRM_MW).plus(scaled)

    def excess_eeu(share: float) -> float:
        return simulate(with_stores(share), settings, threads=threads).system["eeu_mwh"] - standard.value

    share = brentq(excess_eeu, 0, 1, xtol=1e-3) if excess_eeu(1) < 0 else 1.0
    offered: list[Resource] = [*stores, *firm]
    efc_mw = marginal_efc(with_stores(share), offered, settings, threads=threads)["value"]
    scatter = np.random.default_rng(settings.seed).lognormal(0, settings.example.price_spread, len(offered))
    return list(map(Bid, offered, settings.example.price_eur_per_mw * efc_mw * scatter))


def _describe(
    background: Fleet, offered: dict[str, Resource], award: Award, settings: AdequacyConfig, threads: int | None
) -> dict[str, float]:
    accepted = [offered[name] for name in award.accepted]
    stores = [r for r in accepted if isinstance(r, Store)]
    firm = [r for r in accepted if isinstance(r, Generator)]
    marginal = (
        marginal_efc(background.plus(accepted), [stores], settings, threads=threads).iloc[0] if stores else (0, 0)
    )
    joint = efc(background.plus(firm), stores, settings, threads=threads)
    own = marginal_efc(background.plus(accepted), list(offered.values()), settings, threads=threads)["value"]
    profit = award.clearing_price * own[award.bids.index] - award.bids["price_eur"]
    loses = profit.where(award.bids["accepted"], -profit) < -_ROUNDING_EUR
    return {
        "firm_mw": sum(r.power_mw for r in firm),
        "stores": len(stores),
        "stores_credited_mw": award.bids.loc[[s.name for s in stores], "efc_mw"].sum(),
        **dict(zip(("stores_marginal_efc_mw", "stores_marginal_efc_mw_se"), marginal, strict=True)),
        **dict(zip(("stores_joint_efc_mw", "stores_joint_efc_mw_se"), joint, strict=True)),
        **{key: getattr(award, key) for key in ("clearing_price", "cost", "payment", "rounds")},
        **{key: award.risk.system[key] for key in ("eeu_mwh", "lole_h")},
        "lumpy_bids": len(award.lumpy),
        # Eq. 12 with the EFCs in the accepted set, which are not those that the clock pays for.
        "bids_breaking_eq12": loses.sum(),
        "eq12_gap_eur": profit[loses].abs().sum(),
    }


def _continuity(
    background: Fleet, in_order: list[Resource], settings: AdequacyConfig, threads: int | None
) -> pd.DataFrame:
    """Fig. 2: the EEU left as bids are added in merit order, against the firm capacity that would leave the same."""
    eeu = np.array(
        [
            simulate(background.plus(in_order[: k + 1]), settings, threads=threads).system["eeu_mwh"]
            for k in range(len(in_order))
        ]
    )
    least = eeu[eeu > 0].min()
    firm_mw = np.linspace(0, firm_to_meet(background, least, settings, metric="eeu_mwh", threads=threads).item(), 25)
    sampler = Sampler(background, settings, threads)
    curve = np.log([sampler.mean_risk(None, mw)[-1, 1] for mw in firm_mw])
    cumulative = np.where(eeu > 0, np.interp(-np.log(np.maximum(eeu, least)), -curve, firm_mw), np.nan)
    return pd.DataFrame({"name": [r.name for r in in_order], "cumulative_efc_mw": cumulative, "eeu_mwh": eeu})


def _smoothness(fleet: Fleet, settings: AdequacyConfig, threads: int | None) -> pd.DataFrame:
    """Fig. 3: by how much the two sides of Eq. 3 differ, for two stores of 100 MWh and 10 to 50 MW."""
    powers = range(10, 51, 10)
    eeu = {}
    for i, j in product((0, *powers), repeat=2):
        if i <= j:
            added = [Store(name, mw, 100.0) for name, mw in (("i", i), ("j", j))]
            eeu[i, j] = eeu[j, i] = simulate(fleet.plus(added), settings, threads=threads).system["eeu_mwh"]
    rows = [(i, j, 100 * (1 - (eeu[i, j] - eeu[0, j]) / (eeu[i, 0] - eeu[0, 0]))) for i, j in product(powers, powers)]
    return pd.DataFrame(rows, columns=["power_i_mw", "power_j_mw", "difference_percent"])


def uses_of_a_store(peak_mw: float = 1000.0, duration_h: float = 4.0, share: float = 0.3) -> pd.DataFrame:
    """Fig. 1: a stylised shortfall, and what a store with `share` of its energy removes from it under two policies."""
    edges = np.linspace(0, duration_h, 401)
    time_h, step_h = (edges[1:] + edges[:-1]) / 2, edges[1]
    shortfall = peak_mw * np.sin(np.pi * time_h / duration_h)
    energy = share * shortfall.sum() * step_h
    levels = np.unique(shortfall)
    shallow_mw = max(mw for mw in levels if shortfall[shortfall <= mw].sum() * step_h <= energy)
    depth_mw = brentq(lambda mw: np.maximum(shortfall - mw, 0).sum() * step_h - energy, 0, peak_mw)
    served = {
        "store, shortest loss of load": np.where(shortfall <= shallow_mw, shortfall, 0.0),
        "store, least depth": np.maximum(shortfall - depth_mw, 0),
        "firm capacity, same duration": np.minimum(shortfall, shallow_mw),
    }
    panels = [
        pd.DataFrame({"panel": panel, "time_h": time_h, "shortfall_mw": shortfall, "served_mw": mw})
        for panel, mw in served.items()
    ]
    return pd.concat(panels, ignore_index=True)
