"""Whatever the axes and the results are called, a sweep gives a dataset or refuses before the work."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import MEDIAN, two_step

import ssdesign as ss
from ssdesign.sweeps import runners

MODEL, PLAN = two_step(ss.Exponential(), change_times=[600])


def three_steps(end):
    return ss.Plan([0.5, 0.7, 1.0], change_times=[300, 600], end=end, units=30)


def test_designs_with_other_numbers_of_steps_share_a_dataset():
    def problem(change):
        plan = ss.Plan([0.5, 1.0], end=change, units=30)
        return {"two": (MODEL, plan, MEDIAN), "three": ss.forecast(MODEL, three_steps(change))}

    grid = ss.sweep(problem, change=[900, 1000])
    assert grid["two_change_times"].dims == ("change", "change_1")
    assert grid["two_expected_failures"].dims == ("change", "step_2")
    assert grid["three_failures"].dims == ("change", "step_3")
    np.testing.assert_allclose(
        grid["two_change_times"][1], ss.optimize(MODEL, PLAN, MEDIAN).plan.change_times
    )
    np.testing.assert_allclose(grid["three_failures"][:, 0], -30 * np.expm1(-1 / 3))


def test_an_axis_may_be_called_step_and_a_result_may_be_a_batch():
    def problem(step):
        return jax.vmap(lambda end: ss.forecast(MODEL, three_steps(end)))(step * jnp.array([1, 2]))

    grid = ss.sweep(problem, step=[700, 800, 900])
    assert grid["failures"].dims == ("step", "failures_entry", "step_3")
    np.testing.assert_allclose(grid["failures"][..., 0], -30 * np.expm1(-1 / 3))


def test_no_result_is_lost_to_a_name():
    def problem(x):
        return {"x": x[:1], "x_result": x[1], "x_values": 2 * x[0], 7: 3 * x[0]}

    grid = ss.sweep(problem, x=[[1, 2], [3, 4]])
    assert {name: each.values.tolist() for name, each in grid.data_vars.items()} == {
        "x_result_result": [[1], [3]],
        "x_result": [2, 4],
        "x_values_result": [2, 6],
        "7": [3, 9],
    }
    assert grid["x_values"].values.tolist() == [[1, 2], [3, 4]]


def test_axes_called_point_and_replicate_are_crossed_with_the_rest():
    grid = ss.sweep(
        lambda a, point, replicate, key: {"y": a + point + replicate},
        points={"a": [1, 2]},
        point=[10, 20],
        replicate=[100, 200],
        replicates=2,
    )
    assert grid["y"].dims == ("point_index", "point", "replicate", "replicate_index")
    assert (grid["y"] == grid["a"] + grid["point"] + grid["replicate"]).all()


@pytest.mark.parametrize(
    ("problem", "axes", "message"),
    [
        (lambda a: {"b": {"c": a}, "b_c": a}, {"a": [1]}, "both be called 'b_c'"),
        (lambda a: {"law": "Weibull"}, {"a": [1]}, "returns a str as 'law'"),
        (lambda a: {"plan": PLAN}, {"a": [1]}, "returns a Plan as 'plan'"),
        (lambda key: {"y": 1}, {"key": [1], "replicates": 2}, "cannot be an axis"),
    ],
)
def test_a_refusal_comes_before_the_work(problem, axes, message, monkeypatch):
    monkeypatch.setattr(runners, "in_batches", None)
    with pytest.raises(ss.InputError, match=message):
        ss.sweep(problem, **axes)
