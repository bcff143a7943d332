"""Text leaves as UTF-8, and no output replaces an input."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from support import ROOT

import ssdesign as ss
from ssdesign.cli import console, main
from ssdesign.cli.example import starters

FRECHET = (ROOT / "experiments" / "studies" / "frechet.toml").read_text("utf-8")
# Any text file that ssdesign opens in the locale's encoding is an error.
STRICT = """
import warnings
warnings.filterwarnings("error", category=EncodingWarning, module="ssdesign")
from ssdesign.__main__ import run
run()
"""


def run(*arguments):
    return CliRunner(charset="cp1252").invoke(main, arguments, catch_exceptions=False)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text('title = "złącze θ"\n' + FRECHET, "utf-8")
    Path("lives.csv").write_text("time\n1\n", "utf-8")


def test_redirected_results_and_errors_are_utf_8():
    assert run("example", "causes", "-o", "-").stdout_bytes.decode() == starters()["causes"]
    assert not starters()["causes"].isascii()
    assert "złącze" in run("example", "złącze").stderr_bytes.decode()
    assert "złącze" in run("złącze").stderr_bytes.decode()


@pytest.mark.slow
def test_a_pipe_gets_utf_8_in_the_c_locale():
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}
    command = [sys.executable, "-X", "warn_default_encoding", "-c", STRICT, "plan", "study.toml"]
    assert subprocess.check_output(command, env=os.environ | plain).decode().startswith("złącze θ")


def test_a_terminal_gets_escapes_for_what_it_cannot_show(monkeypatch):
    class Terminal(io.TextIOWrapper):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stdout", Terminal(io.BytesIO(), "cp1252"))
    monkeypatch.setattr(sys, "stderr", None)
    console.set_encodings()
    console.show_result("θ °C")
    assert sys.stdout.buffer.getvalue() == b"\\u03b8 \xb0C"


def test_an_open_file_that_cannot_hold_a_cause_is_left_empty():
    file = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with pytest.raises(ss.InputError, match="has no 'ł'.*utf-8"):
        ss.write_data(ss.Data([1.0], cause=["złącze"]), file)
    assert file.tell() == 0


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize("option", ["-o", "--report"])
@pytest.mark.parametrize("name", ["lives.csv", "study.toml"])
def test_another_name_for_an_input_is_refused(link, option, name):
    before = Path(name).read_bytes()
    link(name, "Other")
    result = run("fit", "study.toml", "lives.csv", option, "Other")
    assert (result.exit_code, "uses that file already" in result.stderr) == (2, True)
    assert Path(name).read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "-o", "new", "--report", "here/new"], "uses that file already"),
        (["sweep", "-o", "new", "--checkpoint", "here/new"], "uses that file already"),
        (["sweep", "-o", "x" * 300], "cannot be written"),
        (["sweep", "-o", "absent/grid.csv"], "cannot be written"),
        (["sweep", "-o", "loop"], "cannot be written"),
    ],
)
def test_a_bad_output_is_refused_before_the_work_and_leaves_nothing(arguments, message):
    os.symlink(".", "here")
    os.symlink("loop", "loop")
    before = sorted(os.listdir())
    result = run(arguments[0], "study.toml", *arguments[1:])
    assert (result.exit_code, message in result.stderr) == (2, True)
    assert sorted(os.listdir()) == before


def test_the_users_own_module_is_an_input():
    Path("own.py").write_text("import ssdesign as ss\nclass Own(ss.Frechet): pass", "utf-8")
    Path("study.toml").write_text(FRECHET.replace('"Frechet"', '"own:Own"'), "utf-8")
    assert "uses that file already" in run("plan", "study.toml", "-o", "own.py").stderr


def test_a_file_on_standard_input_is_an_input(monkeypatch):
    with open("lives.csv", "rb") as file:
        monkeypatch.setattr("ssdesign.cli.job._STANDARD_INPUT", file.fileno())
        assert "uses that file already" in run("fit", "study.toml", "-", "-o", "lives.csv").stderr
