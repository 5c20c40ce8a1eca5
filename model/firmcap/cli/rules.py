"""The options that name a rule book."""

import argparse
from pathlib import Path
from typing import Any

PRESETS = sorted(path.stem for path in (Path(__file__).parents[1] / "config" / "presets").glob("*.yaml"))


def rule_values(args: argparse.Namespace) -> dict[str, Any]:
    """The keys of `--rules`, which override those of `--preset`. The file may hold them under `design`."""
    from firmcap.config.base import read_yaml

    values = read_yaml(args.rules) if args.rules else {}
    if list(values) == ["design"] and isinstance(values["design"], dict):
        values = values["design"]
    if args.rules and not values.keys() & {"mechanism", "zones"}:
        values = {"mechanism": "central_buyer"} | values
    return values | ({"preset": args.preset} if args.preset else {})
