"""Every example in the manual runs, and every public name is described."""

import dataclasses
import re

import pytest
from support import ROOT

import ssdesign as ss

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text("utf-8")
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": __name__}
    for code, shown in re.findall(
        r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", page.read_text("utf-8"), re.DOTALL
    ):
        exec(compile(code, page.name, "exec"), names)
        assert shown in capsys.readouterr().out


def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


@pytest.mark.parametrize("name", ss.__all__)
def test_every_public_name_has_a_docstring(name):
    public = getattr(ss, name)
    generated = dataclasses.is_dataclass(public) and (public.__doc__ or "").startswith(f"{name}(")
    assert public.__doc__
    assert not generated
