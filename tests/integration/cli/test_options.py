"""Every option of every command either changes what happens, or says that it cannot.

Each command is run in each of its usual ways, with and without each of its options.
"""

import logging
import os
import re
import shlex
import shutil
import sqlite3
from contextlib import closing
from functools import cache

import pytest
from promises import commands
from samples import file
from typer.main import get_command
from typer.testing import CliRunner

import arboreal_store as arb
from arboreal_store.cli.console import show_notices
from arboreal_store.cli.main import app
from arboreal_store.formats.options import FOR_FILES
from arboreal_store.jobs.executor import InlineExecutor
from arboreal_store.jobs.runtime.worker_pool import WorkerPool

TREE = "(a:1,((b:1)f:1,(c:1,{}:9):1:20)30:1,(e:1,é:1)90:1);\n"
FILES = {
    "u.nwk": (TREE.format("d") + TREE.format("x") * 2).encode("cp1252"),
    "bad.nwk": (TREE.format("d") + "(a,a);").encode(),
    "v.txt": "# system: p\nab|c, ac|b, aé|c\n# system: q\nab|c".encode("cp1252"),
    "tags.csv": "name,other,city\nt/1,t/2,é\n".encode("cp1252"),
    "map.txt": b"a x",
    "groups.txt": b"a A\nb B\nc C\nd D",
    "colours.csv": b"taxon,n\na,1",
    "taxa.csv": "taxon,other,city\na,c,é\n".encode("cp1252"),
    "lineages.tsv": "".join(f"{taxon}\td__D;o__O\n" for taxon in "abcdexpq").encode(),
    "names.csv": "synonym,accepted\na,é2\n".encode("cp1252"),
}

VALUES = """
    --db other.db | --threads 3 | --output out.txt | --format csv | --plot out.png | --limit 1
    --offset 1 | --collection few | --tag k=v | --match t/2 | --taxon x | --leaves 4 | --roots 2
    --class system | --contains ab|d | --dataset 2 | --input-format arcs | --encoding cp1251
    --burnin 1 | --thin 2 | --outgroup c | --collapse-below 50 | --taxa shared | -k 1 | --within 0
    --min-shared 7 | --against few | --max-time 1h | --max-memory 9G | --max-attempts 2 | --name n
    --into n | --min-support 0.9 | --max-roots 1 | --seed 5 | --missing ignore | --restarts 2
    --time-limit 60 | --count 2 | --near t/1 | --moves 0 | --by system | --description text
    --key other | --state failed | --timeout 0 | --host ::1 | --port 0 | --workers 1
    --scheduler nowhere://x | --token-file x | --max-upload 1M | --trusted-proxy ::1
    --lease 9 | --grace 9 | --root-like t/3 | --only a,b,c | --without a | --taxon-map map.txt
    --taxon-pattern ([a-c]) | --copies drop | --metric quartet | --within-normalized 0
    --clade e,é | --not-clade a,b | --split e,é | --not-split a,b
    --values distances | --unrelated-above 1.5 | --tie 1.5 | --cut-offs 1,2 | --revision 1 | --in few
    --heights mean | --as old/* | --method strict | --threshold 0.9 | --edge a,b | --groups 2 | --save-tag g
    --colour-by n | --colours colours.csv | --width 3 | --height 3 | --dpi 50 | --may read
    --columns 1,2,3 | --names map.txt | --expires 9d | --tls-cert x | --tls-key x | --rows 3
    --collapse-shorter-than 1.5 | --youngest-tip 2020 | --pies quartets | --weigh none
    --support-scale percent | --along n
    --taxon-tag side=far | --text t/2 | --added-after 2999 | --added-before 2000 | --added-by nobody
    --collapse-by side | --group-by side | --ranks order | --of a
    --bundle b.zip | --title t | --author a | --licence l
"""
OTHER_VALUES = {("consensus", "--by"): "splits", ("support", "--by"): "clusters"}
OTHER_VALUES |= {("outliers", "--by"): "taxon", ("consensus", "--groups"): "map.txt"}
OTHER_VALUES |= {("attach", "--as"): "other"}
OTHER_VALUES |= {(name, "--collection"): "two@v1" for name in ("show", "draw", "distance")}
OTHER_VALUES |= {(f"attachments {name}", "--in"): "two@v1" for name in ("list", "get")}
OTHER_VALUES |= {("weights", "--only"): "D,C,B,A", ("taxa monophyly", "--by"): "clusters"}
WAYS = {
    "ingest": ["u.nwk", "u.nwk --background"],
    "derive": ["--into new --without c --skip-bad -c few"],
    "generate": ["--seed 1", "--seed 1 --near t/1", "--seed 1 --near ./u.nwk", "--all --leaves 3"],
    "show": ["t/1", "./u.nwk"],
    "draw": ["t/1", "./u.nwk"],
    "replace": ["t/3 u.nwk#1"],
    "undo": ["10"],
    "consensus": [
        "--name m -c few --taxa shared",
        "--name m --background",
        "--name m -c few --method quartet",
    ],
    "support": ["t/1", "./u.nwk"],
    "clusters": ["--class tree", "--background"],
    "outliers": ["", "--background"],
    "convergence": ["--db runs.db", "--background"],
    "weights": ["--groups groups.txt", "--groups groups.txt --background"],
    "tokens create": ["new"],
    "tokens revoke": ["member"],
    "export": ["t/1", "./u.nwk", "-c few"],
    "distance": ["t/1 t/3", "t/1 ./u.nwk#2 --explain"],
    "nearest": ["t/1", "./u.nwk"],
    "matrix": ["", "--background"],
    "pool": ["--name p", "--name p --background"],
    "reconstruct": ["s", "./v.txt --best-fit", "-c all --background", "--families -c few --name f"],
    "daemon": ["--drain"],
    "rename": ["t/1 x", "* x*"],
    "remove": ["-c all"],
    "collections add": ["new -c all"],
    "collections create": ["new"],
    "collections delete": ["few"],
    "collections describe": ["few text"],
    "collections diff": ["two@v1"],
    "collections freeze": ["few v1"],
    "collections remove": ["all -c all"],
    "collections rename": ["few new"],
    "collections show": ["all"],
    "tags set": ["* k=w"],
    "tags unset": ["* n"],
    "tags import": ["tags.csv"],
    "taxa synonym": ["a z"],
    "taxa import": ["names.csv"],
    "taxa tag": ["taxa.csv"],
    "taxa untag": ["side"],
    "taxa lineage": ["lineages.tsv"],
    "taxa monophyly": ["side"],
    "taxa withdraw": ["b"],
    "trash restore": ["-c all"],
    "trash purge": ["-c all"],
    "attach": ["t/1 map.txt --replace"],
    "attachments get": ["t/1 notes"],
    "attachments remove": ["t/1 notes"],
    "datasets export": ["1"],
    "datasets undo": ["1"],
    "db backup": ["b.zip"],
    "db restore": ["old.zip --db new.db"],
    "db copy": ["copy.db"],
    "jobs wait": ["1", "2", "3"],
    "jobs show": ["1"],
    "jobs cancel": ["4"],
    "jobs discard": ["1"],
    "jobs retry": ["4"],
}
# These can show nothing in a run that goes well. Each has a test of its own.
HELD_ELSEWHERE = {("daemon", "--lease"), ("daemon", "--grace"), ("jobs wait", "--timeout")}
HELD_ELSEWHERE |= {("db check", "--repair"), ("collections show", "--medoid")}
HELD_ELSEWHERE |= {("clusters", "--seed"), ("outliers", "--seed")}

COMMANDS = {
    " ".join(path): command for path, command in commands() if not hasattr(command, "commands")
}
del COMMANDS["compile"]  # which has no option
built_once = cache(get_command)  # Typer takes longer to build the commands than we take to run one


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("template")
    for name, content in FILES.items():
        (folder / name).write_bytes(content)
    with arb.Store(folder / "arboreal.db") as store:
        for name in "t", "gone":
            others = "((a,b),(c,d));(a,(b)#H1),(#H1,c);((a,b),c,d);(c,((a,b))#H1),(d,#H1);"
            store.ingest(
                file(TREE.format("d") + TREE.format("x") + others, name), "all", tags={"n": 1}
            )
            store.ingest(
                file("ab|c, ab|d, ac|d, bc|d", f"{name}.s" if name == "gone" else "s"), "all"
            )
        store.ingest(file("((a,b),(c,d));", "again"), "all")
        store.ingest(file("((p,q),r);" * 2, "pair"), "all")
        store.add("second", arb.parse("ab|c"), "all")
        store.replace("t/1", file(TREE.format("d").replace("90", "91")))
        store.collections.add("few", ["t/1", "t/3"])
        store.tag("t/2", {"k": "v"})
        store.taxa.add_synonyms({"b": "B", "old": "in no record"})
        sides = {"a": "near", "b": "near", "x": "far", "p": "other"}
        store.taxa.tag({taxon: {"side": side} for taxon, side in sides.items()})
        store.tokens.create("member")
        store.remove(arb.Filter(name="gone*"))
        store.attachments.add("t/1", [file("old", "notes"), file("other", "map.txt")])
        store.attachments.add("t/1", file("new", "notes"), replace=True)
        store.collections.add("two", ["t/2", "t/4"])
        store.collections.freeze("two", "v1")
        store.tag("t/4", {"late": 1})
        store.jobs.submit_matrix()
        store.jobs.submit_reconstruct("s")
        store.jobs.submit_distance("t/1", "t/2")
        store.jobs.cancel(store.jobs.submit_matrix().id)
        workers = WorkerPool(store._database, 1, 30, None, drain=True)
        workers.start()
        store.jobs.wait(3)
        workers.stop(grace=60)
        store.db.backup(folder / "old.zip")
    with arb.Store(folder / "runs.db") as store:
        store.ingest(file("((a,b),(c,(d,e)));((a,c),(b,(d,e)));(a,(b,(c,(d,e))));" * 4, "run"))
    return folder


class NoProcess(InlineExecutor):
    """Saves a job with limits the start of its process. The tests of jobs enforce the limits."""

    def close(self):
        pass


@pytest.fixture
def run(template, tmp_path, monkeypatch):
    """Gives all that a command printed and did, in a new copy of the template."""
    folder, ours, root = tmp_path / "lab", logging.getLogger("arboreal_store"), logging.getLogger()
    for logger, name in (
        (ours, "handlers"),
        (ours, "propagate"),
        (ours, "level"),
        (root, "handlers"),
    ):
        monkeypatch.setattr(logger, name, getattr(logger, name))
    monkeypatch.setattr("arboreal_store.jobs.runtime.process.ProcessExecutor", NoProcess)

    def outcome(line):
        shutil.rmtree(folder, ignore_errors=True)
        monkeypatch.chdir(shutil.copytree(template, folder))
        for name in "ARBOREAL_DB", "ARBOREAL_THREADS":
            monkeypatch.setenv(name, "")
        monkeypatch.setattr("signal.signal", lambda *_: None)
        monkeypatch.setattr("typer.testing._get_command", built_once)
        show_notices()
        done = CliRunner().invoke(app, shlex.split(line), input="y\n", catch_exceptions=False)
        assert not re.search("fault in arboreal|Invalid value|No such option|Missing", done.stderr)
        with closing(sqlite3.connect("arboreal.db")) as connection:
            stored = [connection.execute(query).fetchall() for query in STORED]
        files = {
            path.name: path.suffix in (".db", ".zip") or path.is_dir() or path.read_bytes()
            for path in folder.iterdir()
        }
        printed = re.sub(
            r'\d{4}-\d\d-\d\d[T ][\d:.,]+|"seconds": [\d.]+|arb_\S+', "", done.stdout + done.stderr
        )
        printed = re.sub(r"note: compiling for this machine.*\n", "", printed)  # it is said once
        return printed, done.exit_code, stored, files, os.environ["ARBOREAL_THREADS"]

    return outcome


STORED = (
    "SELECT name, trashed_in, data FROM record JOIN record_chunk ON record_id = id",
    "SELECT parameters, max_seconds, max_bytes, max_attempts FROM job",
    "SELECT may, expires_at IS NULL FROM token",
    *(f"SELECT * FROM {table}" for table in ("collection", "membership", "record_tag", "taxon")),
    "SELECT * FROM taxon_tag",
)


@pytest.mark.parametrize("name", COMMANDS)
def test_no_option_is_ignored_and_advice_names_options_that_exist(name, run):
    values = dict(pair.split(" ", 1) for pair in re.split(r" \| |\n +", VALUES.strip()))
    options = [
        parameter for parameter in COMMANDS[name].params if parameter.param_type_name == "option"
    ]
    flags = {flag for option in options for flag in option.opts + option.secondary_opts}
    ignored = []
    for way in WAYS.get(name, [""]):
        usual = run(f"{name} {way}")
        assert run(f"{name} {way}") == usual and usual[1] in (0, 3), usual[0]
        for option in options:
            flag, line, before = max(option.opts, key=len), f"{name} {way}", usual
            if (name, flag) in HELD_ELSEWHERE or (flag in way and not option.multiple):
                continue
            if (
                flag == "--db"
                and name in ("generate", "show", "draw", "export")
                and "t/1" not in way
            ):
                continue  # files alone need no store
            if flag == "--support-first" and name != "reconstruct":  # lengths show in a midpoint
                if run(f"{line} --midpoint")[1]:
                    continue
                before = run(line := f"{line} --midpoint")
            if flag == "--skip-bad":  # which needs something bad
                line = re.sub(r"u\.nwk(#2)?|v\.txt", "bad.nwk", line)
                before = run(line)
            value = "" if option.is_flag else OTHER_VALUES.get((name, flag)) or values[flag]
            # A further collection adds to the choice, so it must have something new.
            if flag == "--collection" and "-c " in line:
                line = line.replace("-c all", "-c few")
                before, value = run(line), "all"
            after = run(f"{line} {flag} {value}")
            ignored += [f"{line} {flag}"] * (after == before)
            advice = set(re.findall(r"--[a-z-]+", re.sub(r"`[^`]*`|'[^']*'", "", after[0])))
            assert advice <= flags, after[0]
    assert not ignored


def test_an_option_given_twice_or_in_vain_is_named(run):
    for line, said in {
        "list --limit 1 --limit 2": "--limit takes one value",
        "list --json --format csv": "--format has no effect together with --json",
        "export s --join-roots": "--join-roots has no effect",
        "export t/1 --format system --join-roots": "--join-roots has no effect",
        "ingest u.nwk --dry-run -c c": "--collection has no effect in a dry run",
        "tags set t/1 k=1 k=2": "a tag has one value",
        "show ./u.nwk --input-format csv": "was read as newick",
        "daemon --drain --workers 0": "would do nothing",
    }.items():
        assert said in run(line)[0]


def test_the_reading_options_are_the_same_everywhere():
    from arboreal_store.service.rest.models import UploadQuery

    fields = set(vars(arb.Reading())) - {"tagged"}  # which the store fills in
    assert fields <= set(UploadQuery.model_fields)
    for name, command in COMMANDS.items():
        declared = {parameter.name.removeprefix("input_") for parameter in command.params}
        lacking = fields - declared - set(FOR_FILES if name == "derive" else ())
        assert "midpoint" not in declared or not lacking, name
