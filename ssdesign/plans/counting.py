"""Where a plan's units are followed one by one, so that arrays must be sized before tracing."""

from ..basics.errors import InputError
from ..numerics.arrays import is_concrete
from ..schemes.base import capacity
from ..schemes.expected.chain import MOST_COUNTED_UNITS
from ..schemes.withdrawals import Withdrawal
from .groups import AnyPlan, with_each_plan
from .plan import Plan


def counts_units(plan: Plan) -> bool:
    """Whether the expected data follow whole units."""
    return isinstance(plan.censoring, Withdrawal) and plan.censoring._counts_units(plan)


def expect_divisible_units(plan: AnyPlan, purpose: str) -> None:
    """Raise unless the number of units may be any real number while it varies."""
    for each in filter(counts_units, plan.plans):
        raise InputError(f"{purpose} cannot be paired with {each.censoring}, which counts whole units.")


def with_room_to_count(plan: AnyPlan, for_chances: bool = False, timed: bool = False) -> AnyPlan:
    """The plan, with `max_units` set only where units are counted, so that others share compiled code.

    `for_chances` is for the chance of a step without failures, and `timed` for the test's length.
    """

    def sized(plan: Plan) -> Plan:
        counted = (
            counts_units(plan) or (for_chances and not plan._is_type_one) or (timed and _is_timed_so(plan))
        )
        return plan.unchecked(max_units=capacity(plan) if counted else None)

    return with_each_plan(plan, sized)


def has_closed_counts(plan: Plan) -> bool:
    """Whether each step's expected failures need no integral or sum, in a plan that has been given room."""
    by_the_clock = plan._is_type_one or plan._withdraws_at_changes
    return by_the_clock and plan.inspections is None and not plan.max_units


def _is_timed_so(plan: Plan) -> bool:
    """Whether a test with withdrawals may be endless, and is small enough to follow unit by unit."""
    if not plan._withdraws_at_changes or (is_concrete(plan.end) and plan._has_set_length):
        return False
    return (plan.max_units is not None or is_concrete(plan.units)) and plan._most_units <= MOST_COUNTED_UNITS
