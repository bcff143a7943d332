"""What the commands share: a study, the parts of a result, and the files that they go to."""

import importlib
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import click

from ..basics.text import Description
from ..files.results import as_json
from ..files.study.checks import check_own_parts
from ..files.study.study import plan_files, read_study
from ..files.study.user_code import user_files
from ..files.writing import expect_outputs, replace_file
from .console import note, show_result, waiting
from .failures import NO_ANSWER


class _Time(click.ParamType):
    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        time = click.FLOAT.convert(value, param, ctx)
        if not 0 < time < math.inf:
            self.fail(f"{value} must be a positive time, counted from the start of the test.", param, ctx)
        return time


_STANDARD_INPUT = 0  # its descriptor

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


class Job:
    """One run of a command. It takes the options above, and gives what was added as text or as JSON."""

    def __init__(
        self, study_file: Path, output: Path | None, in_json: bool = False, report: Path | None = None
    ) -> None:
        if report:
            importlib.import_module("ssdesign.plots")  # complains at once if matplotlib is missing
        self.study = read_study(study_file)
        self.output, self.in_json, self.report = output, in_json, report
        self._parts: list[tuple[tuple[str, ...], Description]] = []

    def check(self, *inputs: Path | None) -> None:
        """Raise, before any work is done, for a bad output or a bad part of the user's own."""
        study = self.study
        named = filter(None, (study.path, *plan_files(study), *user_files(), *inputs))
        outputs = [path for path in (self.output, self.report) if path and str(path) != "-"]
        expect_outputs(outputs, [_STANDARD_INPUT if str(path) == "-" else path for path in named])
        waiting("Checking the plan", lambda: check_own_parts(study))

    def add(self, part: Description, *keys: str) -> None:
        """Add a part to the result. In JSON it lies under `keys`, or else at the top."""
        self._parts.append((keys, part))

    def draw(self, report: Callable[..., str], *results: object, **options: Any) -> None:
        """Write a report, with the study's title, text and labels."""
        study = self.study
        options = {"title": study.title, "study_text": study.text, **study.labels} | options
        deliver(waiting("Drawing", lambda: report(*results, **options)), self.report)

    def finish(self, kind: str) -> None:
        """Deliver the result."""
        deliver(self._text(kind), self.output)

    def give_up(self, kind: str, reason: str) -> NoReturn:
        """Show a result that did not converge, and end without writing any file."""
        show_result(self._text(kind))
        note(f"Error: {reason}" + " No file was written." * bool(self.output or self.report))
        sys.exit(NO_ANSWER)

    def _text(self, kind: str) -> str:
        if self.in_json:
            document: dict[str, Any] = {}
            for keys, part in sorted(self._parts, key=lambda each: len(each[0])):
                place = document
                for key in keys:
                    place = place.setdefault(key, {})
                place |= part.as_dict()
            return as_json(kind, self.study, document)
        labels = self.study.labels
        units = [("Time", labels["time_unit"]), (labels["stress_label"], labels["stress_unit"])]
        said = " ".join(f"{name} in {unit}." for name, unit in units if unit)
        heading = "\n".join(filter(None, (self.study.title, said)))
        return "\n\n".join(filter(None, (heading, *(part.worded().text() for _, part in self._parts)))) + "\n"


def deliver(text: str, path: Path | None) -> None:
    """Write to a file, or else to standard output."""
    if path is None or str(path) == "-":
        show_result(text)
    else:
        replace_file(path, text)
        note(f"Wrote {path}.")
