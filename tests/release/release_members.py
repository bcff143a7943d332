"""Calls every public member of one instance of each public class, and reduces what it gives to plain values.

To pin a release, run this with that release installed: python tests/release/release_members.py COMMIT
"""

import dataclasses
import functools
import inspect
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from release_api import _own_names

import ssdesign as ss

HERE = Path(__file__).parent
LINK = ss.LogLinear.through([0.5, 1.0], scales=[900, 400])
MODEL = ss.Model(ss.Weibull(2.0), LINK)
CAUSES = ss.Competing({"seal": MODEL, "diode": ss.Model(ss.Weibull(1.0), LINK)}, shared="slope")
B10 = ss.LogQuantile(0.1, stress=0.0)
TIMES = np.linspace(150, 990, 20)
DATA = ss.Data([*TIMES, 1000], [True] * 20 + [False], [1] * 20 + [10])


class Accidents(ss.Lifetime):
    slope: float = ss.real()
    rate: float = ss.positive()

    def cumulative_hazard(self, profile, time):
        return self.rate * profile.integral(lambda stress: jnp.exp(self.slope * stress), time)


def plan_with(**options):
    return ss.Plan([0.5, 1.0], **{"change_times": [600], "end": 1000, "units": 30} | options)


PLAN = plan_with()
PLANS = {
    "TypeI": PLAN,
    "TypeII": plan_with(censoring=ss.TypeII(20), end=np.inf),
    "Hybrid": plan_with(censoring=ss.Hybrid(20)),
    "TypeIIHybrid": plan_with(censoring=ss.schemes.TypeIIHybrid(20)),
    "GeneralisedHybrid": plan_with(censoring=ss.schemes.GeneralisedHybrid(10, 20)),
    "ProgressiveTypeII": plan_with(censoring=ss.schemes.ProgressiveTypeII([2] * 10), end=np.inf),
    "RandomLoss": plan_with(censoring=ss.schemes.RandomLoss(1e-4)),
    "WithdrawCounts": plan_with(censoring=ss.schemes.WithdrawCounts([3])),
    "WithdrawShare": plan_with(censoring=ss.schemes.WithdrawShare([0.1])),
    "WithdrawSurvivors": plan_with(censoring=ss.WithdrawSurvivors([0.2])),
}


@functools.cache
def fitted():
    return ss.fit(DATA, PLAN, ss.Weibull, ss.LogLinear)


@functools.cache
def designed():
    return ss.optimize(MODEL, PLAN, ss.Variance(B10))


SUBJECTS = {
    "Model": lambda: MODEL,
    "Competing": lambda: CAUSES,
    "Lifetime": lambda: Accidents(1.0, 1e-3),
    "Prior": lambda: ss.Prior([MODEL, ss.Model(ss.Weibull(3.0), LINK)], [1, 3]),
    "Maximin": lambda: ss.Maximin([MODEL, ss.Model(ss.Weibull(3.0), LINK)]),
    "Weibull": lambda: MODEL.distribution,
    "Lomax": lambda: ss.laws.Lomax(3.0),
    "Geometric": ss.Geometric,
    "LogLinear": lambda: LINK,
    "Arrhenius": lambda: ss.Arrhenius(-20.0, 0.7, unit="celsius"),
    "FreeScales": lambda: ss.links.FreeScales.through([0.5, 1.0], scales=[900, 400]),
    "CumulativeExposure": ss.links.CumulativeExposure,
    "TamperedFailureRate": ss.links.TamperedFailureRate,
    "Steps": lambda: plan_with(ramp_rate=0.01).profile,
    "Ramp": lambda: ss.Ramp(0.2, 1e-3, ceiling=0.9),
    "Cyclic": lambda: ss.profiles.Cyclic(ss.profiles.Piecewise([0, 12, 24], [0.3, 1, 0.3]), 24),
    "Plan": lambda: PLAN,
    "Groups": lambda: ss.Groups({"mild": PLAN, "harsh": plan_with(change_times=[200])}),
    **{name: functools.partial(getattr, plan, "censoring") for name, plan in PLANS.items()},
    "Inspections": lambda: ss.Inspections(every=100),
    "FailureInEveryStep": ss.schemes.FailureInEveryStep,
    "StepHazards": lambda: PLAN.steps(MODEL),
    "Data": lambda: DATA,
    "Variance": lambda: ss.Variance(B10),
    "DOptimal": ss.DOptimal,
    "LogQuantile": lambda: B10,
    "Reliability": lambda: ss.Reliability(500, stress=0.0),
    "ChangeTimes": ss.search.ChangeTimes,
    "Budget": lambda: ss.search.Budget(100, per_unit=1, per_time=0.05),
    "Stresses": lambda: ss.search.Stresses(0.2, 1.0),
    "ShortestStep": lambda: ss.search.ShortestStep(50),
    "Design": designed,
    "Forecast": lambda: ss.forecast(MODEL, PLANS["Hybrid"]),
    "Sensitivity": lambda: ss.sensitivity(designed()),
    "Replan": lambda: ss.replan(MODEL, PLAN, ss.Variance(B10), None, now=0),
    "Fit": fitted,
    "Interval": lambda: fitted().interval(B10),
    "LikelihoodRatio": lambda: fitted().test("shape", 1.0),
    "Comparison": lambda: ss.compare(DATA, PLAN, [ss.Weibull], ss.LogLinear),
    "Study": lambda: ss.read_study(HERE / "stored" / "f1edbb6" / "basic.toml"),
}


def arguments_for(subject):
    """A value for each argument, by the name that the release gave it."""
    plan = PLANS.get(subject, PLAN)
    pair, lives = np.array([0.5, 1.0]), jnp.linspace(100.0, 1500.0, 30)
    return {
        **dict.fromkeys(["hazard", "u", "start", "scale", "stress", "probability", "error"], np.float64(0.5)),
        **dict.fromkeys(["time", "until", "end", "at", "temperature"], np.float64(700)),
        **dict.fromkeys(["stresses", "entries", "draws", "log_scales", "shifts", "offsets"], pair),
        **dict.fromkeys(["name", "purpose", "method"], "mean"),
        **dict.fromkeys(["for_chances", "past_end", "reached_last_step"], False),
        **dict.fromkeys(["durations", "times", "failures", "exits"], 500 * pair),
        **{"plan": plan, "model": MODEL, "models": CAUSES.models, "profile": plan.profile, "data": DATA},
        **{"profiles": [plan.profile], "steps": plan.steps(MODEL), "law": MODEL.distribution, "target": B10},
        **{"units": np.float64(30), "nodes": 20, "key": jax.random.key(0), "path": "units", "factor": 2.0},
        **{"lives": lives, "removals": lives[::-1], "survivors": 10.0, "failure_number": lambda r: 30.0 * r},
        **{"rates": pair / 900, "vector": jnp.array([7.0, -1.0, 1.5]), "values": {}, "value": 1.0},
        **{"unknown": ("slope",), "tick": None, "tails": pair / 20, "estimate": 7.0, "function": jnp.exp},
    }


def outcome(subject, member, names):
    """What a member gives: as an attribute if `names` is None, and otherwise called with those arguments."""
    try:
        found = getattr(SUBJECTS[subject](), member)
        return plain(found if names is None else found(*map(arguments_for(subject).__getitem__, names)))
    except ss.InputError:
        return "InputError"


def plain(value):
    """Numbers, text, lists and dicts. Of a type that was never public, no more is kept than that it came."""
    if hasattr(value, "holds"):
        return bool(np.all(value.holds))
    if hasattr(value, "weight"):
        return float(np.sum(value.weight))
    if isinstance(value, ss.Status | Path):
        return value.name
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, np.ndarray | np.generic | jax.Array):
        return "a key" if "key" in str(value.dtype) else value.tolist()
    if isinstance(value, Mapping):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | Iterator) and not hasattr(value, "_fields"):
        return [plain(each) for each in value]
    if hasattr(value, "shown_fields"):
        return {"type": type(value).__name__} | plain(value.shown_fields())
    return value.text() if hasattr(value, "text") and not dataclasses.is_dataclass(value) else "an object"


def _members(subject):
    instance, known = SUBJECTS[subject](), arguments_for(subject)
    for member in _own_names(type(instance) if subject != "Lifetime" else ss.Lifetime):
        method = getattr(type(instance), member, None)
        if not inspect.isroutine(method) or isinstance(method, functools.cached_property):
            yield member, None
            continue
        taken = inspect.signature(getattr(instance, member)).parameters.values()
        names = [p.name for p in taken if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
        if known.keys() >= set(names):
            yield member, names


if __name__ == "__main__":
    lines = []
    for subject in SUBJECTS:
        for member, names in _members(subject):
            try:
                lines.append(json.dumps([subject, member, names, outcome(subject, member, names)]))
            except Exception as error:
                print(f"Left out {subject}.{member}, which these arguments do not suit: {error!r:.80}")
    (HERE / f"members-{sys.argv[1]}.jsonl").write_text("\n".join(lines) + "\n", "utf-8")
