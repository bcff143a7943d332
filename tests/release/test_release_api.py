"""Nothing that a release offered to programs and scripts has gone. Additions are free."""

import json
import sys
import types

import click
import pytest
from release_api import SNAPSHOTS, broken_commands, broken_names, describe_command, describe_modules

import ssdesign.cli
import ssdesign.plots


@pytest.fixture(params=SNAPSHOTS, ids=lambda path: path.stem)
def pinned(request):
    return json.loads(request.param.read_text("utf-8"))


def test_every_released_name_argument_and_member_remains(pinned):
    assert list(broken_names(pinned)) == []


def test_every_released_command_argument_and_option_remains(pinned):
    assert list(broken_commands(pinned, describe_command(ssdesign.cli.main, "ssdesign"))) == []


TOY = """
import dataclasses, enum
__all__ = ["solve", "Base", "Part", "Code"]
def solve(problem, /, model, plan, nodes=20, *, seed=0, **axes): ...
class Base:
    def __init__(self): self.label = ""
    def value(self, information): ...
@dataclasses.dataclass
class Part(Base):
    size: float
    @property
    def area(self): ...
class Code(enum.IntEnum):
    OK = 0
"""


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('"solve", ', "", "toy.solve is gone"),
        ("def solve", "def other", "toy.solve is gone"),
        ("nodes=20, ", "", "argument nodes is gone"),
        (", **axes", "", "argument ** is gone"),
        ("model, plan", "plan, model", "argument model is no longer at position 1"),
        ("nodes=20, *", "*, nodes=20", "argument nodes is no longer at position 3"),
        ("/, model", "model, /", "argument model is gone"),
        ("nodes=20", "nodes=30", "no longer defaults to 20"),
        ("nodes=20", "nodes", "argument nodes is now required"),
        ("seed=0", "seed=0, key", "new argument key is required"),
        ("size: float", "length: float", "toy.Part.size is gone"),
        ("self.label", "self._label", "toy.Base.label is gone"),
        ("@property", "", "toy.Part.area was an attribute"),
        ("self, information", "self", "toy.Part.value: argument information is gone"),
        ("Part(Base)", "Part", "toy.Part is no longer a toy.Base"),
        ("OK = 0", "OK = 1", "toy.Code.OK was"),
        ("plan,", "plan=None,", None),
        ("problem", "function", None),
        ("seed=0", "seed=0, key=None", None),
        ("@property\n    def area(self): ...", "area: float = 1.0", None),
        ("OK = 0", "OK = 0; LATE = 1", None),
    ],
)
def test_the_comparison_finds_losses_and_passes_additions(old, new, complaint, monkeypatch):
    def install(source):
        module = types.ModuleType("toy")
        monkeypatch.setitem(sys.modules, "toy", module)
        exec(source, vars(module))
        return module

    assert old in TOY
    pinned = describe_modules(install(TOY))
    install(TOY.replace(old, new))
    found = "\n".join(broken_names(pinned))
    assert complaint in found if complaint else not found


def test_the_comparison_of_commands_finds_losses_and_passes_additions():
    def toy(*parameters):
        return describe_command(click.Group(commands=[click.Command("run", params=list(parameters))]), "toy")

    study, output = click.Argument(["study"]), click.Option(["-o", "--output"])

    def broken(*parameters):
        return list(broken_commands(toy(study, output), toy(*parameters)))

    assert broken(click.Argument(["study"], required=False), output, click.Option(["--new"])) == []
    assert broken(output) == ["$ toy run <1> is gone"]
    assert broken(study, click.Option(["--output"])) == ["$ toy run -o is gone"]
    assert broken(study, output, click.Argument(["data"])) == ["$ toy run <2> is now required"]
