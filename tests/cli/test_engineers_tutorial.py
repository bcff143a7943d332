"""The engineer's tutorial, done as a reader does it."""

import base64
import os
import re
import shlex

import pytest
from browser import chromium
from click.testing import CliRunner
from support import ROOT

from ssdesign.cli import main

PAGE = ROOT / "docs" / "tutorials" / "engineer.md"
NUMBER = r"\d+(?:\.\d+)?"


def numbers_in(printed, shown):
    """The numbers that were printed and those that are shown, among words that must be the same."""
    words = [r"\s+".join(map(re.escape, re.split(r"\s+", part))) for part in re.split(NUMBER, shown.strip())]
    found = re.search(f"({NUMBER})".join(words), printed)
    assert found, printed
    return [*map(float, found.groups())], [*map(float, re.findall(NUMBER, shown))]


def assert_shows(printed, shown, share):
    """Numbers agree within a share, apart from a gain, whose two ranges must overlap."""
    found, due = numbers_in(printed, shown)
    if "Gain:" in shown:
        place = len(re.findall(NUMBER, shown.partition("Gain:")[0]))
        (gain, low, high), (_, least, most) = (each[place : place + 3] for each in (found, due))
        assert max(low, least) < min(high, most)
        assert 0 < low < gain < high
        assert found[1] % 10 == 0  # the time of the change
        del found[place : place + 3], due[place : place + 3]
    assert found == pytest.approx(due, rel=share)


@pytest.mark.slow
def test_each_command_prints_what_the_page_shows_and_writes_its_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = PAGE.read_text("utf-8")
    for name, content in re.findall(r"as `(\S+)`:\n\n```\w+\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content, "utf-8")
    steps = re.findall(r"```sh\nssdesign (.*?)\n```\n\n```text\n(.*?)```", text, re.DOTALL)
    assert len(steps) == text.count("```sh") == 3
    for command, shown in steps:
        result = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        # All but the plan rests on random draws, which differ between processors.
        assert_shows(result.stdout, shown, 1e-4 if command.startswith("plan") else 0.15)
    for name in re.findall(r"\]\((\w+)\.png\)", text):
        report = tmp_path / f"{name}.html"
        assert "<img" in report.read_text("utf-8")
        if os.environ.get("SSDESIGN_KEEP_FIGURES"):
            with chromium() as tab:
                tab.open(report.as_uri(), 800)
                top = {"x": 0, "y": 0, "width": 800, "height": 1000, "scale": 0.8}
                picture = tab.call("Page.captureScreenshot", clip=top, captureBeyondViewport=True)
            PAGE.with_name(f"{name}.png").write_bytes(base64.b64decode(picture["data"]))
