"""The `ssdesign` command."""

import json
from pathlib import Path

import click

from .design.optimization import optimize
from .errors import InputError
from .files.study import read_study

JSON_FORMAT = 1
_NO_OPTIMUM = 1


class _Mistake(click.ClickException):
    exit_code = 2


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ssdesign")
def main() -> None:
    """Plan step-stress accelerated life tests.

    Exit codes: 0 success, 1 no optimum was found, 2 a mistake in the input.
    """


@main.command()
@click.argument("study", type=click.Path(path_type=Path))
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object instead of a table.")
def plan(study: Path, as_json: bool) -> None:
    """Find the best plan for the problem in a STUDY file."""
    try:
        problem = read_study(study)
        design = optimize(problem.model, problem.plan, problem.criterion, vary=problem.vary)
    except InputError as error:
        raise _Mistake(str(error)) from None
    click.echo(json.dumps({"format": JSON_FORMAT, **design.as_dict()}, indent=2) if as_json else design)
    if not design.converged:
        raise SystemExit(_NO_OPTIMUM)
