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
def _pool(process_id: int, size: int) -> ThreadPoolExecutor:
    """Give the pool of this process. Each has its own, since threads do not survive a fork."""
    return ThreadPoolExecutor(size, thread_name_prefix="kernel")


def workers_for(steps: float) -> int:
    """Say how many threads are worth using for so many vector-lane steps."""
    worthwhile = int(steps // _STEPS_WORTH_A_THREAD)
    return min(threads(), worthwhile) if worthwhile > 1 else 1


def slices(length: int, parts: int) -> list[slice]:
    """Cut `range(length)` into so many nearly equal slices, leaving out any that are empty."""
    bounds = [length * part // parts for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in pairwise(bounds) if start < stop]


def run_all(
    function: Callable[[_Task], object], tasks: Sequence[_Task], workers: int | None = None
) -> None:
    """Run the tasks on this thread and any idle ones of the pool, and return when all are done.

    If `workers` is 1, this thread runs them all.
    """
    waiting = iter(tasks)  # shared, so that each thread takes the next task when it is free

    def work() -> None:
        try:
            for task in waiting:
                function(task)
        finally:
            # Use up the iterator, so that after an error or Ctrl-C no thread starts anything new.
            deque(waiting, maxlen=0)

    pool_size = threads() - 1 if workers != 1 and len(tasks) > 1 else 0
    other_threads = min(pool_size, len(tasks) - 1)
    futures = [_pool(os.getpid(), pool_size).submit(work) for _ in range(other_threads)]
    work()
    # Work that has not started is cancelled and not awaited, so a task may itself call `run_all`.
    for future in futures:
        if not future.cancel():
            future.result()
