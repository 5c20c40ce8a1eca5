"""The neighbour's answer from which a study's solves start, as plain data that one job hands to the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from firmcap.adequacy.stress import Windows
from firmcap.network.states import States, Steps
from firmcap.optimise.fixed_point import Hints
from firmcap.optimise.price_terms import RENT, TERMS
from firmcap.optimise.sample import Sample

Start = Mapping[str, Any]


def start_from(hints: Hints) -> Start:
    """The candidates; and the stress windows with their rents, if there are any. Paybacks and premiums start afresh."""
    start: dict[str, Any] = {"candidates": hints.candidates.tolist()}
    if hints.per_mw is None or not hints.samples or any(one.windows is None for one in hints.samples.values()):
        return start
    rents = hints.per_mw[RENT]
    years = {str(year): _plain(one) | {"rents": rents[year].to_dict()} for year, one in hints.samples.items()}
    return start | {"years": years, "staying": None if hints.staying is None else list(hints.staying)}


def hints_from(start: Start, states: Mapping[int, States] | None) -> Hints:
    candidates = pd.Index(start["candidates"])
    if not states or "years" not in start:
        return Hints(candidates)
    years = {year: start["years"][str(year)] for year in states}
    rents = pd.concat({year: pd.Series(own["rents"], dtype=float) for year, own in years.items()})
    return Hints(
        candidates,
        rents.to_frame(RENT).reindex(columns=TERMS, fill_value=0.0),
        samples={year: _sample(own, states[year]) for year, own in years.items()},
        staying=None if start["staying"] is None else pd.Index(start["staying"]),
    )


def _plain(sample: Sample) -> dict[str, Any]:
    windows = sample.windows
    assert windows is not None and sample.capacity is not None
    return {
        "steps": np.array(sample.steps).tolist(),
        "prices": [sample.price_cap, sample.top],
        "capacity": sample.capacity.to_dict(),
        "stiffness": None if sample.stiffness is None else sample.stiffness.tolist(),
        "windows": np.array([*windows.steps, windows.window]).tolist(),
        "chance": windows.chance.tolist(),
        "thinned": windows.thinned,
        "drained": windows.drained,
    }


def _sample(plain: Mapping[str, Any], states: States) -> Sample:
    *steps, window = np.array(plain["windows"], np.int64)
    price_cap, top = plain["prices"]
    return Sample(
        states,
        Steps(*np.array(plain["steps"], np.int64)),
        price_cap,
        top,
        capacity=pd.Series(plain["capacity"], dtype=float),
        windows=Windows(Steps(*steps), window, np.array(plain["chance"]), plain["thinned"], plain["drained"]),
        screenings=1,
        stiffness=None if plain["stiffness"] is None else np.array(plain["stiffness"]),
    )
