"""What firmcap imports, declares and pins must agree."""

import ast
import re
import sys
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from firmcap.study.pins import pinned_versions
from firmcap.study.workflow import versions

PLATFORMS = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]


@pytest.fixture(scope="module")
def project(root):
    return tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.fixture(scope="module")
def pins(root):
    lines = (root / "envs/requirements.txt").read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def imported(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return set(re.findall(r"^(?:from|import) (\w+)", text, re.MULTILINE))
    nodes = list(ast.walk(ast.parse(text)))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    return {module.partition(".")[0] for module in modules}


def test_every_import_is_declared(root, project):
    files = [*root.glob("model/**/*.py"), *root.glob("scripts/*.py"), *root.glob("rules/*.smk"), root / "Snakefile"]
    modules = set().union(*map(imported, files)) - sys.stdlib_module_names - {"firmcap"}
    assert modules >= {"llvmlite", "markupsafe", "snakemake"}
    providers, declared = metadata.packages_distributions(), names(project["dependencies"])
    assert {module for module in modules if not names(providers.get(module, [])) & declared} == set()


@pytest.mark.parametrize(("system", "machine"), PLATFORMS)
def test_each_platform_has_one_pin_within_each_declared_range(project, pins, system, machine):
    def here(texts):
        platform = {"sys_platform": system, "platform_machine": machine}
        return [one for one in map(Requirement, texts) if one.marker is None or one.marker.evaluate(platform)]

    pinned = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in here(pins)}
    assert len(pinned) == len(here(pins))
    for wanted in here(project["dependencies"]):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier, wanted


@pytest.mark.parametrize("library", ["pypsa", "linopy"])
def test_no_lower_bound_is_below_what_a_library_needs(project, library):
    wanted = list(map(Requirement, project["dependencies"]))
    lowest = {canonicalize_name(r.name): s.version for r in wanted for s in r.specifier if s.operator == ">="}
    needed = [r for r in map(Requirement, metadata.requires(library)) if r.marker is None and r.specifier]
    shared = [r for r in needed if canonicalize_name(r.name) in lowest]
    assert shared
    assert [str(r) for r in shared if lowest[canonicalize_name(r.name)] not in r.specifier] == []


def test_the_rules_environment_holds_the_pins_itself(root, pins):
    path = root / "envs/environment.yaml"
    environment = yaml.safe_load(path.read_text(encoding="utf-8"))
    assert environment["dependencies"][-1]["pip"] == pins, "run `make envs/environment.yaml`"
    assert "firmcap" not in names(pins)
    recorded = pinned_versions(path, list(versions()))
    assert recorded.keys() == versions().keys() - {"firmcap"}
    assert f"pypsa=={recorded['pypsa']}" in pins
