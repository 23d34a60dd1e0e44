"""The examples in the README and the docs are run, page by page."""

import doctest
import re
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import pytest
from postgres import free_port

ROOT = Path(__file__).parents[2]
PAGES = [
    ROOT / "README.md",
    *sorted(page for page in (ROOT / "docs").rglob("*.md") if page.parent.name != "generated"),
]
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text())


def run_console(page, lab):
    """One shell runs all the commands of a page. `...` stands for any output."""
    shutil.copytree(ROOT / "examples", lab.folder / "examples")
    steps = re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n|\n)*)", "".join(blocks(page, "console")))
    script = "trap 'kill $(jobs -p) 2> /dev/null' EXIT\n"
    script += "".join(f'{command}\necho "[exit $?]"\n' for command, _ in steps)
    # The README runs the installed command itself, and the other pages a quicker stand-in.
    with nullcontext(lab.env) if page.name == "README.md" else lab.quick_shell() as env:
        done = subprocess.run(
            ["bash", "-c", script],
            cwd=lab.folder,
            env=env | {"PORT": str(free_port()), "no_proxy": "127.0.0.1"},
            capture_output=True,
            text=True,
            input="",
            timeout=280,
        )
    outputs = re.findall(r"(?s).*?\[exit \d+\]\n", done.stdout)
    assert steps
    for (command, shown), printed in zip(steps, outputs, strict=True):
        wanted = shown if "[exit" in shown else shown + "[exit 0]\n"
        assert doctest.OutputChecker().check_output(wanted, printed, doctest.ELLIPSIS), (
            command,
            printed,
            done.stderr,
        )


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "console") and not blocks(page, "sql")],
    ids=lambda page: page.name,
)
def test_commands(page, desk):
    run_console(page, desk)


def test_commands_and_sql_of_the_store(lab, sql):
    run_console(page := ROOT / "docs" / "reference" / "store.md", lab)
    assert len(blocks(page, "sql")) == 4
    for block in blocks(page, "sql"):
        query, _, rows = block.partition("\n-- ")
        assert str(sql(query)) == rows.strip()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name
)
def test_python(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    result = doctest.testfile(str(page), module_relative=False, optionflags=OPTIONS)
    assert result.attempted and not result.failed


def test_the_demo_can_be_run_twice(desk):
    command = ["sh", "examples/demo.sh"]
    with desk.quick_shell() as env:
        runs = [subprocess.check_output(command, cwd=ROOT, env=env, text=True) for _ in range(2)]
    first, second = (printed.partition("$ arboreal show")[2] for printed in runs)
    assert first == second and "catalogue/6" in first


def test_the_links_of_the_readme_lead_somewhere():
    """`make docs` checks those of the manual."""
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "README.md").read_text())
    assert targets and [target for target in targets if not (ROOT / target).exists()] == []
