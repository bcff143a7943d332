import jax
import numpy as np
import pytest
from support import MEDIAN, assert_design, other_design, reference_cases, reference_table, two_step

import ssdesign as ss

TYPE_I = [case for case in reference_cases("other_designs.json") if not {"stop_at", "withdraw"} & set(case)]


def test_all_of_moons_tables_come_from_one_vmapped_call():
    table = reference_table("moon_tables_5.3-5.5.csv")
    stresses = [0.35, 0.65, 1.0]

    def best(means, end):
        model = ss.Model(ss.Exponential(), ss.LogQuadratic.through(stresses, scales=means))
        return ss.optimize(model, ss.Plan(stresses, end=end, units=30), ss.Variance(ss.LogMean(stress=0.0)))

    means = np.column_stack([table["mean1"], table["mean2"], table["mean3"]])
    designs = jax.vmap(best)(means, table["end"])
    assert designs.value.shape == (288,)
    assert_design(designs, np.column_stack([table["tau1"], table["tau2"]]), table["n_avar"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "criterion"),
    [("median", MEDIAN), ("reliability", ss.Variance(ss.Reliability(10, stress=0.0)))],
)
def test_frechet_tables_including_the_cases_with_two_minima(column, criterion):
    table = reference_table("frechet_table_3.csv")
    assert np.any((table["scale1"] == 1.7) & (table["scale2"] == 0.1))
    for row in table:
        design = ss.optimize(*two_step(ss.Frechet(2.0), [row["scale1"], row["scale2"]], end=1), criterion)
        assert_design(design, [row[f"{column}_tau"]], row[f"{column}_n_avar"])


@pytest.mark.parametrize("case", TYPE_I, ids=lambda case: f"{case['law']}-{case['n_avar']}")
def test_other_laws_and_targets(case):
    assert_design(ss.optimize(*other_design(case)), case["change_times"], case["n_avar"])
