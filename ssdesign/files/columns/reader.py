"""A table while it is being read: which column plays which role, and the numbers in them."""

import collections
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...basics.errors import InputError, suggestion
from ..messages import Option, complaint, listed
from ..questions import Answer, Doubt, Question
from ..tables.numerals import decimal_mark, numbers
from ..tables.table import Column, Table
from .headers import bare, words

_OPTIONAL = ("stress", "step", "group", "entry")  # an empty column does not play these roles


class Reader:
    """A table, the options for reading it, and its columns by role, as in `reader["time"]`.

    Each column has a role at all times. Those that play no part are under 'unused', or under 'ignore' if
    nothing more needs to be said of them.
    """

    is_told_the_times = False  # whether the call itself names their column

    def __init__(
        self,
        table: Table,
        options: dict[str, Any],
        named: Mapping[str, Sequence[str]],
        roles: Container[str],
        role_of: Callable[[str], str | None],
    ) -> None:
        self.table, self.options, self.named = table, options, named
        self.note = table.notes.append
        self._mark = "."
        self._columns: dict[str, list[Column]] = collections.defaultdict(list)
        taken: dict[Column, str] = {}
        for role, names in named.items():
            for column in (column for name in names for column in self._called(name, role)):
                # One column may say both whether and why a unit failed.
                if column in taken and {taken[column], role} != {"status", "cause"}:
                    roles_given = Option(taken[column]), Option(role)
                    raise complaint("{} is given both as {} and as {}.", column, *roles_given)
                taken[column] = role
                self[role].append(column)
        for column in table.columns:
            if column not in taken:
                role = role_of(column.header) or "unused"
                plays = role in roles and role not in named and not (role in _OPTIONAL and column.is_empty)
                self[role if plays else "unused"].append(column)

    def _called(self, name: str, role: str) -> list[Column]:
        for form in (str, words, bare):
            matches = [c for c in self.table.columns if form(name) and form(c.header) == form(name)]
            if len(matches) > 1 and role != "ignore":
                raise InputError(
                    Option(role), f"{name!r} fits {len(matches)} columns. Give them different headers."
                )
            if matches:
                return matches
        headers = [column.header for column in self.table.columns]
        raise InputError(Option(role), f"{name!r} is not among the columns. {suggestion(name, headers)}")

    def __getitem__(self, role: str) -> list[Column]:
        return self._columns[role]

    def __setitem__(self, role: str, columns: list[Column]) -> None:
        self._columns[role] = columns

    def columns(self, *roles: str) -> list[Column]:
        """The columns with some roles, or by default with any role that plays a part."""
        playing = roles or [role for role in self._columns if role not in ("unused", "ignore")]
        return [column for role in playing for column in self[role]]

    def single(self, role: str) -> Column | None:
        """The one column with a role, if there is any."""
        if len(self[role]) > 1:
            raise rivals(self[role], role)
        return self[role][0] if self[role] else None

    def missing(self, role: str) -> Question:
        """The question for a role that is needed, and that no header names."""
        free = [column for column in self["unused"] if column.suggests is None]
        answers = [Answer(**{role: column.header}) for column in free] or [Answer(**{role: ...})]
        problem = f"none of the columns {listed(self.table.columns)} names the {role}."
        return Question(problem, answers=answers)

    def move(self, columns: Sequence[Column], role: str) -> None:
        """Give some columns another role."""
        for other, own in self._columns.items():
            self[other] = [column for column in own if column not in columns]
        self[role] += columns

    def doubt(self, *problem: object, answers: Iterable[Answer]) -> None:
        """Ask about an unused column that could change what the times mean, unless the call names theirs."""
        if not self.is_told_the_times:
            raise Doubt(*problem, answers=answers)
        self.note(f"Warning: {InputError(*problem)}")

    def settle_decimal_mark(self, *roles: str) -> None:
        """Find the one decimal mark of the roles that hold numbers, before any is read."""
        self._mark = decimal_mark(self.columns(*roles), self.options["decimal"])

    def numbers(self, column: Column, may_be_empty: bool = False) -> Column:
        """A column with its `values`. An empty cell, where it is allowed, is NaN."""
        return column.holding(numbers(column, self._mark, may_be_empty))

    def stresses(self, *columns: Column) -> np.ndarray:
        """The stress in each row: a number for one column, or a vector for several."""
        variables = [self.numbers(column) for column in columns]
        for variable in variables:
            variable.require(np.isfinite(variable.values), "a stress must be finite")
        return variables[0].values if len(columns) == 1 else np.column_stack([v.values for v in variables])

    def entries(self, column: Column) -> Column:
        """A column with each row's time of entry, or NaN where none is given."""
        times = self.numbers(column, may_be_empty=True).values
        times = np.where(times == -np.inf, 0.0, times)  # as surpyval writes no truncation
        column.require(~((times < 0) | (times == np.inf)), "a time of entry must be finite and at least 0")
        return column.holding(times)

    def counts(self, column: Column) -> np.ndarray:
        """The number of units in each row."""
        values = self.numbers(column).values
        whole = (values >= 0) & np.isfinite(values) & (values == values.round())
        column.require(whole, "a count must be a whole number, at least 0")
        return values


def rivals(columns: Sequence[Column], role: str) -> Question:
    """The question for several columns where one is needed."""
    answers = (Answer(**{role: column.header}) for column in columns)
    return Question(f"the columns {listed(columns)} could each be the {role}.", answers=answers)
