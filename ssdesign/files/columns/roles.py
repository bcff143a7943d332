"""Which column of a table plays which role."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ...basics.errors import InputError, suggestion
from ..tables.rows import SPREADSHEET_ERROR, UNSAVED
from ..tables.table import Column, Table, quoted
from .headers import bare, names_a_cause, names_weights, role_of, words
from .statuses import CENSORED, FAILED, spelling

Roles = dict[str, list[Column]]


def as_names(options: Mapping[str, Any]) -> dict[str, list[str]]:
    """The options that name columns, each as a list."""
    named = {}
    for role, value in options.items():
        if value is None:
            continue
        several = role in ("stress", "ignore")
        names = list(value) if several and isinstance(value, list | tuple) else [value]
        if not all(isinstance(name, str) for name in names):
            raise InputError(
                f"{role} must be a column's name{' or a list of them' * several}, not {value!r}."
            )
        named[role] = names
    return named


def assign(
    table: Table,
    named: Mapping[str, Sequence[str]],
    roles: Mapping[str, str],
    suggest: Callable[[str], str | None] = role_of,
) -> Roles:
    """Columns by role, as named by options or else by headers. The rest are under 'unused'.

    `roles` maps the roles that headers suggest to those that the caller has.
    """
    found: Roles = {role: [] for role in (*roles.values(), "ignore", "unused")}
    taken: dict[int, str] = {}
    for role, names in named.items():
        for name in names:
            for column in _called(table, name, role):
                # One column may say both whether and why a unit failed.
                if id(column) in taken and {taken[id(column)], role} != {"status", "cause"}:
                    raise InputError(f"{name!r} is given both as {taken[id(column)]}= and as {role}=.")
                taken[id(column)] = role
                found[role].append(column)
    for column in table.columns:
        if id(column) not in taken:
            suggested = roles.get(suggest(column.header) or "", "unused")
            empty = suggested in ("stress", "step", "group", "entry", "started") and is_empty(column)
            found["unused" if suggested in named or empty else suggested].append(column)
    return found


def is_empty(column: Column) -> bool:
    """Whether no cell of a column is filled."""
    return all(cell == "" for cell in column.cells)


def is_saved_index(column: Column) -> bool:
    """Whether a column is the index of a data frame, perhaps filtered or sorted before it was saved."""
    return column.header.startswith(("column ", "Unnamed: ")) and len(set(column.cells)) == len(column.cells)


def _called(table: Table, name: str, role: str) -> list[Column]:
    for form in (str, words, bare):
        matches = [column for column in table.columns if form(name) and form(column.header) == form(name)]
        if len(matches) > 1 and role != "ignore":
            raise InputError(f"{role}={name!r} fits {len(matches)} columns. Give them different headers.")
        if matches:
            return matches
    headers = [column.header for column in table.columns]
    raise InputError(f"{role}={name!r} is not among the columns. {suggestion(name, headers)}")


def single(found: Roles, role: str) -> Column | None:
    """The one column with a role, if there is any."""
    if len(found[role]) > 1:
        raise InputError(
            f"the columns {listed(found[role])} could each be the {role}. "
            f"Choose one, as in {role}={found[role][0].header!r}."
        )
    return found[role][0] if found[role] else None


def listed(columns: Sequence[Column]) -> str:
    """Headers for a message."""
    return ", ".join(quoted(column.header) for column in columns[:12]) + ", ..." * (len(columns) > 12)


def note_unused(table: Table, unused: Sequence[Column], covariates: Sequence[Column] = ()) -> None:
    """Say which columns play no part, and warn where one may hold case weights."""
    if unused:
        table.notes.append(f"Columns not used: {listed(unused)}.")
    for column in (*unused, *covariates):
        if names_weights(column.header):
            name = quoted(column.header)
            table.notes.append(
                f"Warning: case weights are not applied. If {name} holds them, the results are those of "
                f"unweighted data. Whole numbers of units can be read with count={name}."
            )


def refuse_errors(table: Table, columns: Iterable[Column]) -> None:
    """Raise for a cell whose formula failed, or was never worked out."""
    for column in columns:
        if "#" not in column.text():
            continue
        for cell in dict.fromkeys(column.cells):
            # In text, #N/A is also how some programs write an empty cell.
            if SPREADSHEET_ERROR.match(str(cell)) and (table.letters or cell != "#N/A"):
                problem = (
                    "a formula with no saved value. Open the workbook in a spreadsheet program and save it."
                    if cell == UNSAVED
                    else "which is a spreadsheet's error value. Mend the formula, or type the value."
                )
                raise table.fault(column.cells.index(cell), column, problem)


def move(found: Roles, columns: Sequence[Column], role: str) -> None:
    """Give some columns another role."""
    for other in found:
        found[other] = [column for column in found[other] if not any(column is moved for moved in columns)]
    found[role] += columns


def in_use(found: Roles) -> list[Column]:
    """The columns that have a role."""
    return [column for role in found if role not in ("unused", "ignore") for column in found[role]]


def refuse_doubtful(found: Roles, named: Mapping[str, Sequence[str]]) -> None:
    """Raise where overlooking a column, or trusting its header, could change who failed."""
    lacks_status = not found["status"] and not found.get("upper")
    for column in found["unused"]:
        for role, doubtful in [
            ("status", lacks_status and _may_be_status(column)),
            ("count", not found["count"] and _may_be_count(column)),
        ]:
            if doubtful:
                name = quoted(column.header)
                raise InputError(
                    f"no header names the {role}, but the column {name} may hold it. "
                    f"Give {role}={name} if it does, and otherwise stress={name} or ignore={name}."
                )
    for column in [] if "count" in named else found["count"]:
        if bare(column.header) in ("n", "number", "num", "units") and _numbers_the_rows(column):
            name = quoted(column.header)
            raise InputError(
                f"{name} may count units or number the rows. Give count={name} or ignore={name}."
            )


def _may_be_status(column: Column) -> bool:
    role = role_of(column.header)
    cells = set(column.cells)
    if cells == {""} or role not in (None, "label") or _numbers_the_rows(column):
        return False
    values = {spelling(cell) for cell in list(cells)[:1000]}
    if names_weights(column.header):
        return values <= {"0", "1"}
    if role is None:
        return len(values) <= 3 or bool(values & (FAILED | CENSORED))
    # A unit with no cause of failure has probably not failed.
    no_cause = names_a_cause(column.header) and values & {"", "0", "none", "na", "-", "n a"}
    return bool(no_cause or values & CENSORED - {"c", "s"})


def _may_be_count(column: Column) -> bool:
    if role_of(column.header) is not None or _numbers_the_rows(column) or is_saved_index(column):
        return False
    values = {spelling(cell) for cell in list(set(column.cells))[:1000]} - {""}
    return bool(values - {"0", "1"}) and all(value.isdigit() for value in values)


def _numbers_the_rows(column: Column) -> bool:
    try:
        values = sorted(map(float, column.cells))
    except ValueError:
        return False
    return len(values) > 2 and values == [values[0] + offset for offset in range(len(values))]
