"""Running kernels side by side. They release the GIL, so threads are enough."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import TypeVar

from ....cores import threads

_Task = TypeVar("_Task")

_STEPS_WORTH_A_THREAD = 4_000_000  # a few times what waking one costs


@cache
def _pool(process: int, helpers: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    return ThreadPoolExecutor(helpers, thread_name_prefix="kernel")


def workers_for(steps: float) -> int:
    """How many threads are worth using for so many vector-lane steps."""
    worth = int(steps // _STEPS_WORTH_A_THREAD)
    return min(threads(), worth) if worth > 1 else 1


def slices(length: int, parts: int) -> list[slice]:
    bounds = [length * part // parts for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in pairwise(bounds) if start < stop]


def run_all(function: Callable[[_Task], object], tasks: Sequence[_Task], most: int = 4096) -> None:
    """Run the tasks on this thread and any idle helpers, and return when all are done."""
    waiting = iter(tasks)

    def work() -> None:
        try:
            for task in waiting:
                function(task)
        finally:
            deque(waiting, maxlen=0)  # after an error or Ctrl-C, the others start nothing new

    others = threads() - 1 if min(most, len(tasks)) > 1 else 0
    helpers = [_pool(os.getpid(), others).submit(work) for _ in range(min(others, len(tasks) - 1))]
    work()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
