"""The entry capacities that a study's regulator finds."""

import numpy as np
import pytest

from firmcap.adequacy import firm_to_meet, fleet_of
from firmcap.adequacy.entry import entry_capacities
from firmcap.config.adequacy import AdequacyConfig, RegulatorConfig
from firmcap.config.design import Design
from firmcap.study.assessment import Assessor
from study.test_efc import town


@pytest.mark.parametrize("peak", [2000, 1000], ids=["short", "with a surplus"])
def test_they_are_those_of_the_fleet_at_its_standard(peak):
    system = town({"A": peak, "B": 1500}, candidates=False, link_mw=400.0)
    settings = AdequacyConfig(samples=600, regulator=RegulatorConfig(samples=600, reference_lole_h=2.0))
    assessor = Assessor(Design(zones={"A": {"mechanism": "central_buyer", "foreign": "deducted"}}), settings)
    found, fleet = assessor.assess(system, 600).entry, fleet_of(system)
    fresh = settings.model_copy(update={"seed": 5})
    expected = entry_capacities(fleet.plus_firm(firm_to_meet(fleet, 2.0, fresh, zone="A")), fresh).loc["A", "B"]
    assert found.index.tolist() == [("A", "B")]
    assert found["mw"].item() == pytest.approx(expected["mw"], abs=3 * np.hypot(found["se"].item(), expected["se"]))
    assert not abs(entry_capacities(fleet, settings).loc["A", "B"]["mw"] - expected["mw"]) < 6 * expected["se"]
