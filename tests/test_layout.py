"""Imports point one way, and every shipped part can be found in a catalogue."""

import ast
import graphlib
import importlib.util
import re

import pytest
from support import ROOT

import ssdesign as ss

FLOORS = [
    {"numerics", "special", "basics"},
    {"laws", "links", "profiles", "lifetimes"},
    {"likelihood", "observations", "schemes", "plans", "fisher"},
    {"checking", "criteria", "search", "design", "inference"},
    {"running", "sweeps"},
    {"files", "results", "plots", "cli", "released", "__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(FLOORS) for part in parts}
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
            for alias in node.names:
                candidates = [
                    f"{source}.{alias.name}",
                    f"{source}.{alias.name}.__init__",
                    source,
                    f"{source}.__init__",
                ]
                yield from [each for each in candidates if each in FILES][:1]


def parsed(module):
    return ast.parse(FILES[module].read_text("utf-8"))


def test_no_part_imports_from_a_later_floor():
    uses = [(module, other) for module in FILES for other in imported_by(module, ast.walk(parsed(module)))]
    assert len(uses) > len(FILES)
    assert [pair for pair in uses if HEIGHT[pair[1].split(".")[1]] > HEIGHT[pair[0].split(".")[1]]] == []


def test_there_is_no_import_circle_even_for_annotations():
    graph = {module: set(imported_by(module, ast.walk(parsed(module)))) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == FILES.keys()


@pytest.mark.parametrize(
    ("base", "catalogue"),
    [
        (ss.Distribution, ss.laws),
        (ss.Link, ss.links),
        (ss.Profile, ss.profiles),
        (ss.Criterion, ss.criteria),
        (ss.schemes.Censoring, ss.schemes),
    ],
)
def test_a_catalogue_holds_every_part_of_its_kind(base, catalogue):
    def finals(kind):
        shipped = [each for each in kind.__subclasses__() if each.__module__.startswith("ssdesign.")]
        return {name for each in shipped for name in finals(each)} or {kind.__name__}

    assert {name for name in finals(base) if not name.startswith("_")} <= set(catalogue.__all__)
    assert all(
        getattr(catalogue, name).__module__.startswith(catalogue.__name__) for name in catalogue.__all__
    )


def test_a_name_from_a_catalogue_says_where_it_is():
    with pytest.raises(AttributeError, match="It is ssdesign.laws.Gamma"):
        _ = ss.Gamma


def test_one_module_holds_what_leans_on_the_unstable_parts_of_jax():
    unstable = re.compile(r"jax\.(core|extend|experimental|_src|interpreters)|make_jaxpr|xla_")
    leaning = {module for module, path in FILES.items() if unstable.search(path.read_text("utf-8"))}
    assert leaning
    assert all(module.startswith("ssdesign.numerics.jax_internals") for module in leaning)
