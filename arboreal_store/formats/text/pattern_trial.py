"""Compiles a user's regular expression once, as a process that may take little time and memory.

The `regex` package can stop a slow match, but its compiler writes out every repetition, so a short
pattern can take gigabytes. No reading of the pattern's text is sure to foresee that. This file is
therefore run as a script: it reads a pattern, and prints why it cannot be used, or else nothing.
"""

import re
import sys

import regex

MEGABYTES = 32
SECONDS = 2
TOO_LARGE = "it is too large to compile; use smaller counts and fewer nested repetitions"


def _limit_this_process() -> None:
    """Limit memory and time on Linux. Elsewhere, only the caller's clock bounds the trial."""
    if sys.platform != "linux":
        return
    import resource

    with open("/proc/self/statm") as sizes:  # noqa: PTH123 (pathlib would slow the start)
        in_use = int(sizes.read().split()[0]) * resource.getpagesize()
    wanted = {
        resource.RLIMIT_AS: in_use + (MEGABYTES << 20),
        resource.RLIMIT_CPU: SECONDS,
        resource.RLIMIT_CORE: 0,
    }
    for kind, limit in wanted.items():
        _, ceiling = resource.getrlimit(kind)
        allowed = limit if ceiling == resource.RLIM_INFINITY else min(limit, ceiling)
        resource.setrlimit(kind, (allowed, allowed))


def _fault(pattern: str) -> str:
    try:
        re.compile(pattern)  # Python's own syntax is what the manual promises
        regex.compile(pattern)
    except (re.error, regex.error) as error:
        return str(error)
    except (MemoryError, RecursionError, OverflowError):
        return TOO_LARGE
    return ""


if __name__ == "__main__":
    pattern = sys.stdin.buffer.read().decode()
    _limit_this_process()
    sys.stdout.buffer.write(_fault(pattern).encode())
