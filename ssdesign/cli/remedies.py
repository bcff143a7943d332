"""The library's remedies, worded for someone who has a study file and the command line."""

import contextlib
import json
from collections.abc import Iterator

from ..basics.errors import InputError
from ..basics.remedies import Remedy
from ..basics.text import show
from ..files.messages import Option

_WORDS = {
    "ss.with_survivors(data, plan)": "add_survivors = true in [data]",
    "ss.with_survivors(data, plan, now=now)": "add_survivors = true in [data]",
    "ss.read_histories": "histories = true in [data]",
    "ss.Groups.constant_from(data)": 'just type = "Groups.constant_from" in [plan]',
    "ss.fit": "`ssdesign fit`",
    "ss.posterior": "a [prior] in the study",
    "by_cause": "--by-cause",
    "raise draws": "raise draws in [posterior]",
    "plan": "a [plan]",
    "prior": "[prior]",
    "prior:": "[prior]:",
    "shared": "shared = [...] in [model]",
    "known": "known = [...] in [model]",
}
_OPTIONS = ("now", "by")


def in_a_study(remedy: Remedy) -> str:
    """A remedy as an option of the command, or a line of the study."""
    if remedy.name in _OPTIONS:
        return f"--{remedy.name} {show(remedy.value)}"
    if isinstance(remedy, Option) and (isinstance(remedy.value, bool) or "\\" in remedy.in_python()):
        return f"{remedy.name}={json.dumps(remedy.value, ensure_ascii=False)}"  # as TOML spells them
    return _WORDS.get(remedy.name) or remedy.in_python()


@contextlib.contextmanager
def for_a_study() -> Iterator[None]:
    """While data are read, any option that an error names belongs in [data]."""
    try:
        yield
    except InputError as error:
        if any(isinstance(each, Option) for each in error.remedies):
            raise InputError(error, " Options for reading go in the study's [data] table.") from None
        raise
