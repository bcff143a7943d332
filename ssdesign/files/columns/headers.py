"""What a column's header says that it holds."""

import functools
import re
import unicodedata


def phrases(listing: str) -> frozenset[str]:
    """The entries of a list written with commas."""
    return frozenset(entry.strip() for entry in listing.split(","))


TIME_UNITS = phrases(
    "h, hr, hrs, hour, hours, khours, s, sec, secs, second, seconds, ms, min, mins, minute, minutes, d, day,"
    "days, week, weeks, month, months, year, years, cycle, cycles, kilocycles, km, miles, revolutions"
)
SECONDS_IN = {
    name: seconds
    for names, seconds in {
        "ms, millisecond, milliseconds": 0.001,
        "s, sec, secs, second, seconds": 1,
        "min, mins, minute, minutes": 60,
        "h, hr, hrs, hour, hours": 3600,
        "d, day, days": 86400,
        "week, weeks": 7 * 86400,
        "year, years": 365.25 * 86400,
    }.items()
    for name in names.split(", ")
}
_STRESS_UNITS = phrases(
    "v, kv, mv, volt, volts, k, c, degc, degf, degk, kelvin, celsius, ma, amps, pa, kpa, mpa, psi, ksi, bar,"
    "kn, hz, khz, rpm, rh, grms"
)
UNITS = TIME_UNITS | _STRESS_UNITS | phrases("a, w, n, g, f, deg, pct, percent, pcs")
_CAUSES = phrases(
    "cause, causes, mode, failure mode, failure modes, failure cause, fail mode, cause of failure,"
    "mode of failure, root cause, failure mechanism, mechanism, failure type, type of failure, failure code,"
    "failure reason, ursache, ausfallursache, ausfallart, fehlerart, mode de defaillance, causa"
)

_NAMES = {
    "time": TIME_UNITS - {"s", "d", "min", "ms"}
    | phrases("t, times, life, lives, lifetime, lifetimes, ttf, age, zeit, lebensdauer, temps, tiempo"),
    "status": phrases(
        "status, state, event, events, failed, fail, failure, failures, outcome, result, delta, dead, died,"
        "observed, indicator, f s, f or s, state f or s, is failed, event observed, event type, zustand,"
        "ausfall, statut, etat, estado"
    ),
    "count": phrases(
        "count, counts, n, number, num, qty, quantity, freq, frequency, units, n units, unit count, anzahl,"
        "number of units, no of units, num units, number in state, number in group, nombre, cantidad"
    ),
    "lower": phrases("lower, left, lower bound, lower limit, time lower, lower time, interval start"),
    "upper": phrases("upper, right, upper bound, upper limit, time upper, upper time, interval end"),
    "entry": phrases(
        "entry, entry time, entry age, time of entry, time at entry, age at entry, late entry, delayed entry,"
        "entered, entered at, tl, truncated, truncated at, truncation, truncation time, left truncated,"
        "left truncation, left truncation time, eintritt"
    ),
    "group": phrases("group, group index, group id, profile, plan, gruppe, groupe, grupo"),
    "step": phrases("step, step number, step no, step index, stage, stufe"),
    "start": phrases(
        "start, start time, starts, from, begin, step start, started, started at, start date, date started,"
        "start date time, start datetime, start timestamp, test start, start of test, installed,"
        "install date, date installed, date in"
    ),
    "end": phrases("end, end time, ends, until, to, stop, stop time, step end, change time, change times"),
    "duration": phrases(
        "duration, durations, step duration, dwell, dwell time, hold, hold time, step length, dauer, duree"
    ),
    "label": _CAUSES
    | phrases(
        "id, no, nr, unit, item, index, row, serial, sn, s n, sample, specimen, device, part, name, label,"
        "lot, batch, comment, comments, note, notes, remark,"
        "remarks, description, operator, date, timestamp, time stamp, date time, chamber,"
        "time unit, time units, subset, datetime, datum"
    ),
}
_STRESS_WORDS = phrases(
    "stress, stresses, voltage, volt, volts, temp, temperature, kelvin, celsius, humidity, rh, load,"
    "pressure, current, vibration, force, strain, spannung, temperatur, temperatura, tension"
)
_LAST_SEEN = re.compile(
    r"((time|date|hours|cycles) (of |at )?)?(last|previous|prev|prior)( (known|seen|time))?"
    r"( (ok|okay|good|pass|passed|passing|seen|working|alive|functional|inspected|inspection|check|checked"
    r"|read ?out|read ?point))+( (time|at|date))?|lastok|(ok|good|working|alive) at"
)
_FOUND_FAILED = re.compile(
    r"(first( seen| found)?|found) (bad|fail|failed|failing|dead)( (time|at|date))?|failed by"
)
_WEIGHTS = re.compile(r"((case|sample|sampling|row|obs|survey) )?(weights?|wts?|wgt|gewicht|poids|peso)|w")
_UNIT = re.compile(
    r"i|id|sn|s n|(unit|item|serial|subject|sample|specimen|device|dut|part)( (id|no|nr|number|name))?"
)
_EDGES = {
    "start": phrases(
        "start, started, starting, begin, beginning, from, initial, install, installed, installation,"
        "commissioned, commissioning, tstart, xl, beginn, von"
    ),
    "end": phrases(
        "end, ended, ending, stop, stopped, to, until, final, finish, target, tstop, tend, xr, ende, bis"
    ),
}
_CENSORING = re.compile(r"\b(cens|susp|surviv|alive|runout|zensi)")


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z0-9])", " ", unicodedata.normalize("NFKD", text))
    plain = "".join(letter for letter in spaced.casefold() if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+", plain)


def bare(header: str) -> str:
    """A header's words without its unit: 'Test_Time (h)' and 'test time in hours' give 'test time'."""
    kept = words(re.sub(r"[(\[{][^)\]}]*[)\]}]", " ", header[:200]))
    while len(kept) > 1 and (kept[-1] in UNITS or kept[-1] == "in"):
        if " ".join(kept) in _NAMES["status"] | _NAMES["label"]:
            break
        kept.pop()
    return " ".join(kept)


def speaks_of_censoring(header: str) -> bool:
    """Whether a header names the units that did not fail."""
    return bool(_CENSORING.search(" ".join(words(header))))


def names_a_cause(header: str) -> bool:
    """Whether a header, whose role is that of a label, stands over causes of failure."""
    return re.sub(r" (id|no|number|code)$", "", name := bare(header)) in _CAUSES or name in _CAUSES


def names_last_seen(header: str) -> bool:
    """Whether a header stands over the times at which units were last seen working."""
    return bool(_LAST_SEEN.fullmatch(bare(header)))


def names_a_unit(header: str) -> bool:
    """Whether a header stands over the names of units."""
    return bool(_UNIT.fullmatch(bare(header))) and role_of(header) != "stress"


def edge_in(header: str) -> tuple[str | None, list[str]]:
    """Whether a header names the 'start' or the 'end' of something, and its other words."""
    every = bare(header).split()
    # 'Hours since start' and 'time to failure' name no edge.
    if not {"since", "after"} & set(every) and not {"from", "to"} & set(every[1:-1]):
        for edge, names in _EDGES.items():
            if names & set(every):
                return edge, [word for word in every if word not in names]
    return None, every


def names_weights(header: str) -> bool:
    """Whether a header may stand over case weights. One with a unit of mass does not."""
    return bool(_WEIGHTS.fullmatch(" ".join(words(header))))


def time_unit_in(header: str) -> str | None:
    """The unit of time or of use that a header ends with, or begins with as in 'Hours to failure'."""
    every = words(header[:200])
    if not every or "per" in every or "/" in header:
        return None
    last = every[-1] in TIME_UNITS and (len(every[-1]) > 1 or every[-1] == "h" or header[-1] in ")]")
    return every[-1] if last else every[0] if len(every[0]) > 3 and every[0] in TIME_UNITS else None


def may_be_time(header: str) -> bool:
    """Whether a header, such as 'Test Cycles' or 'Failed at', could name the times if no other does."""
    every = words(header[:200])
    dated = {"date", "datetime", "timestamp", "datum", "elapsed", "runtime", "uhrzeit"} & set(every)
    return len(every) <= 5 and bool(dated or time_unit_in(header) or every[1:] in (["at"], ["on"]))


@functools.lru_cache(1024)
def role_of(header: str) -> str | None:
    """The role that a header suggests, if any."""
    name = bare(header)
    parts = name.split()
    if not parts or len(parts) > 5:
        return "label" if header.strip() == "#" else None
    every = words(header)
    if len(every) > 1 and every[-1] in _STRESS_UNITS - {"k", "c"} and name not in _NAMES["label"]:
        return "stress"
    if name == "t" and every[-1] in ("k", "c", "f"):
        return "stress"
    for role, names in _NAMES.items():
        if name in names:
            return role
    if names_last_seen(header):
        return "lower"
    if _FOUND_FAILED.fullmatch(name):
        return "upper"
    if parts[-1] in ("id", "no", "number", "code") and " ".join(parts[:-1]) in _NAMES["label"]:
        return "label"
    if {"time", "hours", "cycles", "days", "life", "lifetime"} & set(parts):
        return "time"
    if "date" in parts:
        return "label"
    if "status" in parts or _CENSORING.search(name):
        return "status"
    return "stress" if _STRESS_WORDS & set(parts) else None
