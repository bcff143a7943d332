"""What `ssdesign fit` finds from a fit: its intervals, and how other laws compare."""

from typing import Any

import jax.numpy as jnp

from ..basics.errors import InputError
from ..basics.text import plain, show
from ..criteria.optimality import Variance
from ..criteria.targets import LogQuantile, Target
from ..files.study import Study
from ..inference.bayes.result import Posterior
from ..inference.fits.comparison import Comparison, compare
from ..inference.fits.result import Fit
from ..inference.intervals.methods import Interval, Intervals, replicates_for
from ..inference.intervals.resampling import Replicates
from ..lifetimes.competing import in_words, models_in
from ..observations.data import Data
from ..plans.groups import AnyPlan
from ..profiles.base import Profile, Stress


class Findings:
    """The intervals that a study asks for, in `groups`. One bootstrap serves them all.

    `target` is the criterion's, unless the fit cannot give it; `remarks` then say why. `how` holds the
    keywords that choose the intervals, which a posterior does without.
    """

    def __init__(self, study: Study, fit: Fit | Posterior, use_stress: Stress | Profile | None) -> None:
        self._fit, self._options, self._use_stress = fit, (options := study.fit_options), use_stress
        self.how: dict[str, Any] = {}
        if isinstance(fit, Fit):
            replicates = replicates_for(fit, options.method, options.replicates, options.key)
            self.how = {"method": options.method, "replicates": replicates}
        self.target = study.criterion.target if isinstance(study.criterion, Variance) else None
        self.remarks: list[str] = []
        self.groups = {"target": Intervals()}
        try:
            if self.target is not None:
                self.groups["target"][self.target.describe()] = self._interval(self.target)
        except InputError as error:
            self.target, self.remarks = None, [f"The criterion's target is left out: {error}"]
        self.groups["parameters"] = Intervals({n: self._interval(n) for n in fit.model.parameter_names})
        self.groups["life"] = Intervals()
        if use_stress is not None:
            self.groups["life"] = fit.predict(use_stress, options.level, **self.how)
        if use_stress is not None and fit.model.cause_names:
            alone = {name: LogQuantile(0.1, stress=use_stress, cause=name) for name in fit.model.cause_names}
            self.groups["causes"] = Intervals({name: self._interval(b10) for name, b10 in alone.items()})
        self.groups["targets"] = Intervals(
            {each.describe(): self._interval(each) for each in options.targets}
        )

    def tables(self) -> dict[str, str]:
        """Each group that has intervals, under its title."""
        stress = self._use_stress
        in_use = f"{'under' if isinstance(stress, Profile) else 'at stress'} {show(stress)}"
        titles = {
            "target": "The study's target",
            "parameters": "Parameters",
            "life": f"Life {in_use}",
            "causes": f"B10 life {in_use} from each cause alone",
            "targets": "Targets",
        }
        method = f"{self._options.method} intervals"
        if isinstance(self.how.get("replicates"), Replicates):
            method += f" from {self._options.replicates:,} replicates"
        return {
            name: f"{titles[name]}, with {method}\n\n{each}" for name, each in self.groups.items() if each
        }

    def as_dict(self) -> dict[str, Any]:
        """The groups as plain values."""
        return {
            group: {name: interval.as_dict() for name, interval in intervals.items()}
            for group, intervals in self.groups.items()
        }

    def _interval(self, target: Target | str) -> Interval:
        """As people read it: a life is a time, or whole cycles."""
        found = self._fit.interval(target, self._options.level, **self.how)
        found = found.exp() if found.logarithmic else found
        return (
            found.converted(jnp.ceil)
            if isinstance(target, LogQuantile) and self._fit.model.discrete
            else found
        )


def ranking(study: Study, own: Fit, data: Data, plan: AnyPlan, arguments: dict[str, Any]) -> Comparison:
    """The study's fit among those of the laws in `compare`. What is known of its own law is not of theirs."""
    laws = list(study.fit_options.compare)
    if any(law.discrete != own.model.discrete for law in laws):
        raise InputError(
            "compare in [fit] mixes discrete and continuous laws, whose likelihoods cannot be compared."
        )
    of_law = {
        f"{cause}.{parameter.name}" if cause else parameter.name
        for cause, model in models_in(own.model).items()
        for parameter in model.distribution.parameters()
    }
    options = {name: value for name, value in arguments.items() if name != "distribution"}
    options["known"] = {name: value for name, value in arguments["known"].items() if name not in of_law}
    others = compare(data, plan, laws, **options)
    fits = {(_law_of(each), each.model.parameter_names): each for each in (*others.fits, own)}
    return Comparison(sorted(fits.values(), key=lambda each: float(each.aic)), others.failures)


def ranking_as_dict(comparison: Comparison) -> dict[str, Any]:
    """A comparison as plain values."""
    fits = [
        {"distribution": _law_of(each), "estimated": list(each.model.parameter_names)}
        | {name: plain(getattr(each, name)) for name in ("log_likelihood", "aic")}
        for each in comparison.fits
    ]
    return {"fits": fits, "failures": comparison.failures}


def _law_of(fit: Fit) -> str:
    return in_words(fit.model, lambda model: model.distribution.name)
