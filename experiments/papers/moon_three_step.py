"""Moon (2015): three steps under Type-I hybrid censoring."""

import jax.numpy as jnp
import numpy as np
from ledger import reference

import ssdesign as ss

STRESSES = [0.35, 0.65, 1.0]
LOG_MEAN = ss.Variance(ss.LogMean(stress=0.0))
TRUTH = ss.Model(ss.Exponential(), ss.LogQuadratic(2.0, -2.0, -2.0))
LIVES = np.array([
    0.037, 0.099, 0.307, 0.308, 0.314, 0.344, 0.389, 0.484, 0.765, 0.986, 1.304, 1.325, 1.352, 1.357, 1.439,
    1.467, 1.472, 1.485, 1.510, 1.524, 1.543, 1.551, 1.562, 1.582, 1.606, 1.668, 1.758, 1.764, 1.805, 1.902,
])  # fmt: skip


def from_the_sample(end):
    plan = ss.Plan(STRESSES, change_times=[1.237, 1.430], end=end, units=30)
    fit = ss.fit(ss.Data(jnp.minimum(LIVES, end), end >= LIVES), plan, ss.Exponential, ss.LogQuadratic)
    return {"means": fit.model.link.scale(np.array(STRESSES)), "best": ss.optimize(fit.model, plan, LOG_MEAN)}


def as_type_one(mean1, mean2, mean3, end):
    """The paper takes a hybrid test for a Type-I test that ends when its one sample happened to."""
    model = ss.Model(ss.Exponential(), ss.LogQuadratic.through(STRESSES, scales=[mean1, mean2, mean3]))
    return model, ss.Plan(STRESSES, end=end, units=30), LOG_MEAN


def gain(time_limit, r, end):
    papers = ss.optimize(TRUTH, ss.Plan(STRESSES, end=end, units=30), LOG_MEAN).plan.change_times
    hybrid = ss.Plan(STRESSES, change_times=papers, end=time_limit, units=30, censoring=ss.Hybrid(r))
    exact = ss.optimize(TRUTH, hybrid, LOG_MEAN).plan.change_times
    times = {"paper 1": papers[0], "paper 2": papers[1], "exact 1": exact[0], "exact 2": exact[1]}
    return times | {"efficiency of the paper's": ss.efficiency(TRUTH, hybrid, LOG_MEAN)}


def run(ledger):
    fitted = ss.sweep(from_the_sample, end=[1.57, 1.582])
    printed = [[2.878, 0.869, 0.184, 0.860, 1.446], [2.878, 0.869, 0.175, 0.866, 1.460]]
    figures = ["mean1", "mean2", "mean3", "change 1", "change 2"]
    cells = {"end": np.repeat(fitted["end"], 5), "figure": figures * 2}
    # The sample is printed to three decimals only, which moves the last digit.
    ledger.compare("Table 5.2", cells, printed, np.c_[fitted["means"], fitted["best_change_times"]], 0.0015)

    table = reference("moon_tables_5.3-5.5.csv")
    for change, times in enumerate(ss.sweep(as_type_one, points=table)["change_times"].T, start=1):
        title = f"Tables 5.3 to 5.5, change {change}"
        ledger.compare(title, table.iloc[:, :7], table[f"printed_tau{change}"], times, 0.0008)

    schemes = table[["time_limit", "r", "end"]].drop_duplicates()
    gains = ss.sweep(gain, points=schemes).to_dataframe()
    ledger.table("What the exact hybrid plan gains", schemes.merge(gains))
