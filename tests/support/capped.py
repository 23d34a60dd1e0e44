"""The command line in a process of its own, which may not grow past a gigabyte."""

import os
import subprocess

import psutil
from processes import BIN

CAP = 10**9


def run_capped(folder, *arguments, status=0):
    """Returns what it printed on its two streams.

    Resident memory is watched, since libraries reserve far more addresses than they use.
    """
    streams = [folder / "capped.out", folder / "capped.err"]
    with streams[0].open("w") as out, streams[1].open("w") as err:
        words = [BIN / "arboreal", *map(str, arguments)]
        env = os.environ | {"ARBOREAL_DB": str(folder / "capped.db")}
        process = subprocess.Popen(words, cwd=folder, env=env, stdout=out, stderr=err)
    watched = psutil.Process(process.pid)
    try:
        while process.poll() is None:
            assert watched.memory_info().rss < CAP
            try:
                process.wait(0.02)
            except subprocess.TimeoutExpired:
                continue
    finally:
        process.kill()
        process.wait()
    printed, told = (path.read_text() for path in streams)
    assert process.returncode == status, told
    return printed, told
