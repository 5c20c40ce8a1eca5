"""What is read as demand response from a network and a config, and what is refused."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import yaml

from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.network.extract import system_of


def system_with(**band):
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", "A")
    network.add("Load", "demand", bus="A", p_set=100)
    network.add("Generator", "band", bus="A", p_nom=50, marginal_cost=500, **{"role": "demand_response"} | band)
    return system_of(network)


@pytest.mark.parametrize(
    ("band", "hours"),
    [
        ({"hours_per_day": 4}, 4),
        ({}, 24),
        ({"hours_per_day": np.nan}, 24),
        ({"hours_per_day": ""}, 24),
        ({"p_max_pu": pd.Series([1.0, 0.5])}, 24),
        ({"hours_per_day": 4, "role": "plant"}, 24),
    ],
)
def test_only_a_band_that_states_its_hours_is_limited(band, hours):
    system = system_with(**band)
    assert (system.generators["hours_per_day"].item(), system.daily_limited.item()) == (hours, hours < 24)


@pytest.mark.parametrize(
    ("band", "message"),
    [
        *(({"hours_per_day": h}, "hours_per_day: must be above 0 and at most 24") for h in (0, -1, 25, np.inf)),
        ({"hours_per_day": "four"}, "hours_per_day: must be a number"),
        ({"forced_outage_rate": 0.1}, "forced_outage_rate: demand response has none"),
        ({"p_min_pu": 0.2}, "p_min_pu: demand response has no minimum output"),
        ({"hours_per_day": 4, "p_max_pu": pd.Series([1.0, 0.5])}, "p_max_pu: may not vary"),
    ],
)
def test_a_faulty_band_in_a_network_is_named(band, message):
    with pytest.raises(InputError, match=f"'band': {message}"):
        system_with(**band)


@pytest.mark.parametrize(
    ("technologies", "message"),
    [
        ({"demand_response": {"x": {"activation_price": 0}}}, "activation_price"),
        ({"demand_response": {"flexible_load": {"hours_per_day": 25}}}, "hours_per_day"),
        ({"demand_response": {"flexible_load": {"cost_eur_per_kw": 0}}}, "is required with potential_mw"),
        ({"demand_response": {"flexible_load": {"potential_mw": {"FR": -1}}}}, "potential_mw"),
        ({"demand_response": {"flexible_load": {"existing_mw": {"XX": 1}}}}, "existing_mw.*XX"),
        ({"demand_response": {"ocgt": {"activation_price": 500}}}, "'ocgt' names two kinds of technology"),
        ({"retirement": {"life_extension": {"cgt": None}}}, "life_extension: 'cgt' is not in existing"),
    ],
)
def test_a_faulty_config_is_named(root, tmp_path, technologies, message):
    path = tmp_path / "own.yaml"
    path.write_text(yaml.safe_dump({"technologies": technologies}))
    with pytest.raises(InputError, match=message):
        load_study(root / "config", [path], [])
