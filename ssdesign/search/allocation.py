"""How many units to test: in each group, or within a budget."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp

from ..basics.component import POSITIVE, number, setting
from ..basics.errors import InputError, Requirement, expect
from ..basics.text import show
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Number, Scalar, Vector
from ..numerics.newton import Box
from ..plans.counting import expect_divisible_units
from ..plans.groups import AnyPlan, Groups
from ..plans.plan import Plan
from .base import Space, Variables, scan_points

_REACH = 12.0  # in log odds


class Shares(Variables[Groups]):
    """Vary how the units are shared among groups, each of which keeps at least one.

    This is the default for `Groups`.

    Args:
        whole: Whether the shares are rounded to whole units, and the rest optimised again.
    """

    whole: bool = setting(default=True, kw_only=True)
    fields = ("units",)
    keeps_plans_valid = False  # other numbers of units may no longer suit the scheme

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        expect(plan, Groups, "With Shares, plan", "ss.Groups.constant([85, 125], units=[20, 10], end=1000)")
        if len(plan.plans) < 2:
            raise InputError("Shares needs at least two groups.")
        expect_divisible_units(plan, "Shares")
        yield from ()

    def space(self, planning: Belief, plan: Groups) -> Space:
        groups = len(plan.plans)

        def apply(plan: Groups, x: Vector) -> Groups:
            shares = jax.nn.softmax(jnp.append(x, 0.0))
            return plan.unchecked(units=1 + (plan.units - groups) * shares)

        reach = jnp.full(groups - 1, _REACH)
        return Space(Box(-reach, reach), apply, lambda _, unit: 3 * (unit - 0.5), scan_points(groups - 1))

    def rounded(self, plan: Groups) -> list[Groups]:
        if not self.whole:
            return []
        units = plan.read("units")
        # Largest remainders first.
        rank = jnp.argsort(jnp.argsort(jnp.floor(units) - units))
        return [
            plan.unchecked(units=jnp.floor(units) + (rank < jnp.round(jnp.sum(units - jnp.floor(units)))))
        ]


class Budget(Variables[Plan]):
    """Vary the end and the number of units, spending total = per_unit × units + per_time × end.

    The plan's own end and units are ignored, and the units come out whole. Steps are of equal length, unless
    `ChangeTimes` is listed too.

    Args:
        total: What may be spent. It must buy more than two units.
        per_unit: The cost of a unit.
        per_time: The cost of running the test for one unit of time.
    """

    total: Number = number(POSITIVE)
    per_unit: Number = number(POSITIVE, kw_only=True)
    per_time: Number = number(POSITIVE, kw_only=True)
    fields = ("end", "units")
    keeps_plans_valid = False

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        expect(plan, Plan, "With Budget, plan", "ss.Plan(stresses=[0.5, 1.0])")
        plan.plans[0]._expect_an_end("Budget")
        expect_divisible_units(plan, "Budget")
        yield Requirement(
            self.total > 2 * self.per_unit,
            lambda: f"Budget: total={show(self.total)} must buy over two units at {show(self.per_unit)}.",
        )

    def space(self, planning: Belief, plan: Plan) -> Space:
        def apply(plan: Plan, x: Vector) -> Plan:
            return self._spending(plan, 1 + (self.total / self.per_unit - 1) * jax.nn.sigmoid(-x[0]))

        reach = jnp.full(1, _REACH)
        return Space(Box(-reach, reach), apply, lambda _, unit: 9 * unit - 6, scan_points(1))

    def roomiest(self, planning: Belief, plan: Plan) -> Plan:
        return plan.unchecked(
            end=jnp.asarray(self.total / self.per_time), units=jnp.asarray(self.total / self.per_unit)
        )

    def rounded(self, plan: Plan) -> list[Plan]:
        fewer = jnp.floor(plan.units)
        more = jnp.where((fewer + 1) * self.per_unit < self.total, fewer + 1, fewer)
        return [self._spending(plan, units) for units in (fewer, more)]

    def _spending(self, plan: Plan, units: Scalar) -> Plan:
        end = (self.total - self.per_unit * units) / self.per_time
        return plan._until(end).unchecked(units=units)
