import json

import numpy as np
import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.errors import InputError
from firmcap.valuation import CapacityMarket, Project, ValuationConfig, value_project
from firmcap.valuation.finance import finance_of
from valuation_twin import random_prices

OVERNIGHT = ValuationConfig(interest_during_construction=False)
BATTERY = Project(power_mw=10, energy_mwh=20, efficiency=1)


def hourly(*values):
    return pd.Series(np.array(values, float), pd.date_range("2024-01-01", periods=len(values), freq="h", tz="UTC"))


@pytest.mark.parametrize(
    ("technology", "weekly_keur"), [("variable_speed_hydro", "392"), ("fixed_speed_hydro", "368"), ("li_ion", "3.8")]
)
def test_table_18_gives_these_weekly_fixed_costs(technology, weekly_keur):
    weekly = finance_of(Project(technology=technology), OVERNIGHT).fixed_eur * 168 / 8760 / 1e3
    assert f"{weekly:.{len(weekly_keur.replace('.', ''))}g}" == weekly_keur


def test_construction_bears_interest_as_daily_instalments_would():
    project = Project(technology="fixed_speed_hydro")
    slow, overnight = finance_of(project, ValuationConfig()), finance_of(project, OVERNIGHT)
    interest = slow.investment_eur * (np.mean(1.05 ** ((np.arange(1825) + 0.5) / 365)) - 1)
    assert overnight.npv(1e7) - slow.npv(1e7) == pytest.approx(interest, rel=1e-6)


@pytest.mark.parametrize("case", ["low", "base", "high"])
@pytest.mark.parametrize("technology", list(OVERNIGHT.technologies))
def test_a_margin_of_the_fixed_cost_returns_the_wacc(technology, case):
    finance = finance_of(Project(technology=technology), ValuationConfig(), case)
    assert finance.irr(finance.fixed_eur) == pytest.approx(finance.costs.wacc, abs=1e-9)
    assert np.isnan(finance.irr(0.0))


def test_the_irr_is_the_root_of_the_cash_flows():
    flows = np.array([-1.0, *[0.3 - 0.025] * 25])
    flows[[5, 10, 15, 20]] -= 0.29
    (growth,) = [root.real for root in np.roots(flows) if abs(root.imag) < 1e-9 and root.real > 0]
    finance = finance_of(Project(), OVERNIGHT)
    assert finance.irr(0.3 * finance.investment_eur) == pytest.approx(growth - 1)


def test_a_longer_store_costs_more_unless_its_cost_is_given():
    cost = [finance_of(Project(**p), OVERNIGHT).investment_eur for p in ({}, {"energy_mwh": 4})]
    assert cost == pytest.approx([1_384_000, 1_384_000 * 1.8])
    assert finance_of(Project(energy_mwh=4, investment_eur_per_kw=500), OVERNIGHT).investment_eur == 500_000


def test_levies_follow_the_exemptions_and_their_end():
    config, prices = ValuationConfig(charge_levies=True), hourly(0, 100)
    size = {"power_mw": 1, "energy_mwh": 1, "efficiency": 1}
    battery, hydro = (
        value_project(prices, Project(technology=t, **size), config) for t in ("li_ion", "fixed_speed_hydro")
    )
    assert (battery.spot_profit_eur, hydro.spot_profit_eur) == pytest.approx((100 - 12.4, 100 - 2.4))
    years_21_to_50 = (1.05**-20 - 1.05**-50) / (1 - 1.05**-50)
    assert hydro.samples["later_levies"].item() == pytest.approx(10 * years_21_to_50)
    base = hydro.summary.loc["base", "spot_only"]
    assert base["npv"] == pytest.approx(base["yearly_profit"] * (1 - 1.05**-50) / 0.05)
    assert value_project(hourly(0, 12), Project(**size), config).spot_profit_eur == 0


@pytest.mark.parametrize(
    ("project", "risk", "firm_mw", "payback"),
    [
        (BATTERY, "operator", 2.5, 2.5 * 3 * 400),
        (BATTERY, "regulator", 2.5, 2.5 * 3 * 400),
        (Project(power_mw=10, energy_mwh=80, efficiency=1), "regulator", 10, 20 * 400),
        (Project(technology="gas_turbine", power_mw=10), "regulator", 10, 10 * 3 * 400),
    ],
)
def test_the_capacity_payment_is_derated_and_net_of_paybacks(project, risk, firm_mw, payback):
    prices, market = hourly(0, 0, 500, 500, 500), CapacityMarket(price=87_600, strike_price=100, empty_store_risk=risk)
    signed, plain = value_project(prices, project, capacity=market), value_project(prices, project)
    assert signed.contract[1:] == pytest.approx((firm_mw * 10 * 5, payback))
    assert (signed.samples["profit"] - plain.samples["profit"]).item() == pytest.approx(firm_mw * 50 - payback)


@pytest.mark.parametrize(
    ("terms", "config", "first_years", "later_eur"),
    [
        ({}, {}, 15, 0),
        ({"contract_years": 1}, {}, 1, 0),
        ({"contract_years": 10**400}, {}, 25, 0),
        ({"later_price": 438_000}, {"later_capacity_price": 1}, 15, 2.5 * (50 * 5 - 3 * 40)),
        ({}, {"later_capacity_price": 438_000}, 15, 2.5 * (50 * 5 - 3 * 40)),
        ({"later_price": 87_600}, {}, 15, 0),  # it would pay back more than it is paid
    ],
)
def test_payments_and_paybacks_last_for_the_contracts_years(terms, config, first_years, later_eur):
    prices, project = hourly(0, 0, 140, 140, 140), BATTERY.model_copy(update={"investment_eur_per_kw": 1e4})
    config = OVERNIGHT.model_copy(update=config)
    market = CapacityMarket(price=876_000, strike_price=100, **terms)
    found = value_project(prices, project, config, capacity=market).summary.loc["base", "spot_only"]
    contracts = [2.5 * (100 * 5 - 3 * 40)] * first_years + [later_eur] * (25 - first_years)
    flows = np.array([-1e8, *[(20 * 140 + eur) * 8760 / 5 - 0.025e8 for eur in contracts]])
    flows[[5, 10, 15, 20]] -= 0.29e8
    assert found["npv"] == pytest.approx(flows @ 1.05 ** -np.arange(26.0))


def test_the_irr_counts_the_contracts_years_only():
    market, project = CapacityMarket(price=2e6, contract_years=3), Project(investment_eur_per_kw=500)
    found = value_project(hourly(0, 0), project, OVERNIGHT, capacity=market).summary.loc["base", "spot_only"]
    flows = np.array([-1.0, *[1 - 0.025] * 3, *[-0.025] * 22])
    flows[[5, 10, 15, 20]] -= 0.29
    assert found["irr"] == pytest.approx(max(root.real for root in np.roots(flows) if abs(root.imag) < 1e-9) - 1)


def test_samples_depend_on_their_number_alone_and_the_summary_describes_them():
    def valued(samples, threads):
        config = ValuationConfig(reserve={"samples": samples})
        return value_project(random_prices(0, 3), Project(power_mw=10), config, reserve=True, threads=threads)

    few, many = valued(3, 1), valued(11, 2)
    pd.testing.assert_frame_equal(few.samples, many.samples.query("sample <= 3").reset_index(drop=True))
    profits = np.sort(many.samples.query("operation == 'committed'")["profit"])
    row = many.summary.loc["base", "committed"]
    assert row[["profit_p10", "profit_p50", "profit_p90"]].tolist() == pytest.approx(profits[[1, 5, 9]])
    assert row["profit_se"] == pytest.approx(profits.std(ddof=1) / 11**0.5)
    assert row["chance_of_loss"] == (profits < 0).mean()
    first = many.dispatch(1).query("operation == 'foresight'")
    lines = many.samples.query("operation == 'foresight'").iloc[0]
    assert first["spot_price"] @ first["spot_mw"] / 4 == pytest.approx(lines["spot_sales"] - lines["spot_purchases"])


@pytest.mark.parametrize(
    ("prices", "cause"),
    [(hourly(1, np.nan), "is not a price"), (hourly(1, 2, 3, 4).iloc[[0, 1, 3]], "even"), (hourly(), "at least one")],
)
def test_faulty_prices_are_refused(prices, cause):
    with pytest.raises(InputError, match=cause):
        value_project(prices, BATTERY)


@pytest.fixture
def storage(tmp_path, capsys):
    random_prices(0, 2).rename("price").to_csv(tmp_path / "prices.csv", index_label="time")

    def run(*options):
        status = main(["storage", str(tmp_path / "prices.csv"), *map(str, options)])
        return status, *capsys.readouterr()

    return run


def test_the_command_gives_the_librarys_numbers(storage, tmp_path):
    size = ["--power", 10, "--energy", 20, "--efficiency", 1]
    found = json.loads(storage(*size, "--json")[1])
    assert found["spot_profit_eur"] == pytest.approx(value_project(random_prices(0, 2), BATTERY).spot_profit_eur)
    options = [*size, "--reserve", "--samples", 3, "--capacity-price", 5e4, "--output", tmp_path / "out"]
    stacked = json.loads(storage(*options, "--json")[1])
    assert stacked["spot_profit_eur"] == found["spot_profit_eur"] and stacked["capacity"]["derating"] == 0.25
    samples = pd.read_csv(tmp_path / "out" / "samples.csv").query("operation == 'committed'")
    assert stacked["profit_mean_eur"] == pytest.approx(samples["profit"].mean())
    text = storage(*options)[1]
    assert f"{stacked['npv_eur']:,.0f}" in text and "cover only 2 days" in text


def test_the_command_says_for_how_long_the_capacity_price_is_paid(storage):
    def npv(*options):
        return json.loads(storage(*options, "--json")[1])["npv_eur"]

    options = ["--capacity-price", 4e4, "--contract-years", 10, "--later-capacity-price", 2e4]
    ten, life = ((1 - 1.05**-years) / 0.05 for years in (10, 25))
    assert npv(*options) - npv() == pytest.approx(0.25 * (4e4 * ten + 2e4 * (life - ten)))
    text, default = (" ".join(storage(*given)[1].split()) for given in (options, options[:2]))
    assert "paid for 10 years" in text and "yearly contracts at 20,000 (" in text
    assert "paid for 15 years" in default and "assumed to bring no contract" in default


def test_the_command_fits_or_resamples_a_history(storage, tmp_path):
    net = 30 * np.random.default_rng(0).standard_cauchy(96 * 20).clip(-60, 60)
    files = {name: tmp_path / f"{name}.csv" for name in ("net", "error")}
    for name, values in (("net", net), ("error", 4 * net)):
        pd.Series(values, random_prices(0, 20).index, name=name).to_csv(files[name], index_label="time")
    history = {"files": str(files["net"]), "up": "net", "error_files": str(files["error"])}
    (tmp_path / "mine.yaml").write_text(json.dumps({"valuation": {"reserve": {"samples": 2, "history": history}}}))
    options = ["--reserve", "--config", tmp_path / "mine.yaml"]
    reserve = json.loads(storage(*options, "--json")[1])["reserve"]
    assert reserve["process"]["scale"] == pytest.approx(30, rel=0.15)
    assert reserve["forecast_errors"]["all"]["slope"] == pytest.approx(0.25)
    assert "Fitted volume" in storage(*options)[1]
    status, text, _ = storage("--reserve", "--samples", 2, "--history", files["net"], "--up", "net", "--resample")
    assert status == 0 and "Fitted volume" not in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--efficiency 90", "efficiency: Input should be less than or equal to 1"),
        ("--power 0", "power_mw: Input should be greater than 0"),
        ("--energy nan", "energy_mwh: Input should be a finite number"),
        ("--technology lithium", "the nearest valid name is 'li_ion'"),
        ("--samples 5", "--samples needs --reserve"),
        ("--strike 100", "--strike needs --capacity-price"),
        ("--later-capacity-price 100", "--later-capacity-price needs --capacity-price"),
        ("--capacity-price 1 --contract-years 0", "contract_years: Input should be greater than or equal to 1"),
        ("--exchange-rate 7.5", "prices.csv: price: is taken as EUR, so --exchange-rate does not apply"),
        ("--reserve --products de_2025", "reserve.products: unknown name 'de_2025'"),
        ("--reserve --history a.csv", "reserve.history.up: is required"),
        ("--zone DE", "--zone is for a study's outcome.nc"),
        ("--column load", "prices.csv: there is no column 'load'"),
    ],
)
def test_bad_input_gets_one_message(storage, options, cause):
    status, text, errors = storage(*options.split())
    assert (status, text) == (2, "") and cause in errors
