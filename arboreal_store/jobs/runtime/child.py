"""The other end of `ProcessExecutor`: reads tasks from standard input, and writes outcomes."""

import gc
import logging
import os
import pickle
import signal
import sys
import time
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from ... import cores, notices
from ...errors import ArborealError, JobError


def main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # the parent decides when a job stops
    gc.set_threshold(1_000_000)  # the imports of the first job make many objects, and few cycles
    cores.share_among(int(sys.argv[1]))
    if hasattr(os, "nice"):
        os.nice(10)  # queries come first
    logging.basicConfig(format="%(message)s")
    logging.getLogger("arboreal_store").setLevel(logging.INFO)
    pipe = sys.stdout.buffer
    sys.stdout = sys.stderr  # a stray print must not get into the messages
    messages: SimpleQueue[tuple[str, Any]] = SimpleQueue()
    sending = Lock()
    last_step = ""
    due = 0.0

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(1)  # the parent is gone, so even a running computation must end

    def send(kind: str, content: Any) -> None:
        with sending:
            pipe.write(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))
            pipe.flush()

    def progress(step: str, done: float) -> None:
        nonlocal last_step, due
        if step != last_step or time.monotonic() > due:
            last_step, due = step, time.monotonic() + 0.1
            send("progress", (step, done))

    Thread(target=listen, daemon=True).start()
    while True:
        kind, content = messages.get()
        if kind == "task":
            task, shared = content
            continue
        try:
            with notices.collecting() as warnings:
                outcome = task(shared, content, progress)
            send("outcome", (outcome, warnings))
        except ArborealError as error:
            send("error", error)
        except MemoryError:
            send("error", JobError("it ran out of memory"))
        except Exception as error:
            logging.exception("a job's computation failed")
            send("error", JobError(f"internal error: {error!r}"))


if __name__ == "__main__":
    main()
