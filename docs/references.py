"""Writes the references for the command line and the Python API, from the code."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, get_args, get_type_hints

import typer

import arboreal_store as arb
from arboreal_store.cli.main import app

# A group of options that many commands share is described once.
SHARED_FROM_COMMANDS = 4


def write_references(folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "commands.md").write_text("\n".join(_command_page()) + "\n")
    (folder / "python.rst").write_text("\n".join(_python_page()) + "\n")


def _command_page() -> Iterator[str]:
    program = typer.main.get_command(app)
    commands = dict(_commands(program, "arboreal"))
    shared = _shared_panels(commands.values())
    yield "# Commands\n"
    yield "This page has the same text as `arboreal COMMAND --help`."
    yield "[Names, filters and settings](../reference/conventions.md) apply to all commands.\n"
    yield "These options go before the name of the command:\n"
    yield from _table(program.params)
    for name, command in commands.items():
        yield f"## {name.removeprefix('arboreal ')}\n"
        yield from _command(name, command, shared)
    for title, options in shared.items():
        yield f"## {title}\n"
        yield from _table(options)


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def _panels(command: Any) -> dict[str, list[Any]]:
    panels = defaultdict(list)
    for parameter in command.params:
        panels[parameter.rich_help_panel or ""].append(parameter)
    return panels


def _shared_panels(commands: Any) -> dict[str, list[Any]]:
    """Give the most common set of options under each title that many commands have."""
    variants = defaultdict(list)
    for command in commands:
        for title, options in _panels(command).items():
            variants[title].append(options)
    shared = {}
    for title, uses in variants.items():
        if title and len(uses) >= SHARED_FROM_COMMANDS:
            rows = [list(map(_row, options)) for options in uses]
            shared[title] = uses[rows.index(max(rows, key=rows.count))]
    return shared


def _command(name: str, command: Any, shared: dict[str, list[Any]]) -> Iterator[str]:
    yield _markdown(command.help) + "\n"
    examples = [line.strip() for line in command.epilog.splitlines() if line.startswith(" ")]
    yield "\n".join(["```sh", *examples, "```\n"])
    listed = []
    links = []
    for title, options in _panels(command).items():
        if title in shared and list(map(_row, options)) == list(map(_row, shared[title])):
            links.append(f"[{title}](#{_anchor(title)})")
        else:
            listed += options
    yield from _table(listed)
    if links:
        yield f"`{name}` also takes these groups of options: {', '.join(links)}.\n"


def _anchor(title: str) -> str:
    return re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))


def _table(parameters: list[Any]) -> Iterator[str]:
    if parameters:
        yield "\n".join(["| Option | Meaning |", "| --- | --- |", *map(_row, parameters), ""])


def _row(parameter: Any) -> str:
    value = (parameter.metavar or "").strip()
    if not value and (choices := _choices(parameter)):
        value = "|".join(choices)
    if parameter.param_type_name == "argument":
        usage = f"`{value or parameter.name.upper()}`"
    else:
        flags = [*parameter.opts, *parameter.secondary_opts]
        usage = ", ".join(f"`{f'{flag} {value}'.strip()}`" for flag in flags)
    meaning = _markdown(" ".join((parameter.help or "").split()))
    if parameter.required and parameter.param_type_name == "option":
        meaning += " Required."
    elif parameter.default not in (None, False, (), []) and "Default" not in meaning:
        meaning += f" Default: `{parameter.default}`."
    cells = [cell.replace("|", r"\|") for cell in (usage, meaning)]
    return f"| {' | '.join(cells)} |"


def _choices(parameter: Any) -> list[str]:
    """Read the choices from the help, since their place in Typer's objects keeps changing."""
    shown = parameter.make_metavar(typer.Context(typer.main.get_command(app)))
    return shown.strip("[]<>{}").split("|") if "|" in shown else []


def _markdown(text: str) -> str:
    """Set options in code type, and keep other signs from being read as markup."""
    pieces = re.split(r"(`[^`]*`|(?<![\w-])--?[a-z][a-z-]*)", text)
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            pieces[index] = re.sub(r"([*_<\[#])", r"\\\1", piece)
        elif not piece.startswith("`"):
            pieces[index] = f"`{piece}`"
    return "".join(pieces)


def public_parts() -> dict[str, type]:
    """Give the classes of `store.collections` and its siblings, by the name of the attribute."""
    attributes = vars(arb.Store("never-opened.db"))
    return {name: type(part) for name, part in attributes.items() if not name.startswith("_")}


def returned_classes(classes: list[type]) -> list[type]:
    """Find the dataclasses that are public only because these classes return or hold them."""
    found = list(classes)
    for kind in found:
        annotations = list(get_type_hints(kind).values()) if is_dataclass(kind) else []
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                annotations.append(method.__annotations__.get("return"))
        for annotation in annotations:
            annotations += get_args(annotation)
            if is_dataclass(annotation) and annotation not in found and kind is not arb.Reading:
                found.append(annotation)
    return sorted(found[len(classes) :], key=lambda kind: kind.__name__)


def _python_page() -> Iterator[str]:
    public = {name: getattr(arb, name) for name in arb.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    parts = public_parts()
    yield _heading("Python API", "=")
    yield "The examples assume ``import arboreal_store as arb``.\n"
    yield ".. currentmodule:: arboreal_store\n"
    yield _heading("The store", "-")
    yield _class("Store", "   :inherited-members:\n")
    yield _heading("Functions", "-")
    for name, value in public.items():
        if inspect.isfunction(value):
            yield f".. autofunction:: {name}\n"
    yield _heading("Classes", "-")
    for name in sorted(classes.keys() - {"Store", "ArborealError"}):
        yield _class(name)
    for name, part in parts.items():
        yield _heading(f"store.{name}", "-")
        yield _class(f"{part.__module__}::{part.__name__}()", "   :inherited-members:\n")
    yield _heading("Other results", "-")
    for kind in returned_classes([*classes.values(), *parts.values()]):
        yield _class(f"{kind.__module__}::{kind.__name__}()")
    yield _heading("Errors", "-")
    for name, error in inspect.getmembers(arb.errors, inspect.isclass):
        if issubclass(error, arb.ArborealError):
            yield f".. autoexception:: arboreal_store.errors::{name}\n   :show-inheritance:\n"


def _heading(title: str, line: str) -> str:
    return f"{title}\n{line * len(title)}\n"


def _class(name: str, options: str = "") -> str:
    return f".. autoclass:: {name}\n   :members:\n{options}"
