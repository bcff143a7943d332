"""Every way in which a command can fail, as a short message and an exit code."""

import contextlib
import os
import sys
import threading
from typing import Any, NoReturn

import click

from ..basics.errors import EstimationError, InputError
from ..basics.remedies import worded_by
from ..files.study.user_code import fault_in_user_code, in_brief
from .console import note, set_encodings
from .remedies import in_a_study

NO_ANSWER, MISTAKE, FAULT, INTERRUPTED, CLOSED_PIPE = 1, 2, 3, 130, 141


class Commands(click.Group):
    """Commands that end without a traceback, unless SSDESIGN_TRACEBACK is set."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        set_encodings()
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order of use

    def invoke(self, ctx: click.Context) -> object:
        try:
            with worded_by(in_a_study):
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except KeyboardInterrupt:
            _stop_at_once()
        except BrokenPipeError:
            _discard_output()
            sys.exit(CLOSED_PIPE)
        except Exception as error:
            if os.environ.get("SSDESIGN_TRACEBACK"):
                raise
            message, code = _explained(error)
            note(f"Error: {message}")
            if isinstance(error.__cause__, OSError):
                _discard_output()
            sys.exit(code)


def _explained(error: Exception) -> tuple[str, int]:
    if isinstance(error, InputError):
        return str(error), MISTAKE
    if isinstance(error, EstimationError):
        return str(error), NO_ANSWER
    if fault := fault_in_user_code(error):
        return fault, MISTAKE
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return "this needs more memory than there is. Use fewer units, draws or points.", MISTAKE
    advice = "This is a fault in ssdesign: please report it, with SSDESIGN_TRACEBACK=1 set for the details."
    return f"{in_brief(error)}\n{advice}", FAULT


def _stop_at_once() -> NoReturn:
    note("\nInterrupted.")
    if threading.active_count() > 1:
        os._exit(INTERRUPTED)  # a compilation cannot be cancelled, and an orderly exit would wait for it
    sys.exit(INTERRUPTED)


def _discard_output() -> None:
    """Python flushes standard output as it exits, and would complain of the same failure again."""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        descriptor = sys.stdout.fileno()
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
