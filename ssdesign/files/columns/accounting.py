"""What becomes of the columns once the roles are settled: each is used, asked about, or noted as unused."""

from collections.abc import Iterable, Sequence

from ...basics.errors import InputError
from ..messages import Option, complaint, listed
from ..tables.rows import SPREADSHEET_ERROR, UNSAVED
from ..tables.table import Column
from .headers import bare, names_a_cause, names_weights
from .reader import Reader
from .statuses import CENSORED, FAILED, spelling


def account_for_columns(reader: Reader, suspects: Sequence[Column], guessed: Sequence[Column] = ()) -> None:
    """Raise where a column could change who failed, and say which columns play no part.

    The `suspects` may hold a status or a count under another name. The `guessed` are in use, though no
    header or option says what they hold.
    """
    refuse_errors(reader.columns())
    _refuse_doubtful(reader, suspects)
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


def _refuse_doubtful(reader: Reader, suspects: Sequence[Column]) -> None:
    for column in suspects:
        for role, doubtful in [
            ("status", not reader.columns("status", "upper") and _may_be_status(column)),
            ("count", not reader["count"] and _may_be_count(column)),
        ]:
            if doubtful:
                options = (Option(name, column.header) for name in (role, "stress", "ignore"))
                raise InputError(
                    f"no header names the {role}, but the column {column} may hold it. ",
                    complaint("Give {} if it does, and otherwise {} or {}.", *options),
                )
    for column in [] if "count" in reader.named else reader["count"]:
        if bare(column.header) in ("n", "number", "num", "units") and _numbers_the_rows(column):
            remedy = complaint("Give {count} or {ignore}.", count=column.header, ignore=column.header)
            raise InputError(f"{column} may count units or number the rows. ", remedy)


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
    values = {spelling(cell) for cell in column.distinct[:1000]} - {""}
    return bool(values - {"0", "1"}) and all(value.isdigit() for value in values)


def _numbers_the_rows(column: Column) -> bool:
    try:
        values = sorted(map(float, column.cells))
    except ValueError:
        return False
    return len(values) > 2 and values == [values[0] + offset for offset in range(len(values))]
