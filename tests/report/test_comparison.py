import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmcap.config.loading import load_study
from firmcap.errors import InputError
from firmcap.report.comparison import cost_changes, effects, judged, levels, welfare_losses, year_weights
from firmcap.report.findings import number, world_in_words
from firmcap.report.premiums import built_rates, premium_section
from firmcap.report.results import Results
from firmcap.study.metrics import COST_PARTS
from report.fake_study import fake_study


def effect(results, scenario, zone, metric):
    rows = results.effects.query("scenario == @scenario and zone == @zone and metric == @metric")
    return rows.set_index("model")


def test_models_that_move_one_way_agree_and_those_that_do_not_conflict(results):
    lole, storage = (effect(results, "CRM-08", "FR", metric) for metric in ("lole", "storage_capacity"))
    assert lole["change"].to_dict() == pytest.approx({"planner": -8, "agents": -6, "equilibrium": -3})
    assert set(lole["verdict"]) == {"agree"}
    assert storage["change"].to_dict() == pytest.approx({"planner": 2, "agents": -0.5, "equilibrium": 0})
    assert set(storage["verdict"]) == {"conflict"}
    assert set(effect(results, "CRM-04-limit_low", "FR", "storage_capacity")["verdict"]) == {"partly"}


def test_a_change_within_two_standard_errors_has_no_sign(results):
    planner = effect(results, "CRM-04-limit_low", "FR", "lole").loc["planner"]
    assert (planner["change"], planner["error"], planner["sign"]) == pytest.approx((-1, np.hypot(1, 0.1), 0))


def test_a_fleet_that_is_dearer_in_one_year_and_cheaper_in_expectation_is_called_cheaper(results):
    assert results.excess_costs.set_index(["model", "scenario"]).at[("planner", "CRM-08"), "total"] > 0
    assert effect(results, "CRM-08", "all", "expected_cost")["sign"].tolist() == [-1, -1, -1]
    assert not {"common_cost", "consumer_payment", "welfare_loss"} & set(judged(results.effects)["metric"])
    assert {"common_cost", "consumer_payment"} <= set(results.effects["metric"]), "scripts may still ask for them"
    parts = cost_changes(results.summary, results.effects, results.config).set_index(["model", "scenario"])
    assert parts.loc[("planner", "CRM-08"), [*COST_PARTS, "total"]].tolist() == pytest.approx(
        [0.5, -0.2, -0.8, 0, -0.5]
    )


def test_paired_errors_judge_a_change_where_there_are_any(results):
    """Each level of money has an error of 1, and each paired change one of 0.05, in every year."""
    mean, tail = (
        effect(results, "CRM-08", "FR", metric).loc["planner", ["change", "error", "sign", "paired"]].tolist()
        for metric in ("expected_consumer_payment", "consumer_payment_p95")
    )
    assert mean == pytest.approx([-0.5, 0.05, -1, True])
    assert tail == pytest.approx([-1, np.sqrt(2), 0, False])


@pytest.mark.parametrize(("error", "sign"), [(0.49, -1), (0.51, 0)])
def test_a_paired_change_is_clear_beyond_two_standard_errors(tmp_path, error, sign):
    own = {"lole": 9.0, "se": 5.0, "paired_se": error * 0.1e9, "more": {"lole_change": -1.0, "lole_change_se": error}}
    settings = ["zones=[FR]", "years=[2020, 2021]", "only=[EOM, CRM-08]", "models=[planner]"]
    study = fake_study(tmp_path, *settings, values={("planner", "CRM-08"): own})
    assert [effect(study, "CRM-08", "FR", metric)["sign"].item() for metric in ("lole", "expected_cost")] == [sign] * 2


def test_first_best_is_the_benchmark_and_no_rival_of_the_capacity_markets(results):
    losses = welfare_losses(results.levels).query("zone == 'all' and model == 'planner'").set_index("scenario")
    assert losses["value"].tolist() == pytest.approx([0.55, 0.05, 0.45, 0])
    assert losses["sign"].tolist() == [1, 0, 1, 0]
    assert set(results.effects.query("scenario == 'first-best'")["verdict"]) == {"single"}
    welfare, benchmark = (sentence for sentence in results.findings("FR") if "first-best" in sentence)
    assert "planner: 0.55 ±0.05 bn EUR/a under EOM; 0.45 ±0.05 bn EUR/a under CRM-04-limit_low; no clear dif" in welfare
    assert "For the equilibrium: 0.55 ±0.05 bn EUR/a under EOM" in welfare
    assert "may rise to 17,340 EUR/MWh. Its loss of load in FR is 3.00 ±0.10 h/a" in benchmark


def test_the_findings_name_the_world(results, tmp_path):
    text = " ".join(results.findings())
    assert "valued in 30 synthetic weather years, with 2 draws of outages in each, and lost load at 17,340" in text
    assert "The planner and the equilibrium invest against this weather" in text
    assert "but the agents invest for the reference year alone" in text
    assert "an assumed weight of 0.50" in text
    assert "earlier release" not in text
    scenarios = "scenarios={dear: {design: {value_of_lost_load: 9000}}}"
    settings = ["zones=[FR]", "years=[2020]", "only=[EOM, dear]", "models=[planner]", scenarios]
    study = fake_study(tmp_path, *settings, "states={invest: false, synthetic: {years: 0}}")
    assert set(study.effects.query("not comparable")["metric"]) == {"expected_cost"}
    text = " ".join(study.findings())
    assert "dear are valued in the reference year, with 2 draws of outages, and lost load at 9,000" in text
    assert "Investors see only the reference year without outages" in text
    assert "fleets are compared by expected cost" in text


@pytest.mark.parametrize(
    ("invest", "outage_states", "sentence"),
    [
        (True, 0, "Under EOM, however, the equilibrium sees no outages."),
        (True, 4, "The equilibrium invests against this weather and these risks of outage."),
        (False, 0, "Investors see only the reference year without outages."),
        (False, 4, "Investors see only the reference year, and only the equilibrium allows for outages."),
    ],
)
def test_the_findings_say_whether_the_equilibrium_sees_outages(results, root, invest, outage_states, sentence):
    settings = [f"states={{invest: {invest}}}", f"equilibrium={{outage_states: {outage_states}, risk_aversion: 0}}"]
    study = load_study(root / "config", settings=["only=[EOM]", "models=[equilibrium]", *settings])
    assert world_in_words(results.levels, study)[-1] == sentence


def test_short_contracts_are_a_part_of_the_agents_payments(contracted, results, released):
    rows = contracted.summary.query("model == 'agents' and scenario == 'CRM-08' and year == 2021")
    values = rows.pivot_table("value", "metric", "zone")
    assert values.loc["short_contract_payment"].to_dict() == {"FR": 500e6, "CH": 0, "all": 500e6}
    assert values.loc["lifetime_capacity_price"].dropna().to_dict() == {"FR": 90e3, "CH": 0}
    assert set(contracted.capacity_payments["zone"]) == {"FR", "all"}
    assert "in FR, 100 million EUR/a (25%) under CRM-08 are due to contracts" in " ".join(contracted.findings("FR"))
    assert "contracts" not in " ".join(contracted.findings("CH"))
    assert results.capacity_payments.empty
    assert released.capacity_payments.empty


def test_a_released_study_says_what_it_is_judged_by(released):
    assert {"common_cost", "consumer_payment"} <= set(released.effects.query("comparable")["metric"])
    text = " ".join(released.findings())
    assert "judged by the reference year without outages" in text
    assert "The equilibrium is that of an earlier release" in text
    assert "System cost in the whole system (reference year, " in text


def test_the_equilibrium_has_a_say_on_everything(results):
    assert results.effects["comparable"].all()
    for zone in ("FR", "CH", "all"):
        cost = effect(results, "CRM-08", zone, "expected_cost")
        assert cost["change"].to_dict() == pytest.approx({"planner": -0.5, "agents": -0.3, "equilibrium": -1.3})
        assert set(cost["verdict"]) == {"agree"}


def test_an_earlier_equilibrium_has_no_say_on_what_it_did_not_solve(earlier):
    assert effect(earlier, "CRM-08", "FR", "lole").at["equilibrium", "sign"] == -1
    for zone in ("CH", "all"):
        assert list(effect(earlier, "CRM-08", zone, "lole").index) == ["planner", "agents"]
    assert not effect(earlier, "CRM-08", "FR", "expected_cost").at["equilibrium", "comparable"]
    assert "equilibrium" not in "".join(s for s in earlier.findings("FR") if s.startswith(("Expected cost", "Welfare")))
    assert "the agents and the equilibrium invest for the reference year alone" in " ".join(earlier.findings())
    assert "equilibrium" not in set(earlier.figure().data.query("zone == 'all'")["model"])


def test_premiums_are_means_over_what_was_built(results, earlier):
    rates = built_rates(results.summary).xs("EOM", level="scenario")
    assert rates.index.unique("technology").tolist() == ["ccgt"]
    assert rates.loc["CH", "ccgt"].tolist() == pytest.approx([600, 60e3, 0.13])
    assert rates.loc["all", "ccgt"].tolist() == pytest.approx([900, 50e3, 0.12])
    assert premium_section(earlier.summary) is None


def test_a_zone_without_a_premium_counts_in_the_mean(results):
    summary = results.summary.query("not (metric == 'risk_premium' and zone == 'FR')")
    assert built_rates(summary).at[("all", "EOM", "ccgt"), "risk_premium"] == pytest.approx(40e3)


def test_premiums_are_shown_where_nothing_was_built(results):
    assert premium_section(results.summary.query("metric != 'additions'"))["columns"] == []


def test_excess_cost_is_against_the_planners_energy_only_fleet_and_its_parts_add_up(results):
    excess = results.excess_costs.set_index(["model", "scenario"])
    parts = ["investment", "operation", "unserved", "reserve"]
    assert excess.loc[("agents", "CRM-08"), [*parts, "total", "share"]].tolist() == pytest.approx(
        [0.4, 0.1, 0.3, 0.1, 0.9, 0.3]
    )
    assert excess[parts].sum(axis=1).tolist() == pytest.approx(excess["total"].tolist())
    assert set(excess["benchmark"].drop("first-best", level="scenario")) == {"EOM"}


def test_a_sign_that_depends_on_the_choice_of_years_is_no_conflict_between_models(results):
    """All models find less CO2 in the milestone years. The agents also see the years between, which have more."""
    summary, study = results.summary.copy(), results.config
    changed = (summary["metric"] == "co2") & (summary["scenario"] == "CRM-08")
    summary.loc[changed, "value"] *= summary["year"].isin(study.years).map({True: 0.9, False: 1.5})
    rows = effects(levels(summary, study), summary, study)
    rows = rows.query("metric == 'co2' and scenario == 'CRM-08' and zone == 'CH'")
    assert rows[["model", "sign", "verdict"]].to_numpy().tolist() == [
        ["planner", -1, "partly"],
        ["agents", 0, "partly"],
        ["equilibrium", -1, "partly"],
    ]
    assert rows["change"].tolist() == pytest.approx([-0.2, 2 * (4 * 0.5 - 3 * 0.1) / 7, -0.2])


def test_findings_follow_the_results(results, tmp_path):
    text = " ".join(results.findings("FR"))
    assert "under CRM-08, lower by 3.00 to 8.00 h/a for every model" in text
    assert "lower by 0.50 GW for the agents, higher by 2.00 GW for the planner, no clear difference for the e" in text
    assert "(discounted mean), against EOM: under CRM-08, lower by 0.30 to 1.30 bn EUR/a for every model" in text
    assert "more than the planner's" not in text
    values = {("agents", "CRM-08"): {"lole": 12.0, "costs": (1e9, 1e9, 0, 0)}}
    other = fake_study(tmp_path, "zones=[FR]", "years=[2020]", "only=[EOM, CRM-08]", values=values)
    text = " ".join(other.findings("FR"))
    assert "higher by 2.00 h/a for the agents" in text


def test_scenarios_on_another_problem_are_not_measured_against_the_baseline(tmp_path):
    scenarios = "scenarios={dear: {system: {co2_price: 300}}, long: {years: [2020, 2024]}}"
    study = fake_study(tmp_path, "zones=[FR]", "years=[2020, 2021]", "only=[EOM, dear, long]", scenarios)
    assert set(study.effects["scenario"]) == {"dear"}
    unlike = set(study.effects.query("not comparable")["metric"])
    assert unlike == {"expected_cost", "expected_consumer_payment", "consumer_payment_p95"}
    assert (study.excess_costs["benchmark"] == study.excess_costs["scenario"]).all()


@given(st.lists(st.integers(2020, 2060), min_size=1, max_size=6, unique=True).map(sorted))
def test_the_mean_of_a_straight_line_does_not_depend_on_which_years_are_known(results, years):
    known = np.array(years)
    assert year_weights(known, "mean", results.config) @ known == pytest.approx((years[0] + years[-1]) / 2)


def test_costs_are_discounted_over_periods_of_unequal_length(results):
    present = 1.07 ** -np.arange(10.0)
    expected = np.array([present[:2].sum(), present[2:6].sum(), present[6:].sum()]) / present.sum()
    assert year_weights(np.array([2020, 2022, 2026]), "discounted", results.config) == pytest.approx(expected)


def test_numbers_read_as_people_write_them():
    assert number(0.004) == "0.004"
    assert [number(-1e-9, True), number(1234.5), number(0.256, True), number(-12.34)] == [
        "0",
        "1,234",
        "+0.26",
        "\u221212.3",
    ]


def test_outcomes_load_as_xarray(results):
    storage = results.outcomes("planner")["capacity"].sel(zone="FR", technology="li_ion_4h", year=2026)
    assert storage.to_series().to_dict() == {"EOM": 1000, "CRM-08": 3000, "CRM-04-limit_low": 2000, "first-best": 1000}
    assert storage.attrs["units"] == "MW"
    assert results.outcome("agents", "EOM")["unserved"].max() == 200


def test_the_api_names_what_it_cannot_find(results, tmp_path):
    with pytest.raises(InputError, match="nearest valid name is 'CRM-08'"):
        results.outcome("planner", "CRM08")
    with pytest.raises(InputError, match="nearest valid name is 'storage_fig09'"):
        results.figure("storage_fig9")
    with pytest.raises(InputError, match="not a finished study"):
        Results(tmp_path)
