"""Small networks as users write them, and the commands on them."""

import json
from dataclasses import dataclass

import pandas as pd
import pypsa

from firmcap.cli import main
from firmcap.inputs.networks import write_network


def hourly(load, **plant):
    """One bus and, if `plant` has any value, one generator."""
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=len(load), freq="h"))
    n.snapshot_weightings = n.snapshot_weightings.astype(float)
    n.add("Bus", "A")
    n.add("Load", "demand", bus="A", p_set=pd.Series(load, n.snapshots, dtype=float))
    if plant:
        n.add("Generator", plant.pop("name", "plant"), bus="A", **plant)
    return n


def with_turbine(n):
    """So dear that only a capacity market builds it."""
    n.add("Generator", "turbine", bus="A", p_nom_extendable=True, capital_cost=50e3, marginal_cost=100)
    return n


@dataclass
class Done:
    code: int
    answer: dict | None
    said: str


def run(capfd, folder, command, network, *options):
    """`network` is a path, or is saved in `folder` first."""
    if isinstance(network, pypsa.Network):
        write_network(network, folder / "n.nc")
        network = folder / "n.nc"
    capfd.readouterr()
    code = main([command, str(network), *map(str, options), "--json"])
    out, said = capfd.readouterr()
    return Done(code, json.loads(out) if out else None, said)
