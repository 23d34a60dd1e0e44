"""The cache of compiled kernels, and the threads that run them."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import arboreal_store as arb
from arboreal_store import cores, errors
from arboreal_store.jobs.executor import JobProgress
from arboreal_store.jobs.runtime.process import ProcessExecutor

KERNELS = {
    "constants": "STEP = 1\n",
    "inner": "from .runtime.compiler import kernel\nfrom .constants import STEP\n@kernel\ndef inner(x):\n    return x + STEP\n",
    "outer": "from .runtime.compiler import kernel\nfrom .inner import inner\n@kernel\ndef outer(x):\n    return inner(x)\n",
}
SCRIPT = """
import gc, logging, pwd
gc.disable()  # which shortens the imports
pwd.getpwuid = {}.__getitem__  # a user without an entry
logging.basicConfig(level=logging.INFO)
from arboreal_store.phylo.kernels.outer import outer
print(outer(1))
"""


@pytest.fixture
def installed(tmp_path):
    """A copy of the package with two more kernels, and a way to call them in a new process."""
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(arb.__path__[0], tmp_path / "arboreal_store", ignore=ignored)
    for name, text in KERNELS.items():
        (package / "phylo" / "kernels" / f"{name}.py").write_text(text)

    def run(**env):
        env |= {"TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "compiling" in done.stderr

    return package / "phylo" / "kernels", run


def test_a_change_to_any_source_or_a_damaged_file_costs_one_compilation(installed):
    folder, run = installed
    assert [run(), run()] == [(2, True), (2, False)]
    (folder / "constants.py").write_text("STEP = 5\n")
    assert run() == (6, True)
    cached = list((folder / "__pycache__").iterdir())
    assert len(cached) == 2
    for path, content in zip(cached, (b"", cached[1].read_bytes()[:-9]), strict=True):
        path.write_bytes(content)
    assert [run(), run()] == [(6, True), (6, False)]


def test_a_change_behind_a_re_export_is_seen(installed):
    folder, run = installed
    (folder / "constants.py").write_text("from .steps import STEP\n")
    (folder / "steps").mkdir()
    (folder / "steps" / "__init__.py").write_text("from .size import STEP\n")
    for step in 1, 5:
        (folder / "steps" / "size.py").write_text(f"STEP = {step}\n")
        assert run() == (1 + step, True)


@pytest.mark.parametrize("part", ["_reduce", "_rebuild"])
def test_kernels_are_compiled_if_numba_changes_its_private_parts(installed, part):
    folder, run = installed
    change = f"from numba.core.compiler import CompileResult\ndel CompileResult.{part}\n"
    (folder / "constants.py").write_text(change + "STEP = 1\n")
    assert [run(), run()] == [(2, True), (2, True)]


def test_kernels_compile_once_for_a_user_with_no_name_no_home_and_no_rights(installed, tmp_path):
    """A file stands where each cache folder would go, which stops even root."""
    folder, run = installed
    (folder / "__pycache__").touch()
    assert [run(), run(HOME=os.devnull)] == [(2, True), (2, False)]
    (private,) = tmp_path.glob("arboreal-kernels-*")
    shutil.rmtree(private)
    private.touch()
    assert run() == (2, True)


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """One with 64 cores, and these files for its control groups."""
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")

    def limit(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        cores._quota.cache_clear()
        return cores.threads()

    yield limit
    cores._quota.cache_clear()


def test_threads_keep_within_what_the_process_was_given(machine):
    assert machine({"own": "0::/a/b\n", "a/b/cpu.max": "max 100000\n"}) == 64
    assert machine({"a/cpu.max": "1150000 100000\n"}) == 12
    first = {
        "cpu,cpuacct/cpu.cfs_quota_us": "800000\n",
        "cpu,cpuacct/cpu.cfs_period_us": "100000\n",
    }
    assert machine(first | {"own": "4:cpu,cpuacct:/docker/x\n3:memory:/\n"}) == 8
    for name, value, count in (
        ("SLURM_CPUS_PER_TASK", "6", 6),
        ("OMP_NUM_THREADS", "x", 6),
        ("OMP_NUM_THREADS", "4,2", 4),
    ):
        os.environ[name] = value
        assert cores.threads() == count
    arb.set_threads(20)
    assert cores.threads() == 20
    arb.set_threads(None)
    assert cores.threads() == 4
    with pytest.raises(errors.UsageError):
        arb.set_threads(0)


def test_the_workers_of_a_daemon_share_its_threads(monkeypatch, tmp_path):
    (tmp_path / "probe.py").write_text(
        "from arboreal_store import cores\ndef task(*_):\n    return cores.threads()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("ARBOREAL_THREADS", "7")
    with arb.Store(Path(tmp_path, "s.db")) as store:
        store.add("x", arb.parse("(a,b);"))
        watch, executor = JobProgress(store.jobs.submit_matrix()), ProcessExecutor(workers=3)
    try:
        assert list(executor.map(__import__("probe").task, None, [0], watch)) == [2]
    finally:
        executor.close()
