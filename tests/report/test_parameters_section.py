"""The report's table of auction parameters."""

import base64
import io
import re
from dataclasses import replace

import pandas as pd
import pytest

from firmcap.config.adequacy import AdequacyConfig
from firmcap.config.design import Design
from firmcap.network.extract import system_of
from firmcap.report.page import report_html
from firmcap.report.parameters import stored_tables
from firmcap.study.zone_parameters import StudyYear, tables_of, write_tables
from report.fake_study import fake_study
from study.test_parameters import blocks


def test_each_buyer_has_its_table_or_the_reason_for_none(tmp_path):
    results = fake_study(tmp_path, "zones=[FR, IT]", "years=[2020]", "only=[CRM-08]", "models=[planner]")
    assert stored_tables(tmp_path, results.config) == {}

    # 71,250 EUR/MW at 95% availability and 10,000 EUR/MWh give 7.5 h. IT's entrant is one that cannot be built.
    turbine = pd.DataFrame({"capital_cost": 71_250.0, "marginal_cost": 100.0}, ["ocgt"])
    system = replace(system_of(blocks(neighbour_load=0.0)), zones=pd.Index(["FR", "IT"]), entrants=turbine)
    design = Design(mechanism="central_buyer", value_of_lost_load=10_100, zones={"IT": {"strike_technology": "ccgt"}})
    tables = tables_of(
        StudyYear(system, design, results.config.technologies, {}), ["FR", "IT"], AdequacyConfig(samples=2), 1
    )
    write_tables(tables, "planner", 2020, tmp_path / "parameters" / "CRM-08.json")

    page = report_html(results)
    text = " ".join(re.sub("<.*?>", " ", page.split('id="parameters"')[1].split("</section>")[0]).split())
    for expected in ("Standard 7.50 h/a", "Target within the zone 120 ±0 MW", "1 h 42.9 ±0.0 %", "IT 30.0 ±0.0 MW"):
        assert expected in text
    assert "No parameters. design.strike_technology" in text
    csv = base64.b64decode(re.search(r'download="parameters.csv" href="data:text/csv;base64,(.*?)"', page)[1])
    rows = pd.read_csv(io.BytesIO(csv)).set_index("label")
    assert rows.loc["Target with imports", "value"] == pytest.approx(150, abs=0.01)
