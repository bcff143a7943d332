import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import MEDIAN, two_step

import ssdesign as ss


def figures(design):
    return jnp.append(design.plan.change_times, design.value)


def free(x):
    return figures(ss.optimize(*two_step(ss.Weibull(x[0]), [x[1], 400], end=x[2]), MEDIAN))


def constrained(x):
    constraints = [ss.search.LeastFailures(x[0]), ss.search.ShortestStep(x[2])]
    model, _ = two_step(ss.Exponential(), [x[1], 400])
    return figures(
        ss.optimize(model, ss.Plan([0.5, 0.7, 1], end=1000, units=30), MEDIAN, constraints=constraints)
    )


def differences(function, x):
    return np.column_stack(
        [(function(x + step) - function(x - step)) / (2 * step.sum()) for step in np.diag(1e-3 * x)]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "x", "mode"),
    [(free, [2.0, 900, 1000], jax.jacfwd), (constrained, [3.0, 900, 50], jax.jacrev)],
    ids=["free", "at an active constraint"],
)
def test_derivatives_agree_with_solving_again(function, x, mode):
    x = np.array(x)
    relative = x[None, :] / np.asarray(function(x))[:, None]
    expected = differences(function, x) * relative
    assert np.max(abs(expected[:, 0])) > 0.01
    np.testing.assert_allclose(mode(function)(x) * relative, expected, atol=2e-5)


def test_a_design_names_the_planning_values_that_matter_most():
    def best(scales):
        return ss.optimize(*two_step(ss.Exponential(), scales), MEDIAN)

    scales = np.array([900.0, 400.0])
    expected = differences(lambda scales: np.log(figures(best(scales))), scales) * scales[None, :]
    found = ss.sensitivity(best(scales))
    np.testing.assert_allclose(np.vstack([found.change_times.T, found.value]), expected, atol=1e-5)
    assert found.most_for_precision == "scale at stress 0.5"
    assert found.most_for_change_times == found.names[np.argmax(abs(expected[0]))]
    assert "Precision depends most on" in str(found)
