"""The `arboreal` command and its daemon, as real processes."""

import json
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx

BIN = Path(sys.executable).parent
TOKEN, READ_TOKEN = "full-token", "reading-token"


_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["forked"])
os.environ["PYTHONPATH"] = str(Path(__file__).parent)  # where the fork server finds that module
# A shell starts background commands with Ctrl-C ignored, and our children would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def eventually(condition, seconds=120):
    """The first true value of the condition. The bound only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


class Lab:
    """A folder and a store in which commands are run. It ends the processes that it started."""

    def __init__(self, folder, location):
        self.folder, self.location = folder, location
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("ARBOREAL_")}
        self.env |= {"ARBOREAL_DB": location, "ARBOREAL_TOKEN": TOKEN, "TMPDIR": str(folder)}
        self.env |= {"ARBOREAL_READ_TOKEN": READ_TOKEN, "PATH": f"{BIN}:{os.environ['PATH']}"}
        self._started = []

    def run(self, *arguments, status=0, input="", cold=False, **options):
        """With `cold`, the process starts from nothing, as in a shell."""
        words = list(map(str, arguments))
        if cold:
            options |= {"cwd": self.folder, "env": self.env, "timeout": 300, "text": True}
            done = subprocess.run(
                [BIN / "arboreal", *words], input=input, capture_output=True, **options
            )
        else:
            done = self._forked(words, input)
        assert "Traceback" not in done.stderr and "fault in arboreal" not in done.stderr
        assert done.returncode == status, done.stderr
        return done

    def _forked(self, words, input):
        import forked

        streams = [self.folder / f".{name}" for name in ("stdin", "stdout", "stderr")]
        for path, text in zip(streams, (input, "", ""), strict=True):
            path.write_text(text)
        process = _FORKS.Process(
            target=forked.run, args=(words, self.folder, self.env, streams), daemon=True
        )
        process.start()
        process.join(300)
        return subprocess.CompletedProcess(
            words, process.exitcode, *(path.read_text() for path in streams[1:])
        )

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)

    def start(self, *arguments, program="arboreal"):
        log = self.folder / f"process{len(self._started)}.log"
        with log.open("w") as output:
            process = subprocess.Popen(
                [BIN / program, *map(str, arguments)],
                cwd=self.folder,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        process.log = log.read_text
        self._started.append(process)
        return process

    def daemon(self, *arguments):
        """Started, with an HTTP `client` that has the full token."""
        process = self.start("daemon", "--port", 0, *arguments)
        eventually(lambda: "workers are running" in process.log() or process.poll() is not None)
        process.url = re.search(r"listening on (\S+)", process.log())[1]
        headers = {"Authorization": f"Bearer {TOKEN}"}
        process.client = httpx.Client(
            base_url=process.url, headers=headers, timeout=120, trust_env=False
        )
        return process

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()
