"""Dates, clock times and durations, turned into time since the start of the test."""

import datetime
import re
import zoneinfo
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ...basics.errors import InputError, expect_choice
from ..columns.headers import SECONDS_IN, time_unit_in
from ..columns.reader import Reader
from ..messages import Option, complaint, quoted
from ..questions import Answer, Question
from ..tables.frames import cell_of
from ..tables.table import Cell, Column
from .stamps import ZEROS, Stamps, kind_of, says_elapsed, unit_of
from .timestamps import DATE_ORDERS, DAY, day_number, has_named_month

When = str | datetime.date | datetime.time | np.datetime64
Microseconds = Float[np.ndarray, "rows"]  # whole numbers, so that differences are exact

_SECOND = 1e6


class Clock:
    """The moments in the columns with some roles, and the start, unit, order of dates and zone they share.

    A reader goes through `moments`, works out how much time had passed, and hands that to `store`.
    """

    def __init__(self, reader: Reader, roles: Sequence[str], end: object = None) -> None:
        self._reader = reader
        self.unit, self._order, zone = (reader.options[n] for n in ("time_unit", "date_order", "time_zone"))
        if self.unit is not None:
            expect_choice(self.unit, SECONDS_IN, "time_unit")
        if self._order is not None:
            expect_choice(self._order, DATE_ORDERS, "date_order")
        try:
            self._zone = None if zone is None else zoneinfo.ZoneInfo(zone)
        except (zoneinfo.ZoneInfoNotFoundError, ValueError, TypeError, OSError):
            unknown = f"{zone!r} is unknown. Try 'Europe/Berlin' or 'UTC'."
            raise InputError(Option("time_zone"), unknown) from None
        self.end = None if end is None else self.option("end", end)
        timed = [role for role in roles if any(map(kind_of, reader[role]))]
        self.stamps = {role: Stamps.of(column) for role in timed if (column := reader.single(role))}
        self.start = self._start(reader.options["started"])
        self._settle_unit([column for role in roles if role not in timed for column in reader[role]])
        every = [*self.stamps.values(), *filter(None, [self.start, self.end])]
        self._settle_order([stamps for stamps in every if stamps.kind == "date"])
        self._check_zones([stamps for stamps in every if stamps.kind != "duration"])

    def option(self, name: str, value: object) -> Stamps:
        """The moment that an option gives."""
        return Stamps.of(Column(self._reader.table, name, [cell_of(value)]), is_option=True)

    def _start(self, started: object) -> Stamps | None:
        if column := self._reader.single("started"):
            if not kind_of(column) and not self.stamps:
                return None  # plain numbers
            start = Stamps.of(column)
            column.require(column.each(start.moments.__contains__, bool), "each row needs a start")
        elif started is None:
            return None
        else:
            start = self.option("started", started)
        unused = not self.end and all(own.kind == "duration" for own in self.stamps.values())
        if started is not None and start.moments and unused:
            raise complaint("has no dates or clock times for {started} to apply to. Remove it.", started=None)
        return start

    def _settle_unit(self, plain: Sequence[Column]) -> None:
        columns = [own.column for own in (*self.stamps.values(), self.start) if own and not own.is_option]
        if columns and self.unit is None:
            named = [time_unit_in(column.header) or "" for column in columns if ":" not in column.header]
            units = {SECONDS_IN[name]: name for name in named if name in SECONDS_IN}
            if len(units) != 1:
                problem = f"{columns[0]} holds dates, clock times or durations, so a unit of time is needed."
                raise Question(problem, answers=[Answer(time_unit="hours")])
            (self.unit,) = units.values()
        for column in plain if self.unit else ():
            unit = unit_of(column)
            if unit and SECONDS_IN.get(unit) != SECONDS_IN[self.unit]:
                raise InputError(
                    f"{column} is in {unit}, but the unit of time is {self.unit}. ",
                    complaint("Plain numbers are not converted: convert the column, or change {time_unit}."),
                )

    def _settle_order(self, dated: Sequence[Stamps]) -> None:
        dates = {m.date: (own, cell) for own in dated[::-1] for cell, m in reversed(own.moments.items())}
        # Beside a month's name the year comes last, unless an option says otherwise.
        possible = list(DATE_ORDERS)[: 2 if any(map(has_named_month, dates)) else 3]
        orders = [self._order] if self._order else possible
        days = {order: {date: day_number(date, order) for date in reversed(dates)} for order in orders}
        best, *others = sorted(orders, key=lambda order: list(days[order].values()).count(None))
        for date, day in days[best].items():
            if day is None:
                remedy = complaint("Correct it, or check {date_order}.")
                raise Stamps.fault(*dates[date], f"but there is no such date ({DATE_ORDERS[best]}). ", remedy)
        for other in (order for order in others if None not in days[order].values()):
            for date in (date for date in days[best] if days[best][date] != days[other][date]):
                one, two = (np.datetime64(days[order][date], "D") for order in (best, other))
                answers = [Answer(f"for {one}", date_order=best), Answer(f"for {two}", date_order=other)]
                raise Stamps.fault(*dates[date], "which could be either of two days.", answers=answers)
        self._order = best

    def _check_zones(self, every: Sequence[Stamps]) -> None:
        if self._zone:
            if any(own.kind != "date" for own in every):
                rule = "{time_zone} needs a date with each clock time. Add the dates, or remove it."
                raise complaint(rule, time_zone=None)
            return
        examples = {m.offset is None: (own, cell) for own in every for cell, m in own.moments.items()}
        if len(examples) == 2:
            raise Stamps.fault(
                *examples[True],
                f"with no time zone, but {quoted(examples[False][1])} has one.",
                answers=[Answer("with the local zone, such as 'Europe/Berlin'", time_zone=...)],
            )
        if True in examples and any(own.kind == "date" for own in every):
            self._reader.note(
                "The clock was taken never to change for summer time; time_zone= allows for it."
            )

    def readings(self, stamps: Stamps) -> Microseconds:
        """What the clock showed in each row, with NaN for a cell that is empty or just 0."""
        short = stamps.kind != "date" and any(moment.short for moment in stamps.moments.values())
        by_minutes = short and bool(re.search(r"(?i)(?<![:a-z])(m+|min):s", stamps.column.header))
        values = {}
        for cell, moment in stamps.moments.items():
            seconds = moment.seconds / 60 if by_minutes and moment.short else moment.seconds
            whole = DAY * (day_number(moment.date, self._order or "ymd") or 0) if moment.date else 0
            offset = moment.offset
            if offset is None and self._zone and moment.date:
                offset = self._offset(stamps, cell, whole + seconds)
            values[cell] = (whole - (offset or 0)) * _SECOND + round(seconds * _SECOND, 3 * (not moment.date))
        return stamps.column.each(lambda cell: values.get(cell, np.nan))

    def _offset(self, stamps: Stamps, cell: Cell, seconds: float) -> float:
        epoch = datetime.datetime(1970, 1, 1, tzinfo=self._zone)
        local = epoch + datetime.timedelta(seconds=min(seconds, 2e11))
        offset = local.utcoffset()
        if offset is None or offset != local.replace(fold=1).utcoffset():
            problem = f"which clocks in {self._zone} skipped or showed twice. Add its offset, as in +01:00."
            raise stamps.fault(cell, problem)
        return offset.total_seconds()

    def since(self, stamps: Stamps, origin: Microseconds) -> Microseconds:
        """The time from an origin to each moment. A clock time is the first such from the origin on."""
        elapsed = self.readings(stamps) - origin
        return elapsed if stamps.kind == "date" else within_a_day(elapsed)

    def since_start(self, stamps: Stamps) -> Microseconds:
        """The time from the start of the test to each moment."""
        return self.since(stamps, self.readings(self.origin(stamps, self.start)))

    def origin(self, own: Stamps, origin: Stamps | None) -> Stamps:
        """The origin, which must be there, and must have a date if the moments do."""
        if origin and origin.kind != "duration" and (origin.kind == "date" or own.kind != "date"):
            return origin
        kind, example = ("date", "2025-03-01 08:00") if own.kind == "date" else ("clock time", "08:00")
        columns = [column for column in self._reader["unused"] if kind_of(column)]
        answers = [Answer(f"if times count from {column}", started=column.header) for column in columns]
        answers.append(Answer(f"with the start of the test, written as '{example}'", started=...))
        answers += [Answer("if these are durations", started=0)] * (own.kind == "clock")
        raise own.fault(next(iter(own.moments)), f"a {kind}, so a start is needed.", answers=answers)

    def moments(self, durations: Container[str] = ()) -> Iterator[tuple[str, Stamps]]:
        """Each role that holds moments. Durations, as under the roles given, are stored on the way."""
        for role, own in self.stamps.items():
            if role not in durations and not self._are_durations(own):
                yield role, own
            elif own.kind in ("date", "time of day"):
                raise own.fault(next(iter(own.moments)), "which is not a duration.")
            else:
                self.store(role, self.readings(own), "durations")

    def _are_durations(self, own: Stamps) -> bool:
        if own.kind != "clock":
            return own.kind == "duration"
        if self.start:
            return not self.start.moments  # started=0
        beside = [other for role, other in self.stamps.items() if role != "duration"]
        return says_elapsed(own.column.header) or any(other.kind == "duration" for other in beside)

    def in_units(self, stamps: Stamps, elapsed: Microseconds) -> list[Cell]:
        """Times as the cells of a column, in the unit of time."""
        pairs = zip((elapsed / (SECONDS_IN[self.unit] * _SECOND)).tolist(), stamps.column.cells, strict=True)
        return [value if value == value else 0.0 if cell in ZEROS else "" for value, cell in pairs]

    def store(self, role: str, elapsed: Microseconds, counted: str = "") -> None:
        """Put numbers in place of a role's column, and note how they were `counted` or from which start."""
        own = self.stamps[role]
        column = own.column
        if not counted and self.start:
            origin = self.start.column
            since = origin.cells[0] if self.start.is_option else f"each row's {origin}"
            counted = f"the time since {since}"
        short = next((cell for cell, moment in own.moments.items() if moment.short), None)
        form = (
            f" {quoted(short)} is hours and minutes." if short and ":s" not in column.header.lower() else ""
        )
        self._reader.note(f"{column} was read as {counted}, in {self.unit}.{form}")
        self._reader[role] = [replace(column, cells=self.in_units(own, elapsed), written=column.cells)]


def within_a_day(elapsed: Microseconds) -> Microseconds:
    """Differences of clock times, where midnight may lie between the two."""
    return elapsed % (DAY * _SECOND)
