import numpy as np
import pytest

from firmcap.adequacy import Border, Fleet, Generator, Store


def _load(rng, days, peak):
    hour = np.arange(24 * days)
    shape = 0.75 + 0.25 * np.exp(-(((hour % 24 - 18) / 3.0) ** 2))
    return peak * shape * np.repeat(rng.uniform(0.9, 1.05, days), 24) * rng.uniform(0.98, 1.02, len(hour))


def _units(rng, count, zone=None):
    return [
        Generator(f"{zone} unit {k}", float(rng.integers(60, 140)), zone, 1.0, 0.1, float(rng.uniform(10, 60)))
        for k in range(count)
    ]


@pytest.fixture(scope="session")
def town():
    """One zone, twenty days with an evening peak, and twenty units."""
    rng = np.random.default_rng(1)
    units = _units(rng, 20)
    return Fleet.of(_load(rng, 20, 0.8 * sum(unit.power_mw for unit in units)), units)


@pytest.fixture(scope="session")
def random_region():
    """Builds four tight zones on a meshed grid, with lossy stores, a reservoir and wind, from a seed."""

    def build(seed, days=6):
        rng = np.random.default_rng(seed)
        zones, steps = list("ABCD"), 24 * days
        resources, load = [], {}
        for zone in zones:
            units = _units(rng, 6, zone)
            load[zone] = _load(rng, days, rng.uniform(0.95, 1.25) * sum(unit.power_mw for unit in units))
            resources += [*units, Generator(f"{zone} wind", 80.0, zone, rng.uniform(0, 1, steps), 0.05, 20.0)]
            for k in range(rng.integers(0, 3)):
                mw, hours, efficiency = rng.uniform(10, 60), rng.uniform(0.5, 8), rng.uniform(0.6, 1)
                loss = rng.choice([0.0, 0.01])
                resources.append(Store(f"{zone} store {k}", mw, mw * hours, zone, efficiency, 0.8 * mw, loss))
        resources.append(
            Store("lake", 70.0, rng.uniform(200, 3000), "A", charge_mw=0, inflow_mw=rng.uniform(0, 40, steps))
        )
        borders = [Border(a, b, *rng.uniform(0, 90, 2)) for a, b in ("AB", "BC", "CA")]
        borders.append(Border("C", "D", rng.uniform(0, 90, steps), rng.uniform(0, 90, steps)))
        return Fleet.of(load, resources, borders=tuple(borders))

    return build
