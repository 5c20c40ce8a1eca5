"""What every workflow script needs around its work: a log, thread limits, and errors without a traceback."""

import gc
import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

from firmcap.errors import InputError, SolveError
from firmcap.logs import log_to_stderr

logger = logging.getLogger(__name__)


@contextmanager
def job(snakemake: Any) -> Iterator[dict[str, Any]]:
    """Run the body of a script, and give it the config sections in the rule's `params.config`.

    Progress goes to the terminal under the job's name, and to the log file, which opens with those sections.
    BLAS, OpenMP and numba keep to the rule's `threads`. HiGHS takes its own `threads` option.
    """
    gc.freeze()  # what was imported stays, so no collection need visit it
    config = dict(snakemake.params.get("config", {}))
    name = " ".join([snakemake.rule, *snakemake.wildcards])
    log_file = _start_logging(name, snakemake.log[0], config)
    if numba := sys.modules.get("numba"):
        numba.set_num_threads(min(snakemake.threads, numba.config.NUMBA_NUM_THREADS))
    started = time.perf_counter()
    try:
        with threadpool_limits(snakemake.threads):
            yield config
    except (InputError, SolveError) as error:
        logger.error("%s", error)
        raise SystemExit(2 if isinstance(error, InputError) else 1) from None
    except Exception:
        log_file.handle(logger.makeRecord(logger.name, logging.ERROR, "", 0, "failed", (), sys.exc_info()))
        raise
    logger.info("done in %.0f s%s", time.perf_counter() - started, _usage())


def _usage() -> str:
    """What the process has used, imports included. Snakemake's benchmarks only sample it, every 30 s in a long job."""
    if sys.platform == "win32":
        return ""
    import resource

    used = resource.getrusage(resource.RUSAGE_SELF)
    peak_bytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f" ({used.ru_utime + used.ru_stime:.1f} CPU s, {peak_bytes / 1e6:.0f} MB)"


def _start_logging(name: str, path: str, config: dict[str, Any]) -> logging.Handler:
    log_to_stderr()
    logging.captureWarnings(True)
    root = logging.getLogger()
    root.handlers[0].setFormatter(
        logging.Formatter("%(asctime)s [%(job)s] %(message)s", "%H:%M:%S", defaults={"job": name})
    )
    log_file = logging.FileHandler(path, mode="w", encoding="utf-8")
    log_file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%H:%M:%S"))
    log_file.handle(logging.makeLogRecord({"msg": f"{name}, with\n{yaml.safe_dump(config, sort_keys=False)}"}))
    root.addHandler(log_file)
    return log_file
