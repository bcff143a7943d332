"""What one verb refuses, all refuse: each refused pairing and unresolved integral, crossed with each verb."""

import inspect
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad

import ssdesign as ss
from ssdesign.profiles import Cyclic, Piecewise


class Daily(ss.Profile):
    """It repeats, but does not say so."""

    def stress(self, time):
        return 0.15 + 0.15 * jnp.sin(2 * jnp.pi * time / 24)


class OwnWear(ss.Lifetime):
    intercept: float = ss.real()
    slope: float = ss.real()

    def cumulative_hazard(self, profile, time):
        return profile.integral(lambda stress: jnp.exp(-self.intercept - self.slope * stress), time) ** 2


class Case(NamedTuple):
    model: ss.Lifetime
    profile: ss.Profile
    cause: str
    inspections: ss.Inspections | None = None

    @property
    def plan(self):
        return ss.Plan(profile=self.profile, end=1000, units=6, inspections=self.inspections)

    def data(self, now=1000):
        after = [100, 200, 200, np.nan] if self.inspections else None
        cause = ["a", "b", "a", None] if self.model.cause_names else None
        return ss.Data(
            [200, 300, 300, now], [True, True, True, False], [1, 1, 1, 3], after=after, cause=cause
        )

    def life(self):
        return ss.LogQuantile(0.5, stress=self.profile)


LINK = ss.LogLinear(8.5, -8)
WEIBULL = ss.Model(ss.Weibull(2), LINK)
RAMP = ss.Ramp(0.1, 0.0005)
B10 = ss.Variance(ss.LogQuantile(0.1, stress=0.1))
STEPS = ss.Plan([0.1, 0.3], change_times=[600], end=1000, units=30)
UNRESOLVED = "failed its own check"

PAIRINGS = {
    "varying in cycles": Case(
        ss.Model(ss.Weibull(1), LINK, varying={"shape": ss.LogLinear(0.2, 0.5)}),
        Cyclic(Piecewise([0, 12, 24], [0.1, 0.3, 0.1]), 24),
        "varying cannot be paired with Cyclic",
    ),
    "discrete law": Case(ss.Model(ss.Geometric(), LINK), RAMP, "Geometric needs constant steps"),
    "free scales": Case(
        ss.Model(ss.Weibull(2), ss.links.FreeScales.through([0.1, 0.3], scales=[900, 400])),
        RAMP,
        "FreeScales needs constant steps",
    ),
    "damage": Case(
        ss.Model(ss.Weibull(2), LINK, damage=ss.links.TamperedFailureRate()),
        RAMP,
        "TamperedFailureRate needs constant steps",
    ),
    "one of two causes": Case(
        ss.Competing(
            {"a": WEIBULL, "b": ss.Model(ss.Weibull(2), LINK, damage=ss.links.TamperedFailureRate())}
        ),
        RAMP,
        "TamperedFailureRate needs constant steps",
    ),
}
INTEGRALS = {
    "swings": Case(WEIBULL, Daily(), UNRESOLVED),
    "swings, inspected": Case(WEIBULL, Daily(), UNRESOLVED, ss.Inspections(every=100)),
    "swings, own lifetime": Case(OwnWear(8.5, -8), Daily(), UNRESOLVED),
    "steep first piece": Case(
        ss.Model(
            ss.Weibull(1),
            ss.LogLinear(10.565, -3.895),
            varying={"shape": ss.LogLinear(np.log(17.02), np.log(1.271 / 17.02))},
            known=["slope", "shape.intercept", "shape.slope"],
        ),
        Piecewise([0, 187.122, 1000], [0, 1, 0.734]),
        UNRESOLVED,
    ),
}
END = ss.search.Between("end", 900, 1000)

# The profile as that of the test.
TESTED = {
    "information": lambda c: ss.information(c.model, c.plan),
    "evaluate": lambda c: ss.evaluate(c.model, c.plan, B10),
    "forecast": lambda c: ss.forecast(c.model, c.plan),
    "sample_size": lambda c: ss.sample_size(c.model, c.plan, B10, standard_error=0.1),
    "rehearse": lambda c: ss.rehearse(c.model, c.plan, B10),
    "optimize": lambda c: ss.optimize(c.model, c.plan, B10, vary=END),
    "efficiency": lambda c: ss.efficiency(c.model, c.plan, B10, vary=END),
    "simulate": lambda c: ss.simulate(c.model, c.plan, 0),
    "log_likelihood": lambda c: ss.log_likelihood(c.model, c.plan, c.data()),
    "observed_information": lambda c: ss.observed_information(c.model, c.plan, c.data()),
    "fit": lambda c: ss.fit(c.data(), c.plan, c.model),
    "posterior": lambda c: ss.posterior(c.data(), c.plan, c.model, prior=near(c.model), draws=100),
    "predict_failures": lambda c: ss.predict_failures(c.model, c.plan, c.data(500), now=500),
    "replan": lambda c: ss.replan(c.model, c.plan, B10, c.data(500), now=500, vary=END),
}
# The profile as that of use.
USED = {
    "LogQuantile": lambda c: c.life()(c.model),
    "LogMean": lambda c: ss.LogMean(stress=c.profile)(c.model),
    "Reliability": lambda c: ss.Reliability(900, stress=c.profile)(c.model),
    "gradient": lambda c: c.life().gradient(c.model),
    "target": lambda c: ss.evaluate(c.model, STEPS, ss.Variance(c.life())),
    "function": lambda c: ss.optimize(c.model, STEPS, ss.Variance(lambda model: 2 * c.life()(model))),
    "cumulative_hazard": lambda c: c.model.cumulative_hazard(c.profile, 900),
}
# These take no lifetime, or only the result of a verb above; `exact_cdf` takes only constant steps.
OTHERS = {"sweep", "sensitivity", "compare", "likelihood_ratio_test", "exact_cdf", "check", "with_survivors"}
OTHERS |= {"positive", "real", "unit_interval", "setting", "write_data"}


def near(model):
    return {p.name: (float(p.value) - 0.5, float(p.value) + 0.5) for p in model.unknowns()[:1]}


def test_every_verb_is_crossed():
    verbs = {name for name in ss.__all__ if inspect.isfunction(getattr(ss, name))}
    assert {name for name in verbs if not name.startswith("read_")} == TESTED.keys() | OTHERS


# These end on the very check of another door, so one integral shows that they heed it.
SLOW_TO_COMPILE = {
    "optimize",
    "efficiency",
    "sample_size",
    "replan",
    "fit",
    "posterior",
    "LogMean",
    "gradient",
}


def crossings():
    for case in (*PAIRINGS, *INTEGRALS):
        for door in TESTED if "inspected" in case else TESTED | USED:
            if door in SLOW_TO_COMPILE and case in INTEGRALS and case != "swings":
                continue
            quick = case in PAIRINGS or (case == "swings" and door in ("simulate", "Reliability"))
            yield pytest.param(case, door, marks=() if quick else pytest.mark.slow)


@pytest.mark.parametrize(("case", "door"), list(crossings()))
def test_every_door_refuses(case, door):
    case, door = (PAIRINGS | INTEGRALS)[case], (TESTED | USED)[door]
    try:
        said = str(door(case).status)
    except ss.InputError as refusal:
        said = str(refusal)
    assert case.cause in said or (case.cause == UNRESOLVED and "could not be integrated accurately" in said)


def test_under_a_transformation_the_answer_and_its_gradient_are_nan():
    def both(time):
        target = ss.Reliability(time, stress=Daily())
        return target(WEIBULL), target.gradient(WEIBULL)

    values, slopes = jax.jit(jax.vmap(both))(np.array([30.0, 900.0]))
    exposure = quad(lambda time: np.exp(-8.5 + 8 * (0.15 + 0.15 * np.sin(2 * np.pi * time / 24))), 0, 30)[0]
    assert values[0] == pytest.approx(np.exp(-(exposure**2)), rel=1e-12)
    assert np.isnan([values[1], *slopes[1]]).all()


def test_a_spike_between_the_nodes_of_one_integral_is_found():
    class Spike(ss.Profile):
        def stress(self, time):
            return jnp.where(abs(time - 501) < 1, 1.0, 1e-4 * time)

    for door in (TESTED["evaluate"], USED["Reliability"]):
        with pytest.raises(ss.InputError, match=UNRESOLVED):
            door(Case(WEIBULL, Spike(), UNRESOLVED))


def test_the_remedy_for_a_swinging_profile_gives_the_right_answers():
    model, profile = ss.Model(ss.Weibull(2), ss.LogLinear(10, -8)), Cyclic(Daily(), 24)
    assert np.exp(ss.LogQuantile(0.1, stress=profile)(model)) == pytest.approx(1541.68, abs=0.005)
    assert ss.Reliability(3000, stress=profile)(model) == pytest.approx(0.67220, abs=5e-6)


def test_a_stress_that_the_link_cannot_take_is_refused_by_a_target():
    with pytest.raises(ss.InputError, match="LogQuantile: stress"):
        ss.LogQuantile(0.1, stress=0)(ss.Model(ss.Weibull(2), ss.InversePower(5, 2)))
