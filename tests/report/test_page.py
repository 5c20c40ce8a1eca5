import base64
import io
import re

import pandas as pd
import pytest

from firmcap.report.charts import worst_weeks
from firmcap.report.page import report_html
from report.browser import PROGRAM, chromium
from report.fake_study import PEAK, fake_study

MARKUP = "</script><img src=x onerror=document.title=1>"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    if PROGRAM is None:
        pytest.skip("needs Chromium on the PATH (Debian: apt-get install chromium)")
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page


def written(results):
    path = results.folder / "report.html"
    path.write_text(report_html(results), encoding="utf-8")
    return path


def traces(page, chart):
    """By name, the y values in the first chart of a group."""
    return dict(page.evaluate(f"document.querySelector('{chart} .js-plotly-plot').data.map(t => [t.name, t.y])"))


def test_the_selectors_change_the_page_with_no_error_and_no_request(page, results):
    path = written(results)
    page.open(path)
    assert traces(page, "#difference")["Li-ion, 4 h"] == [0, 0, 2]
    assert page.evaluate("document.querySelectorAll('#capacity figure').length") == 3
    assert page.evaluate("document.querySelectorAll('[data-zone]:not([hidden]) td.conflict').length") == 1
    page.choose("scenario", "CRM-04-limit_low")
    assert traces(page, "#capacity")["Li-ion, 4 h"] == [1, 1, 2]
    page.choose("zone", "CH")
    assert page.evaluate("document.querySelectorAll('#capacity figure').length") == 3
    assert traces(page, "#capacity")["Flexible load"] == [0.2] * 3
    page.evaluate("all('details').forEach(part => { part.open = true; })")
    assert "Storage in CH" in page.evaluate("document.getElementById('findings').innerText")
    assert "Storage in FR" not in page.evaluate("document.getElementById('findings').innerText")
    page.choose("zone", "all")
    page.choose("scenario", "EOM")
    assert traces(page, "#capacity")["Gas, combined cycle"] == [6, 6, 6]
    assert max(traces(page, "#hours")["agents"]) == 3000
    assert page.errors == []
    assert page.requests == [path.as_uri()]


def test_the_first_screen_has_a_point_for_each_fleet_and_at_most_five_sentences(page, results):
    page.open(written(results), height=768)
    points = traces(page, "#tradeoff")
    assert {title: len(costs) for title, costs in points.items()} == {
        "Energy-only market": 3,
        "Capacity auctions": 3,
        "Low strike price, 4 h stores count fully": 3,
        "First best (benchmark)": 1,
    }
    assert points["Capacity auctions"] == pytest.approx([0.05, 0.85, -0.75])
    assert page.evaluate("all('#key li').map(item => item.textContent)") == results.key_findings
    assert len(results.key_findings) == 5
    assert page.evaluate("byId('answer').getBoundingClientRect().bottom") <= 768
    order = page.evaluate("all('section').map(section => section.id)")
    assert order[:6] == ["answer", "map", "weather", "auctions", "income", "findings"]
    labels = page.evaluate("document.querySelector('#zones .js-plotly-plot').layout.annotations.map(a => a.text)")
    assert labels[0] == "<b>FR</b><br>2.0\N{EN DASH}7.0"


def test_the_page_names_its_world_and_draws_the_benchmark(page, results):
    page.open(written(results))
    assert "30 synthetic weather years" in page.evaluate("document.getElementById('world').innerText")
    labels = ["Capacity auctions", "Low strike price, 4 h<br>stores count fully", "First best (benchmark)"]
    assert traces(page, "#costs")["Total"] == labels
    page.choose("scenario", "first-best")
    assert page.evaluate("document.querySelectorAll('#capacity figure').length") == 1
    assert page.errors == []


def test_a_released_study_has_a_report(page, released, tmp_path):
    (tmp_path / "report.html").write_text(report_html(released), encoding="utf-8")
    page.open(tmp_path / "report.html")
    text = page.evaluate("document.body.innerText")
    assert "has no expected costs" in text
    assert "Expected cost" not in text
    assert "solves all zones together" not in text
    assert traces(page, "#costs")["Total"]
    assert page.errors == []


def cells(page, table):
    """The words in each row of the table that is shown."""
    rows = page.evaluate(f"all('{table} [data-zone]:not([hidden]) tbody tr').map(row => row.innerText)")
    return [row.split() for row in rows]


def test_an_earlier_equilibrium_shows_no_cost_of_the_planners_fleet(page, earlier):
    page.open(written(earlier))
    expected_cost = "all('#findings [data-zone=FR] tbody tr')[0].cells[2].innerText.split('\\n')"
    assert [text.split()[0] for text in page.evaluate(expected_cost)] == ["4.00", "4.00", "n/a"]
    assert page.evaluate("all('#costs figcaption').map(caption => caption.textContent)") == ["planner", "agents"]
    assert page.errors == []


def test_a_sweep_of_risk_aversion_needs_no_planner_but_the_benchmarks(page, tmp_path):
    sweep = "sweeps={w: {key: equilibrium.risk_aversion, values: [0.5, 0], scenario: EOM, models: [equilibrium]}}"
    values = {("equilibrium", "w_0.5"): {"premium": 30e3, "lole": 20.0}, ("equilibrium", "w_0"): {"premium": 0.0}}
    settings = ["zones=[FR, CH]", "years=[2020]", "only=[EOM, w, first-best]", "models=[equilibrium]", sweep]
    study = fake_study(tmp_path, *settings, values=values)
    page.open(written(study))
    loss = "all('.sweep figure').find(figure => figure.textContent.startsWith('Welfare loss')).lastChild.data"
    assert page.evaluate(f"{loss}.map(t => [t.name, t.x, t.y])") == [["equilibrium", [0, 0.5], [0, 1]]]
    assert page.evaluate("all('.sweep')[0].previousElementSibling.innerText") == "equilibrium"
    assert [row[-6:] for row in cells(page, "#premiums")] == [
        ["0.5", "0.5", "7.0%", "30.0", "10.0%", "3.00"],
        ["0", "0", "7.0%", "0", "7.0%", "0"],
    ]
    page.choose("zone", "all")
    assert cells(page, "#premiums")[0][-3:] == ["50.0", "12.0%", "15.0"]
    assert page.errors == []
    assert set(study.figure().data.query("metric == 'expected_cost'")["model"]) == {"equilibrium"}


def test_the_browser_would_notice_an_error_and_a_request(page, tmp_path):
    path = tmp_path / "faulty.html"
    path.write_text("<script>missing()</script><img src='absent.png'>")
    page.open(path)
    assert page.errors
    assert page.requests == [path.as_uri(), (tmp_path / "absent.png").as_uri()]


def test_one_scenario_and_one_model_fit_a_phone_and_names_stay_text(page, tmp_path):
    unit = f"system={{fleet: {{last_year: {{'{MARKUP}': 2030}}}}}}"
    titles = f"title='{MARKUP}'", f"scenarios={{CRM-08: {{title: '{MARKUP} $x$ %{{x}}'}}}}"
    study = fake_study(tmp_path, "zones=[DK]", "years=[2020]", "only=[CRM-08]", "models=[agents]", unit, *titles)
    page.open(written(study), width=380)
    assert page.errors == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert MARKUP in page.evaluate("document.querySelector('pre').textContent")
    assert page.evaluate("document.querySelectorAll('img[onerror]').length") == 0
    for part in ("h1", "#key", "#rules", "#scenario", ".matrix"):
        assert MARKUP in page.evaluate(f"document.querySelector('{part}').textContent")
    assert "<img" not in page.evaluate("JSON.stringify(document.querySelector('#tradeoff .js-plotly-plot').data)")
    assert "Loss of load in DK (2020) is 10.0 ±0.10 h/a" in page.evaluate("document.body.textContent")
    study.figure("tradeoff").save(tmp_path / "tradeoff")


def test_a_sweep_is_plotted_against_its_values(page, tmp_path):
    sweep = "sweeps={h: {key: design.required_hours, values: [12, 4], scenario: CRM-08}}"
    values = {("planner", "h_4"): {"storage_mw": 5000.0}, ("planner", "h_12"): {"storage_mw": 2000.0}}
    settings = ["zones=[FR]", "years=[2020]", "only=[h]", "models=[planner]", sweep]
    page.open(written(fake_study(tmp_path, *settings, values=values)))
    storage = "all('.sweep figure').find(figure => figure.textContent.startsWith('Storage')).lastChild.data[0]"
    assert page.evaluate(f"[{storage}.x, {storage}.y]") == [[4, 12], [5, 2]]
    assert page.errors == []


def test_the_range_over_seeds_stands_below_the_agents_figure(page, seeded):
    page.open(written(seeded))

    def lines(row, column):
        text = page.evaluate(f"all('#findings [data-zone=FR] tbody tr')[{row}].cells[{column}].innerText")
        return text.replace("\N{MINUS SIGN}", "-").splitlines()

    assert lines(0, 1) == ["planner", "agents", "3 seeds"]
    assert [lines(row, 4)[2] for row in (0, 1)] == ["4.00 to 20.0", "-3.00 to -1.00"]
    assert lines(2, 1) == ["planner"]
    assert "one seed" not in page.evaluate("document.body.innerText")
    assert page.errors == []


def test_a_sweep_shades_the_range_over_seeds(page, tmp_path):
    sweep = "sweeps={h: {key: design.required_hours, values: [12, 4], scenario: CRM-08}}"
    settings = ["zones=[FR]", "years=[2020]", "only=[h]", "models=[planner, agents]", sweep]
    seeds = {7: {("agents", "h_4"): {"storage_mw": 5000.0}, ("agents", "h_12"): {"storage_mw": 500.0}}}
    page.open(written(fake_study(tmp_path, *settings, seeds=seeds)))
    storage = "all('.sweep figure').find(figure => figure.textContent.startsWith('Storage')).lastChild.data"
    assert page.evaluate(f"{storage}.filter(t => t.fill).map(t => [t.x, t.y])") == [[[4, 12, 12, 4], [1, 0.5, 1, 5]]]
    assert page.errors == []


def test_short_contracts_are_shown_apart_in_payments_and_prices(page, contracted):
    page.open(written(contracted))
    (row,) = cells(page, "#contracts")
    assert row[:4] == ["Capacity", "auctions", "planner", "agents"]
    assert [float(text) for text in row[4:]] == [300, 400, 0, 100, 300, 300, 50, 70, 50, 50]

    def dashed(title):
        chart = f"all('#metrics figure').find(figure => figure.textContent.startsWith('{title}')).lastChild.data"
        return page.evaluate(f"{chart}.filter(t => t.name.includes('whole-life')).map(t => t.y)")

    assert dashed("Capacity price") == [[0, 90, 60]]
    assert dashed("Capacity payments") == [[0, 0.4, 0.6]]
    assert dashed("Expected consumer payment") == [[5, 4.8]]
    page.choose("zone", "CH")
    assert (dashed("Capacity price"), dashed("Capacity payments"), cells(page, "#contracts")) == ([], [], [])
    assert page.errors == []


def test_the_tables_to_download_hold_the_results(results):
    content = re.search(r'download="effects.csv" href="data:text/csv;base64,([^"]+)"', report_html(results))[1]
    table = pd.read_csv(io.BytesIO(base64.b64decode(content)))
    assert table["change"].tolist() == pytest.approx(results.effects["change"].tolist())
    assert set(table["weather"]) == {"30 synthetic weather years"}


def test_the_worst_week_has_the_shortage_in_its_middle(results):
    outcomes = {model: results.outcome(model, "EOM") for model in ("planner", "agents", "equilibrium")}
    weeks = worst_weeks(outcomes, results.config)
    assert (weeks["FR"]["year"], weeks["FR"]["day"]) == (2026, PEAK // 24 + 1 - 3)
    assert max(weeks["all"]["models"]["agents"]["unserved"]) == 0.4
    assert list(weeks["CH"]["models"]) == ["planner", "agents", "equilibrium"]
