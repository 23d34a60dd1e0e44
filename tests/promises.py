"""What later releases must keep. Run this file to record additions, and a new store format.

The interface is a flat mapping from a place, such as one parameter, to what must stay true of it.
"""

import dataclasses
import inspect
import json
import os
import re
import socket
import sqlite3
from contextlib import closing
from functools import cached_property
from pathlib import Path

import typer
from contents import contents, fill
from samples import file

import arboreal_store as arb
from arboreal_store.analysis import clades, clusters
from arboreal_store.cli.main import app
from arboreal_store.jobs.runtime.worker_pool import WorkerPool
from arboreal_store.phylo.metrics.explain import LengthDifference
from arboreal_store.results import catalogue, changes
from arboreal_store.service.app import create_app
from arboreal_store.service.middleware.tokens import Tokens
from arboreal_store.store import schema

INTERFACE = Path(__file__).with_name("interface.json")
FORMATS = Path(__file__).with_name("formats")
REQUIRED = "required"

# Public through what returns them. Their fields are also the keys of the JSON.
RETURNED = (
    *(catalogue.Collection, catalogue.Dataset, catalogue.Frequency, catalogue.LogEntry),
    *(catalogue.Provenance, catalogue.Summary, catalogue.Taxon, catalogue.Token),
    *(changes.Checked, changes.Damage, changes.Replaced, changes.SheetReport),
    *(changes.Undone, changes.Upgraded),
    *(clusters.Group, clusters.Mark, clusters.Placed, clades.Clade),
    LengthDifference,
)
CONSTRUCTED = (
    "DistanceTable",
    "Duet",
    "Filter",
    "Fitting",
    "JobLimits",
    "Network",
    "Reading",
    "Store",
    "Style",
    "System",
    "Triplet",
)


def _signature(place, function):
    yield place, "callable"
    for at, parameter in enumerate(inspect.signature(function).parameters.values()):
        default = parameter.default
        position = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {at}"
        shown = (
            REQUIRED if default is parameter.empty else getattr(default, "__name__", repr(default))
        )
        if parameter.name != "self":
            yield f"{place} ({parameter.name})", f"{position}, {shown}"


def _members(place, kind):
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    # `Store` and `Jobs` take their methods from private bases.
    private = [
        base for base in kind.__mro__[1:] if base.__module__.startswith("arboreal_store.api")
    ]
    inherited = [name for base in private for name in vars(base)]
    for name in {*vars(kind), *inherited, *fields, *inspect.get_annotations(kind)}:
        member = getattr(kind, name, None)
        if name.startswith("_") and name not in (
            "__contains__",
            "__iter__",
            "__len__",
            "__enter__",
        ):
            continue
        if name in fields or isinstance(member, cached_property) or not callable(member):
            yield f"{place}.{name}", "attribute"
        else:
            yield from _signature(f"{place}.{name}", member)


def _python():
    for name in set(arb.__all__) - {"errors"}:
        value = getattr(arb, name)
        if inspect.isfunction(value) or name in CONSTRUCTED:
            yield from _signature(f"python {name}", value)
        if inspect.isclass(value):
            yield from _members(f"python {name}", value)
    for kind in RETURNED:
        yield from _members(f"returned {kind.__name__}", kind)
    for name, part in vars(arb.Store("unused.db")).items():
        if not name.startswith("_"):
            yield from _members(f"python Store.{name}", type(part))
    for name, error in inspect.getmembers(arb.errors, inspect.isclass):
        for base in error.__mro__ if issubclass(error, arb.ArborealError) else ():
            yield f"python errors.{name} is {base.__name__}", "error"


def commands(command=None, path=()):
    command = command or typer.main.get_command(app)
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


def _flags():
    for path, command in commands():
        place = " ".join(("arboreal", *path))
        yield place, "command"
        arguments = [given for given in command.params if given.param_type_name == "argument"]
        for parameter in command.params:
            is_argument = parameter in arguments
            names = (
                [f"argument {arguments.index(parameter) + 1}"]
                if is_argument
                else [*parameter.opts, *parameter.secondary_opts]
            )
            many = parameter.multiple or parameter.nargs == -1
            takes = (
                "flag" if getattr(parameter, "is_flag", False) else "values" if many else "value"
            )
            for name in names:
                yield (
                    f"{place} ({name})",
                    f"{takes}, {REQUIRED if parameter.required else parameter.default}",
                )


def _flattened(place, value):
    """Lists become sets of places, so that a further choice or parameter is only an addition."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if key not in ("description", "summary", "title") or isinstance(inner, dict):
                yield from _flattened(f"{place} {key}", inner)
    elif isinstance(value, list):
        for inner in value:
            named = isinstance(inner, dict) and (
                inner.get("name") or inner.get("$ref") or inner.get("type") or next(iter(inner), "")
            )
            yield from _flattened(f"{place} [{named or inner}]", inner)
    else:
        yield place, REQUIRED if value is True and place.endswith(" required") else str(value)


def _routes():
    document = create_app(arb.Store("unused.db"), Tokens("unused")).openapi()
    yield from _flattened("http", document["paths"])
    yield from _flattened("http", document["components"]["schemas"])


def interface():
    return dict(sorted([*_python(), *_flags(), *_routes()]))


def breaks(recorded, current):
    """What is gone or changed, and what an old call would now have to pass."""
    found = [
        f"{place}: was {fact}, is {current.get(place)}"
        for place, fact in recorded.items()
        # An option that took one value may come to be repeated.
        if current.get(place) not in (fact, fact.replace("value, ", "values, "))
    ]
    for place, fact in current.items():
        owner = re.sub(r" \(.*\)$| parameters \[.*", "", place)
        existed = owner != place and (owner in recorded or f"{owner} operationId" in recorded)
        needed = fact.endswith(REQUIRED) and existed
        field = re.fullmatch(r"(http \w+Request) required \[.*", place)
        if place not in recorded and (needed or (field and f"{field[1]} type" in recorded)):
            found.append(f"{place}: is new and required")
    return found


def _record_format(folder):
    folder.mkdir(parents=True)
    os.environ["ARBOREAL_USER"] = "curator"
    socket.gethostname = lambda: "lab"
    with arb.Store(folder / "store.db") as store:
        fill(store)
        store.jobs.submit_matrix("trees")
        store.jobs.submit_ingest(file("(a,a);", "bad.nwk"))
        store.jobs.cancel(store.jobs.submit_reconstruct("five").id)
        workers = WorkerPool(store._database, 1, 30, None, drain=True)
        workers.start()
        store.jobs.wait(store.jobs.list()[-2].id)
        workers.stop(grace=60)
        store.jobs.submit_ingest(file("((q,r),s);", "queued.nwk"), "late")
        store.db.backup(folder / "backup.zip")
        (folder / "contents.json").write_text(json.dumps(contents(store)) + "\n")
    with closing(sqlite3.connect(folder / "store.db")) as connection:
        connection.execute("VACUUM")


if __name__ == "__main__":
    recorded = json.loads(INTERFACE.read_text())
    if found := breaks(recorded, interface()):
        raise SystemExit("\n".join(found))
    INTERFACE.write_text(
        json.dumps(dict(sorted((interface() | recorded).items())), indent=0) + "\n"
    )
    if not (FORMATS / schema.REVISION).exists():
        _record_format(FORMATS / schema.REVISION)
