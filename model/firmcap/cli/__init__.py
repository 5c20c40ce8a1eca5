"""The `firmcap` command. Command modules import their models inside `run`, so that `--help` is quick."""

import argparse
import importlib
import io
import json
import logging
import math
import os
import pkgutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmcap.cli import commands
from firmcap.errors import InputError, SolveError
from firmcap.logs import log_to_stderr


@dataclass(frozen=True)
class Output:
    """What a command found: `data` for --json, `text` for a reader."""

    data: dict[str, Any]
    text: str


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="firmcap", description="An open lab for capacity-market design.")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        command = subparsers.add_parser(found.name, help=module.HELP, description=module.HELP, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON object in place of the table")
        command.set_defaults(run=module.run)
    return parser


def _plain(value: Any) -> Any:
    """`value` in the types of strict JSON, where a number that is not finite is null."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep standard output for the answer, even from solvers that write to it from C."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def _writable_cache() -> Iterator[None]:
    """Snakemake needs the user's cache folder, and so does numba in a read-only installation. Lend one if need be."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser().absolute()
    if os.access(next(folder for folder in (cache, *cache.parents) if os.access(folder, os.F_OK)), os.W_OK):
        yield
        return
    os.environ.setdefault("FIRMCAP_CACHE", str(cache / "firmcap"))  # fetched weather must outlast the loan
    with tempfile.TemporaryDirectory(prefix="firmcap-") as os.environ["XDG_CACHE_HOME"]:
        yield


def _leave_ascii_locale() -> None:
    """Start again in Python's UTF-8 mode. In an ASCII locale no argument or file name could hold an accent."""
    if sys.getfilesystemencoding() == "ascii" and not sys.flags.utf8_mode:
        os.environ["PYTHONUTF8"] = "1"
        os.execv(sys.executable, [sys.executable, "-P", "-X", "utf8", "-m", "firmcap", *sys.argv[1:]])


def _print_any_character() -> None:
    """Files and pipes get UTF-8. A terminal, or PYTHONIOENCODING, keeps its encoding, and escapes what it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def _print(text: str) -> None:
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more on leaving
        if not isinstance(error, BrokenPipeError):  # which is no fault after `| head`
            raise InputError(f"standard output: cannot be written: {error.strerror}") from error


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, 2 for bad input, or 1 for a solve that gave no trustworthy answer."""
    if argv is None:
        _leave_ascii_locale()
    _print_any_character()
    args = _parser().parse_args(argv)
    log_to_stderr()
    try:
        with _stdout_to_stderr(), _writable_cache():
            answer = args.run(args)
        _print(json.dumps(_plain(answer.data)) if args.json else answer.text)
    except (InputError, SolveError) as error:
        print(f"firmcap {args.command}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print(f"firmcap {args.command}: ran out of memory; use a smaller input, or more memory", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        logging.getLogger(__name__).error("interrupted")
        return 130
    return 0
