"""The words and codes that say whether a unit failed."""

import re

import numpy as np

from ...basics.errors import InputError
from ..messages import Option, complaint
from ..tables.table import Cell, Column
from .headers import bare, phrases, speaks_of_censoring, words

FAILED = phrases(
    "f, fail, fails, failed, failure, event, dead, died, death, broken, exact, observed, complete,"
    "uncensored, not censored, ausfall, ausgefallen, defaillant, fallo"
)
CENSORED = phrases(
    "s, c, rc, cens, censor, censored, right, right censored, susp, suspend, suspended, suspension, survived,"
    "survivor, surviving, alive, running, still running, working, ok, pass, passed, removed, withdrawn,"
    "runout, run out, unfailed, not failed, no failure, zensiert, censure, censurado"
)
_BRACKETED = phrases("interval, interval censored, left, left censored")
_YES = phrases("true, t, yes, y, ja, oui, si, wahr, vrai, verdadero")
_NO = phrases("false, no, n, nein, non, falsch, faux, falso")


def spelling(cell: object) -> str:
    """One spelling for the forms of a value: 1, 1.0 and '1,0' give '1', and 'Run-Out' gives 'run out'."""
    if isinstance(cell, bool | np.bool_):
        return str(cell).lower()
    try:
        return f"{float(str(cell).replace(',', '.').strip(chr(39))):.15g}"
    except ValueError:
        return " ".join(words(str(cell).casefold())) or str(cell).strip()


def is_status_word(cell: Cell) -> bool:
    """Whether a cell says in words that a unit failed, or that it did not."""
    return spelling(cell) in FAILED or spelling(cell) in CENSORED


def failures(column: Column, failed_value: object, censored_value: object, bounds: bool) -> np.ndarray:
    """Whether each row is a failure. With `bounds`, the rows have a lower and an upper time."""
    spelt = {cell: spelling(cell) for cell in column.distinct}
    present = set(spelt.values())
    meanings = dict.fromkeys(FAILED | _BRACKETED if bounds else FAILED, True) | dict.fromkeys(CENSORED, False)
    if "t" in present or (present == {"f"} and speaks_of_censoring(column.header)):
        del meanings["f"]  # it may be short for false
    if failed_value is None and censored_value is None:
        codes = _codes(column.header, present)
        if present & {"0", "1"} & set(codes) and "status" in bare(column.header):
            column.table.notes.append(f"In {column}, 1 was read as failed and 0 as censored.")
        meanings |= codes
    else:
        meanings |= dict.fromkeys(spellings(failed_value, present), True)
        meanings |= dict.fromkeys(spellings(censored_value, present), False)
        rest = present - set(meanings) - _BRACKETED - {""}
        if len(rest) == 1 and (failed_value is None or censored_value is None):
            meanings[min(rest)] = failed_value is None
            meaning = "failed" if failed_value is None else "censored"
            column.table.notes.append(f"In {column}, {min(rest)} was read as {meaning}.")
    for cell, word in spelt.items():
        if word not in meanings:
            raise column.fault_in(cell, _doubt(cell, present))
    return column.each(lambda cell: meanings[spelt[cell]], bool)


def spellings(value: object, present: set[str]) -> set[str]:
    """The spellings that an option's value, or list of values, stands for."""
    values = [] if value is None else value if isinstance(value, list | tuple | set) else [value]
    found = set(map(spelling, values))
    # In Python True is 1, so either may be meant.
    twins = {"true": "1", "1": "true", "false": "0", "0": "false"}
    return found | {twins[word] for word in found if word in twins and word not in present}


def _codes(header: str, present: set[str]) -> dict[str, bool]:
    """What 1/0 and yes/no mean under a header, where that is beyond doubt."""
    yes, no = _YES, _NO | {"f"} if "t" in present else _NO
    if re.search(r"\d", header):
        legend = re.search(r"\b1 ?[=:] ?(fail|event)", header, re.IGNORECASE)
        return {"1": True, "0": False} if legend else {}
    name = bare(header)
    if speaks_of_censoring(header):
        # Programs disagree on whether 1 in such a column marks a failure or a survivor.
        plain = name in phrases("censored, is censored, right censored, suspended, survived, alive")
        return dict.fromkeys(yes, False) | dict.fromkeys(no, True) if plain else {}
    digits = {"1": True, "0": False} if not present & {"2", "-1"} else {}
    if re.search("fail|event|dead|died|observed|delta|ausfall", name):
        return digits | dict.fromkeys(yes, True) | dict.fromkeys(no, False)
    return digits if "status" in name else {}


def _doubt(cell: Cell, present: set[str]) -> str | InputError:
    word = spelling(cell)
    if word in _BRACKETED:
        return "which needs the times between which the unit failed. Give columns 'lower' and 'upper'."
    if not word:
        return complaint(
            "but each row needs a status. If empty means censored, give {censored_value}.", censored_value=""
        )
    if present <= {"0", "1"}:
        codes = Option("failed_value", 1), Option("failed_value", 0)
        return complaint("which means failed in some files and censored in others. Give {} or {}.", *codes)
    return complaint(
        "which could mean failed or censored. Say which with {failed_value} or {censored_value}; "
        "each also takes a list.",
        failed_value=cell,
        censored_value=cell,
    )
