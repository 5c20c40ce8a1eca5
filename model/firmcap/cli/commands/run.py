"""`firmcap run`: the Snakemake workflow, on the study in the current folder."""

import argparse
import os
import signal
import subprocess
import sys
from typing import Any

from firmcap.cli import Output

HELP = "run the study in the current folder; targets and other options go to Snakemake"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "firmcap run [--json] [targets] [Snakemake options]"
    parser.epilog = "For example: firmcap run --cores 2 --configfile config/quick.yaml, or firmcap run --dry-run"
    parse = parser.parse_known_args

    # argparse.REMAINDER cannot start with an option, so keep all that the parser does not know, in order.
    def keep_unknown(*arguments: Any) -> tuple[argparse.Namespace, list[str]]:
        known, unknown = parse(*arguments)
        known.options = unknown
        return known, []

    parser.parse_known_args = keep_unknown  # type: ignore[assignment, method-assign]


def run(args: argparse.Namespace) -> Output:
    from firmcap.cli.configfiles import checked
    from firmcap.study.workflow import workflow_root

    options = checked(args.options)
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(workflow_root() / "Snakefile"), *options]
    # Snakemake reads config files and writes its logs in the locale's encoding, unless Python is in UTF-8 mode.
    env = os.environ | {"PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8", errors="replace", env=env) as snakemake:
        # Snakemake must be left to clean up: Ctrl-C reaches it by itself, and a request to stop is passed on.
        interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        stop = signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate())
        try:
            output = snakemake.communicate()[0].rstrip()
        finally:
            signal.signal(signal.SIGINT, interrupt)
            signal.signal(signal.SIGTERM, stop)
    if snakemake.returncode:
        if output:
            print(output, file=sys.stderr)
        raise SystemExit(snakemake.returncode if snakemake.returncode > 0 else 128 - snakemake.returncode)
    return Output({"output": output}, output)
