"""`firmcap init`: write an editable study."""

import argparse
import shutil
from pathlib import Path

from firmcap.cli import Output
from firmcap.errors import InputError
from firmcap.files import atomic_path

HELP = "write an editable study: the default config, the bundled data and Snakemake's profiles"

_FOLDERS = ("config", "resources", "profiles")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the study's folder; it is made if it is missing")


def run(args: argparse.Namespace) -> Output:
    from firmcap.study.workflow import workflow_root

    root, folder = workflow_root(), args.folder
    for name in _FOLDERS:
        if (folder / name).exists():
            raise InputError(f"{folder / name}: exists already, and init overwrites nothing; choose another folder")
    files = [path.relative_to(root) for name in _FOLDERS for path in sorted((root / name).rglob("*")) if path.is_file()]
    for name in _FOLDERS:
        with atomic_path(folder / name) as scratch:
            for file in (file for file in files if file.parts[0] == name):
                # Only the content is copied, so that a read-only installation gives files that can be edited.
                (scratch.parent / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(root / file, scratch.parent / file)
    text = (
        f"Wrote a study to {folder}. Edit config/config.yaml and config/scenarios.yaml there, then run in that folder\n"
        "  firmcap run --configfile config/quick.yaml   a small study, in a few minutes\n"
        "  firmcap run                                  the whole study"
    )
    return Output({"folder": str(folder), "files": [file.as_posix() for file in files]}, text)
