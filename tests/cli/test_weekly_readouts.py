"""Capacitors that are read out weekly, under whose posterior some draws leave a step without units."""

import json

import pytest
from click.testing import CliRunner

from ssdesign.cli import main

STUDY = """title = "50 V electrolytic capacitors"
[labels]
time_unit = "hours"
stress_label = "Temperature, voltage"
stress_unit = "°C, V"
[distribution]
type = "Weibull"
shape = 3.0
[link]
type = "MultiLogLinear"
transforms = ["arrhenius", "log"]
unit = "celsius"
slopes = [0.9, -3]
stresses = [[105, 50]]
scales = [2000]
[plan]
stresses = [[105, 63], [125, 40], [125, 63]]
end = 1008
units = 60
inspections = { every = 168 }
[criterion]
type = "Variance"
target = { type = "LogQuantile", probability = 0.1, stress = [55, 35] }
[fit]
level = 0.9
[prior]
scale = [400, 2500]
shape = [2, 4.5]
"slopes[0]" = [0.7, 1.1]
"slopes[1]" = [-5, -1]
[data]
add_survivors = true
[posterior]
key = 1
planning_draws = 100
"""
SO_FAR = """Start,End,Freq
168,336,1
336,504,6
504,*,53
"""


@pytest.mark.slow
def test_extreme_draws_do_not_keep_the_lab_from_advice(tmp_path, monkeypatch):
    pytest.importorskip("blackjax")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study.toml").write_text(STUDY, "utf-8")
    command = "replan study.toml - --now 504 --change-times 672,840 --json"
    result = CliRunner().invoke(main, command.split(), SO_FAR, catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    assert found["change_times"] == [504, 672]
    assert 1.1 < found["gain"] < 3
    assert any("next to nothing" in note for note in found["notes"])
