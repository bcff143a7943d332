"""Free change times, as the search sees them."""

from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp

from ..basics.errors import InputError, Requirement, expect
from ..basics.status import Status, first_that_applies
from ..basics.text import show
from ..lifetimes.beliefs import Belief, is_one_constant_hazard
from ..lifetimes.needs import least_levels
from ..numerics.arrays import Number, Scalar, Vector, Whole, sums_before
from ..numerics.newton import Box
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..schemes.expected.windows import ON_THE_LINE
from .base import Lattice, Space, Variables, scan_points
from .time_scales import TimeScales

_MOST_STEPS = 20
# An empty step keeps this share of its place in time, so that change times still increase.
_SLIVER = 1e-12
_MIDDLE, _CORE = 1.5, 4.0  # in the log odds of a step's share


class ChangeTimes(Variables[Plan]):
    """Vary every change time of a plan of 2 to 20 steps. This is the default for a `Plan`.

    With a discrete law they stay whole cycles, and with periodic inspections they fall on inspections.
    """

    fields = ("change_times",)

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        expect(plan, Plan, "With ChangeTimes, plan")
        if not plan._has_steps:
            raise InputError(
                f"{plan.plans[0].profile} has no change times. Say what is to vary, such as "
                "vary=ss.search.Between('profile.rate', lower, upper)."
            )
        steps = len(plan.stresses)
        if not 2 <= steps <= _MOST_STEPS:
            raise InputError(
                f"Plan: change times are optimised for 2 to {_MOST_STEPS} stresses, but got {steps}."
            )
        if tick is not None:
            end = plan.plans[0].end
            yield Requirement(
                end > (steps - 1) * tick,
                lambda: f"Plan: end={show(end)} is too soon for {steps} steps of {show(tick)} or more.",
            )

    def lattice(self, planning: Belief, plan: Plan, tick: Number) -> Lattice:
        steps, model = len(plan.stresses), planning.examples()[0]
        useful = jnp.sum(TimeScales.of(planning, plan).last[:-1]) / tick + steps
        last = jnp.ceil(plan.end / tick - ON_THE_LINE)

        def status_at(ticks: Vector) -> Whole:
            shortest = jnp.min(jnp.diff(jnp.append(ticks, last), prepend=0.0))
            spare_step = steps > max(2, least_levels(model))
            return first_that_applies((spare_step & (shortest == 1), Status.EMPTY_STEP))

        return Lattice(
            dimensions=steps - 1,
            top=jnp.minimum(last - 1, jnp.ceil(useful)),
            apply=lambda plan, ticks: plan.unchecked(change_times=ticks * tick),
            admits=lambda ticks: jnp.all(jnp.diff(ticks) > 0),
            status_at=status_at,
        )

    def space(self, planning: Belief, plan: Plan) -> Space:
        changes = len(plan.stresses) - 1
        smooth = is_one_constant_hazard(planning)
        roomiest, scales = plan, TimeScales.of(planning, plan)
        longest = jnp.minimum(scales.last, jax.lax.stop_gradient(plan.end))
        shortest = jnp.min(jnp.minimum(scales.brief / 10, longest / 1000))
        if not smooth:
            shortest = jnp.minimum(shortest, jnp.min(scales.subtle))
        # Each step takes a share of the time left. The share is logistic in x, so that short and
        # long steps are resolved alike, but stretched to reach exactly 0 and 1 on the box.
        reach = jnp.log(longest[:-1] / shortest)
        margin = jax.nn.sigmoid(-reach)

        def divided(plan: Plan, share_of: Callable[[int, Scalar], Scalar]) -> Plan:
            """The plan in which each step takes a share of its room, given that room."""
            times = [jnp.zeros(())]
            for step in range(changes):
                start = times[-1] + _SLIVER * (times[-1] + 1000 * shortest)
                left = plan.end * (1 - 2 * _SLIVER * (changes - step)) - start
                room = jnp.where(left < scales.last[step], left, scales.last[step])
                times.append(start + share_of(step, room) * room)
            return plan.unchecked(change_times=jnp.stack(times[1:]))

        def apply(plan: Plan, x: Vector) -> Plan:
            shares = (jax.nn.sigmoid(x) - margin) / (1 - 2 * margin)
            return divided(plan, lambda step, _: shares[step])

        def scanned(plan: Plan, unit: Vector) -> tuple[Plan, Vector]:
            own = scales if plan is roomiest else TimeScales.of(planning, plan)
            brief, span = own.brief if smooth else own.subtle, jnp.minimum(own.late, plan.end)[:-1]
            # From a step that has just begun to matter, to one that leaves that much for the rest.
            rest = jnp.stack([jnp.min(brief[step + 1 :]) for step in range(changes)])
            low = jnp.minimum(jnp.log(brief[:-1] / span), -2.0)
            high = jnp.maximum(
                jnp.log(span / (rest + jnp.maximum(plan.end - sums_before(span) - span, 0))), 3.0
            )
            # Points lie closest near the middle, where most optima are.
            first, last = jnp.arcsinh((jnp.stack([low, high]) - _MIDDLE) / _CORE)
            growth = jnp.exp(first + unit * (last - first))
            of_useful = jax.nn.sigmoid(_MIDDLE + _CORE / 2 * (growth - 1 / growth))
            shares, spent = [], [jnp.zeros(())]

            def share_of(step: int, room: Scalar) -> Scalar:
                useful = jnp.minimum(room, jnp.maximum(own.late[step] * (1 - spent[-1]), own.brief[step]))
                share = of_useful[step] * useful / room
                if changes > 1 and not smooth:
                    # Optima with an empty step have basins of their own.
                    share = jnp.where(unit[step] < 0.02, 0.0, jnp.where(unit[step] > 0.98, 1.0, share))
                shares.append(share)
                spent.append(spent[-1] + share * room / own.late[step])
                return share

            return divided(plan, share_of), jnp.stack(shares)

        def spread(plan: Plan, unit: Vector) -> Vector:
            stretched = margin + scanned(plan, unit)[1] * (1 - 2 * margin)
            return jnp.clip(jnp.log(stretched / (1 - stretched)), -reach, reach)

        return Space(
            Box(-reach, reach),
            apply,
            spread,
            scan_points(changes, smooth),
            lambda x: jnp.any(abs(x) >= reach),
            rugged=not smooth,
            shortcut=lambda plan, unit: scanned(plan, unit)[0],
        )
