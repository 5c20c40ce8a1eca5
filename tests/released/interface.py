"""What programs can rely on: public names and their arguments, flags, JSON keys and config keys.

Each is described as {what: how}. To record a new release, run this file in its checkout:

    python tests/released/interface.py > tests/released/VERSION/interface.json
"""

import argparse
import dataclasses
import importlib
import inspect
import io
import json
import re
import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

import firmcap
from firmcap import cli
from firmcap.config.study import StudyConfig

ROOT = Path(__file__).parents[2]
REQUIRED = "required"


def public_names():
    """(module, name) for each entry of docs/api.md."""
    rows = re.findall(r"^\| `(firmcap[\w.]*)` \| (.*?) \|", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.M)
    return [(module, name) for module, names in rows for name in re.findall(r"`(\w+)`", names)]


def python_api():
    found = {}
    for module, name in public_names():
        value, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
        found[path] = "exists"
        if inspect.isfunction(value):
            found |= arguments(path, value)
        elif inspect.isclass(value):
            found |= _members(path, value)
    return found


def _members(path, kind):
    if issubclass(kind, Exception):
        return {f"{path} is a {base.__name__}": "exists" for base in kind.__mro__[1:-2]}
    found = arguments(path, kind)
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = [name for base in kind.__mro__ if base.__module__.startswith("firmcap") for name in vars(base)]
    for name in dict.fromkeys([*fields, *own]):
        if not name.startswith(("_", "model_")):
            found[f"{path}.{name}"] = "exists"
            if inspect.isroutine(member := getattr(kind, name, None)) and callable(member):
                found |= arguments(f"{path}.{name}", member)
    return found


def arguments(path, function):
    """The default of each argument, and the place of each that can be given by position."""
    found = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            found[f"{path}({parameter.kind.description})"] = "exists"
            continue
        found[f"{path}({name})"] = REQUIRED if parameter.default is parameter.empty else _default(parameter.default)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            found[f"{path}(argument {position + 1})"] = name
    return found


def _default(value):
    """Objects with defaults of their own are pinned where they are defined."""
    plain = value is None or type(value) in (bool, int, float, str, tuple)
    return f"default {value!r}" if plain else "optional"


def flags():
    found = {}
    commands = next(action for action in cli._parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        positionals = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
                key = f"{command} {name}"
                found[key] = REQUIRED if action.required else _default(action.default)
                found[f"{key} takes"] = {0: "nothing", None: "one value"}.get(action.nargs, "several values")
                found |= {f"{key} {choice}": "exists" for choice in action.choices or ()}
    return found


def config_keys():
    """Each key with its default in the schema, which holds for a config that leaves it out, and its choices."""
    schema = StudyConfig.model_json_schema()

    def walk(node, path):
        if "$ref" in node:
            yield from walk(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for choice in node.get("enum", [node["const"]] if "const" in node else []):
            yield f"{path}: {choice}", "exists"
        for key, field in node.get("properties", {}).items():
            default = field.get("default", {})
            how = "optional" if isinstance(default, dict) else f"default {json.dumps(default)}"
            yield f"{path}.{key}".lstrip("."), REQUIRED if key in node.get("required", ()) else how
            yield from walk(field, f"{path}.{key}".lstrip("."))
        for other in node.get("anyOf", ()):
            yield from walk(other, path)
        for inner in (node.get("items"), node.get("additionalProperties"), *node.get("patternProperties", {}).values()):
            if isinstance(inner, dict):
                yield from walk(inner, f"{path}.*")

    return dict(walk(schema, ""))


COMMANDS = (
    "init {folder}/study",
    "plan {folder}/network.nc --firm-ratio 1.1 --strike 200",
    "adequacy {folder}/network.nc --samples 50",
    "adequacy {folder}/network.nc --exact",
    "derate {folder}/network.nc --hours 2 --samples 50",
    "auction {folder}/network.nc {folder}/bids.csv --eeu 200 --samples 50",
    "equilibrium {library}/equilibrium/pot_and_options.yaml",
    "fee {library}/market/toy_grid.csv --demand 25 --reference-price 70 --sweep",
    "storage {folder}/prices.csv --power 10 --energy 40 --capacity-price 30000 --strike 90",
    "storage {folder}/prices.csv --power 10 --energy 40 --reserve --samples 2",
    "read {folder}/prices.csv",
    "read {folder}/plants.csv",
)


def json_keys(folder):
    """The type of the value under each key that the commands print for small inputs, which go into `folder`."""
    _write_inputs(Path(folder))
    places, found = {"folder": folder, "library": Path(firmcap.__file__).parent}, {}
    for line in COMMANDS:
        with redirect_stdout(io.StringIO()) as printed:
            assert cli.main([word.format(**places) for word in [*line.split(), "--json"]]) == 0, line
        found |= dict(_keys(json.loads(printed.getvalue()), re.sub(r"\S*/", "", line) + ":"))
    return found


def _keys(value, path):
    kinds = {dict: "object", list: "list", str: "text", bool: "boolean", int: "number", float: "number"}
    yield path, kinds.get(type(value), "exists")
    if isinstance(value, list) and value:
        yield from _keys(value[0], f"{path} []")
    elif isinstance(value, dict) and not path.endswith("durations_h"):  # whose keys are results
        for key, item in value.items():
            yield from _keys(item, f"{path} {key}")


def _write_inputs(folder):
    n = pypsa.Network(snapshots=pd.date_range("2030-01-01", periods=24, freq="h"))
    n.add("Bus", "A")
    n.add("Load", "demand", bus="A", p_set=[50.0] * 10 + [150.0] * 4 + [50.0] * 10)
    n.add("Generator", "coal", bus="A", p_nom=100, marginal_cost=30, forced_outage_rate=0.05, mean_time_to_repair=5)
    n.add("Generator", "gas", bus="A", p_nom_extendable=True, capital_cost=200, marginal_cost=80)
    n.export_to_netcdf(folder / "network.nc")
    times = pd.date_range("2030-01-07", periods=168, freq="h", tz="UTC", name="time")
    pd.Series(60 + 40 * np.sin(np.arange(168) / 4), times, name="price").to_csv(folder / "prices.csv")
    (folder / "bids.csv").write_text("name,power_mw,energy_mwh,price_eur\nbattery,40,80,900\nengine,40,,1600\n")
    (folder / "plants.csv").write_text("name,zone,technology,capacity_mw,build_year\nDoel,BE,nuclear,1000,1985\n")


def breaks(released, now):
    """What a program that was written against `released` could trip over `now`."""
    found = []
    for key, how in released.items():
        loosened = how in (REQUIRED, "exists") and key in now
        if now.get(key) != how and not loosened:
            found.append(f"{key}: was {how}, and is {now.get(key, 'gone')}")
    for key, how in now.items():
        owner = re.sub(r"\(\w+\)$|\.\w+$| (--\S+|argument \d+)$", "", key)
        is_new_owner = owner != key and not any(old.startswith(owner) for old in released)
        if how == REQUIRED and key not in released and not is_new_owner:
            found.append(f"{key}: is new, and required")
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"python": python_api(), "flags": flags(), "json": json_keys(scratch), "config": config_keys()}
    json.dump(parts, sys.stdout, indent=0)
    print()
