"""The result of re-planning: a design, and what it means for the lab right now."""

import numpy as np

from ..basics.errors import InputError
from ..basics.status import Status
from ..basics.text import Description, show
from ..design.result import Design
from ..inference.intervals.methods import Interval
from ..lifetimes.beliefs import as_belief
from ..numerics.arrays import Number, Scalar
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..plans.timetable import digits_for, empty_steps, is_sliver, profile_of
from .prediction import failures_in_words
from .rest import changes_made

_NO_GAIN = 5e-4  # which would show as 0.0%


class Replan(Design):
    """The best plan for a running test, from `ss.replan`. It has all that a `Design` has.

    Its figures are for the whole test, with the failures seen so far.

    Attributes:
        advice: What to do now, in a sentence such as "Hold until 620 at stress 85."
        gain: How many times as many units the old plan would have needed to do as well: 1.2 is a gain of 20%.
        now: When the test was re-planned.
        old_plan: The plan that it had followed.
        old_value: The criterion if it went on with that plan.
    """

    now: Number
    old_plan: AnyPlan
    old_value: Scalar

    @property
    def gain(self) -> Scalar:
        """How many times as many units the old plan would have needed to do as well: 1.2 is a gain of 20%."""
        belief = as_belief(self.model)
        degree = 1 if belief.worst_case else self.criterion.degree(belief.batches[0])
        return (self.old_value / self.value) ** (1 / degree)

    @property
    def advice(self) -> str:
        """What to do now, in a sentence that begins "Raise the stress now" or "Hold until"."""
        return self._advice("", "")

    def _advice(self, time_unit: str, stress_unit: str) -> str:
        if not self.converged:
            return f"No advice: {self.status}."
        plan = self.plan.plans[0]
        numbers = [
            f"{path} = {show(self.plan.read(path), 6)}" for path in self.varied if path != "change_times"
        ]
        others = f"Go on with {', '.join(numbers)}." * bool(numbers)
        if plan is not self.plan or not plan._has_steps:
            return others
        return f"{self._next_move(plan, time_unit, stress_unit)} {others}".strip()

    def _next_move(self, plan: Plan, time_unit: str, stress_unit: str) -> str:
        def level(stress: Number) -> str:
            return f"{show(stress, 6)} {stress_unit}".strip()

        empty = self._skipped[0]
        current = int(changes_made(plan, self.now))
        coming = [
            step for step in range(current, len(empty)) if not empty[step] and plan.stops[step] > self.now
        ] or [len(empty) - 1]
        here, first = plan.stresses[current], plan.stresses[coming[0]]
        until = (
            "the end of the test"
            if len(coming) == 1
            else f"{show(plan.stops[coming[0]], digits_for(plan, empty))} {time_unit}".strip()
        )
        then = ""
        if len(coming) > 1:
            following = plan.stresses[coming[1]]
            then = f", then {_move(first, following)} it to {level(following)}"
        if coming[0] == current or self.now == 0:
            return f"Hold until {until} at {'stress ' * (not stress_unit)}{level(first)}{then}."
        verb = _move(here, first).capitalize()
        return f"{verb} the stress now to {level(first)}, and hold until {until}{then}."

    @property
    def _skipped(self) -> list[np.ndarray]:
        if self.now == 0:
            return super()._skipped
        # An earlier re-planning may have left a step without time, too.
        plan = self.plan.plans[0]
        earlier = is_sliver(plan.durations, plan.starts) & (plan.stops < self.now)
        return [empty_steps(plan, self.status) | earlier]

    def _expect_unstarted(self, purpose: str) -> None:
        if self.now > 0:
            raise InputError(
                f"{purpose} is for a test that has not begun, but this design comes from ss.replan. To allow "
                "for doubt, re-plan under a Prior or a Maximin."
            )

    def _figures(self) -> dict[str, Number]:
        return {"gain": self.gain}

    def _description(self) -> Description:
        whole, gain = super()._description(), self.gain
        news = {"advice": self.advice, "now": self.now, "gain": gain, "old_value": self.old_value}
        whole = whole._replace(values={**news, "old_plan": profile_of(self.old_plan), **whole.values})
        if self.status == Status.INVALID_INPUT:
            return whole
        title = f"{_headline(self, '', '')}\n\n{whole.title}"
        return whole._replace(title=title, facts=[{"Gain": _gain_in_words(gain)}, *whole.facts])

    def _forecast_lines(self) -> dict[str, str]:
        return {}


def advice_in_full(
    replan: Replan, prediction: Interval | None, time_unit: str, stress_unit: str
) -> list[str]:
    """What to do now, what that gains, and the failures to expect, in the user's units."""
    lines = [_headline(replan, time_unit, stress_unit), f"Gain: {_gain_in_words(replan.gain)}."]
    return lines if prediction is None else [*lines, failures_in_words(prediction, time_unit)]


def whole_test(replan: Replan) -> Description:
    """The new plan and its precision, without the advice."""
    title = f"The whole test of {show(replan.plan.units, 8)} units, counting the failures seen so far"
    return Design._description(replan)._replace(title=title)


def _headline(replan: Replan, time_unit: str, stress_unit: str) -> str:
    now = f"{show(replan.now)} {time_unit}" if time_unit else f"time {show(replan.now)}"
    return f"At {now}: {replan._advice(time_unit, stress_unit)}"


def _gain_in_words(gain: Scalar) -> str:
    if np.isnan(gain):
        return "the old plan can no longer be carried out"
    if np.isinf(gain):
        return "the old plan could no longer estimate what is asked"
    if abs(gain - 1) < _NO_GAIN:
        return "none to speak of: the old plan is as good"
    if gain < 1:
        return f"none: the old plan would do {1 / gain - 1:.1%} better, but is outside the limits"
    return f"the old plan would need {gain - 1:.1%} more units to do as well"


def _move(before: Number, after: Number) -> str:
    rises = np.asarray(after) - np.asarray(before)
    return "raise" if np.all(rises >= 0) else "lower" if np.all(rises <= 0) else "change"
