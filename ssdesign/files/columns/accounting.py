"""What becomes of the columns once the roles are settled: each is used, asked about, or noted as unused."""

import re
from collections.abc import Iterable, Sequence

from ...basics.errors import InputError
from ...basics.remedies import Remedy
from ..messages import complaint, listed
from ..questions import Answer, Question
from ..tables.rows import SPREADSHEET_ERROR, UNSAVED
from ..tables.table import Column
from .headers import SECONDS_IN, bare, may_be_time, names_a_cause, names_weights, phrases, words
from .reader import Reader
from .statuses import CENSORED, FAILED, spelling

_RIGHT_TRUNCATION = re.compile(r"tr|(right|upper) trunc\w*( \w+)?|trunc\w* (right|upper)")
_FAILURES = re.compile(
    r"(?P<sum>(cum\w*|total) )?((n|no|num|number|qty|new)( of)? )?(units )?"
    r"(fail(ed|s|ures)?|deaths|rejects)( count)?"
)
_SURVIVORS = re.compile(
    "running|remain|surviv|working|risk|on test|tested|susp|cens|removed|withdr|pass|good"
)
_NO_LIMIT = phrases("inf, infinity, nan, na, none, -") | {""}


def note_unused(reader: Reader, guessed: Sequence[Column] = ()) -> None:
    """Say which columns play no part. The `guessed` are in use, though no header or option says for what."""
    refuse_errors(reader.columns())
    if reader["unused"]:
        reader.note(f"Columns not used: {listed(reader['unused'])}.")
    for column in (*reader["unused"], *guessed):
        if names_weights(column.header):
            reader.note(
                f"Warning: case weights are not applied. If {column} holds them, the results are those of "
                f"unweighted data. Whole numbers of units can be read with count={column}."
            )


def refuse_errors(columns: Iterable[Column]) -> None:
    """Raise for a cell whose formula failed, or was never worked out."""
    for column in columns:
        for cell in column.distinct if "#" in column.text else ():
            # In text, #N/A is also how some programs write an empty cell.
            if SPREADSHEET_ERROR.match(str(cell)) and (column.table.letters or cell != "#N/A"):
                raise column.fault_in(
                    cell,
                    "a formula with no saved value. Open the workbook in a spreadsheet program and save it."
                    if cell == UNSAVED
                    else "which is a spreadsheet's error value. Mend the formula, or type the value.",
                )


def ask_about_tallies(reader: Reader) -> None:
    """Ask about a table that counts the failures at each time, and perhaps the units that still ran."""
    options = reader.options
    if any(options[name] is not None for name in ("status", "failed_value", "censored_value")):
        return
    free = reader.columns("status", "unused")
    unclear = [c for c in free if c.suggests in (None, "status") and not may_be_time(c.header)]
    others = [c for c in unclear if _SURVIVORS.search(bare(c.header)) and _largest_count(c) > 1]
    for column in reader["count"] or free:
        tally = _FAILURES.fullmatch(bare(column.header))
        if not (tally and _largest_count(column)) or set(reader["status"]) - {column, *others}:
            continue
        problem = complaint(
            "{} counts failures, so no row stands for the survivors: add rows for them, or use {}. "
            "If the failures were found at readouts, the plan needs those inspections.",
            column,
            Remedy("ss.with_survivors(data, plan)"),
        )
        if reader["count"]:
            reader.move(others, "ignore")
            reader.table.notes += [f"Warning: {listed(others)} was not used. {problem}"] * bool(others)
        elif others or _largest_count(column) > (1 if bare(column.header).endswith("s") else 2):
            if tally["sum"]:
                raise InputError(problem, " Each row must count only the failures since the row before.")
            raise Question(problem, answers=[Answer(count=column.header)])


def ask_about_columns(reader: Reader, suspects: Sequence[Column], guessed: Sequence[Column] = ()) -> None:
    """Ask about the `suspects`, which may hold a status or a count, and about what the reader cannot use."""
    for column in (*reader["unused"], *guessed):
        ignore = [Answer(f"only if {column} holds something else", ignore=column.header)]
        limits = column.distinct if _RIGHT_TRUNCATION.fullmatch(bare(column.header)) else ()
        if set(map(spelling, limits)) - _NO_LIMIT:
            problem = f"{column} seems to hold times of right truncation, which ssdesign does not allow for."
            reader.doubt(problem, answers=ignore)
        holds_units = {"unit", "uom"} & set(words(column.header)) and spelling(column.cells[0]) in SECONDS_IN
        if holds_units and len({SECONDS_IN.get(spelling(cell)) for cell in column.distinct} - {None}) > 1:
            reader.doubt(f"{column} gives the times different units. Write them all in one.", answers=ignore)
    for column in suspects:
        stresses = [own.header for own in reader["stress"] if own is not column]
        stress = [*stresses, column.header] if stresses else column.header
        otherwise = [Answer("if it is a stress", stress=stress), Answer("otherwise", ignore=column.header)]
        for role, doubtful in [
            ("status", not reader.columns("status", "upper") and _may_be_status(column)),
            ("count", not reader["count"] and _may_be_count(column)),
        ]:
            if doubtful:
                answers = [Answer(f"if {column} holds the {role}", **{role: column.header}), *otherwise]
                raise Question(f"no header names the {role}, but {column} may hold it.", answers=answers)
    for column in [] if "count" in reader.named else reader["count"]:
        if bare(column.header) in ("n", "number", "num", "units") and _numbers_the_rows(column):
            answers = [Answer(count=column.header), Answer(ignore=column.header)]
            raise Question(f"{column} may count units or number the rows.", answers=answers)


def _largest_count(column: Column) -> int:
    """The largest of a column's whole numbers, or 0 if it holds anything else."""
    values = {spelling(cell) for cell in column.distinct[:1000]} - {""}
    return max(map(int, values), default=0) if all(map(str.isdecimal, values)) else 0


def is_saved_index(column: Column) -> bool:
    """Whether a column is the index of a data frame, perhaps filtered or sorted before it was saved."""
    return column.header.startswith(("column ", "Unnamed: ")) and len(column.distinct) == len(column.cells)


def _may_be_status(column: Column) -> bool:
    if column.is_empty or column.suggests not in (None, "label") or _numbers_the_rows(column):
        return False
    values = {spelling(cell) for cell in column.distinct[:1000]}
    if names_weights(column.header):
        return values <= {"0", "1"}
    if column.suggests is None:
        return len(values) <= 3 or bool(values & (FAILED | CENSORED))
    # A unit with no cause of failure has probably not failed.
    no_cause = names_a_cause(column.header) and values & {"", "0", "none", "na", "-", "n a"}
    return bool(no_cause or values & CENSORED - {"c", "s"})


def _may_be_count(column: Column) -> bool:
    if column.suggests is not None or _numbers_the_rows(column) or is_saved_index(column):
        return False
    return _largest_count(column) > 1


def _numbers_the_rows(column: Column) -> bool:
    try:
        values = sorted(map(float, column.cells))
    except ValueError:
        return False
    return len(values) > 2 and values == [values[0] + offset for offset in range(len(values))]
