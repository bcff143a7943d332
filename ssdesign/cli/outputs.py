"""Where results go: the options that commands share, and their files."""

import importlib
import math
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn

import click

from ..basics.errors import InputError
from ..files.study import Study
from ..files.writing import expect_no_workbook, expect_writable, replace_file
from .console import note, show_result
from .failures import NO_ANSWER


class _Time(click.ParamType):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        time = click.FLOAT.convert(value, param, ctx)
        if not 0 < time < math.inf:
            self.fail(f"{value} must be a positive time, counted from the start of the test.", param, ctx)
        return time


TIME = _Time()
FILE = click.Path(path_type=Path, readable=False)
SEED = click.IntRange(0, 2**32 - 1)

study_argument = click.argument("study_file", metavar="STUDY", type=FILE)
json_option = click.option("--json", "in_json", is_flag=True, help="Give the result as JSON, for programs.")
output_option = click.option(
    "-o", "--output", type=FILE, metavar="FILE", help="Write the result here, not to standard output."
)
report_option = click.option(
    "--report", type=FILE, metavar="FILE.html", help="Also write one self-contained page with figures."
)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Raise, before any work is done, for an output that cannot or must not be written."""
    taken = {os.path.realpath(path) for path in inputs if path is not None}
    for path in outputs:
        if path is None or str(path) == "-":
            continue
        if os.path.realpath(path) in taken:
            raise InputError(f"{path}: this command uses that file already. Choose another name.")
        expect_no_workbook(path)
        expect_writable(path)
        taken.add(os.path.realpath(path))


def deliver(text: str, path: Path | None) -> None:
    """Write to a file, or else to standard output."""
    if path is None or str(path) == "-":
        show_result(text)
    else:
        replace_file(path, text)
        note(f"Wrote {path}.")


def give_up(text: str, reason: str, *files: Path | None) -> NoReturn:
    """Show a result that did not converge, and end without writing any of the files."""
    show_result(text)
    note(f"Error: {reason}" + " No file was written." * any(files))
    sys.exit(NO_ANSWER)


def reports() -> ModuleType:
    """The module that draws reports. Importing it complains if matplotlib is missing."""
    return importlib.import_module("ssdesign.plots.report")


def report_options(study: Study) -> dict[str, Any]:
    """What every report takes from the study."""
    return {"title": study.title, "study_text": study.text, **study.labels}


def as_page(study: Study, sections: Iterable[str]) -> str:
    """Tables for people, under the study's title and units."""
    time_unit, stress, stress_unit = (study.labels[n] for n in ("time_unit", "stress_label", "stress_unit"))
    units = [f"Time in {time_unit}."] * bool(time_unit) + [f"{stress} in {stress_unit}."] * bool(stress_unit)
    heading = "\n".join(line for line in (study.title, " ".join(units)) if line)
    return "\n\n".join(section for section in (heading, *sections) if section) + "\n"
