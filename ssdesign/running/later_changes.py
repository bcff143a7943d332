"""What may still vary in a running test."""

from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np

from ..basics.component import number, setting
from ..basics.errors import InputError, Requirement
from ..basics.remedies import Remedy
from ..basics.text import show
from ..lifetimes.beliefs import Belief
from ..numerics.arrays import Flag, Number, Vector, namespace
from ..plans.base import keys_of
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..profiles.base import ROUNDING
from ..schemes.expected.windows import ON_THE_LINE
from ..search.base import Lattice, Space, Variables
from ..search.between import Between
from ..search.change_times import ChangeTimes
from .rest import TIME

_PROBES = np.linspace(1e-6, 1 - 1e-6, 257)  # shares of the time gone


class LaterChanges(ChangeTimes):
    """Vary the change times that are not yet `made`, from `now` on, as if the test began then."""

    now: Number = number(TIME)
    made: int = setting()

    def _ahead(self, plan: Plan, origin: Number) -> Plan:
        return plan.unchecked(
            stresses=plan.stresses[self.made :],
            change_times=plan.change_times[self.made :] - origin,
            end=plan.end - origin,
        )

    def _with(self, plan: Plan, later: Vector) -> Plan:
        return plan.unchecked(change_times=jnp.concatenate([plan.change_times[: self.made], later]))

    def _tick_before(self, tick: Number) -> Number:
        xp = namespace(self.now, tick)
        return xp.maximum(xp.ceil(self.now / tick - ON_THE_LINE) - 1, 0)

    def plan_requirements(self, plan: AnyPlan, tick: Number | None) -> Iterator[Requirement]:
        yield from super().plan_requirements(plan, None)
        if tick is not None:
            end, changes = plan.plans[0].end, len(plan.stresses) - 1 - self.made
            yield Requirement(
                end > (self._tick_before(tick) + changes) * tick,
                lambda: (
                    f"From {Remedy('now', self.now)} to end={show(end)} there is no room for {changes} more "
                    f"change(s) at multiples of {show(tick)}."
                ),
            )

    def lattice(self, planning: Belief, plan: Plan, tick: Number) -> Lattice:
        before = self._tick_before(tick)
        whole = super().lattice(planning, plan, tick)
        return (
            super()
            .lattice(planning, self._ahead(plan, before * tick), tick)
            ._replace(
                apply=lambda plan, ticks: self._with(plan, (before + ticks) * tick),
                status_at=lambda ticks: whole.status_at(
                    self._with(plan, (before + ticks) * tick).change_times / tick
                ),
            )
        )

    def space(self, planning: Belief, plan: Plan) -> Space:
        roomiest, ahead = plan, self._ahead(plan, self.now)
        inner = super().space(planning, ahead)
        slivers = self.now * ROUNDING * np.arange(len(ahead.change_times))  # which rounding cannot swallow

        def seen_from_now(plan: Plan) -> Plan:
            return ahead if plan is roomiest else self._ahead(plan, self.now)

        def at_once(x: Vector) -> Flag:
            """Whether the step in progress ends now. It has had its time, so that does not empty it."""
            return (x[0] <= inner.box.lower[0]) & (self.now > 0)

        def apply(plan: Plan, x: Vector) -> Plan:
            waits = inner.apply(seen_from_now(plan), x).change_times
            waits -= jax.lax.stop_gradient(jnp.where(at_once(x), waits[0], 0.0))
            return self._with(plan, self.now + slivers + waits)

        def scanned(plan: Plan, unit: Vector) -> Plan:
            return self._with(
                plan, self.now + slivers + inner.scanned(seen_from_now(plan), unit).change_times
            )

        return inner._replace(
            apply=apply,
            spread=lambda plan, unit: inner.spread(seen_from_now(plan), unit),
            shortcut=scanned,
            empties_a_step=lambda x: inner.empties_a_step(x.at[0].set(jnp.where(at_once(x), 0.0, x[0]))),
        )


def leaves_the_past(variables: Variables, plan: Plan, now: Number) -> Iterator[Requirement]:
    """What varies must not rewrite what has happened."""
    if type(variables) is ChangeTimes:
        return
    if not isinstance(variables, Between) or {"censoring", "inspections"} & set(keys_of(variables.path)):
        raise InputError(
            f"replan cannot vary {variables}: once the test runs, only ChangeTimes, and Between for the end "
            "or for a part of the profile that is still to come, can."
        )
    times = now * _PROBES
    for bound in (variables.lower, variables.upper):
        moved = plan.changed({variables.path: bound})
        same = moved.profile.stresses_at(times) == plan.profile.stresses_at(times)
        made = jnp.minimum(jnp.asarray(moved.profile.starts), now) == jnp.minimum(plan.profile.starts, now)
        yield Requirement(
            (same.all() & made.all() & (moved.end > now)) | (now == 0),
            lambda: (
                f"{variables} would change the test before {Remedy('now', now)}. "
                "Vary only what is still to come."
            ),
        )
