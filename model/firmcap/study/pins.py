"""The versions that jobs run with in the rules' conda environment."""

from pathlib import Path

import yaml
from packaging.requirements import Requirement


def pinned_versions(environment: Path, names: list[str]) -> dict[str, str]:
    """The version of each of `names`, `python` among them, that the environment pins on this platform."""
    *programs, from_pip = yaml.safe_load(environment.read_text(encoding="utf-8"))["dependencies"]
    pins = dict(program.split("=", 1) for program in programs if "=" in program)
    for pin in map(Requirement, from_pip["pip"]):
        if pin.marker is None or pin.marker.evaluate():
            pins[pin.name.lower()] = str(pin.specifier).removeprefix("==")
    return {name: pins[name.lower()] for name in names if name.lower() in pins}
