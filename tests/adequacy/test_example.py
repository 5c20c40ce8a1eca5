"""The directions of the paper's section 6, on bundled data and on a British winter."""

import numpy as np
import pandas as pd
import pytest

from firmcap.adequacy.example import _auctions, bundled_winter, paper_example, uses_of_a_store
from firmcap.config.adequacy import AdequacyConfig, ExampleConfig


def assert_both_directions(summary):
    found = summary.set_index("quantity")["firmcap"]
    assert max(found["iterated_eeu_mwh"], found["fixed_eeu_mwh"]) <= found["eeu_standard_mwh"]
    errors = found["iterated_stores_joint_efc_mw_se"] + found["iterated_stores_marginal_efc_mw_se"]
    assert found["iterated_stores_joint_efc_mw"] > found["iterated_stores_marginal_efc_mw"] + errors
    assert found["iterated_payment"] < found["fixed_payment"]
    assert found["iterated_cost"] < found["fixed_cost"]
    assert found["iterated_bids_breaking_eq12"] == found["iterated_lumpy_bids"] < found["fixed_bids_breaking_eq12"]
    assert found["iterated_firm_mw"] > found["fixed_firm_mw"]


def test_on_bundled_data(root):
    demand, wind = bundled_winter(root / "resources", "BE")
    assert len(demand) == 151 * 24
    peak = slice(30 * 24, 92 * 24)  # December and January
    tables = paper_example(demand[peak], wind[peak], AdequacyConfig(example=ExampleConfig(samples=40)))
    assert_both_directions(tables["summary"])
    assert len(tables["bids"]) == 150
    continuity = tables["figure2"].dropna()
    assert (np.diff(continuity["eeu_mwh"]) <= 1e-9).all()
    assert np.diff(continuity["cumulative_efc_mw"][continuity["accepted"].cumsum() > 0][:80]).max() < 150
    smoothness = tables["figure3"].set_index(["power_i_mw", "power_j_mw"])["difference_percent"]
    assert 0 <= smoothness[10, 10] < smoothness[50, 50] < 15


def test_on_the_british_winter_of_2019(shared_data):
    table = pd.read_csv(shared_data / "gb/opsd_GB_2019-10_2020-09.csv", index_col=0, parse_dates=True)
    winter = table.loc[
        "2019-11-01":"2020-01-31", ["GB_GBN_load_actual_entsoe_transparency", "GB_GBN_wind_generation_actual"]
    ]
    demand, wind = winter.to_numpy(float).T
    wind = wind / table["GB_GBN_wind_capacity"].max()  # the file's own profile ends with 2019
    assert_both_directions(_auctions(demand, wind, AdequacyConfig(samples=40, recharge="overnight"), 1).summary)


def test_figure_1_compares_equal_energies_and_equal_durations():
    table = uses_of_a_store().assign(left=lambda t: t["shortfall_mw"] - t["served_mw"])
    shortest, shallowest, firm = (panel for _, panel in table.groupby("panel", sort=False))
    assert shortest["served_mw"].sum() == pytest.approx(shallowest["served_mw"].sum(), rel=0.02)
    assert (shortest["left"] > 0).sum() == (firm["left"] > 0).sum() < (shallowest["left"] > 0).sum()
    assert firm["left"].sum() < shortest["left"].sum()
