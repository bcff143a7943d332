"""The reference lists every public name, and its docstrings describe exactly the arguments that exist."""

import dataclasses
import inspect
import re
import runpy

import griffe
import pytest
from support import ROOT

import ssdesign as ss

REFERENCE = ROOT / "docs" / "reference"
PATHS = runpy.run_path(str(REFERENCE / "as_typed.py"))["shortest_paths"]()
PUBLIC = {path: value for value, path in PATHS.items()}
ENTRIES = [
    entry
    for page in sorted(REFERENCE.glob("*.md"))
    for entry in re.findall(r"^::: (\S+)(?:\s+options:\s+members: \[(.*)\])?", page.read_text("utf-8"), re.M)
]
METHODS = {
    f"{path}.{name}": getattr(PUBLIC[path], name)
    for path, names in ENTRIES
    for name in re.findall(r"\w+", names)
}
CLASSES = {path: value for path, value in PUBLIC.items() if inspect.isclass(value)}
FUNCTIONS = {path: value for path, value in PUBLIC.items() if path not in CLASSES} | METHODS
RESULTS = {path: kind for path, kind in CLASSES.items() if path.startswith("ssdesign.results.")}
CONSTRUCTED = {
    path: kind
    for path, kind in CLASSES.items()
    if dataclasses.is_dataclass(kind) and path not in RESULTS and kind is not ss.schemes.StepHazards
}


def section(value, kind):
    """The items under one heading of a docstring."""
    sections = griffe.Docstring(value.__doc__).parse("google", warnings=False)
    return [item for each in sections if each.kind.value == kind for item in each.value]


def described(value, kind):
    return sorted(item.name.lstrip("*") for item in section(value, kind) if item.description)


def arguments(function):
    return sorted(name for name in inspect.signature(function).parameters if not re.match("_|self$", name))


def test_every_public_name_is_listed_once_under_its_shortest_path():
    assert sorted(path for path, _ in ENTRIES) == sorted(PUBLIC)


@pytest.mark.parametrize("path", FUNCTIONS)
def test_a_function_describes_its_arguments_and_its_result(path):
    function = FUNCTIONS[path]
    assert described(function, "parameters") == arguments(function)
    assert bool(section(function, "returns")) == (inspect.signature(function).return_annotation is not None)


@pytest.mark.parametrize("path", CONSTRUCTED)
def test_a_class_describes_its_arguments(path):
    assert described(CONSTRUCTED[path], "parameters") == arguments(CONSTRUCTED[path].__init__)


@pytest.mark.parametrize("path", [path for path, kind in RESULTS.items() if dataclasses.is_dataclass(kind)])
def test_a_result_describes_its_fields(path):
    listed = [kind for kind in RESULTS[path].__mro__ if kind in PATHS]
    names = {name for kind in listed for name in described(kind, "attributes")}
    fields = {field.name for field in dataclasses.fields(RESULTS[path]) if not field.name.startswith("_")}
    assert {"status" if name == "code" else name for name in fields} - names == set()


def test_every_status_is_described_in_the_order_of_its_code():
    assert [item.name for item in section(ss.Status, "attributes")] == [status.name for status in ss.Status]


@pytest.mark.parametrize("path", [path for path, kind in CLASSES.items() if section(kind, "attributes")])
def test_described_attributes_exist(path):
    kind = CLASSES[path]
    if dataclasses.is_dataclass(kind):
        own = [field.name for field in dataclasses.fields(kind)]
    else:
        own = re.findall(r"\bself\.(\w+)", inspect.getsource(kind))
    assert set(described(kind, "attributes")) - {*dir(kind), *own} == set()
