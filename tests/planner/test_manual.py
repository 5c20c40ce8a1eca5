"""docs/pypsa.md, run as it stands."""

import json
import re
import shlex
import shutil

import pytest

from firmcap.cli import main
from firmcap.inputs.networks import read_network, write_network
from firmcap.planner import read_capacity_market
from nodal_cases import featuring


@pytest.fixture
def page(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (root / "docs/pypsa.md").read_text(encoding="utf-8")


def follow(page, capfd):
    """The answer of each command, what they all said, and the variables of the Python example."""
    answers, said, variables = [], "", {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines():
        assert main([*shlex.split(line)[1:], "--json"]) == 0
        out, err = capfd.readouterr()
        answers, said = [*answers, json.loads(out)], said + err
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], variables)
    return answers, said, variables


def test_it_works_on_a_network_of_our_own(page, capfd):
    write_network(featuring("store", "co2 cap"), "elec.nc")
    (free, market, *risks, derated), _, variables = follow(page, capfd)
    assert market["objective"] > free["objective"]
    assert risks[0]["eeu_mwh"] > risks[1]["eeu_mwh"] > 0
    assert list(derated["factors"]) == ["2", "4", "8"]
    assert read_capacity_market(read_network("solved.nc")).price.to_dict() == variables["awards"].price.to_dict()


def test_its_figures_are_those_of_the_file_that_it_names(page, capfd, shared_data):
    shutil.copy(shared_data / "networks/eur-base_s_6_elec_lvopt.nc", "elec.nc")
    (*plans, free, market, derated), said, variables = follow(page, capfd)
    for plan, risk in zip(plans, (free, market), strict=True):
        assert f"| {plan['objective'] / 1e6:.2f} | {plan['capacity_price']['BE']:.0f} | {risk['lole_h']:.1f} |" in page
    assert f"only {derated['factors']['4']:.0%} of" in page
    assert [line for line in re.findall(r"^    (elec.nc: .*?)(?: \.\.\.)?$", page, re.M) if line not in said] == []
    assert variables["awards"].price["BE"] == pytest.approx(plans[1]["capacity_price"]["BE"])
