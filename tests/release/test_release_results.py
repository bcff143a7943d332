"""Public members and commands give what a release gave, and the files that it stored still open."""

import csv
import json
import shutil
from math import exp

import pytest
from release_commands import COMMANDS, STORED, run
from release_members import HERE, SUBJECTS, outcome

import ssdesign as ss

MEMBERS = [json.loads(line) for line in (HERE / "members-f1edbb6.jsonl").read_text("utf-8").splitlines()]
QUICK = {"basic-plan.json", "basic-lives.csv", "basic-fit.json"}
# Three sets of removals give this study exactly the same variance, and rounding chose among them.
TIED = {"progressive-plan.json": ("change_times", "varied")}


def differences(then, now, path):
    """Where a value is no longer what it was. A dict may have gained keys."""
    if isinstance(then, dict) and isinstance(now, dict) and then.keys() <= now.keys():
        return [each for key in then for each in differences(then[key], now[key], f"{path}.{key}")]
    if isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        return [each for pair in zip(then, now, strict=True) for each in differences(*pair, path)]
    same = pytest.approx(then, rel=1e-6, abs=1e-9, nan_ok=True) if isinstance(then, float) else then
    return [] if now == same else [f"{path} was {then!r:.300}, but is {now!r:.300}"]


@pytest.mark.slow
@pytest.mark.parametrize("subject", SUBJECTS)
def test_every_member_gives_what_it_gave(subject):
    own = [line[1:] for line in MEMBERS if line[0] == subject]
    assert own
    found = [differences(then, outcome(subject, member, names), member) for member, names, then in own]
    assert [line for lines in found for line in lines] == []


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda path: path.stem)
def test_a_stored_study_opens(path):
    study = ss.read_study(path)
    assert study.model.parameter_names
    assert study.plan.units > 1
    assert study.vary


def contents(path):
    text = path.read_text("utf-8")
    if path.suffix == ".json":
        return json.loads(text)
    return [
        [float(cell) if cell[:1].isdigit() else cell for cell in row] for row in csv.reader(text.splitlines())
    ]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else pytest.mark.slow) for name in COMMANDS]
)
def test_a_command_reads_the_stored_files_and_gives_what_it_gave(name, tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    run(COMMANDS[name], folder, tmp_path / name)
    then = contents(STORED / name)
    for key in TIED.get(name, ()):
        del then[key]
    if name == "causes-fit.json":  # a study that names no method gets the limits of the printed table
        for each in (x for key, x in then["intervals"]["parameters"].items() if key.endswith("shape")):
            on_logs = {
                end: each["estimate"] * exp(each[end] / each["estimate"] - 1) for end in ("lower", "upper")
            }
            each |= on_logs | {"method": "log-wald"}
    assert differences(then, contents(tmp_path / name), name) == []


def test_the_comparison_sees_losses_and_passes_additions():
    then = {"value": [1.0, None], "status": "ok"}
    assert differences(then, then | {"new": 1}, "") == []
    for now in ({"value": [1.0, None]}, then | {"value": [1.00001, None]}, then | {"value": [1.0]}):
        assert differences(then, now, "")
