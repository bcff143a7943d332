"""Dates, clock times and durations, as chambers and spreadsheets write them."""

import datetime
import functools
import re
from typing import NamedTuple

from ..columns.headers import SECONDS_IN, words

DAY = 86400
DATE_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_MONTH_NAMES = (
    "jan january januar janv janvier ene enero",
    "feb february februar fevr fevrier febrero",
    "mar march mrz marz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "jst": 9, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONES |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}

_AMOUNT = r"\d{1,15}(?:[.,]\d+)?"
_CLOCK = re.compile(
    r"(?P<hour>\d{1,9})(?::(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d))?(?P<fraction>[.,]\d+)?|(?= ?[ap]\.?m))"
    rf" ?(?:(?P<half>[ap])\.? ?m\.?|h|uhr)? ?(?P<zone>{'|'.join(_ZONES)})?"
    r" ?(?:(?P<sign>[-+])(?P<ahead>[01]?\d):?(?P<ahead_minutes>[0-5]\d)?)?"
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _](\d\d):?(\d\d):?(\d\d)?(.*)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_LAST = re.compile(r"^([a-z]{3} \d\d?) (\d\d:.*) (\d{4})$")
_DATE = re.compile(
    r"(\d{4}([-/.]) ?\d\d?\2 ?\d\d?|\d\d?([-/.]) ?\d\d?\3 ?(?:\d{4}|\d\d)|\d{4}年\d\d?月\d\d?日"
    r"|(?:\d{4}|\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?[^\W\d]{3,10}\.?,?[-/ ]?(?:\d{4}|\d\d)"
    r"|[^\W\d]{3,10}\.?[-/ ]\d\d?(?:st|nd|rd|th)?,?[-/ ](?:\d{4}|\d\d))"
    r"(?:(?:,? (?:at |- )?|[t:_])(.+))?"
)
_DAYS_AND_CLOCK = re.compile(r"(\d{1,9})(?: ?d(?:ays?)?,? ?|[.: ](?=\d\d?:\d\d:))(\d\d?:.*)")
_ISO_DURATION = re.compile(
    rf"(-?)p(?=.*\d)(?:({_AMOUNT})d)?(?:t(?:({_AMOUNT})h)?(?:({_AMOUNT})m)?(?:({_AMOUNT})s)?)?"
)
_TERM = re.compile(rf"({_AMOUNT}) ?([a-z]+),? ?")
_TERM_SECONDS = SECONDS_IN | {"m": 60}


class Timestamp(NamedTuple):
    """What a cell says about time."""

    kind: str  # "date", "time of day", "duration", or "clock", which may be either of the last two
    seconds: float  # since midnight, or the whole of a duration
    date: str = ""  # as written, since one cell alone may not tell the day from the month
    offset: float | None = None  # seconds ahead of UTC
    short: bool = False  # of two parts, as 12:30 is


def moment_in(cell: object) -> Timestamp | None:
    """The date, clock time or duration in a cell, if it holds one."""
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = " ".join(cell.lower().replace("−", "-").strip("'").split())
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups("00"))
    elif text[:1].isalpha():
        text = _YEAR_LAST.sub(r"\1 \3 \2", _WEEKDAY.sub("", text))
    if (match := _DATE.fullmatch(text)) and _parts(match[1]):
        clock = _clock(match[4]) if match[4] else Timestamp("clock", 0)
        fits = clock and clock.seconds <= DAY
        return Timestamp("date", clock.seconds, match[1], clock.offset) if clock and fits else None
    return _clock(text) or _duration(text)


@functools.lru_cache(4096)
def day_number(date: str, order: str) -> int | None:
    """Days since 1970, or None if there is no such date. `order` settles what the date leaves open."""
    parts = _parts(date)
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0] in _MONTHS:
        order = "mdy"
    elif parts[1] in _MONTHS:
        order = "ymd" if order == "ymd" and len(parts[2]) == 2 else "dmy"
    elif order == "ymd" and len(parts[2]) == 4:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        found = datetime.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return (found - datetime.date(1970, 1, 1)).days


def has_named_month(date: str) -> bool:
    """Whether a date spells its month."""
    return not all(map(str.isdigit, _parts(date)))


@functools.lru_cache(4096)
def _parts(date: str) -> tuple[str, ...]:
    """The three parts of a date, or none if its word is not a month."""
    plain = re.sub(r"(?<=\d)(st|nd|rd|th|年|月|日)", " ", " ".join(words(date)))
    parts = tuple(re.findall(r"[0-9]+|[a-z]+", plain))
    return parts if len(parts) == 3 and all(part.isdigit() or part in _MONTHS for part in parts) else ()


def _clock(text: str) -> Timestamp | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, second, fraction, half, zone, sign, ahead, ahead_minutes = match.groups()
    hours = int(hour)
    if half:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half == "p")
    if fraction and not second:  # only seconds have decimals
        return None if half else Timestamp("duration", 60 * hours + _number(minute + fraction))
    seconds = 3600 * hours + 60 * int(minute or 0) + _number((second or "0") + (fraction or ""))
    offset = None
    if zone or sign:
        shift = 3600 * int(ahead or 0) + 60 * int(ahead_minutes or 0)
        offset = 3600 * _ZONES.get(zone, 0) + (-shift if sign == "-" else shift)
    if half or offset is not None:
        return Timestamp("time of day", seconds, offset=offset) if seconds <= DAY else None
    return Timestamp("clock" if seconds < DAY else "duration", seconds, short=not second)


def _duration(text: str) -> Timestamp | None:
    if match := _DAYS_AND_CLOCK.fullmatch(text):
        clock = _clock(match[2])
        fits = clock and clock.kind == "clock"
        return Timestamp("duration", DAY * int(match[1]) + clock.seconds) if clock and fits else None
    if match := _ISO_DURATION.fullmatch(text):
        amounts = zip(match.groups("0")[1:], (DAY, 3600, 60, 1), strict=True)
        seconds = sum(_number(amount) * size for amount, size in amounts)
        return Timestamp("duration", -seconds if match[1] else seconds)
    terms = _TERM.findall(text)
    if terms and not _TERM.sub("", text) and all(unit in _TERM_SECONDS for _, unit in terms):
        # In 1,250 h the mark may stand for decimals or for thousands.
        doubtful = re.search(r"[.,]\d{3} ?[a-z]", text)
        seconds = sum(_number(amount) * _TERM_SECONDS[unit] for amount, unit in terms)
        return None if doubtful else Timestamp("duration", seconds)
    return None


def _number(text: str) -> float:
    return float(text.replace(",", "."))
