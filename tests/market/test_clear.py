"""Rule books, the auction under them, and `firmcap clear`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.cli import main
from firmcap.cli.rules import PRESETS as COMMANDS_PRESETS
from firmcap.config.base import parse
from firmcap.config.design import MECHANISM_KEYS, PRESETS, Design, preset_path
from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.market.auction import Offer, hold_auction
from firmcap.market.demand_curve import DemandCurve
from firmcap.market.mechanisms import mechanism_of
from firmcap.market.rule_table import RULES

BIDS = """name,power_mw,energy_mwh,price_eur,technology,status,co2_g_per_kwh,zone
old gas,4000,,40e6,,existing,380,
old oil,1000,,40e6,,existing,500,
coal,2000,,2e6,,,850,
turbine,2000,,100e6,,new,520,
dear turbine,2000,,160e6,,,520,
"""


@pytest.fixture
def clear(tmp_path, capsys):
    def run(*options, bids=BIDS, rules=None, code=0):
        (tmp_path / "bids.csv").write_text(bids)
        (tmp_path / "rules.yaml").write_text(json.dumps(rules))
        more = ["--rules", str(tmp_path / "rules.yaml")] * bool(rules)
        assert main(["clear", str(tmp_path / "bids.csv"), *map(str, options), *more, "--json"]) == code
        out, err = capsys.readouterr()
        return err if code else json.loads(out)

    return run


def test_without_a_rule_book_the_last_bid_that_is_needed_sets_one_price(clear):
    found = clear("--target", 6500)
    assert (found["accepted"], found["clearing_price"]) == (["old gas", "old oil", "coal"], 40e3)
    assert (found["awarded_mw"], found["payment"], found["currency"]) == (7000, 7000 * 40e3, "EUR")


def test_british_existing_plant_bids_its_cap_and_the_curve_sets_the_price(clear):
    found = clear("--target", 4400, "--preset", "great_britain")
    assert found["accepted"] == ["old gas", "old oil"] and found["currency"] == "GBP"
    assert found["clearing_price"] == pytest.approx(49e3 * (1 - 600 / 1500))
    assert found["bids"]["old oil"]["bid"] == 25e3 and found["bids"]["coal"]["remark"] == "above the CO2 limit"


def test_a_shortage_clears_at_the_cap_and_bids_above_it_are_out(clear):
    found = clear("--target", 20000, "--preset", "great_britain")
    assert (found["clearing_price"], found["awarded_mw"], found["shortfall_mw"]) == (75e3, 7000, 11500)


def test_italy_pays_each_category_its_price_and_belgium_each_bid(clear):
    italy, belgium = (clear("--target", 6000, "--preset", name) for name in ("italy", "belgium"))
    assert italy["clearing_price"] == 50e3 and italy["payment"] == pytest.approx(5000 * 47e3 + 2000 * 50e3)
    assert belgium["accepted"] == ["old gas", "turbine"] and belgium["payment"] == pytest.approx(140e6)
    assert belgium["clearing_price"] == 50e3


def test_the_tables_derate_and_a_plant_with_no_technology_counts_in_full(clear):
    bids = "name,power_mw,energy_mwh,price_eur,technology\na,1,,1,\nb,1,,1,CCGT\nc,1,10,1,\nd,1,24,1,\ne,1,4,1,\n"
    bids += "f,1,,1,solar\ng,1,,1,wind\n"
    germany, britain = (clear("--target", 9, "--preset", name, bids=bids) for name in ("germany", "great_britain"))
    assert [bid["factor"] for bid in germany["bids"].values()] == pytest.approx([1, 0.85, 0.58, 0.89, 0, 0.02, 0])
    assert [bid["factor"] for bid in britain["bids"].values()] == pytest.approx(
        [1, 0.9079, 0.922, 0.922, 0.922 / 2.1, 0.0596, 0]
    )


def test_foreign_bids_fill_their_border_at_a_price_of_their_own(clear):
    bids = BIDS + "".join(f"dam {k},400,,{k}e6,,existing,0,CH\n" for k in (1, 2, 3)) + "far,400,,0,,,0,NO\n"
    rules = {"foreign": "bids", "entry_mw": {"CH": 1000}}
    found = clear("--target", 7500, "--zone", "IT", bids=bids, rules=rules)
    assert found["accepted"] == ["old gas", "old oil", "coal", "dam 1", "dam 2"]
    assert found["foreign_price"] == {"CH": 5000} and found["payment"] == 7000 * 40e3 + 800 * 5000
    assert clear("--target", 7000, rules=rules | {"foreign": "deducted"})["awarded_mw"] == 6000


@pytest.mark.parametrize("suffix", ["png", "svg"])
def test_the_curves_are_drawn(clear, tmp_path, suffix):
    clear("--target", 4400, "--preset", "poland", "--plot", tmp_path / f"curves.{suffix}")
    assert (tmp_path / f"curves.{suffix}").stat().st_size > 5000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bids": BIDS.replace("new", "planned")}, r"bids.csv: line 5: status: must be new or existing"),
        ({"rules": {"new_capp": 1}}, r"rules.yaml: new_capp: unknown key; the nearest valid name is 'new_cap'"),
        ({"rules": {"demand_curve": [{"net_cones": 1}]}}, r"rules.yaml: net_cone: with no network"),
        ({"rules": {"demand_curve": [{"price": 1}, {"mw": 5, "price": 2}]}}, r"rules.yaml: demand_curve: from point"),
        ({"rules": {"existing_cap": 1, "existing_cap_on": "payment"}}, r"rules.yaml: existing_cap_on: a cap on pay"),
        ({"rules": {"derating": "efc"}}, r"rules.yaml: derating: efc needs a network"),
    ],
)
def test_bad_input_names_the_file_the_field_and_the_cause(clear, options, message):
    assert re.search(message, clear("--target", 1, code=2, **options))


def test_the_british_curve_gives_the_published_volumes(clear, shared_data):
    """The supply is flat at each published price, since no bids are public."""
    table = pd.read_csv(shared_data / "auctions" / "gb_auctions.csv").query("auction != 'T-1'")
    found, buyer = {}, mechanism_of(Design(preset="great_britain", exchange_rate=1), "GB")
    for row in table.itertuples():
        found[row.delivery_year] = buyer.demand(row.target_mw, None).quantity(1e3 * row.clearing_gbp_per_kw_year)
    error = (pd.Series(found) / table.set_index("delivery_year")["awarded_mw"] - 1).abs().round(4)
    assert error.drop("2019/20").max() <= 0.0083 and error["2019/20"] == pytest.approx(0.016, abs=0.001)
    bids = "name,power_mw,energy_mwh,price_eur\nbase,42200,,0\n" + "".join(f"{k},5,,300e3\n" for k in range(600))
    cleared = clear("--target", 43700, "--preset", "great_britain", bids=bids)
    assert (cleared["clearing_price"], cleared["awarded_mw"]) == (60e3, pytest.approx(43065, abs=5))


def test_the_british_table_of_stores_is_nesos(shared_data):
    table = pd.read_csv(shared_data / "auctions" / "gb_storage_derating.csv", index_col=[0, 1])
    table = table.loc["2029/30", "T-4"].dropna().rename(lambda hours: float(hours[:-1]))
    buyer = mechanism_of(Design(preset="great_britain"), "GB")
    assert (table - [buyer.factor("", 1.0, hours, "storage") for hours in table.index]).abs().round(3).max() <= 0.002


def test_the_german_strike_is_the_acts_formula():
    gas, co2 = 30.0, 80.0  # per MWh as quoted, and per tonne
    plant = pd.Series({"efficiency": 0.4, "variable_om": 3.0, "marginal_cost": (gas / 0.903 + 0.2016 * co2) / 0.4 + 3})
    germany, ireland = (mechanism_of(Design(preset=name), "") for name in ("germany", "ireland"))
    assert germany.strike_price(lambda _: plant) == pytest.approx((gas / 0.903 + 0.2016 * co2) / 0.37 + 200)
    assert ireland.strike_price(lambda _: plant) == 500


curves = st.lists(st.tuples(st.integers(-2, 20), st.integers(0, 10)), min_size=1, max_size=5).map(
    lambda points: DemandCurve(
        tuple(sorted(100.0 * mw for mw, _ in points)),
        prices := tuple(sorted((10.0 * price for _, price in points), reverse=True)),
        prices[0],
    )
)


@given(curves, st.floats(1, 120))
def test_a_staircase_has_the_area_of_its_capped_curve(curve, cap):
    capped = curve.capped(cap) if cap < curve.cap else curve
    width, height = capped.steps(np.linspace(0, 100, 401))
    mw = np.arange(0.25, 2000, 0.5)
    area = 0.5 * np.minimum(np.interp(mw, curve.mw, curve.prices, right=0), cap).sum()
    assert width @ height == pytest.approx(area, rel=0.01, abs=30) and (np.diff(height) <= 0).all()


@given(curves, st.lists(st.tuples(st.integers(0, 120), st.booleans(), st.sampled_from(["", "", "N"])), max_size=25))
def test_no_winner_is_paid_less_than_its_bid_or_more_than_the_price(curve, bids):
    rules = {"existing_cap": 40, "existing_cap_on": "payment", "new_cap": 200, "pricing": "pay_as_bid"}
    buyer = mechanism_of(Design(mechanism="central_buyer", **rules), "")
    offers = [Offer(100.0, float(bid), existing, origin) for bid, existing, origin in bids]
    cleared = hold_auction(buyer, curve, offers, {"N": 250}, mark_up=0.5)
    won, price = cleared.award.accepted, cleared.award.price
    for offer, wins, paid in zip(offers, won, cleared.paid, strict=True):
        most = min(price, 40) if offer.existing and not offer.neighbour else price
        assert offer.bid <= paid <= most if wins else paid == 0 and (offer.bid >= most or offer.neighbour)
    assert price <= curve.cap and sum(o.neighbour == "N" for o, wins in zip(offers, won, strict=True) if wins) <= 2
    assert 100 * won.sum() < curve.quantity(price) + 100 + 1e-6


@pytest.mark.parametrize("name", PRESETS)
def test_each_value_of_a_preset_has_a_source_or_is_marked_as_assumed(name):
    lines = preset_path(name).read_text(encoding="utf-8").splitlines()
    values = [line for line in lines if re.match(r"\w+:", line)]
    structural = ("mechanism", "currency", "derating: table", "strike_technology")
    assert [line for line in values if not (line.startswith(structural) or re.search(r"#.*\[.+\]", line))] == []
    assert Design(preset=name).mechanism == "central_buyer" and name in COMMANDS_PRESETS


def test_a_preset_replaces_the_rules_before_it_and_yields_to_those_beside_and_after_it():
    zones = "zones: {DE: {preset: germany}, IT: {preset: italy, strike_price: 300, firm_ratio: 1.1}}"
    scenario = "{other: {design: {zones: {IT: {preset: great_britain}, DE: {derating_table: {ccgt: 0.5}}}}}}"
    study = load_study(settings=[f"design={{required_hours: 2, {zones}}}", f"scenarios={scenario}"])
    germany, italy = map(study.design.rules, ("DE", "IT"))
    assert (germany.mechanism, italy.strike_price, italy.strike_factor, italy.required_hours) == (
        "central_buyer",
        300,
        None,
        8,
    )
    germany, britain = map(study.runs["other"].design.rules, ("DE", "IT"))
    assert (germany.derating_table["ccgt"], germany.derating_table["ocgt"]) == (0.5, 0.85)
    assert (britain.strike_price, britain.existing_cap, britain.firm_ratio) == (None, 25e3, 1.1)
    assert Design.model_validate(study.design.model_dump()) == study.design
    with pytest.raises(InputError, match=r"zones.IT.preset: Input should be 'great_britain'"):
        parse(Design, {"zones": {"IT": {"preset": "italia"}}}, "design")


def test_the_table_of_rules_has_every_key_of_a_central_buyer():
    elsewhere = {"firm_ratio", "lole_standard_h", "required_hours", "strike_technology", "currency", "exchange_rate"}
    assert {key for rule in RULES for key in rule.keys} == set(MECHANISM_KEYS["central_buyer"]) - elsewhere
