"""The first screen's sentences, on studies whose figures can be worked out by hand."""

import pytest

from report.fake_study import fake_study

MODELS = ("planner", "agents", "equilibrium")


def plain(results):
    return [text.replace("\N{EN DASH}", "-").translate({8220: "", 8221: ""}) for text in results.key_findings]


def study(folder, values, only="EOM, CRM-08, CRM-efc, first-best", *settings):
    return fake_study(folder, "zones=[FR, CH]", "years=[2020]", f"only=[{only}]", *settings, values=values)


def test_a_clear_winner_is_named_with_its_effects(tmp_path):
    """An hour of lost load costs 0.1 bn. The runner-up is 0.2 bn dearer, with errors of 0.05 bn."""
    paying = {"yearly": {"capacity_payment": 2e9}, "payment": 5.5e9, "storage_mw": 3000.0}
    values = {(model, "CRM-efc"): paying | {"lole": 4.0 + k} for k, model in enumerate(MODELS)}
    values |= {(model, "CRM-08"): {"lole": 6.0 + k} for k, model in enumerate(MODELS)}
    results = study(tmp_path, values)
    assert plain(results) == [
        "Auctions to a reliability standard costs society least in all three models, counting lost load at "
        "17,340 EUR/MWh.",
        "Against Energy-only market, it cuts the hours with lost load from 10 to 4.0-6.0 a year, and costs 0.40-0.60 "
        "bn EUR a year less.",
        "Consumers in FR pay 2.0 bn EUR a year more for capacity; with energy, all together pay 0.50 bn EUR a year "
        "more, and bills rise in FR and CH.",
        "By 2020 there is as much thermal plant as before, and 4.0 GW more storage.",
        "The saving is beyond sampling error in all three models; the errors cover outages in 30 synthetic weather "
        "years, not the time steps, assumed costs or behaviour of investors.",
    ]
    data = results.figure("tradeoff").data.set_index(["model", "scenario"])
    assert len(data) == 10
    assert data.loc[("agents", "CRM-efc"), ["lole", "cost"]].tolist() == pytest.approx([5.0, -0.5])


def test_rules_within_their_errors_are_not_ranked(tmp_path):
    values = {(model, name): {"lole": lole} for model in MODELS for name, lole in (("CRM-08", 5.0), ("CRM-efc", 5.5))}
    first, second, *_, last = plain(study(tmp_path, values))
    assert first.startswith(
        "Capacity auctions and Auctions to a reliability standard cost society least, with no clear"
    )
    assert "Capacity auctions cuts" in second
    assert "1 other rule comes within that error" in last


def test_a_lead_that_one_model_barely_finds_is_not_called_sure(tmp_path):
    values = {(model, "CRM-efc"): {"lole": 4.0} for model in MODELS}
    values |= {(model, "CRM-08"): {"lole": lole} for model, lole in zip(MODELS, (7.0, 4.1, 7.0), strict=True)}
    first, *_, last = plain(study(tmp_path, values))
    assert "least in all three models" in first
    assert "but one model cannot tell this rule from Capacity auctions;" in last


def test_a_change_that_some_models_do_not_clearly_find_has_no_lower_end(tmp_path):
    values = {(model, "CRM-08"): {"lole": lole} for model, lole in zip(MODELS, (9.9, 3.0, 4.0), strict=True)}
    assert "costs up to 0.70 bn EUR a year less" in plain(study(tmp_path, values, "EOM, CRM-08"))[1]


def test_models_that_disagree_are_named(tmp_path):
    values = {(model, "CRM-08"): {"lole": lole} for model, lole in zip(MODELS, (12.0, 3.0, 4.0), strict=True)}
    first, second, *_, last = plain(study(tmp_path, values, "EOM, CRM-08"))
    assert "on average over the models" in first and first.endswith("for the planner it is Energy-only market.")
    assert "takes the hours" in second and "between 0.70 bn EUR a year less and 0.20 more" in second
    assert "in 2 of the 3 models" in last


def test_a_baseline_that_is_cheapest_is_compared_with_the_next(tmp_path):
    first, second, *_, last = plain(
        study(tmp_path, {("agents", "CRM-08"): {"lole": 14.0}}, "EOM, CRM-08", "models=[agents]")
    )
    assert first.startswith("Energy-only market costs society least for the agents")
    assert "Capacity auctions raises the hours with lost load from 10 to 14 a year, and costs 0.40" in second
    assert last.startswith("The added cost is beyond sampling error;")


@pytest.mark.parametrize("only", ["EOM", "first-best", "first-best, EOM", "EOM, first-best"])
def test_a_study_of_one_rule_names_no_winner_among_others(tmp_path, only):
    sentences = plain(study(tmp_path, {}, only))
    assert 1 < len(sentences) <= 5
    assert "First best costs" not in sentences[0]


def test_a_released_study_says_what_it_is_judged_by(released):
    assert "in one year without outages" in released.key_findings[0]


def test_titles_follow_sweeps_and_stay_apart(tmp_path):
    sweep = "sweeps={h: {key: design.required_hours, values: [2, 4], scenario: CRM-08}}"
    twin = "scenarios={mine: {title: Energy-only market}, bare: {}}"
    assert study(tmp_path, {}, "EOM, mine, bare, h", sweep, twin, "models=[planner]").config.titles == {
        "EOM": "Energy-only market (EOM)",
        "mine": "Energy-only market (mine)",
        "bare": "bare",
        "h_2": "Capacity auctions, with required_hours 2",
        "h_4": "Capacity auctions, with required_hours 4",
    }


def test_steps_too_long_for_storage_are_warned_of(tmp_path):
    (warning,) = study(tmp_path, {}, "EOM", "states={invest: false}", "models=[planner]").warnings
    assert "time steps of 10 hours" in warning
