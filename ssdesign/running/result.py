"""The result of re-planning: a design, and what it means for the lab right now."""

import numpy as np

from ..basics.errors import InputError
from ..basics.status import Status
from ..basics.text import Description, show
from ..design.result import Design
from ..inference.intervals.methods import Interval
from ..lifetimes.beliefs import as_belief
from ..numerics.arrays import TINY, Number, Scalar
from ..plans.groups import AnyPlan
from ..plans.plan import Plan
from ..plans.timetable import digits_for, empty_steps, is_sliver, profile_of, step_table
from .averaging import CAP, ERRORS, Averaging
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
    _averaging: Averaging = Averaging()

    @property
    def gain(self) -> Scalar:
        """How many times as many units the old plan would have needed to do as well: 1.2 is a gain of 20%."""
        return (self.old_value / self.value) ** (1 / self._degree)

    @property
    def _degree(self) -> int:
        belief = as_belief(self.model)
        return 1 if belief.worst_case else self.criterion.degree(belief.batches[0])

    @property
    def notes(self) -> list[str]:
        """Why the search failed, or what deserves doubt in its plan. They are printed with the design."""
        notes, shares = super().notes, self._averaging.shares_at_cap
        if shares is None:
            return notes
        return [
            *notes,
            f"The test would learn next to nothing under {_share(shares[0])} of the draws on the new plan, "
            f"and under {_share(shares[1])} on the old, as when all units fail early. These would swamp the "
            f"average, so each counts as needing only {CAP:.0f} times the units of the median draw. The "
            "figures and the gain are with that cap.",
        ]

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
        whole, gain = _as_design(self), self.gain
        news = {"advice": self.advice, "now": self.now, "gain": gain, "old_value": self.old_value}
        whole = whole._replace(values={**news, "old_plan": profile_of(self.old_plan), **whole.values})
        if self.status == Status.INVALID_INPUT:
            return whole
        title = f"{_headline(self, '', '')}\n\n{whole.title}"
        return whole._replace(title=title, facts=[{"Gain": _gain_in_words(self)}, *whole.facts])

    def _count_form(self, digits: int) -> str:
        """The format of the expected failures, with no more decimals than these."""
        noise = self._averaging.noise
        return f".{digits if noise is None else np.clip(_decimals(noise.failures), 0, digits)}f"

    def _precision_lines(self) -> dict[str, str]:
        if (noise := self._averaging.noise) is None:
            return super()._precision_lines()
        target, value = self.criterion._estimand, float(self.value)
        lines = {"Planning values": f"{self.model!r}; the figures are averages"}
        figure = f"about {_within(value, value * noise.log_value)}"
        if target is not None:
            lines["Target"] = target.describe()
            figure += f", whose root is {_within(value**0.5, value**0.5 * noise.log_value / 2)}"
        return lines | {type(self.criterion).__name__: figure}

    def _forecast_lines(self) -> dict[str, str]:
        return {}


def advice_in_full(
    replan: Replan, prediction: Interval | None, time_unit: str, stress_unit: str
) -> list[str]:
    """What to do now, what that gains, and the failures to expect, in the user's units."""
    lines = [_headline(replan, time_unit, stress_unit), f"Gain: {_gain_in_words(replan)}."]
    return lines if prediction is None else [*lines, failures_in_words(prediction, time_unit)]


def whole_test(replan: Replan) -> Description:
    """The new plan and its precision, without the advice."""
    title = f"The whole test of {show(replan.plan.units, 8)} units, counting the failures seen so far"
    return _as_design(replan)._replace(title=title)


def _as_design(replan: Replan) -> Description:
    def steps() -> dict[str, list[str]]:
        counts = {"Expected failures": replan.expected_failures}
        return step_table(replan.plan, counts, replan._skipped, replan._count_form(2))

    whole = Design._description(replan)
    return whole._replace(columns=[steps]) if whole.columns else whole


def _headline(replan: Replan, time_unit: str, stress_unit: str) -> str:
    now = f"{show(replan.now)} {time_unit}" if time_unit else f"time {show(replan.now)}"
    return f"At {now}: {replan._advice(time_unit, stress_unit)}"


def _gain_in_words(replan: Replan) -> str:
    gain, noise = float(replan.gain), replan._averaging.noise
    if np.isnan(gain):
        return "the old plan can no longer be carried out"
    if np.isinf(gain):
        return "the old plan could no longer estimate what is asked"
    if abs(gain - 1) < _NO_GAIN:
        return "none to speak of: the old plan is as good"
    if noise is None:
        amount, doubt = f"{max(gain, 1 / gain) - 1:.1%}", ""
    else:
        error, factor = noise.log_ratio / replan._degree, max(gain, 1 / gain)
        if abs(np.log(gain)) <= ERRORS * error:
            return "none that stands out from the noise of the draws"
        # The limits keep their whole percents, so that they show how large the noise is.
        low, high = (
            _within(float(f"{100 * (factor * np.exp(side * ERRORS * error) - 1):.2g}"), min(100 * error, 1))
            for side in (-1, 1)
        )
        amount = f"about {_within(100 * (factor - 1), 100 * factor * error)}%"
        doubt = f" ({low}% to {high}%, given the noise of the draws)"
    if gain < 1:
        return f"none: the old plan would do {amount} better{doubt}, but is outside the limits"
    return f"the old plan would need {amount} more units to do as well{doubt}"


def _decimals(error: Number) -> int:
    """The last decimal place that a standard error moves by no more than about three."""
    return -int(np.floor(np.log10(3 * max(float(error), TINY))))


def _within(value: float, error: Number) -> str:
    """A number without the digits that are only noise, but with at least one."""
    return show(round(value, _decimals(error)) or float(f"{value:.1g}"), 6)


def _share(share: Number) -> str:
    return "none" if share == 0 else f"about {float(f'{100 * share:.1g}'):g}%"


def _move(before: Number, after: Number) -> str:
    rises = np.asarray(after) - np.asarray(before)
    return "raise" if np.all(rises >= 0) else "lower" if np.all(rises <= 0) else "change"
