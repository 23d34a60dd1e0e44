"""Writes the references for the command line and the Python API, from the code."""

import inspect
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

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
    yield _markdown(program.help) + "\n"
    yield "These options go before the name of the command:\n"
    yield from _table(_panels(program)[""])
    for name, command in commands.items():
        yield f"## {name.removeprefix('arboreal ')}\n"
        yield from _command(name, command, shared)
    for title, rows in shared.items():
        yield f"## {title}\n"
        yield from _table(rows)


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, command in sorted(group.commands.items()):
        if hasattr(command, "commands"):
            yield from _commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def _panels(command: Any) -> dict[str, list[str]]:
    """Give the table rows of a command's options, by the title of their group."""
    annotations = command.callback.__annotations__
    panels = defaultdict(list)
    for parameter in command.params:
        row = _row(parameter, _choices(annotations.get(parameter.name)))
        panels[parameter.rich_help_panel or ""].append(row)
    return panels


def _shared_panels(commands: Iterable[Any]) -> dict[str, list[str]]:
    """Give the most common set of options under each title that many commands have."""
    variants = defaultdict(list)
    for command in commands:
        for title, rows in _panels(command).items():
            variants[title].append(rows)
    return {
        title: max(uses, key=uses.count)
        for title, uses in variants.items()
        if title and len(uses) >= SHARED_FROM_COMMANDS
    }


def _command(name: str, command: Any, shared: dict[str, list[str]]) -> Iterator[str]:
    yield _markdown(command.help) + "\n"
    examples = [line.strip() for line in command.epilog.splitlines() if line.startswith(" ")]
    yield "\n".join(["```sh", *examples, "```\n"])
    listed = []
    links = []
    for title, rows in _panels(command).items():
        if title in shared and set(shared[title]) <= set(rows):
            links.append(f"[{title}](#{_anchor(title)})")
            rows = [row for row in rows if row not in shared[title]]
        listed += rows
    yield from _table(listed)
    if links:
        yield f"`{name}` also takes these groups of options: {', '.join(links)}.\n"


def _anchor(title: str) -> str:
    return re.sub(r"[^\w-]", "", title.lower().replace(" ", "-"))


def _table(rows: list[str]) -> Iterator[str]:
    if rows:
        yield "\n".join(["| Option | Meaning |", "| --- | --- |", *rows, ""])


def _row(parameter: Any, choices: list[str]) -> str:
    value = (parameter.metavar or "").strip()
    if parameter.param_type_name == "argument":
        usage = f"`{value or parameter.name.upper()}`"
    else:
        flags = [*parameter.opts, *parameter.secondary_opts]
        usage = ", ".join(f"`{f'{flag} {value}'.strip()}`" for flag in flags)
    meaning = _markdown(" ".join((parameter.help or "").split()))
    if choices:
        meaning += f" Choices: {', '.join(f'`{choice}`' for choice in choices)}."
    if parameter.required and parameter.param_type_name == "option":
        meaning += " Required."
    elif parameter.default not in (None, False, (), []) and "Default" not in meaning:
        meaning += f" Default: `{parameter.default}`."
    cells = [cell.replace("|", r"\|") for cell in (usage, meaning)]
    return f"| {' | '.join(cells)} |"


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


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
