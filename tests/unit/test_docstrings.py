"""Every public function, class and method says what it takes and gives, and its example is true."""

import doctest
import inspect
import re
import shutil
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import pytest
from references import public_parts, returned_classes

import arboreal_store as arb

EXAMPLES = Path(__file__).parents[2] / "examples"


def public_objects():
    exported = {name: getattr(arb, name) for name in arb.__all__ if name != "errors"}
    classes = [value for value in exported.values() if inspect.isclass(value)]
    classes += public_parts().values()
    classes += returned_classes(classes)
    yield from ((name, value) for name, value in exported.items() if inspect.isfunction(value))
    for kind in classes:
        yield kind.__name__, kind
        for name, member in inspect.getmembers(kind):
            is_ours = str(getattr(member, "__module__", "")).startswith("arboreal_store")
            is_property = isinstance(member, property | cached_property)
            if name in getattr(kind, "__dataclass_fields__", ()):
                continue
            if not name.startswith("_") and (
                is_property or (is_ours and inspect.isroutine(member))
            ):
                yield f"{kind.__name__}.{name}", member


PUBLIC = dict(public_objects())


def names_in_section(docstring, titles):
    sections = re.findall(rf"(?s)(?:{titles})\n-+\n(.*?)(?=\n\n\w+\n-|\Z)", docstring)
    entries = re.findall(r"(?m)^\*?(\w+(?:, \w+)*)", "\n".join(sections))
    return {name for entry in entries for name in entry.split(", ")}


def faults_of(value):
    docstring = inspect.getdoc(value) or ""
    if not docstring or docstring.startswith(f"{getattr(value, '__name__', '')}("):
        yield "it has no docstring"
    elif is_dataclass(value):
        declared = {field.name for field in fields(value) if not field.name.startswith("_")}
        if missing := declared - names_in_section(docstring, "Parameters|Attributes"):
            yield f"the fields {missing} are not described"
    elif inspect.isroutine(value) and not isinstance(value, cached_property):
        signature = inspect.signature(value)
        if differing := (signature.parameters.keys() - {"self"}) ^ names_in_section(
            docstring, "Parameters"
        ):
            yield f"the parameters and their descriptions differ in {differing}"
        if signature.return_annotation is not None and not re.search(
            r"(Returns|Yields)\n-", docstring
        ):
            yield "the result is not described"


def test_all_that_is_public_is_described():
    assert len(PUBLIC) > 150
    faults = {name: list(faults_of(value)) for name, value in PUBLIC.items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    "name", [name for name, value in PUBLIC.items() if ">>>" in (inspect.getdoc(value) or "")]
)
def test_the_example_is_true(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    docstring = inspect.getdoc(PUBLIC[name])
    example = doctest.DocTestParser().get_doctest(docstring, {"arb": arb}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example).failed == 0
