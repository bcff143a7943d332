"""The examples of the released manual, frozen in manual/, still run and print what they showed."""

import re
from pathlib import Path

import pytest
from support import ROOT

FROZEN = sorted(Path(__file__).with_name("manual").glob("*/*.md"))
# The released manual's Dask client would listen beyond this machine.
ON_LOOPBACK = "dashboard_address=None", 'protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"'


def examples_in(page):
    """Each block of code, with the output shown for it."""
    text = page.read_text("utf-8").replace(*ON_LOOPBACK) if page.exists() else ""
    return re.findall(r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?", text, re.DOTALL)


def is_subsequence(part, whole):
    remaining = iter(whole)
    return all(each in remaining for each in part)


@pytest.mark.slow
@pytest.mark.parametrize("page", FROZEN, ids=lambda page: f"{page.parent.name}-{page.stem}")
def test_released_examples_run_and_print_what_they_showed(page, tmp_path, monkeypatch, capsys):
    examples = examples_in(page)
    assert examples
    current = [ROOT / page.name, *(ROOT / "docs").rglob(page.name)]
    if any(is_subsequence(examples, examples_in(each)) for each in current):
        return  # test_docs.py runs these very examples, and they are slow to compile
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": __name__}
    for code, shown in examples:
        exec(compile(code, f"released {page.name}", "exec"), names)
        assert shown in capsys.readouterr().out


def test_only_additions_to_a_page_spare_its_frozen_copy_a_run():
    assert FROZEN
    assert is_subsequence("ac", "abc")
    assert not any(is_subsequence("ac", changed) for changed in ("ab", "ca", ""))
