"""How many threads and processes a computation may use."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from .errors import UsageError

VARIABLE = "ARBOREAL_THREADS"
_OTHER_VARIABLES = ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS")
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_sharers = 1


def set_threads(count: int | None) -> None:
    """Choose how many cores are used from now on, in this process and in those that it starts.

    Parameters
    ----------
    count : int or None
        The number of threads. None restores the default: all cores that the process may use, within
        the quota of its container, SLURM_CPUS_PER_TASK and OMP_NUM_THREADS.

    Raises
    ------
    UsageError
        If the count is not from 1 to 4,096.
    """
    if count is None:
        os.environ.pop(VARIABLE, None)
    else:
        os.environ[VARIABLE] = str(_count(str(count), "the number of threads"))


def share_among(workers: int) -> None:
    """So many computations run side by side, in this process or in its siblings."""
    global _sharers
    _sharers = workers


def threads() -> int:
    given = os.environ.get(VARIABLE)
    return max(1, (_count(given, VARIABLE) if given else _available()) // _sharers)


def _available() -> int:
    stated = [os.environ.get(name, "").partition(",")[0].strip() for name in _OTHER_VARIABLES]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    bounds = [cores, _quota(), *(int(text) for text in stated if text.isdecimal())]
    return min(filter(None, bounds), default=1)


def _count(text: str, what: str) -> int:
    if not text.strip().isdecimal() or not 1 <= int(text) <= 4096:
        raise UsageError(f"{what} must be from 1 to 4,096, not {text!r}")
    return int(text)


@cache
def _quota() -> int | None:
    """The least CPU quota of this process's control group and those above it, in whole cores."""
    quotas = []
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            # The first version of control groups names its controllers, and has two files.
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            group = PurePosixPath(path.lstrip("/"))
            for level in group, *group.parents:
                quotas.append(_quota_in(_CGROUPS / controllers / level, files))
    return min(filter(None, quotas), default=None)


def _quota_in(folder: Path, files: tuple[str, ...]) -> int | None:
    try:
        text = " ".join((folder / name).read_text() for name in files)
        quota, period = map(int, text.split())
    except (OSError, ValueError):  # no such file, or "max" for no limit
        return None
    return math.ceil(quota / period) if quota > 0 else None
