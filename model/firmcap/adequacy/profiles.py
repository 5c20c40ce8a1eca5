"""The availability of wind and sun that bid. It comes from the fleet's networks, so that it has the load's weather."""

from collections.abc import Sequence

import numpy as np

from firmcap.adequacy.fleet import Fleet, Generator, Profile
from firmcap.config.base import nearest
from firmcap.errors import InputError
from firmcap.inputs.cells import quoted
from firmcap.network.system import Array, System


def profiles_of(years: Sequence[System], built: System) -> tuple[Profile, ...]:
    """The generators whose `p_max_pu` changes, in time or between the weather years, at their size in `built`."""
    first, sizes, found = years[0], built.generators["p_nom_min"].to_dict(), []
    for g, (name, row) in enumerate(first.generators.to_dict("index").items()):
        if row["shedding"] or any(name not in year.generators.index for year in years):
            continue
        by_year = [year.max_pu[:, year.generators.index.get_loc(name)] for year in years]
        if any((values != first.max_pu[0, g]).any() for values in by_year):
            found.append(
                Profile(str(name), row["carrier"], str(first.zones[row["zone"]]), sizes.get(name, 0.0), by_year)
            )
    return tuple(found)


def availability_of(fleet: Fleet, name: str, zone: str) -> Array:
    """By weather year and step: that of the generator `name`, or else that carrier's mean by capacity in `zone`."""
    known = _own_profiles(fleet) if fleet.profiles is None else fleet.profiles
    found = [p for p in known if p.name == name] or [p for p in known if (p.carrier, p.zone) == (name, zone)]
    if not found:
        names = {p.name for p in known} | {p.carrier for p in known if p.carrier and p.zone == zone}
        hint = nearest(name, sorted(names)) if names else "the network has none"
        raise InputError(
            f"profile: '{name}' is no generator, nor a carrier in {zone}, that has a varying p_max_pu and is in every "
            f"weather year; {hint}"
        )
    series, mw = np.array([p.by_year for p in found]), [p.power_mw for p in found]
    if (series == series[0]).all():
        return series[0]
    if not any(mw):
        raise InputError(
            f"profile: the generators of '{name}' in {zone} differ, and have no capacity to weigh them by; name one of "
            f"{quoted([p.name for p in found], 3)}"
        )
    return np.average(series, axis=0, weights=mw)


def _own_profiles(fleet: Fleet) -> tuple[Profile, ...]:
    """Those of a fleet that was put together in Python."""
    return tuple(
        Profile(g.name, "", fleet.zones[fleet.position(g.zone)], g.power_mw, list(np.atleast_2d(g.availability)))
        for g in fleet.resources
        if isinstance(g, Generator) and np.ndim(g.availability)
    )
