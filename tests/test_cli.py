import json

import pytest
from click.testing import CliRunner
from support import ROOT

from ssdesign.cli import main

STUDIES = ROOT / "experiments" / "studies"
FRECHET = (STUDIES / "frechet.toml").read_text(encoding="utf-8")


def plan(*arguments):
    return CliRunner().invoke(main, ["plan", *map(str, arguments)], catch_exceptions=False)


def saved(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


def test_the_first_example_prints_a_table():
    result = plan(STUDIES / "frechet.toml")
    assert result.exit_code == 0
    assert ["1", "0.5", "0", "848.07", "9.73"] in [line.split() for line in result.stdout.splitlines()]
    assert "Standard error: 0.6358" in result.stdout


def test_moons_study_as_json():
    found = json.loads(plan(STUDIES / "moon.toml", "--json").stdout)
    assert found["change_times"] == pytest.approx([0.9778609, 1.665378], abs=1e-6)
    assert found["value"] == pytest.approx(71.925042 / 30)
    assert found["converged"] is True


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    assert "848.07" in plan(saved(tmp_path, FRECHET.replace("\n", "\r\n"), encoding)).stdout


def test_planning_values_as_chances_and_no_time_limit(tmp_path):
    text = FRECHET.replace("scales = [900, 400]", "chances = [0.4448581, 0.8521438]\ntime = 1000")
    found = json.loads(plan(saved(tmp_path, text.replace("end = 1000", "")), "--json").stdout)
    assert found["end"] is None
    assert found["change_times"] == pytest.approx([1149.7], abs=0.05)


def test_a_plan_that_is_no_optimum_fails(tmp_path):
    result = plan(saved(tmp_path, FRECHET.replace("stress = 0.0", "stress = 0.5")), "--json")
    assert (result.exit_code, json.loads(result.stdout)["converged"]) == (1, False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("units", "unitz", "unknown key 'unitz' in [plan]. Did you mean 'units'?"),
        ("scales", "scale", "Did you mean 'scales'?"),
        ("[criterion]", "[criteria]", "Did you mean 'criterion'?"),
        ('type = "Frechet"', 'typ = "Frechet"', "Did you mean 'type'?"),
        ('"Frechet"', '"frechet"', "Did you mean 'Frechet'?"),
        ("probability", "probabilty", "in [criterion.target]. Did you mean 'probability'?"),
        ("shape = 2.0", "", "[distribution] lacks 'shape'"),
        ("shape = 2.0", 'shape = "2"', "shape must be a single number"),
        ("400", "-400", "scales must each be positive"),
        ("end = 1000", "end = nan", "end must be positive"),
        ("end = 1000", "end = ", "not valid TOML"),
        ("format = 1", "format = 2", "Upgrade ssdesign"),
    ],
)
def test_a_mistake_gets_one_short_message(tmp_path, old, new, message):
    result = plan(saved(tmp_path, FRECHET.replace(old, new)))
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_missing_file_is_named(tmp_path):
    assert "absent.toml: cannot be read" in plan(tmp_path / "absent.toml").stderr
