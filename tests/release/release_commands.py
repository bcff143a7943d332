"""The commands behind the files in stored/f1edbb6, in an order in which each finds what it reads.

Run as a script with that release installed, it writes the files.
"""

import contextlib
from pathlib import Path

from click.testing import CliRunner

from ssdesign.cli import main

STORED = Path(__file__).parent / "stored" / "f1edbb6"
PLANNED = ["basic", "causes", "constant", "constraints", "inspections", "progressive", "ramp"]
COMMANDS = {
    **{f"{name}-plan.json": f"plan {name}.toml --json" for name in PLANNED},
    "basic-lives.csv": "simulate basic.toml --from-plan basic-plan.json",
    "causes-lives.csv": "simulate causes.toml --from-plan causes-plan.json",
    "basic-fit.json": "fit basic.toml basic-lives.csv --from-plan basic-plan.json --json",
    "causes-fit.json": "fit causes.toml causes-lives.csv --from-plan causes-plan.json --json",
    "basic-next.json": "plan basic.toml --from-fit basic-fit.json --sensitivity --json",
    "causes-next.json": "plan causes.toml --from-fit causes-fit.json --json",
    "grid.csv": "sweep grid.toml --checkpoint grid-checkpoint",
}


def run(line, folder, output):
    with contextlib.chdir(folder):
        result = CliRunner().invoke(main, [*line.split(), "-o", str(output)])
    assert result.exit_code == 0, result.output


if __name__ == "__main__":
    for name, line in COMMANDS.items():
        run(line, STORED, name)
