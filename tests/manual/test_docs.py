"""Every example in the manual runs, and every public name is described."""

import inspect
import operator
import os
import re
import shutil
import types

import pytest
from support import ROOT

import ssdesign as ss
from ssdesign import plots

MANUAL = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = [page for page in MANUAL if "```python" in page.read_text("utf-8")]
QUICK = ("README.md", "data.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[] if page.name in QUICK else pytest.mark.slow) for page in PAGES],
    ids=lambda page: page.name,
)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": __name__}
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text("utf-8"), re.DOTALL
    ):
        exec(compile(code, page.name, "exec"), names)
        assert shown in capsys.readouterr().out
    if page.parent.name == "tutorials":
        expect_its_figures(page, tmp_path)


def expect_its_figures(page, folder):
    """A tutorial draws the figures that it shows. SSDESIGN_KEEP_FIGURES=1 puts the new ones beside it."""
    figures = re.findall(r"!\[.*\]\((.*)\)", page.read_text("utf-8"))
    assert figures
    for name in figures:
        assert (folder / name).stat().st_size
        if os.environ.get("SSDESIGN_KEEP_FIGURES"):
            shutil.copy(folder / name, page.parent)


def test_the_table_of_parts_is_whole():
    listed = set(re.findall(r"`(\w+)", (ROOT / "docs" / "parts.md").read_text("utf-8")))
    to_subclass = {
        "Distribution",
        "Link",
        "Damage",
        "Profile",
        "Censoring",
        "StepHazards",
        "Criterion",
        "Target",
    }
    for catalogue in (ss.laws, ss.links, ss.profiles, ss.schemes, ss.criteria):
        assert set(catalogue.__all__) - listed <= to_subclass


def test_no_install_line_asks_pypi_for_the_package():
    for path in [*MANUAL, *(ROOT / "ssdesign").rglob("*.py")]:
        assert not re.search(r"pip install\W+ssdesign(?!\S* @ )", path.read_text("utf-8")), path


def test_links_between_pages_lead_somewhere():
    for page in MANUAL:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def public_names(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield f"{module.__name__}.{name}", value
        if inspect.ismodule(value):
            yield from public_names(value)


PUBLIC = dict([*public_names(ss), *public_names(plots)])


def test_every_public_name_has_a_docstring_of_its_own():
    generated = {
        name for name, each in PUBLIC.items() if (each.__doc__ or "").startswith(f"{each.__name__}(")
    }
    assert generated | {name for name, each in PUBLIC.items() if not each.__doc__} == set()


def test_every_public_method_has_a_docstring_or_inherits_one():
    members = {
        (kind, name)
        for kind in filter(inspect.isclass, PUBLIC.values())
        for base in kind.__mro__
        if base.__module__.startswith("ssdesign.")
        for name, member in vars(base).items()
        if not name.startswith("_") and isinstance(member, types.FunctionType | property | classmethod)
    }
    assert len(members) > len(PUBLIC)
    assert {
        f"{kind.__name__}.{name}" for kind, name in members if not inspect.getdoc(getattr(kind, name))
    } == set()


def test_every_name_that_the_manual_or_a_message_gives_exists():
    texts = [*MANUAL, *(ROOT / "ssdesign").rglob("*.py")]
    mentioned = {
        name for path in texts for name in re.findall(r"\bss\.(\w+(?:\.\w+)*)", path.read_text("utf-8"))
    }
    assert len(mentioned) > 50
    for name in mentioned:
        operator.attrgetter(name)(ss)
