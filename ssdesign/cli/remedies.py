"""The library's remedies are written for Python. These are the same for a study and the command line."""

import contextlib
import re
from collections.abc import Iterator

from ..basics.errors import EstimationError, InputError

_REMEDIES = {
    "pass ss.with_survivors(data, plan)": "set add_survivors = true in [data]",
    "use ss.read_histories": "set histories = true in [data]",
    "use ss.Groups.constant_from(data)": 'give [plan] just type = "Groups.constant_from"',
    "by_cause=True": "--by-cause",
    "list those that still run as": "set add_survivors = true in [data], or list those that still run as",
    "with ss.posterior or ss.fit": "with a [prior] in the study",
    "se ss.fit.": "se `ssdesign fit`.",
    "raise draws, or narrow the prior": "raise draws in [posterior], or narrow the [prior]",
    "under a header such as 'time,status'.": (
        "under a header such as 'time,status'. If nothing has failed, list the survivors, as in the two "
        "lines 'time,status,count' and '400,censored,20'."
    ),
    "in prior=": "in [prior]",
}


def in_a_study(text: str) -> str:
    """A message of the library's, for someone who writes no Python."""
    for python, study in _REMEDIES.items():
        text = text.replace(python, study)
    text = re.sub(r"\b(now|by)=", r"--\1 ", re.sub(r"^prior: ", "[prior]: ", text))
    return text + " In a study, shared and known are lists of names in [model]." * ("shared=" in text)


@contextlib.contextmanager
def for_a_study(reading: bool = True) -> Iterator[None]:
    """Reword the library's errors. While `reading` data, any keyword that they name belongs in [data]."""
    try:
        yield
    except EstimationError as error:
        raise EstimationError(in_a_study(str(error))) from None
    except InputError as error:
        message = in_a_study(str(error))
        if reading and re.search(r"\b(?!units|end|shared|known)[a-z_]+=", message):
            message += " Options for reading go in the study's [data] table."
        raise InputError(message) from None
