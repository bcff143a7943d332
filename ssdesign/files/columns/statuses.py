"""The words and codes that say whether a unit failed."""

import re

import numpy as np

from ..questions import Answer, Question, as_list
from ..tables.table import Cell, Column
from ..times.timestamps import moment_in
from .headers import bare, phrases, speaks_of_censoring, time_unit_in, words

FAILED = phrases(
    "f, fail, fails, failed, failure, event, dead, died, death, broken, exact, observed, complete,"
    "uncensored, not censored, ausfall, ausgefallen, defaillant, fallo"
)
CENSORED = phrases(
    "s, c, rc, cens, censor, censored, right, right censored, susp, suspend, suspended, suspension, survived,"
    "survivor, surviving, alive, running, still running, working, ok, pass, passed, removed, withdrawn,"
    "runout, run out, unfailed, not failed, no failure, zensiert, censure, censurado"
)
_LEFT = phrases("left, left censored")
_BRACKETED = _LEFT | phrases("interval, interval censored")
_MOST_STATUSES = 8  # more are causes, or no statuses at all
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
    spelt = {cell: "a date" if moment_in(cell) else spelling(cell) for cell in column.distinct}
    present = set(spelt.values())
    # Alone, 'left' may as well say that a unit left the test.
    bracketed = _BRACKETED if bounds else _LEFT if "right" in present else _LEFT - {"left"}
    meanings = dict.fromkeys(FAILED | bracketed, True) | dict.fromkeys(CENSORED, False)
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
        if not bounds and any(meanings.get(word) for word in present & _BRACKETED - _LEFT):
            column.table.notes.append(f"Warning: {column} says 'interval', but the times were read as exact.")
        rest = present - set(meanings) - _BRACKETED - {""}
        if len(rest) == 1 and (failed_value is None or censored_value is None):
            meanings[min(rest)] = failed_value is None
            meaning = "failed" if failed_value is None else "censored"
            column.table.notes.append(f"In {column}, {min(rest)} was read as {meaning}.")
    if unknown := [cell for cell, word in spelt.items() if word not in meanings]:
        raise _question(column, unknown, {meanings[word] for word in present & set(meanings)})
    return column.each(lambda cell: meanings[spelt[cell]], bool)


def left_censored(column: Column) -> np.ndarray:
    """Whether each row's status, if it is that of a failure, says that it came before the row's time."""
    present = set(map(spelling, column.distinct))
    marks = _LEFT | {short for short, twin in [("l", "r"), ("lc", "rc")] if twin in present}
    if marks.isdisjoint(present):
        return np.zeros(len(column.cells), bool)
    return column.each(lambda cell: spelling(cell) in marks, bool)


def marks_inexact_times(column: Column) -> bool:
    """Whether a column holds only statuses, and some say that a failure came before the row's time."""
    statuses = FAILED | CENSORED | _BRACKETED | {"", "none"}
    present = set(map(spelling, column.distinct[:1000])) if spelling(column.cells[0]) in statuses else set()
    plainly = present & _BRACKETED - {"left"} or {"left", "exact"} <= present  # 'left' may name a side
    return present <= statuses and bool(plainly)


def spellings(value: object, present: set[str]) -> set[str]:
    """The spellings that an option's value, or list of values, stands for."""
    found = set() if value is None else set(map(spelling, as_list(value)))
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


def _question(column: Column, unknown: list[Cell], known: set[bool]) -> Question:
    """The question about the `unknown` statuses. Each answer says what all of them mean."""
    first, spelt = unknown[0], {spelling(cell): cell for cell in unknown}
    if spelling(first) in _BRACKETED - _LEFT:
        problem = "which needs the times between which the unit failed. Add columns 'lower' and 'upper'."
        return column.fault_in(first, problem)
    if time_unit_in(column.header):
        return column.fault_in(first, "which is no status.")
    if first == "":
        answers = [Answer("if empty means censored", censored_value="")]
        return column.fault_in(first, "but each row needs a status.", answers=answers)
    if set(map(spelling, column.distinct)) <= {"0", "1"}:
        problem = "which means failed in some files and censored in others."
        return column.fault_in(first, problem, answers=[Answer(failed_value=1), Answer(failed_value=0)])
    marks = [cell for word, cell in spelt.items() if word]
    answers = []
    if True not in known and len(marks) > 1 and not speaks_of_censoring(column.header):
        answers.append(Answer(f"if {column} names the causes of failure", cause=column.header))
    if len(marks) == 1:
        answers += [
            Answer("if it failed", failed_value=first),
            Answer("if it survived", censored_value=first),
        ]
    elif len(marks) == 2 and not known:
        answers += [Answer("if only that marks a failure", failed_value=mark) for mark in marks]
    elif len(marks) <= _MOST_STATUSES:
        answers.append(Answer("with lists of the statuses", failed_value=..., censored_value=...))
    return column.fault_in(first, "which could mean failed or censored.", answers=answers)
