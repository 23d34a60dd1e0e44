"""Gives each worker of a forked daemon a fork to compute in, which saves two seconds of imports.

A daemon cannot fork once it has threads, so these are made before it starts. A process that
replaces one of them starts from nothing, as all do after `Lab.start_jobs_cold`.
"""

import os
import sys

import psutil

from arboreal_store.jobs.runtime import child, process
from arboreal_store.service import daemon

_serve = daemon.serve
_start_cold = process._start_child
_unused = []


class _ForkedChild(psutil.Process):
    """Answers as the `subprocess.Popen` of a job's process does."""

    def __init__(self, workers):
        tasks_out, tasks_in = os.pipe()
        outcomes_out, outcomes_in = os.pipe()
        self.stdin = os.fdopen(tasks_in, "wb")
        self.stdout = os.fdopen(outcomes_out, "rb")
        # A job's process ends when its input does, so only the daemon may hold that open.
        os.register_at_fork(after_in_child=self.stdin.close)
        os.register_at_fork(after_in_child=self.stdout.close)
        pid = os.fork()
        if pid == 0:
            _be_the_child(tasks_out, outcomes_in, workers)
        os.close(tasks_out)
        os.close(outcomes_in)
        super().__init__(pid)

    def poll(self):
        try:
            return self.wait(timeout=0)
        except psutil.TimeoutExpired:
            return None

    def kill(self):
        if self.poll() is None:
            super().kill()


def _be_the_child(tasks, outcomes, workers):
    try:
        os.setsid()
        sys.stdin = os.fdopen(tasks)
        sys.argv = ["child", str(workers)]
        with os.fdopen(outcomes, "w") as output:
            sys.stdout = output
            child.main()
    finally:
        os._exit(1)  # a fork must never return into the daemon's own code


def _serve_with_forks(location, settings):
    if not os.environ.get("START_JOBS_COLD"):
        for _ in range(settings.workers):
            _unused.append(_ForkedChild(settings.workers))
    _serve(location, settings)


def _start_child(workers):
    try:
        return _unused.pop()
    except IndexError:
        return _start_cold(workers)


def fork_the_processes_of_jobs():
    daemon.serve = _serve_with_forks
    process._start_child = _start_child
