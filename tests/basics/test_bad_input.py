import numpy as np
import pytest
from support import MEDIAN, two_step

import ssdesign as ss

MODEL, PLAN = two_step(ss.Frechet(1.0))
QUADRATIC = ss.Model(ss.Exponential(), ss.LogQuadratic(2, -2, -2))
POWER = ss.Model(ss.Exponential(), ss.InversePower(2, 3))

MISTAKES = {
    r"change_times must increase, but got \[6, 4\]": lambda: ss.Plan([1, 2, 3], change_times=[6, 4], end=9),
    r"between 0 and end=9, but got \[12\]": lambda: ss.Plan([1, 2], change_times=[12], end=9),
    r"between 0 and end=9, but got \[0\]": lambda: ss.Plan([1, 2], change_times=[0], end=9),
    "has length 2, but 2 stresses need 1": lambda: ss.Plan([1, 2], change_times=[1, 2], end=9),
    r"stresses must each be a finite number, but got \[1, nan\]": lambda: ss.Plan([1, np.nan]),
    "stresses must be a list of numbers, but got 'hot'": lambda: ss.Plan("hot"),
    "stresses is empty": lambda: ss.Plan([]),
    "end must be positive.* -5": lambda: ss.Plan([1, 2], end=-5),
    "end must be positive.* nan": lambda: ss.Plan([1, 2], end=np.nan),
    "units must be a whole number.* 2.5": lambda: ss.Plan([1, 2], units=2.5),
    "shape must be positive and finite, but got -2": lambda: ss.Weibull(-2),
    "shape must be a single number": lambda: ss.Weibull([1, 2]),
    "shape must be a single number, but got None": lambda: ss.Weibull(None),
    r"scales must each be positive.*\[9, -4\]": lambda: ss.LogLinear.through([1, 2], scales=[9, -4]),
    "has length 1; give one for each stress": lambda: ss.LogLinear.through([1, 2], scales=[9]),
    "too few for the 3 coefficients": lambda: ss.LogQuadratic.through([1, 2], scales=[9, 4]),
    "1 distinct level": lambda: ss.LogLinear.through([1, 1], scales=[9, 4]),
    "no LogLinear link has scales": lambda: ss.LogLinear.through([1, 2, 3], scales=[9, 4, 3]),
    "either scales=, or all of": lambda: ss.LogLinear.through([1, 2], chances=[0.1, 0.2]),
    "never guesses the temperature unit": lambda: ss.Arrhenius.through([85, 125], scales=[9, 4]),
    "Did you mean 'celsius'": lambda: ss.Arrhenius(1, 0.7, unit="Celcius"),
    "above absolute zero": lambda: ss.Arrhenius.through([-40, 25], scales=[9, 4], unit="kelvin"),
    "Did you mean 'shape'": lambda: ss.Model(MODEL.distribution, MODEL.link, known=["shap"]),
    "the class Weibull itself": lambda: ss.Model(ss.Weibull, MODEL.link),
    "probability must be strictly between 0 and 1": lambda: ss.LogQuantile(10, stress=0),
    "LogQuadratic has 3 coefficients": lambda: ss.optimize(QUADRATIC, PLAN, MEDIAN),
    r"mean of Frechet\(shape=1\) does not exist": lambda: ss.optimize(
        MODEL, PLAN, ss.Variance(ss.LogMean(stress=0))
    ),
    "stress must be positive for InversePower": lambda: ss.optimize(POWER, PLAN, MEDIAN),
    "criterion must be a Criterion": lambda: ss.optimize(MODEL, PLAN, MEDIAN.target),
    "optimizer must come from optax": lambda: ss.optimize(MODEL, PLAN, MEDIAN, optimizer="adam"),
    "takes one number as a stress": lambda: ss.information(MODEL, ss.Plan([[1, 2], [3, 4]])),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_each_mistake_is_named(message):
    with pytest.raises(ss.InputError, match=message):
        MISTAKES[message]()
