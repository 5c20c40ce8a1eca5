import pandas as pd
import pytest

from firmcap.config.loading import load_study
from firmcap.study.metrics import COLUMNS, csv_text, read_rows, write_table
from firmcap.study.summary import outcome_rows
from report.fake_study import HOURS, fake_outcome


@pytest.fixture(scope="module")
def run(root):
    return load_study(root / "config", settings=["zones=[FR, DE]", "only=[CRM-08]"])


def values(outcome, run):
    return outcome_rows(outcome, run).set_index(["zone", "metric", "technology"])["value"].sort_index()


def test_payments_and_shares_by_hand(run):
    outcome = fake_outcome("planner", "CRM-08", ["FR", "DE"], [2030], short_mw=200.0)
    outcome["capacity_payment"][0, 0, 0], outcome["payback"][0, 0, 0] = 7e6, 2e6
    outcome["cost_reserve"][0, 1], outcome["reserve_output"][0, 1] = 5e6, 100.0
    rows = values(outcome, run).xs("", level="technology")
    energy = (HOURS - 1) * 1000 * 50 + 800 * 3000
    assert rows["FR", "consumer_payment"] == energy + 7e6 - 2e6
    assert rows["DE", "consumer_payment"] == energy + 5e6 - 100 * 3000
    assert rows["all", "consumer_payment"] == rows["FR", "consumer_payment"] + rows["DE", "consumer_payment"]
    assert rows["all", "price_demand_weighted"] == pytest.approx(50 + 2950 / HOURS)
    assert (rows["all", "storage_share"], rows["all", "storage_duration"]) == (0.25, 4), "no reservoirs, no sun"
    assert (rows["all", "unserved_hours"], rows["all", "unserved_energy"]) == (1, 400)


def test_exit_demand_response_and_premiums_by_hand(run):
    rows = values(fake_outcome("equilibrium", "CRM-08", ["FR", "DE"], [2030], premium=10e3), run)
    system = rows["all"]
    assert system["system_cost", ""] == 2 * (5e3 + 2e6 - 4e6), "without the premiums"
    assert [system[name, "ccgt"] for name in ("exit", "mothballed", "life_extension")] == [600, 200, 100]
    assert [system[name, ""] for name in ("exit_total", "life_extension_total", "demand_response")] == [600, 100, 20]
    assert (system["thermal_capacity", ""], system["storage_capacity", ""]) == (6000, 2000), "a band is neither"
    assert system["risk_premium_total", ""] == 5e6
    assert not {"risk_premium", "hurdle_rate"} & set(system.index.unique("metric"))
    assert rows["DE", "risk_premium"].to_dict() == {"ccgt": 20e3, "li_ion_4h": 20e3}
    assert rows["DE", "hurdle_rate", "ccgt"] == pytest.approx(0.09)


def test_an_outcome_of_some_zones_has_no_system_totals(run):
    outcome = fake_outcome("equilibrium", "CRM-08", ["FR"], [2030], short_mw=200.0)
    outcome["shortage_probability"] = outcome["unserved"] / 800
    rows = values(outcome, run)
    assert set(rows["all"].index.unique("metric")) == {"solver_residual"}
    assert rows["FR", "unserved_hours", ""] == 0.25


def test_names_are_not_formulas_and_numbers_stay_numbers(tmp_path):
    names = ["=1+1", "+x", "-x", "@x", "\tx", " =x", "'x", "NA", "007"]
    table = pd.DataFrame(
        [("planner", "007", "NA", 2030, name, "capacity", -1.5, "1") for name in names], columns=COLUMNS
    )
    cells = [line.split(",") for line in csv_text(table).splitlines()[1:]]
    assert [row[4] for row in cells] == [f"'{name}" for name in names[:-2]] + names[-2:]
    assert {row[6] for row in cells} == {"-1.5"}
    write_table(table, tmp_path / "rows.csv")
    assert read_rows(tmp_path / "rows.csv").to_numpy().tolist() == table.to_numpy().tolist()
