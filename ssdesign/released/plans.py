"""The released plumbing of profiles and plans."""

from ..plans.groups import Groups
from ..plans.plan import Plan
from ..schemes.base import capacity
from .keeping import kept_on
from .schemes import forwarded_to


@kept_on(Plan)
class _Plan:
    course = forwarded_to(Plan._curve)
    tick = forwarded_to(Plan._time_grain)
    rows = Plan._most_units
    capacity = property(capacity)


@kept_on(Groups)
class _Groups:
    course = forwarded_to(Groups._curve)
