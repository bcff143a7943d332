"""What a release offered on schemes and plans still answers as it did."""

import jax
import numpy as np
import pytest
from scipy import stats
from support import two_step

import ssdesign as ss

FLAGS = ["by_the_clock", "withdraws", "takes_an_end", "self_checked", "has_moments", "has_scores"]


class OwnHybrid(ss.Hybrid):
    def expected_data(self, plan, steps, nodes):
        return super().expected_data(plan, steps, nodes)


@pytest.mark.parametrize(
    ("scheme", "raised"),
    [
        (ss.schemes.TypeI(), "by_the_clock takes_an_end has_moments has_scores"),
        (ss.WithdrawSurvivors([0.2]), "by_the_clock withdraws takes_an_end has_moments has_scores"),
        (ss.TypeII(5), "withdraws has_moments has_scores"),
        (ss.schemes.RandomLoss(0.1), "withdraws takes_an_end self_checked has_scores"),
        (OwnHybrid(5), "withdraws takes_an_end"),
    ],
)
def test_the_flags_of_a_scheme(scheme, raised):
    assert [flag for flag in FLAGS if getattr(scheme, flag)] == raised.split()


def test_the_figures_of_a_type_one_test():
    model, plan = two_step(ss.Exponential(), change_times=[450], units=3)

    @jax.jit
    def figures(model):
        scheme, steps = plan.censoring, plan.steps(model)
        gaps = scheme.log_chance_of_a_first_gap, scheme.log_chance_of_no_failure, scheme.log_chance_of_a_gap
        length = scheme.expected_duration(plan, steps, 20)
        return [gap(plan, steps) for gap in gaps], scheme.tally(plan, steps).exposed, length

    gaps, exposed, length = figures(model)
    first, whole = np.exp(-0.5), np.exp(-0.5 - 550 / 400)
    either = first**3 + (1 - first + whole) ** 3 - whole**3
    np.testing.assert_allclose(np.exp(gaps), [first**3, whole**3, either])
    np.testing.assert_allclose([*exposed, length], [3, 3 * first, 1000])
    assert (plan.rows, plan.capacity, plan.tick(model)) == (3, 32, None)


def test_the_figures_of_a_subclass_of_hybrid():
    scheme = OwnHybrid(5)
    plan = ss.Plan([1.0], end=100, units=8, censoring=scheme)
    chance = jax.jit(scheme.on_test_by_hazard)(0.7, plan.units)
    assert chance == pytest.approx(stats.binom.cdf(4, 7, -np.expm1(-0.7)))
    assert scheme.stop_time(plan, lambda rank: 10.0 * rank) == 50
    assert scheme.instructions(plan, "noon") == [
        "Stop at failure number 5 or at noon, whichever comes first."
    ]
    assert scheme.stopping(past_end=False) == 5
