"""Starting the process of a request."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
from contextlib import suppress
from typing import NoReturn

from ... import notices
from . import answering


class Launcher:
    """Starts the processes that answer requests.

    On Linux it keeps a template: a process that has loaded everything, and forks on demand within
    milliseconds. Elsewhere, or if the template has died, each process starts from nothing.

    Make the launcher before the daemon has a thread or a database connection, since no fork may
    inherit those.
    """

    def __init__(self, location: str | None) -> None:
        self._location = location
        self._template: socket.socket | None = None
        if sys.platform == "linux":
            self._template, other_end = socket.socketpair()
            self._template_pid = os.fork()
            if self._template_pid == 0:
                self._template.close()
                _be_the_template(other_end, location)
            other_end.close()

    def launch(self) -> socket.socket:
        """Start a process, and give the connection to it. Its first message is its process id."""
        connection, other_end = socket.socketpair()
        with other_end:
            if not self._fork_from_template(other_end):
                arguments = other_end, self._location
                context = multiprocessing.get_context("spawn")
                process = context.Process(target=answering.answer_requests, args=arguments)
                process.start()
        return connection

    def _fork_from_template(self, connection: socket.socket) -> bool:
        """Ask the template for a fork that answers on this connection. Tell whether it can."""
        if self._template is None:
            return False
        try:
            socket.send_fds(self._template, [b"+"], [connection.fileno()])
        except OSError:
            notices.logger.warning(
                "the process that starts requests has died, so requests now start more slowly; "
                "restarting the daemon mends that"
            )
            self._template.close()
            self._template = None
            return False
        return True

    def close(self) -> None:
        """End every process that was started."""
        for process in multiprocessing.active_children():
            process.kill()
        if sys.platform == "linux":
            with suppress(ProcessLookupError):
                os.killpg(self._template_pid, signal.SIGKILL)
            os.kill(self._template_pid, signal.SIGKILL)  # it may not have its own group yet
            os.waitpid(self._template_pid, 0)


def _receive_connection(daemon: socket.socket) -> socket.socket | None:
    """Wait for the connection of the next process. Give None when the daemon has gone."""
    _, descriptors, _, _ = socket.recv_fds(daemon, bufsize=1, maxfds=1)
    return socket.socket(fileno=descriptors[0]) if descriptors else None


def _be_the_template(daemon: socket.socket, location: str | None) -> NoReturn:
    try:
        os.setpgid(0, 0)  # a group that a terminal's Ctrl-C does not reach, and that can end as one
        answering.prepare(location)
        gc.freeze()  # or collecting garbage would copy the pages that the forks share
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the forks
        while connection := _receive_connection(daemon):
            with connection:
                if os.fork() == 0:
                    daemon.close()
                    connection.set_inheritable(False)
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    answering.answer_requests(connection, location)
        os.killpg(os.getpid(), signal.SIGKILL)  # the daemon has gone
    except Exception:
        notices.logger.exception("a process for requests failed")
    finally:
        os._exit(1)  # a fork must never return into the daemon's own code
