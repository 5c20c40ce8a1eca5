"""Whether a table is within the limits, and whether it fits into memory. Both are known before it is read."""

import os
import sys
from pathlib import Path

from firmcap import limits
from firmcap.errors import InputError

_BYTES_PER_CELL, _BYTES_PER_ROW = 48, 300
"""What reading a series takes at its peak: each cell as text and as several arrays of numbers, and each row's time."""


def check_size(rows: int, columns: int, size: int = 0) -> None:
    """Refuse a table of this shape, or of this many bytes, if it is over a limit."""
    if size > limits.FILE_MB * 10**6:
        raise InputError(f"unpacks to more than the limit of {limits.FILE_MB} MB")
    if columns > limits.COLUMNS:
        raise InputError(f"has more than the limit of {limits.COLUMNS:,} columns")
    if rows * columns > limits.CELLS:
        raise InputError(f"has more than the limit of {limits.CELLS:,} cells")


def check_room(rows: int, columns: int) -> None:
    """Refuse a table that is over a limit or would exhaust the memory, on which Arrow may abort the process."""
    check_size(rows, columns)
    check_memory(rows * (columns * _BYTES_PER_CELL + _BYTES_PER_ROW), f"its {rows * columns:,} cells")


def check_memory(needed: int, what: str) -> None:
    if needed > (free := free_memory()):
        raise InputError(
            f"{what} need about {needed / 1e9:.1f} GB of memory, but {free / 1e9:.1f} GB are available; "
            "keep only the rows and columns that you need, or allow more memory"
        )


def free_memory() -> float:
    """The machine's memory in bytes, or what `ulimit -v` leaves of it; infinite where the system does not tell."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    installed, allowed = page * os.sysconf("SC_PHYS_PAGES"), resource.getrlimit(resource.RLIMIT_AS)[0]
    if allowed == resource.RLIM_INFINITY:
        return installed
    status = Path("/proc/self/statm")
    taken = int(status.read_text().split()[0]) * page if status.exists() else 0
    return min(installed, max(allowed - taken, 0))
