"""Imports point one way, and every shipped part can be found in a catalogue."""

import ast
import graphlib
import importlib.util

import pytest
from support import ROOT

import ssdesign as ss

LAYERS = [
    {"storage"},
    {"numerics"},
    {"errors", "text", "status", "component"},
    {"models"},
    {"data", "likelihood"},
    {"plans"},
    {"design"},
    {"inference"},
    {"studies"},
    {"laws", "links", "schemes", "criteria", "search", "special"},
    {"files"},
    {"results", "plots"},
    {"cli", "__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in (ROOT / "ssdesign").rglob("*.py")
    if path != ROOT / "ssdesign" / "__init__.py"
}


def imported_by(module, nodes):
    """The package's own modules that some statements import."""
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            name = "." * node.level + (node.module or "")
            source = importlib.util.resolve_name(name, module.rpartition(".")[0])
            candidates = {f"{source}.{alias.name}" for alias in node.names} | {source, f"{source}.__init__"}
            yield from candidates & FILES.keys() - {module, module.rpartition(".")[0] + ".__init__"}


def parsed(module):
    return ast.parse(FILES[module].read_text("utf-8"))


def test_no_part_imports_from_a_later_one():
    uses = [(module, other) for module in FILES for other in imported_by(module, ast.walk(parsed(module)))]
    assert len(uses) > len(FILES)
    assert [pair for pair in uses if HEIGHT[pair[1].split(".")[1]] > HEIGHT[pair[0].split(".")[1]]] == []


def test_modules_load_without_a_cycle():
    graph = {module: set(imported_by(module, parsed(module).body)) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == FILES.keys()


@pytest.mark.parametrize(
    ("base", "catalogue"),
    [
        (ss.Distribution, ss.laws),
        (ss.Link, ss.links),
        (ss.Criterion, ss.criteria),
        (ss.schemes.Censoring, ss.schemes),
    ],
)
def test_a_catalogue_holds_every_part_of_its_kind(base, catalogue):
    def finals(kind):
        shipped = [each for each in kind.__subclasses__() if each.__module__.startswith("ssdesign.")]
        return {name for each in shipped for name in finals(each)} or {kind.__name__}

    assert finals(base) <= set(catalogue.__all__)


def test_a_name_from_a_catalogue_says_where_it_is():
    with pytest.raises(AttributeError, match="It is ssdesign.laws.Gamma"):
        _ = ss.Gamma
