import contextlib
import os
import pty
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import samples
from processes import BIN
from promises import commands

import arboreal_store as arb

TREES = "((a,b),c);\n((a,c),b);\n((a,b),(c,d));\n"


@pytest.fixture
def trees(desk):
    (desk.folder / "t.nwk").write_text(TREES)
    with arb.Store(desk.location) as store:
        store.ingest(desk.folder / "t.nwk", "c")
    return desk


def test_files_need_no_store_and_reading_creates_none(desk):
    (desk.folder / "t.nwk").write_text(TREES)
    assert desk.json("distance", "t.nwk#2", "-", input="ab|c") == {
        "distance": 2,
        "normalized": 1.0,
        "shared": 0,
        "only_first": 1,
        "only_second": 1,
        "common_taxa": 3,
    }
    assert "the first is used" in desk.run("show", "t.nwk").stderr
    assert desk.run("export", "t.nwk").stdout == TREES
    assert "there is no store" in desk.run("nearest", "t.nwk", status=1).stderr
    assert "no file 'u.nwk'" in desk.run("show", "u.nwk", status=1).stderr
    assert not Path(desk.location).exists()


def test_a_ref_that_could_be_both_says_so(trees):
    (trees.folder / "t").mkdir()
    (trees.folder / "t" / "1").write_text("(x,y);")
    assert "both a file and a stored record" in trees.run("show", "t/1", status=2).stderr
    assert [trees.json("show", ref)["leaves"] for ref in ("./t/1", "store:t/1")] == [2, 3]


def test_show_draws_the_network(desk):
    drawn = desk.run("show", "-", input="(3,(1,(2)#H1)),(#H1,4);").stdout.split("\n\n")[1]
    assert drawn.splitlines() == [
        "●┬─┬───── 1",
        " │ └─#H1─ 2",
        " └─────── 3",
        "●┬───────▷ #H1",
        " └─────── 4",
    ]


def test_reconstruct_exits_3_with_a_witness(desk):
    (desk.folder / "s.txt").write_text("ab|c, ad|c")
    done = desk.run("reconstruct", "s.txt", status=3)
    assert (
        "together imply [b d | c], which is missing" in done.stdout and "--best-fit" in done.stderr
    )
    assert desk.json("reconstruct", "s", status=3)["witness"]["missing"] == ["b d | c"]
    assert "differ in 1 of the 5 triplets" in desk.run("reconstruct", "s", "--best-fit").stdout
    assert "goes with --best-fit" in desk.run("reconstruct", "s", "--seed", 1, status=2).stderr


def test_nearest_takes_a_file_of_queries_and_notes_other_taxa(trees):
    done = trees.run("nearest", "t.nwk", "-k", 1, "--format", "csv")
    assert done.stdout.splitlines()[1:] == ["t/1,t/1,0,0.0,3", "t/2,t/2,0,0.0,3", "t/3,t/3,0,0.0,4"]
    assert "the taxa differ" not in done.stderr
    assert "the taxa differ" in trees.run("nearest", "t/1").stderr


def test_matrix_formats(trees):
    right = [[0, 2, 3], [2, 0, 5], [3, 5, 0]]
    assert trees.run("matrix", "-c", "c").stdout.splitlines()[:2] == [
        "name\tt/1\tt/2\tt/3",
        "t/1\t0\t2\t3",
    ]
    assert trees.run("matrix", "--format", "phylip").stdout.split()[:5] == [
        "3",
        "t/1",
        "0",
        "2",
        "3",
    ]
    trees.run("matrix", "-o", "m.npy")
    assert np.load(trees.folder / "m.npy").tolist() == trees.json("matrix")["distances"] == right


def test_generate(desk):
    arguments = ("generate", "--leaves", 7, "--roots", 3, "--count", 5, "--seed", 1)
    text = desk.run(*arguments).stdout
    assert text == desk.run(*arguments).stdout
    assert [(len(x.taxa), len(x.roots)) for x in samples.records(text)] == [(7, 3)] * 5
    assert len(desk.run("generate", "--all", "--leaves", 4, "--roots", 2).stdout.splitlines()) == 42
    assert (
        len(
            desk.run("generate", "--near", "-", "-n", 2, input=samples.FIGURE_5).stdout.splitlines()
        )
        == 2
    )


def test_purging_asks_first_and_removing_needs_a_choice(trees):
    assert "by name or with filters" in trees.run("remove", status=2).stderr
    trees.run("remove", "--leaves", 3)
    assert "nothing was purged" in trees.run("trash", "purge", status=1).stderr
    assert "Delete 2 records for good?" in trees.run("trash", "purge", input="y\n").stderr
    assert trees.json("trash", "list") == []


def test_db_may_stand_before_or_after_the_command(trees):
    del trees.env["ARBOREAL_DB"]
    assert trees.json("--db", trees.location, "list") == trees.json(
        "list", "--db", f"sqlite:///{trees.location}"
    )


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        ("--help", "sqlalchemy numpy"),
        ("ingest --help", "sqlalchemy"),
        ("list --contains ab|c", "numba"),
        ("show t/1", "numba"),
        ("show cyclic.nwk", "numba"),
    ],
)
def test_light_commands_leave_heavy_libraries_alone(trees, arguments, absent):
    (trees.folder / "cyclic.nwk").write_text("((a,(b)#H1),(#H1,c));")
    trees.env["PYTHONPROFILEIMPORTTIME"] = "1"
    imported = set(re.findall(r"\| +(\w+)\n", trees.run(*arguments.split(), cold=True).stderr))
    assert "typer" in imported and imported.isdisjoint(absent.split())


def test_every_command_has_an_example_and_help_for_each_option():
    every = {path: command for path, command in commands() if not hasattr(command, "commands")}
    assert len(every) > 40
    for path, command in every.items():
        assert f"arboreal {' '.join(path)}" in command.epilog
        assert all(parameter.help for parameter in command.params), path


def test_help_is_in_whole_sentences_and_panels_have_plain_titles():
    for path, command in commands():
        summary = command.help.split("\n\n")[0]
        assert summary.endswith(".") and len(summary) <= 90, path
        for parameter in command.params:
            assert parameter.help.endswith(".") and "; else" not in parameter.help, parameter
        for part in command, *command.params:
            title = getattr(part, "rich_help_panel", None)
            assert not isinstance(title, str) or " " in title, title


def test_a_distance_is_given_with_its_scale(trees):
    lines = trees.run("distance", "t/1", "t/3").stdout.splitlines()
    assert lines[0].split(None, 1)[1] == "3 of the 5 triplets and duets that the two have in total"
    assert lines[1].split(None, 1)[1] == "0.6 on a scale from 0 to 1"


def test_a_mistyped_command_suggests_the_near_one_and_completion_works(desk):
    assert "nearest" in desk.run("neerest", status=2).stderr
    desk.env |= {
        "_ARBOREAL_COMPLETE": "complete_bash",
        "COMP_WORDS": "arboreal jobs w",
        "COMP_CWORD": "2",
    }
    assert desk.run(cold=True).stdout.split() == ["wait"]


def test_head_ends_a_command_quietly(desk):
    pipeline = "arboreal generate --count 100000 | head -n 1"
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", pipeline], env=desk.env, capture_output=True
    )
    assert (done.returncode, done.stderr, done.stdout.count(b"\n")) == (0, b"", 1)


def on_terminal(desk, *arguments, **env):
    ours, theirs = pty.openpty()
    env = desk.env | {"TERM": "xterm", "COLUMNS": "40"} | env
    process = subprocess.Popen(
        [BIN / "arboreal", *arguments], env=env, cwd=desk.folder, stdout=theirs, stderr=theirs
    )
    os.close(theirs)
    seen = b""
    with open(ours, "rb", buffering=0) as screen, contextlib.suppress(OSError):  # noqa: PTH123
        while chunk := screen.read(4096):
            seen += chunk
    assert process.wait() == 0
    return seen.decode()


def test_labels_cannot_command_a_terminal(desk):
    desk.run("ingest", "-", "--name", "[red]\x1b[2J", input="('\x1b]0;x\x07','[bold]b');")
    for arguments in (
        ["list"],
        ["taxa", "list"],
        ["export", "--match", "*"],
        ["show", "[red]\x1b[2J"],
    ):
        seen = on_terminal(desk, *arguments)
        assert "\x1b" not in seen and "\\x1b" in seen and ("[bold]b" in seen or "[red]" in seen)
    assert not re.search(r"\x1b\[(\d+;)*(3|9)\d", on_terminal(desk, "list", "--help", NO_COLOR="1"))


def test_tags_go_out_as_a_sheet_and_come_back(trees):
    trees.run("tags", "set", "t/?", "rate=-0.5", "note==1; x")
    before = trees.json("list")
    (trees.folder / "s.csv").write_text(trees.run("tags", "list", "--format", "csv").stdout)
    trees.run("tags", "unset", "t/*", "rate", "note")
    assert trees.json("tags", "import", "s.csv")["applied"] == 3 and trees.json("list") == before


def test_results_that_could_mislead_come_with_a_note(trees):
    trees.run("pool", "--name", "p", "--min-support", "30%")
    assert "ignores weights" in trees.run("nearest", "p").stderr
    assert (
        "says nothing"
        in trees.run("distance", "t/1", "-", "--taxa", "shared", input="(x,y);").stderr
    )
    assert "--input-format" in trees.run("show", "-", input="a b\nb c\n", status=1).stderr
    assert "no format" in trees.run("export", "t/1", "-o", "x.xml").stderr
