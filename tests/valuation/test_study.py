import json
import re

import numpy as np
import pandas as pd
import pytest

from firmcap.cli import main
from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.market.options import strike_prices
from firmcap.network.years import system_in_year
from firmcap.network.zones import build_zone
from firmcap.outcome import read_outcome, write_outcome
from firmcap.report.valuation import _capacity_years, design_worth, valuation_section
from firmcap.study.metrics import write_table
from firmcap.study.valuation import Setting, Site, case_tables, design_table, summary_table
from firmcap.study.valued import valued
from firmcap.valuation import Project, ValuationConfig, value_project
from report.fake_study import HOURS, fake_study
from valuation_twin import random_prices

SETTINGS = [
    "zones=[FR]",
    "years=[2020, 2030]",
    "models=[planner]",
    "only=[EOM, CRM-08-limit_low]",
    "valuation={projects: [{}, {technology: gas_turbine}], case: {samples: 2, first_day: 8, year_with_reserve: false}}",
]
OPTIONS = "CRM-08-limit_low"


def setting_of(run):
    return Setting.model_validate(run.sections(*Setting.model_fields))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    results = fake_study(tmp_path_factory.mktemp("results"), *SETTINGS)
    for scenario in results.config.runs:
        outcome = results.outcome("planner", scenario)
        outcome["price"][:] = random_prices(0, 365).to_numpy()[::4][: outcome.sizes["hour"]]
        outcome["price"][..., 500:503], outcome["capacity_price"][:] = 3000.0, 60_000.0
        write_outcome(outcome, results.folder / "planner" / scenario / "outcome.nc")
    return results


@pytest.fixture(scope="module")
def designs(results):
    study = results.config
    outcomes = [results.outcome("planner", name) for name in study.runs]
    return design_table(outcomes, {name: setting_of(run) for name, run in study.runs.items()}, ["FR"], study.valuation)


def test_the_default_case_is_germany_with_80_percent_renewables(root):
    study = load_study(root / "config")
    chosen = valued(study)
    assert chosen[:5] == ("agents", "EOM", "DE", 2050, ["FR"]) and study.system.renewables.share[chosen.year] == 0.8


@pytest.mark.parametrize("case", ["zone: ES", "scenario: other", "year: 2031, model: planner"])
def test_a_case_that_the_study_does_not_solve_is_refused(root, case):
    with pytest.raises(InputError, match=f"valuation.case.{case.partition(':')[0]}"):
        valued(load_study(root / "config", settings=[f"valuation={{case: {{{case}}}}}"]))


def test_the_strike_price_is_the_one_that_the_models_use(results):
    run = results.config.runs[OPTIONS]
    network = build_zone("FR", run.system, run.technologies, first_year=2020, last_year=2030, discount_rate=0.07)
    site = Site(results.outcome("planner", OPTIONS), setting_of(run), "FR", 2030)
    expected = strike_prices(system_in_year(network, 2030), run.design)["FR"]
    assert site.capacity_market(Project(), run.valuation).strike_price == pytest.approx(expected)


def test_options_struck_at_its_cost_take_a_turbines_whole_margin(designs):
    rows = designs.set_index(["scenario", "project"]).sort_index()
    turbine, battery = rows.loc[OPTIONS, "Gas turbine, 51 MW"], rows.loc[OPTIONS, "Lithium-ion, 1 MW, 2 h"]
    assert turbine["payback"].to_numpy() == pytest.approx(turbine["spot_margin"].to_numpy())
    assert turbine["payback"].min() > 0
    assert battery["capacity_payment"].to_numpy() == pytest.approx(2 / 8 * 60_000 * HOURS / 8760)
    assert not rows.loc["EOM", ["capacity_payment", "payback"]].any(axis=None)


def test_under_efc_derating_a_store_takes_the_factor_of_its_duration(results):
    run = results.config.runs[OPTIONS].overridden({"design": {"derating": "efc"}})
    outcome = results.outcome("planner", OPTIONS).isel(technology=[0, 1])
    for name, values in {
        "capacity": 10,
        "contracted": 10,
        "storage_energy": [100, 40],
        "contracted_firm": [9, 5],
    }.items():
        outcome[name][:] = values
    site = Site(outcome, setting_of(run), "FR", 2030)
    factors = [site.capacity_market(Project(energy_mwh=h), run.valuation).derating for h in (2, 7, 20)]
    assert factors == pytest.approx([0.25, 0.7, 0.9])


def test_a_design_is_worth_its_mean_over_uneven_periods_and_no_loss_is_signed():
    rows = pd.DataFrame(
        {"year": [2020, 2022, 2030], "spot_margin": [0.0, 2e3, 10e3], "payback": 3e3, "fixed_cost": 0.0}
    )
    rows = rows.assign(model="planner", zone="FR", project="p")
    both = pd.concat([rows.assign(scenario=name, capacity_payment=eur) for name, eur in (("a", 4e3), ("b", 1e3))])
    assert design_worth(both)["income"].tolist() == pytest.approx([5 + 1, 5])


def test_the_command_values_an_outcome_under_its_own_design(results, designs, capsys):
    path = str(results.folder / "planner" / OPTIONS / "outcome.nc")
    assert main(["storage", path, "--year", "2020", "--json"]) == 0
    found, row = json.loads(capsys.readouterr().out), designs.query("scenario == @OPTIONS").iloc[0]
    ours = (found["spot_profit_eur"], found["capacity"]["payment_eur"], found["capacity"]["payback_eur"])
    assert ours == pytest.approx(row[["spot_margin", "capacity_payment", "payback"]].tolist())
    assert main(["storage", path, "--year", "2025"]) == 2
    assert "outcome.nc: year: the outcome has no year 2025" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda o: o.isel(year=0), "price: an outcome must have this variable, by year, zone, hour"),
        (lambda o: o.isel(year=[1, 0]), "year: an outcome's years must rise"),
        (lambda o: o.drop_vars("capacity_price"), "capacity_price: an outcome must have this variable"),
        (lambda o: o.assign(capacity_price=np.nan * o["capacity_price"]), "capacity_price: has missing values"),
    ],
)
def test_an_edited_outcome_gets_one_message(results, tmp_path, capsys, edit, cause):
    edit(results.outcome("planner", OPTIONS)).drop_encoding().to_netcdf(tmp_path / "mine.nc")
    assert main(["storage", str(tmp_path / "mine.nc")]) == 2
    assert f"mine.nc: {cause}" in capsys.readouterr().err


def test_the_year_picked_sets_the_price_of_the_first_contract_only(results):
    """A year without a price costs the project that year's payment, and not those of its whole life."""
    run = results.config.runs[OPTIONS].overridden({"design": {"strike_factor": None, "contract_years": 10}})
    outcome = results.outcome("planner", OPTIONS).reindex(year=[2027, 2028, 2029], method="nearest").copy(deep=True)
    outcome["capacity_price"][:] = [[60e3], [0.0], [90e3]]
    project = Project(technology="fixed_speed_hydro", power_mw=1)

    def worth(year, config=run.valuation, years=slice(None)):
        site = Site(outcome.sel(year=years), setting_of(run), "FR", year)
        markets = (site.capacity_market(project, config), None)
        signed, plain = (value_project(site.prices, project, config, capacity=market) for market in markets)
        return (signed.summary - plain.summary).loc[("base", "spot_only"), "npv"]

    one, ten, life = ((1 - 1.05**-years) / 0.05 for years in (1, 10, 50))
    expected = [60e3 * ten + 50e3 * (life - ten), 50e3 * (life - one), 90e3 * ten + 50e3 * (life - ten)]
    assert [worth(year) for year in (2027, 2028, 2029)] == pytest.approx(expected)
    assert worth(2027, ValuationConfig(later_capacity_price=0)) == pytest.approx(60e3 * ten)
    assert worth(2027, years=[2027]) == pytest.approx(60e3 * ten), "one auction is no mean"


def test_a_pot_sells_no_long_contracts(results):
    run = results.config.runs[OPTIONS].overridden({"design": {"zones": {"FR": {"mechanism": "capacity_pot"}}}})
    site = Site(results.outcome("planner", OPTIONS), setting_of(run), "FR", 2030)
    assert site.capacity_market(Project(), run.valuation, price=1e6).contract_years == 1


def test_the_report_shows_the_tables_that_were_computed(results, designs):
    study = results.config
    assert valuation_section(results) is None
    site = Site(read_outcome(results.folder / "planner/EOM/outcome.nc"), setting_of(study), "FR", 2030)
    tables = case_tables(site, study.valuation) | {"designs": designs}
    for name, table in tables.items():
        write_table(table, results.folder / "valuation" / f"{name}.csv")
    (_, accounts), _ = valuation_section(results)["projects"]
    revenue, variable, fixed, profit = (float(row[-2].replace("\N{MINUS SIGN}", "-")) for row in accounts.rows[2:6])
    assert revenue - variable - fixed == pytest.approx(profit, abs=0.02)
    drawn = results.figure("valuation_fig38").data
    assert np.array_equal(drawn["spot_price"].to_numpy()[::4].round(3), site.prices["2030-01-08":"2030-01-14"].round(3))
    assert len(results.figure("valuation_table22").data) == 2 * 2


def test_the_report_says_what_the_npv_takes_the_capacity_market_to_pay(results):
    run = results.config.runs[OPTIONS]
    site, config = Site(results.outcome("planner", OPTIONS), setting_of(run), "FR", 2030), run.valuation
    market = site.capacity_market(Project(), config, price=75e3)
    year = summary_table(value_project(site.prices, Project(), config, capacity=market))
    assert year.loc[0, ["capacity_price", "contract_years", "later_capacity_price"]].tolist() == pytest.approx(
        [75e3, 15, 60e3]
    )
    assert re.search(r"75.0 EUR .* first 15 .* offer 60.0", _capacity_years(year))
    assert "for life" in _capacity_years(year.drop(columns="contract_years")), "a table of the first release"
