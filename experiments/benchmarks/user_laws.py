"""Laws given by their survival alone, beside the built-in ones: python experiments/benchmarks/user_laws.py"""

import jax
import jax.numpy as jnp
import numpy as np
from problems import PROBLEMS, random_points
from timing import fastest, require, timed

import ssdesign as ss
from ssdesign.numerics.compilation import compiled

DESIGNS, CHUNK, MOST_COST = 2048, 256, 3.0


class MyWeibull(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return -(u**self.shape)


class MyFrechet(ss.Distribution):
    shape: float = ss.positive()

    def log_survival(self, u):
        return jnp.log(-jnp.expm1(-(u**-self.shape)))


def batched_designs(law):
    points = random_points(PROBLEMS["Fréchet"][2], DESIGNS)

    def one(point):
        link = ss.LogLinear.through([0.5, 1.0], scales=[point["scale1"], point["scale2"]])
        model, plan = ss.Model(law(point["shape"]), link), ss.Plan([0.5, 1.0], end=1.0)
        design = ss.optimize(model, plan, ss.Variance(ss.LogQuantile(0.5, stress=0.0)))
        return design.plan.change_times, design.value, design.converged

    designs = compiled(lambda points: jax.lax.map(one, points, batch_size=CHUNK), heavy=lambda _: True)
    return lambda: designs(points)


def compare(own_law, built_in_law):
    name, own, built_in = built_in_law.__name__, batched_designs(own_law), batched_designs(built_in_law)
    (times, values, converged), cold = timed(own)
    (due_times, due_values, due_converged), built_in_cold = timed(built_in)
    difference = max(np.max(abs(times / due_times - 1)), np.max(abs(values / due_values - 1)))
    require(converged.all() and due_converged.all(), f"{name}: some designs did not converge")
    require(difference < 1e-5, f"{name}: designs differ by {difference}")
    warm, built_in_warm = np.array(fastest(own, built_in)) / DESIGNS
    print(
        f"{name}: {warm / built_in_warm:.2f} times the cost of the built-in law "
        f"({warm * 1e6:.0f} µs against {built_in_warm * 1e6:.0f} µs a design); "
        f"cold {cold:.1f} s against {built_in_cold:.1f} s; designs agree to {difference:.0e}"
    )
    return warm / built_in_warm


if __name__ == "__main__":
    costs = [compare(MyWeibull, ss.Weibull), compare(MyFrechet, ss.Frechet)]
    require(max(costs) <= MOST_COST, f"a derived law costs more than {MOST_COST:g} times the built-in one")
