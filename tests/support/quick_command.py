"""Stands in for `arboreal` in a shell script, and has the test run the command in a fork.

It imports next to nothing, so a command starts in milliseconds instead of a second or two.
"""

import json
import os
import signal
import socket
import sys

if __name__ == "__main__":
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(os.environ["QUICK_COMMAND_SOCKET"])
    socket.send_fds(connection, [b"+"], [0, 1, 2])
    request = [sys.argv[1:], os.path.abspath("."), dict(os.environ)]  # noqa: PTH100
    connection.sendall(json.dumps(request).encode() + b"\n")
    answers = connection.makefile()
    process_id = int(answers.readline())
    signal.signal(signal.SIGTERM, lambda *_: os.kill(process_id, signal.SIGTERM))
    sys.exit(int(answers.readline()))
