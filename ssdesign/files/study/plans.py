"""The [plan] of a study: written out, read from a table of steps, or left to the data."""

from pathlib import Path

from ...basics.errors import InputError
from ...plans.groups import AnyPlan, Groups
from ...plans.plan import Plan
from ..profiles import read_profile
from .classes import Builder, call, chosen, parameters_of
from .documents import Table, as_table, as_tables, as_text, check_keys
from .options import expect_reading_options

MOST_STEPS = 100
FROM_DATA = "Groups.constant_from"

_PLANS = {"Plan": Plan, "Groups": Groups, "Groups.constant": Groups.constant, FROM_DATA: None}
_IN_A_FILE = ("stresses", "change_times", "profile")


def plan_from(builder: Builder, table: object) -> AnyPlan | None:
    """One plan or several groups; None if the data are to give them."""
    keys = {"type": "Plan"} | as_table(table, "plan")
    make = chosen(keys, "plan", _PLANS)
    if make is None:
        check_keys(keys, f"a [plan] of type {FROM_DATA!r}", ())
        return None
    if make is Groups:
        check_keys(keys, "[plan]", ["plans", "labels"], ["plans"])
    tables = tables_of(keys) if make is Groups else [keys]
    _limit_steps(sum(map(_steps_in, tables)))
    if make not in (Plan, Groups):
        allowed = [name for name in parameters_of(Plan) if name not in ("change_times", "profile")]
        check_keys(keys, "[plan]", allowed, ["stresses", "units"])
        return call(make, builder.arguments(keys, "plan"), "plan")
    where = "plan" if make is Plan else "plan.plans"
    plans = [
        _read(builder, own, where) if "file" in own else builder.construct(Plan, own, where) for own in tables
    ]
    _limit_steps(
        sum(
            len(p.stresses) if "file" in own and p._has_steps else _steps_in(own)
            for p, own in zip(plans, tables, strict=True)
        )
    )
    return plans[0] if make is Plan else Groups(plans, labels=keys.get("labels", ()))


def tables_of(table: Table) -> list[Table]:
    """The table of each group, or the one table."""
    return as_tables(table.get("plans", table), "plan.plans")


def file_of(table: Table, folder: Path) -> Path:
    """The table of steps that a plan names."""
    return folder / as_text(table["file"], "file in [plan]")


def _read(builder: Builder, table: Table, where: str) -> Plan:
    for name in _IN_A_FILE:
        if name in table:
            raise InputError(f"[{where}] has both 'file' and {name!r}. Keep one.")
    settings = [name for name in parameters_of(Plan) if name not in _IN_A_FILE]
    reading = [name for name in parameters_of(read_profile) if name not in ("source", *settings)]
    check_keys(table, f"[{where}]", ("file", *reading, *settings))
    expect_reading_options({name: table[name] for name in reading if name in table}, f"[{where}]")
    keys = builder.arguments({name: value for name, value in table.items() if name != "file"}, where)
    return call(read_profile, keys | {"source": file_of(table, builder.folder)}, where)


def _steps_in(table: Table) -> int:
    if isinstance(table.get("profile"), dict):
        return _steps_in(table["profile"])
    return len(table["stresses"]) if isinstance(table.get("stresses"), list) else 1


def _limit_steps(steps: int) -> None:
    if steps > MOST_STEPS:
        raise InputError(f"[plan] has {steps:,} steps, but the limit for a study is {MOST_STEPS}.")
