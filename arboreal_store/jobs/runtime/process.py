"""Computing in a child process, which can be killed without harm to its parent."""

import pickle
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO, Any

import psutil

from ... import notices
from ...errors import JobError
from ..executor import JobProgress, Outcome, Task, WorkerLost

_LOOK_SECONDS = 0.02
_KEPT_BELOW_BYTES = 600 * 2**20


class ProcessExecutor:
    """The child is kept from job to job, since loading the kernels takes longer than most jobs."""

    def __init__(self, workers: int = 1) -> None:
        self._workers = workers  # that share the cores
        self._child: subprocess.Popen[bytes] | None = None
        self._messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()

    def map(
        self, task: Task[Outcome], shared: Any, pieces: Iterable[Any], watch: JobProgress
    ) -> Iterator[Outcome]:
        if watch.job.max_bytes or (self._child and self._child.poll() is not None):
            self.close()  # what earlier jobs left in memory must not count against this one
        child = self._child or self._start()
        try:
            _send(child, ("task", (task, shared)))
            for piece in pieces:
                _send(child, ("piece", piece))
                yield self._outcome(child, watch)
            _send(child, ("task", (None, None)))
        except BaseException:
            self.close()
            raise
        if _resident(child) > _KEPT_BELOW_BYTES:
            self.close()

    def close(self) -> None:
        if child := self._child:
            self._child = None
            child.kill()
            child.wait()
            assert child.stdin is not None
            with suppress(OSError):
                child.stdin.close()

    def _start(self) -> subprocess.Popen[bytes]:
        self._child = _start_child(self._workers)
        self._messages = SimpleQueue()
        Thread(target=_relay, args=(self._child.stdout, self._messages), daemon=True).start()
        return self._child

    def _outcome(self, child: subprocess.Popen[bytes], watch: JobProgress) -> Any:
        while True:
            try:
                kind, content = self._messages.get(timeout=_LOOK_SECONDS)
            except Empty:
                kind, content = "nothing", None
            watch.check()
            if (limit := watch.job.max_bytes) and _resident(child) > limit:
                raise JobError(f"it grew past its memory limit of {limit / 2**20:,.0f} MiB")
            if kind == "outcome":
                outcome, warnings = content
                for warning in warnings:
                    notices.warn(warning)
                return outcome
            if kind == "error":
                raise content
            if kind == "progress":
                watch.report(*content)
            elif kind == "ended":
                status = child.wait()
                if status < 0:
                    raise WorkerLost(f"its process was killed by signal {-status}")
                raise WorkerLost(f"its process ended with {status}")


def _start_child(workers: int) -> subprocess.Popen[bytes]:
    # Its own session keeps a terminal's Ctrl-C for the parent to act on.
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "arboreal_store.jobs.runtime.child", str(workers)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )


def _send(child: subprocess.Popen[bytes], message: tuple[str, Any]) -> None:
    assert child.stdin is not None
    with suppress(BrokenPipeError):  # the relay reports the child's end
        pickle.dump(message, child.stdin, pickle.HIGHEST_PROTOCOL)
        child.stdin.flush()


def _relay(stream: IO[bytes], messages: SimpleQueue[tuple[str, Any]]) -> None:
    with stream, suppress(EOFError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(("ended", None))


def _resident(child: subprocess.Popen[bytes]) -> int:
    try:
        return int(psutil.Process(child.pid).memory_info().rss)
    except psutil.Error:
        return 0
